//! Bytes on their way to Python.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::io::{self, Read, Seek};
use std::mem::MaybeUninit;

use lzw::Info;
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::errors::exception;

/// A copy of this size takes long enough to be worth releasing the GIL.
const LONG_COPY: usize = 1 << 20;
/// Less compressed data than this is not worth a guess at its content's size.
const WORTH_A_GUESS: u64 = 512 << 10;
/// Most data expands by less. Room that is never written costs only addresses.
const AMPLE_RATIO: u64 = 6;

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

/// Content that is written straight into its `bytes`, as far as that has room.
pub struct Content<'a> {
    room: &'a mut [MaybeUninit<u8>],
    /// How much of the room is written.
    filled: usize,
    overflow: Output,
}

impl Content<'_> {
    pub fn push(&mut self, bytes: &[u8]) -> PyResult<()> {
        let free = &mut self.room[self.filled..];
        let (front, rest) = bytes.split_at(bytes.len().min(free.len()));
        self.overflow.push(rest)?;
        free[..front.len()].write_copy_of_slice(front);
        self.filled += front.len();
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.filled + self.overflow.0.len()
    }

    pub fn parts(&self) -> [&[u8]; 2] {
        // SAFETY: `push` has written so much.
        let front = unsafe { self.room[..self.filled].assume_init_ref() };
        [front, &self.overflow.0]
    }
}

/// The `bytes` of what `produce` pushes. Up to the `expected` size, they take no second copy.
pub fn collect<'py>(
    py: Python<'py>,
    expected: u64,
    produce: impl FnOnce(&mut Content) -> PyResult<()>,
) -> PyResult<Bound<'py, PyBytes>> {
    // The size may be a lie, so only the content itself can be too large.
    let mut blank = Blank::new(py, expected).or_else(|_| Blank::new(py, 0))?;
    let mut content = Content {
        room: blank.memory(),
        filled: 0,
        overflow: Output::default(),
    };
    produce(&mut content)?;
    let len = content.len();
    match len.cmp(&content.room.len()) {
        Greater => join(py, &content.parts()),
        Equal => Ok(blank.0),
        // The stable ABI cannot shorten a `bytes`, but a `BytesIO` that owns it does so in place.
        Less => {
            let file = py.import("io")?.call_method1("BytesIO", (blank.0,))?;
            file.call_method1("truncate", (len,))?;
            Ok(file.call_method0("getvalue")?.cast_into()?)
        }
    }
}

/// The size of the content of `packed`, which has `len` bytes, for [`collect`]. The headers of
/// `.lzw` give it, and else it is an ample guess.
pub fn expected_size(packed: impl Read + Seek, len: u64) -> u64 {
    if len < WORTH_A_GUESS {
        return 0;
    }
    let size = Info::read_seekable(packed).ok().and_then(|info| info.size);
    size.unwrap_or(len.saturating_mul(AMPLE_RATIO))
}

/// Like `PyBytes::new`, but raises `MemoryError` in place of a panic, and copies much without the GIL.
pub fn new_bytes<'py>(py: Python<'py>, content: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    join(py, &[content])
}

fn join<'py>(py: Python<'py>, parts: &[&[u8]]) -> PyResult<Bound<'py, PyBytes>> {
    let len: usize = parts.iter().map(|part| part.len()).sum();
    let mut blank = Blank::new(py, len as u64)?;
    let mut memory = blank.memory();
    let mut copy = || {
        for part in parts {
            let place = memory.split_off_mut(..part.len()).unwrap_or_default();
            place.write_copy_of_slice(part);
        }
    };
    if len < LONG_COPY {
        copy();
    } else {
        py.detach(copy);
    }
    Ok(blank.0)
}

/// A `bytes` that is yet to be written, and that no one else may see until it is.
struct Blank<'py>(Bound<'py, PyBytes>, usize);

impl<'py> Blank<'py> {
    fn new(py: Python<'py>, len: u64) -> PyResult<Self> {
        // SAFETY: a null pointer asks for a new `bytes` of that length.
        let bytes = unsafe {
            let object = ffi::PyBytes_FromStringAndSize(std::ptr::null(), len.try_into()?);
            Bound::from_owned_ptr_or_err(py, object)?.cast_into_unchecked()
        };
        let mut blank = Self(bytes, len as usize);
        advise_huge_pages(blank.memory());
        Ok(blank)
    }

    fn memory(&mut self) -> &mut [MaybeUninit<u8>] {
        // SAFETY: the object has so many bytes, and only this holds it, unless it is empty.
        unsafe {
            let start = ffi::PyBytes_AsString(self.0.as_ptr());
            std::slice::from_raw_parts_mut(start.cast(), self.1)
        }
    }
}

/// Faulting in a large result by small pages takes longer than decoding it.
#[cfg(target_os = "linux")]
fn advise_huge_pages(memory: &mut [MaybeUninit<u8>]) {
    const HUGE_PAGE: usize = 2 << 20;
    let skipped = memory.as_ptr().align_offset(HUGE_PAGE);
    let len = memory.len().saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if len > 0 {
        let start = memory[skipped..].as_mut_ptr().cast();
        // SAFETY: the range is ours, and the advice does not change its content.
        unsafe { libc::madvise(start, len, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages(_: &mut [MaybeUninit<u8>]) {}
