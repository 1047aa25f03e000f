//! The bytes of Python objects, borrowed without a copy.

use std::ffi::{CStr, c_int};
use std::ops::Range;

use pyo3::exceptions::PyTypeError;
use pyo3::ffi;
use pyo3::prelude::*;

/// The memory of any C-contiguous buffer, whatever its item type. While this exists, the object
/// cannot free or resize it.
///
/// PyO3's own type asks for a shape and a format, which scalars, `ctypes` arrays and NumPy's dates
/// do not give.
pub struct Buffer<'py> {
    /// Boxed, since an exporter may point into it.
    view: Box<ffi::Py_buffer>,
    _attached: Python<'py>,
}

impl<'py> Buffer<'py> {
    pub fn of(object: &Bound<'py, PyAny>) -> PyResult<Self> {
        Self::without_objects(object, ffi::PyBUF_SIMPLE)
    }

    /// Refuses references to Python objects: their bytes mean nothing elsewhere, and writing over
    /// them crashes the interpreter.
    fn without_objects(object: &Bound<'py, PyAny>, flags: c_int) -> PyResult<Self> {
        let described = Self::with_flags(object, flags | ffi::PyBUF_ND | ffi::PyBUF_FORMAT);
        let (has_objects, buffer) = match described {
            Ok(buffer) => (buffer.describes_objects(), buffer),
            // NumPy has no format for dates, nor for its strings, which are references too.
            Err(_) => {
                let dtype = object.getattr("dtype");
                let flag = dtype.and_then(|dtype| dtype.getattr("hasobject")?.is_truthy());
                (flag.unwrap_or(false), Self::with_flags(object, flags)?)
            }
        };
        if has_objects {
            return Err(PyTypeError::new_err(
                "an array of Python objects cannot be used as bytes",
            ));
        }
        Ok(buffer)
    }

    fn describes_objects(&self) -> bool {
        // SAFETY: a format is a C string, which lasts until the view is released.
        let format =
            (!self.view.format.is_null()).then(|| unsafe { CStr::from_ptr(self.view.format) });
        // The names of fields stand between colons.
        let mut types = format
            .unwrap_or_default()
            .to_bytes()
            .split(|&byte| byte == b':')
            .step_by(2);
        types.any(|codes| codes.contains(&b'O'))
    }

    fn with_flags(object: &Bound<'py, PyAny>, flags: c_int) -> PyResult<Self> {
        let mut view = Box::new(ffi::Py_buffer::new());
        // SAFETY: the object is alive, the thread is attached, and `view` is there to be filled.
        if unsafe { ffi::PyObject_GetBuffer(object.as_ptr(), &raw mut *view, flags) } != 0 {
            return Err(PyErr::fetch(object.py()));
        }
        Ok(Self {
            view,
            _attached: object.py(),
        })
    }

    pub fn bytes(&self) -> &[u8] {
        if self.view.len == 0 {
            return &[];
        }
        // SAFETY: a buffer without strides is `len` contiguous bytes, which last until it is released. As
        // with the standard modules, callers must not change them from another thread meanwhile.
        unsafe { std::slice::from_raw_parts(self.view.buf.cast(), self.view.len as usize) }
    }

    fn addresses(&self) -> Range<usize> {
        let start = self.view.buf.addr();
        start..start + self.view.len as usize
    }
}

impl Drop for Buffer<'_> {
    fn drop(&mut self) {
        // SAFETY: the view was filled, and the `Python` token shows that the thread is attached.
        unsafe { ffi::PyBuffer_Release(&raw mut *self.view) }
    }
}

/// A [`Buffer`] that may be written.
pub struct WritableBuffer<'py>(Buffer<'py>);

impl<'py> WritableBuffer<'py> {
    pub fn of(object: &Bound<'py, PyAny>) -> PyResult<Self> {
        let buffer = Buffer::without_objects(object, ffi::PyBUF_WRITABLE).map_err(|cause| {
            let error = PyTypeError::new_err(
                "the output must be a writable, contiguous buffer, with no Python objects",
            );
            error.set_cause(object.py(), Some(cause));
            error
        })?;
        Ok(Self(buffer))
    }

    pub fn overlaps(&self, other: &Buffer) -> bool {
        let ours = self.0.addresses();
        let theirs = other.addresses();
        ours.start.max(theirs.start) < ours.end.min(theirs.end)
    }

    /// # Safety
    ///
    /// No [`Buffer`] that [overlaps](Self::overlaps) this one may be in use meanwhile.
    pub unsafe fn bytes_mut(&mut self) -> &mut [u8] {
        let view = &self.0.view;
        if view.len == 0 {
            return &mut [];
        }
        // SAFETY: as in `Buffer::bytes`; the exporter allowed writing, and the caller has no alias.
        unsafe { std::slice::from_raw_parts_mut(view.buf.cast(), view.len as usize) }
    }
}
