//! The library's errors and warnings, as Python's.

use lzw::{Error, Warning};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::import_exception;
use pyo3::prelude::*;

import_exception!(lzw._errors, LZWError);
import_exception!(lzw._errors, TruncatedError);

/// The exception for an error of the library. Making it needs no GIL.
pub fn exception(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let message = error.to_string();
    match error {
        Error::InvalidOptions(_) | Error::SymbolTooLarge { .. } => PyValueError::new_err(message),
        Error::OutOfMemory => PyMemoryError::new_err(message),
        Error::UnexpectedEnd { offset, .. } => TruncatedError::new_err((message, offset)),
        Error::UnknownFormat { .. } => LZWError::new_err((message, 0)),
        Error::Corrupt { offset, .. } | Error::VerifyFailed { offset, .. } => {
            LZWError::new_err((message, offset))
        }
        Error::Io(error) => error.into(),
        _ => LZWError::new_err(message),
    }
}

/// Issues each of `warnings`. It fails if a filter turns one into an exception.
pub fn warn(py: Python, warnings: &[Warning]) -> PyResult<()> {
    for warning in warnings {
        py.import("lzw._errors")?
            .call_method1("warn", (warning.to_string(),))?;
    }
    Ok(())
}

/// What a decoder that lasts over many calls has said of its data.
#[derive(Default)]
pub struct Verdict {
    /// The error that each later call raises again. This copy is never raised, since a traceback
    /// would keep the decoder alive.
    failure: Option<PyErr>,
    warnings_issued: usize,
}

impl Verdict {
    /// Raises the error that was recorded, if any.
    pub fn check(&self, py: Python) -> PyResult<()> {
        self.failure
            .as_ref()
            .map_or(Ok(()), |error| Err(copy(py, error)))
    }

    /// Keeps `error` if the data caused it.
    pub fn record(&mut self, py: Python, error: Option<&PyErr>) {
        if let Some(error) = error.filter(|error| error.is_instance_of::<LZWError>(py)) {
            self.fail(copy(py, error));
        }
    }

    /// Makes later calls raise `error`, unless there is one already.
    pub fn fail(&mut self, error: PyErr) {
        self.failure.get_or_insert(error);
    }

    pub fn forget_failure(&mut self) {
        self.failure = None;
    }

    /// Issues those of the decoder's `warnings` that are new.
    pub fn warn(&mut self, py: Python, warnings: &[Warning]) -> PyResult<()> {
        let new = warnings.get(self.warnings_issued..).unwrap_or_default();
        self.warnings_issued += new.len();
        warn(py, new)
    }
}

fn copy(py: Python, error: &PyErr) -> PyErr {
    match error.value(py).getattr("args") {
        Ok(arguments) => PyErr::from_type(error.get_type(py), arguments.unbind()),
        Err(error) => error,
    }
}
