//! Compression of data that arrives in pieces.

use std::io::Write;
use std::ops::ControlFlow::{Break, Continue};

use lzw::Encoder;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::buffer::Buffer;
use crate::errors::exception;
use crate::fork::ForkGuard;
use crate::gil::{repeat_detached, run_aside};
use crate::options::Keywords;
use crate::output::Output;

/// How much input goes to the encoder between two chances to stop. The usual blocks are multiples of it.
const STEP: usize = 1 << 20;

/// An encoder whose calls release the GIL, and can be interrupted.
///
/// Each call takes the encoder and gives it back only on success, since a stream that lacks some of
/// its input must never be completed.
pub struct Stream {
    encoder: Encoder<Output>,
    /// Whether a block takes so long that Ctrl-C should not wait for it.
    is_slow: bool,
}

impl Stream {
    pub fn new(keywords: &Keywords) -> PyResult<Self> {
        let encoder = Encoder::new(Output::default(), &keywords.for_encoding()?);
        Ok(Self {
            encoder: encoder.map_err(exception)?,
            is_slow: keywords.is_slow(),
        })
    }

    pub fn write(mut self, py: Python, mut input: &[u8]) -> PyResult<Self> {
        // A slow encoder is given another thread for each piece that may complete a block.
        while self.is_slow
            && let Some((piece, rest)) = input.split_at_checked(self.room_in_step())
        {
            let mut copy = Vec::new();
            copy.try_reserve(piece.len()).map_err(exception)?;
            copy.extend_from_slice(piece);
            self = self.run_aside(py, move |encoder| Ok(encoder.write_all(&copy)?))?;
            input = rest;
        }

        let mut pieces = input.chunks(STEP);
        repeat_detached(py, || match pieces.next() {
            Some(piece) => self
                .encoder
                .write_all(piece)
                .map(Continue)
                .map_err(exception),
            None => Ok(Break(())),
        })?;
        Ok(self)
    }

    /// Runs `end`, which waits for all blocks that are under way.
    pub fn drain(
        mut self,
        py: Python,
        end: fn(&mut Encoder<Output>) -> lzw::Result<()>,
    ) -> PyResult<Self> {
        if self.is_slow && self.encoder.total_in() >= STEP as u64 {
            return self.run_aside(py, end);
        }
        py.detach(|| end(&mut self.encoder)).map_err(exception)?;
        Ok(self)
    }

    pub fn take_output<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        self.encoder.get_mut().take(py)
    }

    fn room_in_step(&self) -> usize {
        STEP - (self.encoder.total_in() % STEP as u64) as usize
    }

    fn run_aside(
        mut self,
        py: Python,
        action: impl FnOnce(&mut Encoder<Output>) -> lzw::Result<()> + Send + 'static,
    ) -> PyResult<Self> {
        run_aside(py, move || action(&mut self.encoder).map(|()| self))?.map_err(exception)
    }
}

/// What `LZWCompressor` and a file that is open for writing wrap.
#[pyclass(module = "lzw._native")]
pub struct Compressor {
    /// `None` once the stream is finished, or a call has failed.
    stream: ForkGuard<Option<Stream>>,
}

#[pymethods]
impl Compressor {
    #[new]
    #[pyo3(signature = (**options))]
    fn new(options: Option<&Bound<PyDict>>) -> PyResult<Self> {
        let keywords = Keywords::parse(options)?;
        let threads = keywords.for_encoding()?.get_threads();
        let stream = ForkGuard::new(Some(Stream::new(&keywords)?), threads);
        Ok(Self { stream })
    }

    fn compress<'py>(&mut self, data: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyBytes>> {
        let input = Buffer::of(data)?;
        let stream = self.take_stream()?.write(data.py(), input.bytes())?;
        self.go_on(data.py(), stream)
    }

    fn flush<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let stream = self
            .take_stream()?
            .drain(py, |encoder| Ok(encoder.flush()?))?;
        self.go_on(py, stream)
    }

    fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let mut stream = self.take_stream()?.drain(py, Encoder::try_finish)?;
        stream.take_output(py)
    }
}

impl Compressor {
    fn take_stream(&mut self) -> PyResult<Stream> {
        self.stream.get()?.take().ok_or_else(|| {
            PyValueError::new_err("the stream is finished, or was cut short by an earlier error")
        })
    }

    /// Keeps `stream` for the next call, and returns its output so far.
    fn go_on<'py>(&mut self, py: Python<'py>, mut stream: Stream) -> PyResult<Bound<'py, PyBytes>> {
        let output = stream.take_output(py)?;
        *self.stream.get()? = Some(stream);
        Ok(output)
    }
}
