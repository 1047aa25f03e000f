//! The library's errors and warnings, as Python's.

use lzw::Error;
use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::import_exception;
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::gil::call_method;

import_exception!(io, UnsupportedOperation);
import_exception!(lzw._errors, LZWError);
import_exception!(lzw._errors, TruncatedError);

/// The exception for an error of the library. Making it needs no GIL.
pub fn exception(error: impl Into<Error>) -> PyErr {
    exception_for(&error.into())
}

/// Like [`exception`], for an error that is kept to be raised again.
pub fn exception_for(error: &Error) -> PyErr {
    let advice = if error.is_damage() {
        "; recover=True gives what is left"
    } else {
        ""
    };
    let message = format!("{error}{advice}");
    match *error {
        Error::InvalidOptions(_) | Error::SymbolTooLarge { .. } => PyValueError::new_err(message),
        Error::OutOfMemory => PyMemoryError::new_err(message),
        Error::UnexpectedEnd { offset, .. } => TruncatedError::new_err((message, offset)),
        Error::UnknownFormat { .. } => LZWError::new_err((message, 0)),
        Error::Corrupt { offset, .. } | Error::VerifyFailed { offset, .. } => {
            LZWError::new_err((message, offset))
        }
        Error::Io(ref error) => match error.raw_os_error() {
            Some(number) => PyOSError::new_err((number, message)),
            // The kind chooses the class, such as `BlockingIOError`.
            None => std::io::Error::new(error.kind(), message).into(),
        },
        _ => LZWError::new_err(message),
    }
}

/// Issues an `LZWWarning`. It fails if a filter turns that into an exception.
pub fn warn(py: Python, message: &str) -> PyResult<()> {
    let module = py.import("lzw._errors")?;
    call_method(&module, &PyString::new(py, "warn"), (message,)).map(drop)
}
