//! Many files in one: a pax tar in `.lzw` frames, and an index of them in a skippable frame.

pub(crate) mod create;
pub(crate) mod extract;
pub(crate) mod index;
pub(crate) mod member;
mod new_files;
mod scan;
mod tar_reader;
mod target;

pub(crate) use scan::scan;

/// Tar headers, and the data after them, fill whole records of this length.
const RECORD: u64 = 512;
