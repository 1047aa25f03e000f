//! What the user chose for a run.

use std::path::PathBuf;

/// Under `Beside` and `Directory`, standard input goes to standard output.
#[derive(PartialEq, Eq)]
pub(crate) enum Destination {
    /// A file beside each input.
    Beside,
    /// A file for each input, under this directory.
    Directory(PathBuf),
    File(PathBuf),
    Stdout,
    Nowhere,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Conventions {
    /// Those of zstd and xz.
    Modern,
    /// Those of POSIX `compress`. An output is always a regular file, keeps the set-ID bits, and is
    /// taken back if its input cannot be removed. A terminal is used like any other stream.
    Posix,
}

pub(crate) struct Settings {
    pub destination: Destination,
    pub conventions: Conventions,
    pub force: bool,
    pub skips_existing: bool,
    pub remove: bool,
    /// Whether zeros in decompressed data may become holes.
    pub sparse: bool,
    pub threads: usize,
}
