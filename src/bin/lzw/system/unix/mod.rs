//! What Linux, macOS and the other kinds of Unix have in common.

pub(super) mod files;
pub(super) mod names;
pub(super) mod process;
pub(super) mod streams;

/// The unit of `st_blocks`.
pub(super) const SECTOR: u64 = 512;
