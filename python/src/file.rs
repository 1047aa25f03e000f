//! A Python file object, as a Rust reader.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

use pyo3::exceptions::{PyBlockingIOError, PyOSError};
use pyo3::intern;
use pyo3::prelude::*;

use crate::buffer::Buffer;

/// The most that is asked of the file at once, since each read makes a `bytes`.
const LARGEST_READ: usize = 1 << 20;

/// Calls the methods of a file object, and takes the GIL for each call.
///
/// The decoder sees an exception as `WouldBlock`, after which it can go on. So a time-out or Ctrl-C
/// in the file's `read` does not spoil the stream.
pub struct File {
    object: Py<PyAny>,
    /// The offset in the file, if it can seek.
    position: u64,
    /// The exception that the caller has yet to get. No call is made meanwhile.
    raised: Option<PyErr>,
    /// No call is made while this is set either, so that making a decoder need not read.
    pub is_paused: bool,
}

impl File {
    pub fn new(object: Py<PyAny>, position: u64) -> Self {
        Self {
            object,
            position,
            raised: None,
            is_paused: false,
        }
    }

    /// Raises what the file has raised, if anything. A decoder that holds output passes over a
    /// `WouldBlock`, so this must follow each use of it.
    pub fn check(&mut self) -> PyResult<()> {
        self.raised.take().map_or(Ok(()), Err)
    }

    fn call<T>(&mut self, action: impl FnOnce(&Bound<PyAny>) -> PyResult<T>) -> io::Result<T> {
        if self.raised.is_some() || self.is_paused {
            return Err(ErrorKind::WouldBlock.into());
        }
        let result = Python::try_attach(|py| {
            let result = py
                .check_signals()
                .and_then(|()| action(self.object.bind(py)));
            result.map_err(|error| {
                self.raised = Some(error.clone_ref(py));
                io::Error::new(ErrorKind::WouldBlock, error)
            })
        });
        result.unwrap_or_else(|| Err(io::Error::other("the interpreter is shutting down")))
    }
}

impl Read for File {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.call(|file| {
            let size = out.len().min(LARGEST_READ);
            let data = file.call_method1(intern!(file.py(), "read"), (size,))?;
            if data.is_none() {
                return Err(PyBlockingIOError::new_err("the file has no data for now"));
            }
            let data = Buffer::of(&data)?;
            if data.bytes().len() > size {
                return Err(PyOSError::new_err(
                    "the file's read() gave more than was asked",
                ));
            }
            Ok(data.bytes().read(out)?)
        })?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for File {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(distance) => self.position.saturating_add_signed(distance),
            SeekFrom::End(distance) => self.call(|file| {
                // Not every file's `seek` returns the position.
                file.call_method1("seek", (distance, 2))?;
                file.call_method0("tell")?.extract()
            })?,
        };
        self.call(|file| file.call_method1("seek", (position,)).map(drop))?;
        self.position = position;
        Ok(position)
    }
}
