//! Bytes on their way to Python.

use std::io;

use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::errors::exception;

/// A copy of this size takes long enough to be worth releasing the GIL.
const LONG_COPY: usize = 1 << 20;

/// Bytes whose number is not known yet. It gives an error where a plain `Vec` would abort.
#[derive(Default)]
pub struct Output(pub Vec<u8>);

impl Output {
    pub fn push(&mut self, bytes: &[u8]) -> PyResult<()> {
        io::Write::write_all(self, bytes).map_err(exception)
    }
}

impl io::Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.try_reserve(bytes.len()).map_err(lzw::Error::from)?;
        self.0.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Like `PyBytes::new`, but raises `MemoryError` in place of a panic, and copies much without the GIL.
pub fn new_bytes<'py>(py: Python<'py>, content: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    // SAFETY: a null pointer asks for a new `bytes` of that length, which no one else can see until
    // it is returned. Its memory is only viewed as uninitialised, and is all written below.
    let (bytes, memory) = unsafe {
        let object = ffi::PyBytes_FromStringAndSize(std::ptr::null(), content.len() as isize);
        let bytes = Bound::from_owned_ptr_or_err(py, object)?.cast_into_unchecked();
        let start = ffi::PyBytes_AsString(object).cast::<std::mem::MaybeUninit<u8>>();
        (bytes, std::slice::from_raw_parts_mut(start, content.len()))
    };
    if content.len() < LONG_COPY {
        memory.write_copy_of_slice(content);
    } else {
        py.detach(|| memory.write_copy_of_slice(content));
    }
    Ok(bytes)
}
