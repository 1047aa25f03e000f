//! Long work without the GIL, and calls of Python code, which may give the GIL up.

use std::ops::ControlFlow::{self, Break, Continue};
use std::ptr::null_mut;
use std::time::{Duration, Instant};

use pyo3::ffi::{self, PyObject};
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};

/// How often signal handlers get their turn. Taking the GIL from a busy thread costs 5 ms.
pub const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

/// Repeats `step` without the GIL until it breaks, or a signal handler raises between two steps.
pub fn repeat_detached<T: Send>(
    py: Python,
    mut step: impl FnMut() -> PyResult<ControlFlow<T>> + Send,
) -> PyResult<T> {
    loop {
        let flow = py.detach(|| {
            let start = Instant::now();
            loop {
                match step() {
                    Ok(Continue(())) if start.elapsed() < SIGNAL_INTERVAL => {}
                    flow => return flow,
                }
            }
        })?;
        match flow {
            Break(result) => return Ok(result),
            Continue(()) => py.check_signals()?,
        }
    }
}

/// Calls a method of `object`, with up to two arguments.
///
/// Before 3.14, an interpreter that exits ends a daemon thread with `pthread_exit`, which aborts the
/// process if it unwinds into Rust. Here the thread sleeps for ever instead, as it does from 3.14
/// on. PyO3 does the same only where it takes the GIL itself.
pub fn call_method<'py>(
    object: &Bound<'py, PyAny>,
    name: &Bound<'py, PyString>,
    arguments: impl IntoPyObject<'py, Output = Bound<'py, PyTuple>, Error: Into<PyErr>>,
) -> PyResult<Bound<'py, PyAny>> {
    type Call = unsafe extern "C" fn(*mut PyObject, *mut PyObject, ...) -> *mut PyObject;
    type Unwinding =
        unsafe extern "C-unwind" fn(*mut PyObject, *mut PyObject, ...) -> *mut PyObject;

    struct SleepOnUnwind;
    impl Drop for SleepOnUnwind {
        fn drop(&mut self) {
            loop {
                std::thread::park();
            }
        }
    }

    let py = object.py();
    let arguments = arguments.into_pyobject(py).map_err(Into::into)?;
    let mut pointers = [null_mut(); 3];
    for (pointer, argument) in pointers[..2].iter_mut().zip(arguments.iter_borrowed()) {
        *pointer = argument.as_ptr();
    }
    let [first, second, end] = pointers;
    // Hidden from the optimiser, which would take it that the function cannot unwind.
    let call = std::hint::black_box(ffi::PyObject_CallMethodObjArgs as Call);
    // SAFETY: the two ABIs differ only in allowing that. The thread is attached, the objects are
    // alive, the list of arguments ends with a null, and the result is a new reference or null.
    unsafe {
        let call = std::mem::transmute::<Call, Unwinding>(call);
        let guard = SleepOnUnwind;
        let result = call(object.as_ptr(), name.as_ptr(), first, second, end);
        std::mem::forget(guard);
        Bound::from_owned_ptr_or_err(py, result)
    }
}
