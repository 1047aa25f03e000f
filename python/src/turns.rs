//! The lock by which threads share a file or a coder.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};
use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::MutexExt;

use crate::fork::generation;

const NOBODY: usize = 0;

/// A thread keeps its turn for a whole call, but borrows the state only for each step. Between
/// two steps a signal handler can run on that thread, and use or close the object.
pub struct Turns<T> {
    turn: Mutex<()>,
    holder: AtomicUsize,
    /// That of the process in which the turn was last taken.
    generation: AtomicU32,
    /// `None` once it is closed.
    state: Mutex<Option<T>>,
}

/// The right of this thread to use the state.
pub struct Turn<'a, T> {
    turns: &'a Turns<T>,
    /// `None` in a call within another.
    guard: Option<MutexGuard<'a, ()>>,
}

impl<T> Turns<T> {
    pub fn new(state: T) -> Self {
        Self {
            turn: Mutex::new(()),
            holder: AtomicUsize::new(NOBODY),
            generation: AtomicU32::new(generation()),
            state: Mutex::new(Some(state)),
        }
    }

    /// Waits for the other threads, unless the one that has the turn can never give it back.
    pub fn take(&self, py: Python) -> PyResult<Turn<'_, T>> {
        thread_local!(static IDENTITY: u8 = const { 0 });
        let this_thread = IDENTITY.with(|identity| std::ptr::from_ref(identity).addr());

        let guard = if let Ok(guard) = self.turn.try_lock() {
            guard
        } else if self.holder.load(Relaxed) == this_thread {
            return Ok(Turn {
                turns: self,
                guard: None,
            });
        } else if self.generation.load(Relaxed) != generation() || is_exiting() {
            return Err(PyRuntimeError::new_err(
                "another thread was using the stream at the fork or the exit",
            ));
        } else {
            self.turn
                .lock_py_attached(py)
                .unwrap_or_else(PoisonError::into_inner)
        };
        self.holder.store(this_thread, Relaxed);
        self.generation.store(generation(), Relaxed);
        Ok(Turn {
            turns: self,
            guard: Some(guard),
        })
    }

    /// Takes a turn for one step.
    pub fn with<R>(&self, py: Python, step: impl FnOnce(&mut T) -> PyResult<R>) -> PyResult<R> {
        self.take(py)?.with(step)
    }

    pub fn is_closed(&self) -> bool {
        self.state.try_lock().is_ok_and(|state| state.is_none())
    }

    /// Looks at the state without a turn, unless it is closed or in use.
    pub fn peek<R>(&self, look: impl FnOnce(&T) -> R) -> Option<R> {
        self.state.try_lock().ok()?.as_ref().map(look)
    }
}

impl<T> Turn<'_, T> {
    pub fn with<R>(&self, step: impl FnOnce(&mut T) -> PyResult<R>) -> PyResult<R> {
        match &mut *self.borrow()? {
            Some(state) => step(state),
            None => Err(PyValueError::new_err("I/O operation on closed file")),
        }
    }

    pub fn is_closed(&self) -> bool {
        self.turns.is_closed()
    }

    /// Takes the state away for good.
    pub fn close(&self) -> PyResult<Option<T>> {
        Ok(self.borrow()?.take())
    }

    fn borrow(&self) -> PyResult<MutexGuard<'_, Option<T>>> {
        let state = self.turns.state.try_lock();
        state.map_err(|_| {
            PyRuntimeError::new_err("reentrant call: the stream is in the midst of another")
        })
    }
}

impl<T> Drop for Turn<'_, T> {
    fn drop(&mut self) {
        if self.guard.is_some() {
            self.turns.holder.store(NOBODY, Relaxed);
        }
    }
}

/// Whether the interpreter has stopped its daemon threads.
fn is_exiting() -> bool {
    // SAFETY: this may be called at any time.
    unsafe { pyo3::ffi::Py_IsInitialized() == 0 }
}
