//! The methods of `LZWFile` that move data.

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyString};
use pyo3::{PyTraverseError, PyVisit};

use crate::buffer::{Buffer, WritableBuffer};
use crate::encoding::{Encoding, Step};
use crate::errors::{LZWError, UnsupportedOperation};
use crate::gil::call_method;
use crate::options::Keywords;
use crate::output::new_bytes;
use crate::reader::Reader;
use crate::source::Handle;
use crate::turns::{Turn, Turns};
use crate::writer::{Target, Writer};

/// The most that `peek`, and `read1` with no size, return. A whole chunk would be a long copy.
const GLIMPSE: usize = 8 << 10;
/// How many zeros a seek writes at a time.
const ZEROS: u64 = 1 << 20;

enum Direction {
    Reading(Turns<Reader>),
    Writing(Turns<Writer>),
}

/// The content of a compressed file. It never closes the file object.
#[pyclass(module = "lzw._native", frozen)]
pub struct File {
    direction: Direction,
    /// Whether the package opened the file object. Such a one is in no cycle, and is hidden from
    /// the garbage collector, which might else close it before the stream is ended.
    is_own: bool,
}

#[pymethods]
impl File {
    /// `start` is where `file` stands if it can seek, and `descriptor` that of a regular file of ours.
    #[staticmethod]
    fn reading(
        file: Py<PyAny>,
        is_own: bool,
        start: Option<u64>,
        descriptor: Option<i32>,
        options: &Bound<PyDict>,
    ) -> PyResult<Self> {
        let handle = Handle::new(file, start.unwrap_or(0), descriptor);
        let reader = Reader::new(handle, start, &Keywords::parse(Some(options))?)?;
        let direction = Direction::Reading(Turns::new(reader));
        Ok(Self { direction, is_own })
    }

    /// `is_raw` says that `file` is unbuffered, and `position` is what `tell` starts from.
    #[staticmethod]
    fn writing(
        file: Bound<PyAny>,
        is_own: bool,
        is_raw: bool,
        position: u64,
        options: &Bound<PyDict>,
    ) -> PyResult<Self> {
        let target = Target {
            can_flush: file.hasattr("flush")?,
            counts: is_raw,
            object: file.unbind(),
        };
        let encoding = Encoding::new(&Keywords::parse(Some(options))?)?;
        let mut writer = Writer::new(encoding, Some(target));
        writer.position = position;
        let direction = Direction::Writing(Turns::new(writer));
        Ok(Self { direction, is_own })
    }

    fn read<'py>(&self, py: Python<'py>, size: Option<isize>) -> PyResult<Bound<'py, PyBytes>> {
        self.reader(py)?.with(|reader| match limit(size) {
            Some(limit) => reader.read(py, limit, 0, |_| None),
            None => reader.read_all(py),
        })
    }

    fn read1<'py>(&self, py: Python<'py>, size: Option<isize>) -> PyResult<Bound<'py, PyBytes>> {
        let limit = limit(size).unwrap_or(GLIMPSE);
        self.reader(py)?
            .with(|reader| reader.read(py, limit, 0, |piece| Some(piece.len())))
    }

    fn readline<'py>(&self, py: Python<'py>, size: Option<isize>) -> PyResult<Bound<'py, PyBytes>> {
        let limit = limit(size).unwrap_or(usize::MAX);
        let line_end = |piece: &[u8]| memchr::memchr(b'\n', piece).map(|place| place + 1);
        self.reader(py)?
            .with(|reader| reader.read(py, limit, 0, line_end))
    }

    /// With `is_brief`, it takes only what is decoded at once.
    fn readinto(&self, buffer: &Bound<PyAny>, is_brief: bool) -> PyResult<usize> {
        let py = buffer.py();
        let mut buffer = WritableBuffer::of(buffer)?;
        // SAFETY: the only other buffers are those that the file's `read` returns, which are its own.
        let out = unsafe { buffer.bytes_mut() };
        self.reader(py)?.with(|reader| {
            let mut len = out.len();
            if is_brief {
                len = len.min(reader.peek(py)?.len());
            }
            reader.read_into(py, &mut out[..len])
        })
    }

    fn peek<'py>(&self, py: Python<'py>, size: isize) -> PyResult<Bound<'py, PyBytes>> {
        self.reader(py)?.with(|reader| {
            let bytes = reader.peek(py)?;
            let most = limit(Some(size)).unwrap_or(0).max(GLIMPSE);
            new_bytes(py, &bytes[..bytes.len().min(most)])
        })
    }

    fn write(&self, data: &Bound<PyAny>) -> PyResult<usize> {
        let turn = self.writer(data.py())?;
        let input = Buffer::of(data)?;
        turn.write(data.py(), input.bytes())?;
        Ok(input.bytes().len())
    }

    fn flush(&self, py: Python) -> PyResult<()> {
        match &self.direction {
            Direction::Reading(reader) => reader.with(py, |_| Ok(())),
            Direction::Writing(writer) => writer.take(py)?.drain(py, Step::Flush),
        }
    }

    fn tell(&self, py: Python) -> PyResult<u64> {
        match &self.direction {
            Direction::Reading(reader) => reader.with(py, |reader| Ok(reader.position)),
            Direction::Writing(writer) => writer.with(py, |writer| Ok(writer.position)),
        }
    }

    fn seek(&self, py: Python, offset: i64, whence: i32) -> PyResult<u64> {
        if let Direction::Reading(reader) = &self.direction {
            return reader.with(py, |reader| reader.seek(py, offset, whence));
        }
        let turn = self.writer(py)?;
        let position = self.tell(py)?;
        let target = match whence {
            0 => u64::try_from(offset).ok(),
            1 => position.checked_add_signed(offset),
            _ => None,
        };
        let target = target.filter(|&target| target >= position).ok_or_else(|| {
            UnsupportedOperation::new_err("a file that is being written can only seek forward")
        })?;
        let zeros = vec![0; (target - position).min(ZEROS) as usize];
        for start in (position..target).step_by(ZEROS as usize) {
            turn.write(py, &zeros[..(target - start).min(ZEROS) as usize])?;
        }
        Ok(target)
    }

    fn close(&self, py: Python) -> PyResult<()> {
        match &self.direction {
            Direction::Reading(reader) => reader.take(py)?.close().map(drop),
            Direction::Writing(writer) => writer.take(py)?.finish(py),
        }
    }

    #[getter]
    fn closed(&self) -> bool {
        match &self.direction {
            Direction::Reading(reader) => reader.is_closed(),
            Direction::Writing(writer) => writer.is_closed(),
        }
    }

    /// Calls a method of a text file on top, and keeps other threads out meanwhile.
    fn read_text<'py>(
        &self,
        text: &Bound<'py, PyAny>,
        method: &Bound<'py, PyString>,
        size: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = text.py();
        let turn = self.reader(py)?;
        call_method(text, method, (size,)).inspect_err(|error| {
            // These come again, or come before anything is read.
            let is_harmless = error.is_instance_of::<LZWError>(py)
                || error.is_instance_of::<PyValueError>(py)
                || error.is_instance_of::<PyTypeError>(py);
            drop(turn.with(|reader| {
                reader.has_lost_text |= !is_harmless;
                Ok(())
            }));
        })
    }

    /// Leaves a whole file, which stays open, if the stream is this process's to end.
    fn conclude(&self, py: Python) -> PyResult<()> {
        let Direction::Writing(writer) = &self.direction else {
            return Ok(());
        };
        // A daemon thread may be stuck for ever in another's file object.
        if writer.peek(Writer::is_ours_to_end).unwrap_or(self.is_own) {
            let turn = writer.take(py)?;
            if !turn.is_closed() {
                turn.drain(py, Step::Conclude)?;
            }
        }
        Ok(())
    }

    /// Closes the stream without a word, if it is not this process's to end.
    fn disown(&self, py: Python) -> PyResult<()> {
        if let Direction::Writing(writer) = &self.direction
            && writer.peek(Writer::is_ours_to_end) == Some(false)
        {
            writer.take(py)?.close()?;
        }
        Ok(())
    }

    fn __traverse__(&self, visit: PyVisit) -> Result<(), PyTraverseError> {
        let result = match &self.direction {
            Direction::Reading(_) if self.is_own => None,
            Direction::Reading(reader) => reader.peek(|reader| visit.call(&reader.handle.object)),
            Direction::Writing(writer) => {
                writer.peek(|writer| writer.traverse(&visit, !self.is_own))
            }
        };
        result.unwrap_or(Ok(()))
    }
}

impl File {
    fn reader(&self, py: Python) -> PyResult<Turn<'_, Reader>> {
        match &self.direction {
            Direction::Reading(reader) => reader.take(py),
            Direction::Writing(_) => Err(UnsupportedOperation::new_err(
                "the file is not open for reading",
            )),
        }
    }

    fn writer(&self, py: Python) -> PyResult<Turn<'_, Writer>> {
        match &self.direction {
            Direction::Reading(_) => Err(UnsupportedOperation::new_err(
                "the file is not open for writing",
            )),
            Direction::Writing(writer) => writer.take(py),
        }
    }
}

/// Python's size argument, of which `None` and a negative number mean all.
fn limit(size: Option<isize>) -> Option<usize> {
    size?.try_into().ok()
}
