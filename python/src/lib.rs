//! `lzw._native`: the part of the Python package that calls the library.
//!
//! Files do their own buffering here, and not in `io`'s buffered classes. Those drop the part of a
//! read that came before an exception, tear lines that threads share, and keep their lock in a
//! forked child.

mod appending;
mod buffer;
mod decoding;
mod encoding;
mod errors;
mod file;
mod fork;
mod gil;
mod incremental;
mod options;
mod output;
mod reader;
mod source;
mod spares;
mod turns;
mod whole;
mod writer;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        appending::content_size,
        file::File,
        fork::note_fork,
        incremental::{LZWCompressor, LZWDecompressor},
        whole::{compress, decode_strip, decompress, decompress_into},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
