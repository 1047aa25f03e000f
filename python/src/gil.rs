//! Long work without the GIL, which Ctrl-C can stop.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use crate::errors::exception;

/// How often signal handlers get their turn. Taking the GIL from a busy thread costs 5 ms.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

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

/// Runs `work` on another thread and waits for it, for work that cannot be cut into short steps.
/// If a signal handler raises, the thread is left to finish alone and its result is dropped.
pub fn run_aside<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> T + Send + 'static,
) -> PyResult<T> {
    // A long run of calls that each end within the interval would otherwise never look.
    py.check_signals()?;
    let (sender, receiver) = mpsc::channel();
    std::thread::Builder::new().spawn(move || drop(sender.send(work())))?;
    repeat_detached(py, move || match receiver.recv_timeout(SIGNAL_INTERVAL) {
        Ok(result) => Ok(Break(result)),
        Err(RecvTimeoutError::Timeout) => Ok(Continue(())),
        Err(RecvTimeoutError::Disconnected) => Err(exception(lzw::Error::WorkerFailed)),
    })
}
