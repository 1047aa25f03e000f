//! Windows.

pub(super) mod files;
pub(super) mod names;
pub(super) mod process;
pub(super) mod streams;

use std::io;

use windows_sys::core::BOOL;

/// The result of a call that returns zero if it fails.
fn check(succeeded: BOOL) -> io::Result<()> {
    if succeeded == 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(())
}

/// Whether `error` has one of the system's `codes`.
fn is_one_of(error: &io::Error, codes: &[u32]) -> bool {
    error
        .raw_os_error()
        .is_some_and(|code| codes.contains(&code.cast_unsigned()))
}
