//! Keeps a forked child away from coders whose threads stayed in its parent.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

static GENERATION: AtomicU32 = AtomicU32::new(0);

/// Python calls this in each forked child.
#[pyfunction]
pub fn note_fork() {
    GENERATION.fetch_add(1, Relaxed);
}

/// Tells this process from its ancestors. Asking for its ID would cost more than a short write.
pub fn generation() -> u32 {
    GENERATION.load(Relaxed)
}

/// A coder that may have threads. A child would wait for those for ever, even to drop the coder,
/// so there it is refused and leaked.
pub struct ForkGuard<T> {
    /// `None` only while it is dropped.
    coder: Option<T>,
    may_start_threads: bool,
    /// The generation that has the threads.
    owner: Option<u32>,
}

impl<T> ForkGuard<T> {
    /// `threads` is the option that `coder` was made with.
    pub fn new(coder: T, threads: usize) -> Self {
        Self {
            coder: Some(coder),
            may_start_threads: threads != 1,
            owner: None,
        }
    }

    pub fn is_inherited(&self) -> bool {
        self.owner.is_some_and(|owner| owner != generation())
    }

    pub fn get(&mut self) -> PyResult<&mut T> {
        if self.may_start_threads {
            self.owner.get_or_insert_with(generation);
        }
        let is_usable = !self.is_inherited();
        self.coder.as_mut().filter(|_| is_usable).ok_or_else(|| {
            PyRuntimeError::new_err(
                "a stream that was begun before a fork cannot go on in the child, unless threads=1",
            )
        })
    }
}

impl<T> Drop for ForkGuard<T> {
    fn drop(&mut self) {
        if self.is_inherited() {
            std::mem::forget(self.coder.take());
        }
    }
}
