//! Whether a file can be appended to.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use lzw::{Info, Options};
use pyo3::prelude::*;

use crate::errors::exception;

/// As much as `ends_a_frame` needs.
const TAIL: u64 = 64;

/// The length of the content in the file from `offset` on, if that is `.lzw`, by its headers. It
/// raises if a frame that followed could not be read.
#[pyfunction]
pub fn content_size(py: Python, path: PathBuf, offset: u64) -> PyResult<Option<u64>> {
    py.detach(|| measure(&path, offset)).map_err(exception)
}

fn measure(path: &Path, offset: u64) -> lzw::Result<Option<u64>> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(offset))?;
    let size = Info::read_seekable(&file)?.size;

    let mut tail = Vec::new();
    let len = file.metadata()?.len();
    file.seek(SeekFrom::Start(len.saturating_sub(TAIL)))?;
    file.read_to_end(&mut tail)?;
    if size.is_some() && !lzw::ends_a_frame(&tail) {
        // Zeros, as a crash or a tape leaves them, are allowed only at the very end.
        file.seek(SeekFrom::Start(offset))?;
        Info::read(file.chain(&lzw::compress(&[], &Options::new())?[..]))?;
    }
    Ok(size)
}
