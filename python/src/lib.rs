//! `lzw._native`: the part of the Python package that calls the library.
//!
//! The classes here take `&mut self`, so PyO3 refuses two calls at once. The Python classes that
//! wrap them hold the locks that make threads take turns.

mod buffer;
mod compressor;
mod decompressor;
mod errors;
mod file;
mod fork;
mod gil;
mod options;
mod output;
mod reader;
mod whole;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        compressor::Compressor,
        decompressor::Decompressor,
        reader::{Reader, is_lzw},
        whole::{compress, decompress, decompress_into},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
