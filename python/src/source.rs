//! The compressed file, as a Rust reader.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::exceptions::PyOSError;
use pyo3::intern;
use pyo3::prelude::*;

use crate::buffer::Buffer;
use crate::gil::call_method;

/// The most that is asked of a file object at once, since each read makes a `bytes`.
const LARGEST_READ: usize = 1 << 20;

/// A Python file object.
///
/// The decoder sees its exceptions as `WouldBlock`, after which it can go on. So a time-out or
/// Ctrl-C in its `read` does not spoil the stream.
pub struct Handle {
    pub object: Py<PyAny>,
    /// A regular file that we opened. It is read without the GIL, and without the system's position
    /// in it, which a forked child would share.
    #[cfg(unix)]
    on_disk: Option<std::mem::ManuallyDrop<std::fs::File>>,
    status: Mutex<Status>,
}

struct Status {
    /// Where the object stands.
    position: u64,
    /// The exception that the caller has yet to get. No call is made meanwhile.
    raised: Option<PyErr>,
}

impl Handle {
    /// `object` stands at `position`. It owns `descriptor`, and must stay open as long as this.
    pub fn new(object: Py<PyAny>, position: u64, descriptor: Option<i32>) -> Arc<Self> {
        #[cfg(unix)]
        let on_disk = descriptor.map(|descriptor| {
            // SAFETY: the descriptor is open, and is never closed from here.
            std::mem::ManuallyDrop::new(unsafe { std::os::fd::FromRawFd::from_raw_fd(descriptor) })
        });
        #[cfg(not(unix))]
        let _ = descriptor;
        Arc::new(Self {
            object,
            #[cfg(unix)]
            on_disk,
            status: Mutex::new(Status {
                position,
                raised: None,
            }),
        })
    }

    /// Raises what the object has raised, if anything. A decoder that holds output passes over a
    /// `WouldBlock`, so this must follow each use of it.
    pub fn check(&self) -> PyResult<()> {
        self.status().raised.take().map_or(Ok(()), Err)
    }

    /// The length of the file, if it is a regular one that we opened.
    pub fn len_on_disk(&self) -> Option<u64> {
        #[cfg(unix)]
        if let Some(file) = &self.on_disk {
            return Some(file.metadata().ok()?.len());
        }
        None
    }

    fn status(&self) -> MutexGuard<'_, Status> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn read_at(&self, out: &mut [u8], position: u64) -> io::Result<usize> {
        #[cfg(unix)]
        if let Some(file) = &self.on_disk {
            return std::os::unix::fs::FileExt::read_at(&**file, out, position);
        }
        let count = self.call(|file, stands_at| {
            let py = file.py();
            if *stands_at != position {
                call_method(file, intern!(py, "seek"), (position,))?;
                *stands_at = position;
            }
            let size = out.len().min(LARGEST_READ);
            let data = call_method(file, intern!(py, "read"), (size,))?;
            if data.is_none() {
                return Ok(None);
            }
            let data = Buffer::of(&data)?;
            if data.bytes().len() > size {
                return Err(PyOSError::new_err(
                    "the file's read() gave more than was asked",
                ));
            }
            *stands_at += data.bytes().len() as u64;
            Ok(Some(data.bytes().read(out)?))
        })?;
        count.ok_or(ErrorKind::WouldBlock.into())
    }

    fn size(&self) -> io::Result<u64> {
        if let Some(len) = self.len_on_disk() {
            return Ok(len);
        }
        self.call(|file, stands_at| {
            // Not every file's `seek` returns the position.
            *stands_at = u64::MAX;
            call_method(file, intern!(file.py(), "seek"), (0, 2))?;
            call_method(file, intern!(file.py(), "tell"), ())?.extract()
        })
    }

    fn call<T>(
        &self,
        action: impl FnOnce(&Bound<PyAny>, &mut u64) -> PyResult<T>,
    ) -> io::Result<T> {
        let status = &mut *self.status();
        if status.raised.is_some() {
            return Err(ErrorKind::WouldBlock.into());
        }
        let result = Python::try_attach(|py| {
            // A signal that is waiting would else be raised inside the file's method.
            py.check_signals()?;
            action(self.object.bind(py), &mut status.position)
        });
        let result = result.ok_or_else(|| io::Error::other("the interpreter is shutting down"))?;
        result.map_err(|error| {
            status.raised = Some(error);
            ErrorKind::WouldBlock.into()
        })
    }
}

/// Reads from a position of its own, so that several can look into one file.
pub struct Source {
    handle: Arc<Handle>,
    position: u64,
    /// Nothing is read while this is set, so that making a decoder need not wait.
    pub is_paused: bool,
}

impl Source {
    pub fn new(handle: &Arc<Handle>, position: u64) -> Self {
        Self {
            handle: Arc::clone(handle),
            position,
            is_paused: false,
        }
    }
}

impl Read for Source {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.is_paused {
            return Err(ErrorKind::WouldBlock.into());
        }
        let count = self.handle.read_at(out, self.position)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Source {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(distance) => self.position.saturating_add_signed(distance),
            SeekFrom::End(distance) => self.handle.size()?.saturating_add_signed(distance),
        };
        Ok(self.position)
    }
}
