//! Coders that are kept from call to call. An image has thousands of strips and an array as many
//! chunks, and a new coder would cost more than one of those does.

use std::sync::Mutex;

use pyo3::prelude::*;

use crate::errors::exception;

/// Each may hold some megabytes for the rest of the process.
const MOST: usize = 8;

/// It is locked only with the GIL held, so no fork finds it locked.
pub struct Spares<T>(Mutex<Vec<Box<T>>>);

impl<T> Spares<T> {
    pub const fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    pub fn pop(&self, _attached: Python) -> Option<Box<T>> {
        self.0.lock().ok()?.pop()
    }

    /// A spare coder, or else a new one.
    pub fn take(&self, py: Python, make: impl FnOnce() -> lzw::Result<T>) -> PyResult<Box<T>> {
        self.pop(py)
            .map_or_else(|| make().map(Box::new).map_err(exception), Ok)
    }

    pub fn keep(&self, _attached: Python, coder: Box<T>) {
        if let Ok(mut spares) = self.0.lock()
            && spares.len() < MOST
        {
            spares.push(coder);
        }
    }
}
