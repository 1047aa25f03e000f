//! The command's dealings with the file system and the terminal.

pub(crate) mod access;
pub(crate) mod append;
pub(crate) mod budget;
pub(crate) mod commit;
pub(crate) mod console;
pub(crate) mod descriptor;
pub(crate) mod failure;
pub(crate) mod identity;
pub(crate) mod magic;
pub(crate) mod output;
pub(crate) mod pending;
pub(crate) mod pool;
mod progress;
pub(crate) mod source;
pub(crate) mod sparse;
mod syncs;
pub(crate) mod temporary;
pub(crate) mod text;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks `mutex`, even if a thread has panicked with it.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
