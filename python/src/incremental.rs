//! The coders for data that arrives in pieces.

use lzw::FedDecoder;
use pyo3::exceptions::{PyEOFError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use pyo3::{PyTraverseError, PyVisit};

use crate::buffer::Buffer;
use crate::decoding::{Decoding, Stop};
use crate::encoding::{Encoding, Step};
use crate::errors::exception;
use crate::fork::ForkGuard;
use crate::options::Keywords;
use crate::output::{Output, new_bytes};
use crate::turns::{Turn, Turns};
use crate::writer::Writer;

/// Compresses one stream, piece by piece. The arguments are those of compress().
#[pyclass(module = "lzw", frozen, subclass)]
pub struct LZWCompressor(Turns<Writer>);

#[pymethods]
impl LZWCompressor {
    #[classattr]
    const FLUSH_BLOCK: i32 = 1;
    #[classattr]
    const FLUSH_FRAME: i32 = 2;

    #[new]
    #[pyo3(signature = (level=None, **options))]
    fn new(level: Option<&Bound<PyAny>>, options: Option<&Bound<PyDict>>) -> PyResult<Self> {
        let encoding = Encoding::new(&Keywords::with_level(level, options)?)?;
        Ok(Self(Turns::new(Writer::new(encoding, None))))
    }

    /// Take more data, and return the compressed bytes that are ready, which may be none.
    fn compress<'py>(&self, data: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyBytes>> {
        let py = data.py();
        let turn = self.take_turn(py)?;
        turn.write(py, Buffer::of(data)?.bytes())?;
        turn.take_output(py)
    }

    /// End the stream, and return the rest of it. The compressor cannot be used again.
    ///
    /// With FLUSH_BLOCK the stream stays open. In .lzw and .Z, all the data so far can then be
    /// decoded; the other formats give only their full blocks.
    #[pyo3(signature = (mode=2))]
    fn flush<'py>(&self, py: Python<'py>, mode: i32) -> PyResult<Bound<'py, PyBytes>> {
        let step = match mode {
            Self::FLUSH_BLOCK => Step::Flush,
            Self::FLUSH_FRAME => Step::Finish,
            _ => {
                return Err(PyValueError::new_err(
                    "mode must be FLUSH_BLOCK or FLUSH_FRAME",
                ));
            }
        };
        let turn = self.take_turn(py)?;
        turn.drain(py, step)?;
        let output = turn.take_output(py)?;
        if step == Step::Finish {
            turn.close()?;
        }
        Ok(output)
    }

    fn __traverse__(&self, visit: PyVisit) -> Result<(), PyTraverseError> {
        self.0
            .peek(|writer| writer.traverse(&visit, false))
            .unwrap_or(Ok(()))
    }
}

impl LZWCompressor {
    fn take_turn(&self, py: Python) -> PyResult<Turn<'_, Writer>> {
        let turn = self.0.take(py)?;
        if turn.is_closed() {
            return Err(PyValueError::new_err("the stream is finished"));
        }
        Ok(turn)
    }
}

/// Decompresses one stream, piece by piece. The keywords are those of decompress().
///
/// A stream is a .lzw frame or archive, a gzip member, or a raw stream up to its end code. .Z has
/// no end mark, so call flush() after its last piece.
#[pyclass(module = "lzw", frozen, subclass)]
pub struct LZWDecompressor(Turns<Fed>);

struct Fed {
    decoding: ForkGuard<Decoding<FedDecoder>>,
    /// The output of a call that raised, which the next call returns.
    held: Output,
    /// Where the last call left the decoder.
    stop: Stop,
}

#[pymethods]
impl LZWDecompressor {
    #[new]
    #[pyo3(signature = (**options))]
    fn new(options: Option<&Bound<PyDict>>) -> PyResult<Self> {
        let keywords = Keywords::parse(options)?;
        let options = keywords.for_decoding()?;
        let open = if keywords.recover {
            FedDecoder::recovering
        } else {
            FedDecoder::new
        };
        let decoding = Decoding::new(open(&options).map_err(exception)?, keywords.recover);
        Ok(Self(Turns::new(Fed {
            decoding: ForkGuard::new(decoding, options.get_threads()),
            held: Output::default(),
            stop: Stop::Stall,
        })))
    }

    /// Take more data, and return the content that is ready, which may be none.
    ///
    /// If max_length is not negative, at most that many bytes are returned. The rest is kept, and
    /// while needs_input is false, b"" is enough to get more. After eof, this raises EOFError.
    #[pyo3(signature = (data, max_length=-1), text_signature = "($self, data, max_length=-1)")]
    fn decompress<'py>(
        &self,
        data: &Bound<'py, PyAny>,
        max_length: i64,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let input = Buffer::of(data)?;
        self.0.with(data.py(), |fed| {
            if fed.stop == Stop::End {
                return Err(PyEOFError::new_err("the stream has already ended"));
            }
            let decoder = &mut fed.decoding.get()?.decoder;
            decoder.feed(input.bytes()).map_err(exception)?;
            fed.read(data.py(), usize::try_from(max_length).unwrap_or(usize::MAX))
        })
    }

    /// Say that no more data will come, and return the rest of the content.
    ///
    /// A stream that is cut short raises TruncatedError.
    fn flush<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        self.0.with(py, |fed| {
            fed.decoding.get()?.decoder.end_input();
            fed.read(py, usize::MAX)
        })
    }

    /// Whether the stream has ended, and all its content is returned.
    #[getter]
    fn eof(&self, py: Python) -> PyResult<bool> {
        self.0.with(py, |fed| Ok(fed.stop == Stop::End))
    }

    /// Whether decompress() must be given more data before it can return more.
    #[getter]
    fn needs_input(&self, py: Python) -> PyResult<bool> {
        self.0.with(py, |fed| Ok(fed.stop == Stop::Stall))
    }

    /// The bytes that were given after the end of the stream.
    #[getter]
    fn unused_data<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        self.0.with(py, |fed| match fed.stop {
            Stop::End => {
                let unused = fed.decoding.get()?.decoder.unused_input();
                new_bytes(py, &unused.map_err(exception)?)
            }
            _ => new_bytes(py, &[]),
        })
    }
}

impl Fed {
    fn read<'py>(&mut self, py: Python<'py>, limit: usize) -> PyResult<Bound<'py, PyBytes>> {
        let decoding = self.decoding.get()?;
        self.stop = Stop::Limit;
        let missing = limit.saturating_sub(self.held.0.len());
        let mut stop = decoding.transfer(py, missing as u64, |bytes| self.held.push(bytes))?;

        // Only a look at what follows can tell `eof` and `needs_input`. An error there is kept.
        if stop == Stop::Limit && self.held.0.len() <= limit {
            match py.detach(|| decoding.fill()) {
                Ok(None) => stop = Stop::Stall,
                Ok(Some([])) => stop = Stop::End,
                _ => {}
            }
            decoding.warn(py)?;
        }
        let count = self.held.0.len().min(limit);
        let output = new_bytes(py, &self.held.0[..count])?;
        self.held.0 = self.held.0.split_off(count);
        self.stop = stop;
        Ok(output)
    }
}
