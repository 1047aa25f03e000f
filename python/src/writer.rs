//! Compression into a file or into `bytes`, which loses nothing that it has accepted.
//!
//! Signal handlers run only between steps, when all input is with the encoder or the caller, and
//! all output is with the encoder or the file. So Ctrl-C costs nothing but the rest of a long write.

use std::io::{self, ErrorKind::WouldBlock};

use pyo3::exceptions::{PyBaseException, PyException, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView, PySlice};
use pyo3::{PyTraverseError, PyVisit, intern};

use crate::encoding::{Encoding, Step};
use crate::fork::generation;
use crate::gil::call_method;
use crate::output::new_bytes;
use crate::turns::Turn;

/// How much of a long write goes to the encoder between two chances to stop.
const PIECE: usize = 4 << 20;

/// A Python file object that takes the output.
pub struct Target {
    pub object: Py<PyAny>,
    pub can_flush: bool,
    /// Whether its `write` returns a count. If so, `None` means that it took nothing.
    pub counts: bool,
}

impl Target {
    fn write_all(&mut self, packed: Bound<PyBytes>) -> PyResult<()> {
        let py = packed.py();
        let size = packed.as_bytes().len();
        let mut rest = packed.as_any().clone();
        let mut done = 0;
        loop {
            match call_method(self.object.bind(py), intern!(py, "write"), (rest,))?.extract() {
                Ok(count @ 1..=usize::MAX) => done += count.min(size),
                Err(_) if !self.counts => return Ok(()),
                _ => {
                    return Err(io::Error::new(WouldBlock, "the file takes no data for now").into());
                }
            }
            self.counts = true;
            if done >= size {
                return Ok(());
            }
            let slice = PySlice::new(py, done as isize, size as isize, 1);
            rest = PyMemoryView::from(&packed)?.get_item(slice)?;
        }
    }
}

pub struct Writer {
    encoding: Encoding,
    target: Option<Target>,
    /// The offset in the content, after the last write that was taken whole.
    pub position: u64,
    /// The position up to which the target has the content.
    flushed: u64,
    /// The position at which the target was last left with a whole file.
    concluded: Option<u64>,
    /// Whether only a part of a write was taken. Then the stream must never look whole.
    is_torn: bool,
    /// The exception after which output is missing. Each later call raises it.
    failure: Option<Py<PyBaseException>>,
    /// That of the process which wrote last.
    generation: u32,
}

impl Writer {
    pub fn new(encoding: Encoding, target: Option<Target>) -> Self {
        Self {
            encoding,
            target,
            position: 0,
            flushed: 0,
            concluded: None,
            is_torn: false,
            failure: None,
            generation: generation(),
        }
    }

    /// Whether this process should end the stream unasked. A forked child that only exits must
    /// not end its parent's, and a failure has been raised already.
    pub fn is_ours_to_end(&self) -> bool {
        self.generation == generation() && self.failure.is_none()
    }

    pub fn traverse(&self, visit: &PyVisit, with_target: bool) -> Result<(), PyTraverseError> {
        visit.call(&self.failure)?;
        let target = self.target.as_ref().filter(|_| with_target);
        visit.call(target.map(|target| &target.object))
    }

    fn deliver(&mut self, py: Python) -> PyResult<()> {
        if let Some(target) = &mut self.target
            && let Some(output) = self.encoding.output()?.filter(|output| !output.is_empty())
        {
            target.write_all(new_bytes(py, output)?)?;
            output.clear();
        }
        Ok(())
    }
}

impl Turn<'_, Writer> {
    pub fn write(&self, py: Python, input: &[u8]) -> PyResult<()> {
        let end = self.with(|writer| {
            if writer.is_torn && writer.failure.is_none() {
                return Err(PyValueError::new_err(
                    "an earlier write was interrupted, so the stream cannot go on",
                ));
            }
            Ok(writer.position + input.len() as u64)
        })?;
        let is_gathered = self.attempt(py, |writer| {
            writer.generation = generation();
            let is_gathered = writer.encoding.gather(input)?;
            if is_gathered {
                writer.position = end;
            }
            Ok(is_gathered)
        })?;
        if is_gathered {
            return Ok(());
        }

        let mut pieces = input.chunks(PIECE);
        self.wait(py)?;
        while let Some(piece) = pieces.next() {
            self.attempt(py, |writer| {
                writer.is_torn = pieces.len() > 0;
                if !writer.is_torn {
                    writer.position += input.len() as u64;
                }
                writer.encoding.start(py, piece, Step::GoOn)
            })?;
            self.settle(py)?;
        }
        Ok(())
    }

    /// Takes `step`, which puts out all the content so far, and flushes the target.
    pub fn drain(&self, py: Python, step: Step) -> PyResult<()> {
        let (position, is_needed, step) = self.with(|writer| {
            let step = if writer.is_torn { Step::Flush } else { step };
            let done_at = match step {
                Step::Flush => Some(writer.flushed),
                _ => writer.concluded,
            };
            Ok((writer.position, done_at != Some(writer.position), step))
        })?;
        self.attempt(py, |_| Ok(()))?;
        if !is_needed {
            return Ok(());
        }
        self.wait(py)?;
        self.attempt(py, |writer| writer.encoding.start(py, &[], step))?;
        self.settle(py)?;
        if self.is_closed() {
            return Ok(());
        }
        self.attempt(py, |writer| {
            if let Some(target) = writer.target.as_ref().filter(|target| target.can_flush) {
                match call_method(target.object.bind(py), intern!(py, "flush"), ()) {
                    // A buffered file keeps its bytes through Ctrl-C, so that is not final.
                    Err(error) if !error.is_instance_of::<PyException>(py) => {
                        return Ok(Err(error));
                    }
                    result => drop(result?),
                }
            }
            writer.flushed = position;
            if step != Step::Flush {
                writer.concluded = Some(position);
            }
            Ok(Ok(()))
        })?
    }

    /// Ends the stream and closes it. If that is only interrupted, it stays open for another try.
    pub fn finish(&self, py: Python) -> PyResult<()> {
        if self.is_closed() {
            return Ok(());
        }
        // A child that closes an empty file must not put a stream in front of its parent's.
        if self.with(|writer| Ok(writer.position == 0 && writer.generation != generation()))? {
            return self.close().map(drop);
        }
        let result = self.drain(py, Step::Finish);
        let has_failed = self.with(|writer| Ok(writer.failure.is_some()));
        if result.is_ok() || has_failed.unwrap_or(false) {
            self.close()?;
        }
        result
    }

    /// The output so far, where there is no target.
    pub fn take_output<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        self.attempt(py, |writer| {
            let output = writer.encoding.output()?.map(std::mem::take);
            new_bytes(py, &output.unwrap_or_default())
        })
    }

    /// Waits for the step under way, unless a signal handler closes the stream meanwhile.
    fn wait(&self, py: Python) -> PyResult<()> {
        while !self.is_closed() && !self.attempt(py, |writer| writer.encoding.wait(py))? {
            py.check_signals()?;
        }
        Ok(())
    }

    /// Waits for the step under way, and hands its output to the target.
    fn settle(&self, py: Python) -> PyResult<()> {
        self.wait(py)?;
        // Inside the target's `write`, Ctrl-C would leave it unknown how much was written.
        py.check_signals()?;
        if self.is_closed() {
            return Ok(());
        }
        self.attempt(py, |writer| writer.deliver(py))
    }

    /// Takes a step whose failure is final.
    fn attempt<R>(&self, py: Python, step: impl FnOnce(&mut Writer) -> PyResult<R>) -> PyResult<R> {
        self.with(|writer| {
            if let Some(failure) = &writer.failure {
                return Err(PyErr::from_value(failure.bind(py).clone().into_any()));
            }
            step(writer)
                .inspect_err(|error| writer.failure = Some(error.value(py).clone().unbind()))
        })
    }
}
