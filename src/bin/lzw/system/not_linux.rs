//! What stands in for the calls of Linux on other systems.

use std::fs::{File, OpenOptions};
use std::io;
use std::ops::Range;
use std::path::Path;
use std::process::Stdio;

use super::Stream;
use super::info::FileInfo;

pub(crate) fn sync_reports_errors(_: &File) -> bool {
    false
}

pub(crate) fn sync_file_system(_: &File) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub(crate) fn create_unnamed(_: &Path, _: OpenOptions) -> Option<File> {
    None
}

pub(crate) fn link_unnamed(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Holes are read as zeros here, and become holes again when they are extracted.
pub(crate) fn data_extents(_: &File, _: &FileInfo, _: u64, _: usize) -> Option<Vec<Range<u64>>> {
    None
}

pub(crate) fn enlarge_pipe(_: &impl Stream) {}

/// Here a read gives what there is.
pub(crate) fn pipe_with_full_reads() -> io::Result<(Stdio, File)> {
    let (reader, writer) = io::pipe()?;
    Ok((reader.into(), super::duplicate(writer)?))
}

pub(crate) fn spare_address_space() {}
