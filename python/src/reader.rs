//! Decompression from a Python file object.

use std::io::{BufRead, Seek, SeekFrom};

use lzw::{DecodeOptions, Decoder, FileFormat, Header, SeekableDecoder};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::buffer::WritableBuffer;
use crate::errors::{Verdict, exception};
use crate::file::File;
use crate::fork::ForkGuard;
use crate::options::{Keywords, is_raw};
use crate::output::{Output, transfer};

/// Whether a file that starts with `front`, its first 32 bytes, is in the `.lzw` format.
#[pyfunction]
pub fn is_lzw(front: &[u8]) -> bool {
    Header::parse(front).is_ok_and(|header| header.format == FileFormat::Lzw)
}

/// The two ways to read a file.
enum Source {
    InOrder(Box<Decoder<File>>),
    Indexed(Box<SeekableDecoder<File>>),
}

impl Source {
    /// A source that has read nothing yet.
    fn in_order(file: Py<PyAny>, options: &DecodeOptions) -> PyResult<ForkGuard<Self>> {
        let mut file = File::new(file, 0);
        file.is_paused = true;
        let mut decoder = Decoder::new(file, options).map_err(exception)?;
        decoder.get_mut().is_paused = false;
        let source = Self::InOrder(Box::new(decoder));
        Ok(ForkGuard::new(source, options.get_threads()))
    }

    fn decoder(&mut self) -> &mut (dyn BufRead + Send) {
        match self {
            Self::InOrder(decoder) => decoder,
            Self::Indexed(decoder) => decoder,
        }
    }

    fn file(&mut self) -> &mut File {
        match self {
            Self::InOrder(decoder) => decoder.get_mut(),
            Self::Indexed(decoder) => decoder.get_mut(),
        }
    }
}

/// What a file that is open for reading wraps. The data starts where the file stands.
#[pyclass(module = "lzw._native")]
pub struct Reader {
    file: Py<PyAny>,
    options: DecodeOptions,
    source: ForkGuard<Source>,
    verdict: Verdict,
    /// The offset in the content.
    #[pyo3(get)]
    position: u64,
}

#[pymethods]
impl Reader {
    #[new]
    #[pyo3(signature = (file, /, **options))]
    fn new(py: Python, file: Py<PyAny>, options: Option<&Bound<PyDict>>) -> PyResult<Self> {
        let options = Keywords::parse(options)?.for_decoding()?;
        Ok(Self {
            source: Source::in_order(file.clone_ref(py), &options)?,
            file,
            options,
            verdict: Verdict::default(),
            position: 0,
        })
    }

    /// Whether this process is a forked child, which must start again before it reads.
    #[getter]
    fn is_inherited(&self) -> bool {
        self.source.is_inherited()
    }

    /// Whether the options allow [`Self::restart_indexed`]. The library's limit on the output would
    /// then count the bytes that are read twice.
    #[getter]
    fn may_index(&self) -> bool {
        !is_raw(self.options.get_format()) && self.options.get_max_output() == u64::MAX
    }

    /// Starts again. The file must stand at the start of the data.
    fn restart(&mut self, py: Python) -> PyResult<()> {
        self.source = Source::in_order(self.file.clone_ref(py), &self.options)?;
        self.verdict.forget_failure();
        self.position = 0;
        Ok(())
    }

    /// Starts again, and from now on seeks by the index. The file must stand at the start of `.lzw`
    /// data, which is its offset `start`.
    fn restart_indexed(&mut self, py: Python, start: u64) -> PyResult<()> {
        self.restart(py)?;
        let file = File::new(self.file.clone_ref(py), start);
        let decoder = SeekableDecoder::new(file, &self.options).map_err(exception)?;
        *self.source.get()? = Source::Indexed(Box::new(decoder));
        Ok(())
    }

    /// Goes to `target`, or to the end if that comes first. Without an index it can only go forward.
    fn go_to(&mut self, py: Python, target: u64) -> PyResult<()> {
        let Source::Indexed(decoder) = self.source.get()? else {
            return self.read(py, target.saturating_sub(self.position), |_| Ok(()));
        };
        decoder.seek(SeekFrom::Start(target)).map_err(exception)?;
        self.position = target;
        if self.has_more(py)? {
            return Ok(());
        }
        if let Source::Indexed(decoder) = self.source.get()? {
            let end = py.detach(|| decoder.seek(SeekFrom::End(0)));
            decoder.get_mut().check()?;
            self.position = end.map_err(exception)?;
        }
        Ok(())
    }

    /// Fills the front of `buffer` with as much as is decoded at once, and returns how much.
    fn readinto(&mut self, buffer: &Bound<PyAny>) -> PyResult<usize> {
        let py = buffer.py();
        let mut buffer = WritableBuffer::of(buffer)?;
        if !self.has_more(py)? {
            return Ok(0);
        }
        // SAFETY: no other buffer is in use, since output is at hand and the file is not called.
        let out = unsafe { buffer.bytes_mut() };
        let count = self.source.get()?.decoder().read(out).map_err(exception)?;
        self.position += count as u64;
        Ok(count)
    }

    fn readall<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let mut output = Output::default();
        self.read(py, u64::MAX, |bytes| output.push(bytes))?;
        output.take(py)
    }
}

impl Reader {
    /// Decodes until output is at hand, and consumes none. Returns false at the end.
    fn has_more(&mut self, py: Python) -> PyResult<bool> {
        py.check_signals()?;
        self.verdict.check(py)?;
        let decoder = self.source.get()?.decoder();
        let result = py.detach(|| decoder.fill_buf().map(|chunk| !chunk.is_empty()));
        self.settle(py, result.map_err(exception))
    }

    fn read(
        &mut self,
        py: Python,
        limit: u64,
        mut sink: impl FnMut(&[u8]) -> std::io::Result<()> + Send,
    ) -> PyResult<()> {
        self.verdict.check(py)?;
        let result = transfer(py, self.source.get()?.decoder(), limit, |bytes| {
            sink(bytes).map(|()| self.position += bytes.len() as u64)
        });
        self.settle(py, result).map(drop)
    }

    /// Raises the file's exception before the decoder's, and issues new warnings.
    fn settle<T>(&mut self, py: Python, result: PyResult<T>) -> PyResult<T> {
        let source = self.source.get()?;
        source.file().check()?;
        // With an index, a seek can still reach the other blocks, and there are no warnings.
        if let Source::InOrder(decoder) = source {
            self.verdict.record(py, result.as_ref().err());
            self.verdict.warn(py, decoder.warnings())?;
        }
        result
    }
}
