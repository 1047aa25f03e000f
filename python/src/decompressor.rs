//! Decompression of data that arrives in pieces.

use std::io::{BufRead, ErrorKind};

use lzw::FedDecoder;
use pyo3::exceptions::{PyEOFError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::buffer::Buffer;
use crate::errors::{Verdict, exception};
use crate::fork::ForkGuard;
use crate::options::Keywords;
use crate::output::{Output, Stop, new_bytes, transfer};

/// What `LZWDecompressor` wraps.
#[pyclass(module = "lzw._native")]
pub struct Decompressor {
    decoder: ForkGuard<FedDecoder>,
    /// Where the last call left the decoder.
    stop: Stop,
    verdict: Verdict,
}

#[pymethods]
impl Decompressor {
    #[new]
    #[pyo3(signature = (**options))]
    fn new(options: Option<&Bound<PyDict>>) -> PyResult<Self> {
        let options = Keywords::parse(options)?.for_decoding()?;
        let decoder = FedDecoder::new(&options).map_err(exception)?;
        Ok(Self {
            decoder: ForkGuard::new(decoder, options.get_threads()),
            stop: Stop::Stall,
            verdict: Verdict::default(),
        })
    }

    fn decompress<'py>(
        &mut self,
        data: &Bound<'py, PyAny>,
        max_length: i64,
    ) -> PyResult<Bound<'py, PyBytes>> {
        if self.eof() {
            return Err(PyEOFError::new_err("the stream has already ended"));
        }
        let input = Buffer::of(data)?;
        self.decoder.get()?.feed(input.bytes()).map_err(exception)?;
        self.read(data.py(), u64::try_from(max_length).unwrap_or(u64::MAX))
    }

    fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        self.decoder.get()?.end_input();
        self.read(py, u64::MAX)
    }

    fn unused_data<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        new_bytes(py, &self.decoder.get()?.unused_input().map_err(exception)?)
    }

    #[getter]
    fn eof(&self) -> bool {
        self.stop == Stop::End
    }

    #[getter]
    fn needs_input(&self) -> bool {
        self.stop == Stop::Stall
    }
}

impl Decompressor {
    fn read<'py>(&mut self, py: Python<'py>, limit: u64) -> PyResult<Bound<'py, PyBytes>> {
        self.verdict.check(py)?;
        self.decode(py, limit).inspect_err(|error| {
            self.verdict.record(py, Some(error));
            self.verdict
                .fail(PyValueError::new_err("output was lost in an earlier error"));
        })
    }

    fn decode<'py>(&mut self, py: Python<'py>, limit: u64) -> PyResult<Bound<'py, PyBytes>> {
        let decoder = self.decoder.get()?;
        let mut output = Output::default();
        self.stop = transfer(py, decoder, limit, |bytes| output.push(bytes))?;

        if self.stop == Stop::Limit {
            // Only a look at what follows can tell `eof` and `needs_input`.
            match py.detach(|| decoder.fill_buf().map(<[u8]>::is_empty)) {
                Ok(true) => self.stop = Stop::End,
                Ok(false) => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => self.stop = Stop::Stall,
                Err(error) => self.verdict.fail(exception(error)),
            }
        }

        self.verdict.warn(py, decoder.warnings())?;
        output.take(py)
    }
}
