//! Moves a decoder's output to where Python wants it.

use std::io::{self, BufRead};
use std::ops::ControlFlow::{Break, Continue};

use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::errors::exception;
use crate::gil::repeat_detached;

/// A copy of this size takes long enough to be worth releasing the GIL.
const LONG_COPY: usize = 1 << 20;

/// Why [`transfer`] stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    /// The limit is reached, and the decoder was not asked for more.
    Limit,
    End,
    /// The decoder's input would block.
    Stall,
}

/// Gives up to `limit` bytes of `decoder` to `sink`, without the GIL.
pub fn transfer(
    py: Python,
    decoder: &mut (impl BufRead + Send + ?Sized),
    mut limit: u64,
    mut sink: impl FnMut(&[u8]) -> io::Result<()> + Send,
) -> PyResult<Stop> {
    repeat_detached(py, || {
        if limit == 0 {
            return Ok(Break(Stop::Limit));
        }
        let chunk = match decoder.fill_buf() {
            Ok([]) => return Ok(Break(Stop::End)),
            Ok(chunk) => chunk,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                return Ok(Break(Stop::Stall));
            }
            Err(error) => return Err(exception(error)),
        };
        let count = limit.min(chunk.len() as u64) as usize;
        sink(&chunk[..count]).map_err(exception)?;
        decoder.consume(count);
        limit -= count as u64;
        Ok(Continue(()))
    })
}

/// Output whose size is not known yet. It gives an error where a plain `Vec` would abort.
#[derive(Default)]
pub struct Output(Vec<u8>);

impl Output {
    pub fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.try_reserve(bytes.len()).map_err(lzw::Error::from)?;
        self.0.extend_from_slice(bytes);
        Ok(())
    }

    /// Moves the bytes to Python.
    pub fn take<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        new_bytes(py, &std::mem::take(&mut self.0))
    }
}

impl io::Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.push(bytes).map(|()| bytes.len())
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
