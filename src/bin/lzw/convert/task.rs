//! The part of a conversion that differs between compressing and decompressing.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::files::output::Output;
use crate::files::source::Source;

/// A file up to this size is done in less time than it takes to count the cores.
const TINY_FILE: u64 = 8 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Compress,
    Decompress,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// All of the input was understood, and is in the output.
    Whole,
    /// The output is wanted, but cannot stand in for the input, for this reason.
    Lacking(&'static str),
    /// The output is no smaller than the input and so is not wanted, which is no error.
    Grew,
}

/// What a task says of one input.
pub(crate) struct Report {
    pub outcome: Outcome,
    /// For the line that `-v` prints.
    pub remark: Option<String>,
}

pub(crate) trait Task: Sync {
    fn direction(&self) -> Direction;

    /// Whether one output can be read back after another has been put behind it.
    fn outputs_can_be_joined(&self) -> bool;

    /// The usual name for the output, beside the input.
    fn output_path(&self, input: &Path) -> Result<PathBuf>;

    /// How many small files can be worked on at once within the memory that there is. It may be 0.
    fn most_jobs(&self) -> u64;

    /// `jobs` is how many tasks run at once, and so share the threads and the memory.
    fn run(&self, source: &mut Source, output: &mut Output, jobs: usize) -> Result<Report>;
}

/// The memory that tasks which run at once may take together, where the user has set `limit`.
pub(super) fn shared_memory(limit: u64) -> u64 {
    limit.min(lzw::available_memory().unwrap_or(u64::MAX))
}

/// The `threads` option for a task on `source`, where the user asked for `wanted`.
pub(super) fn threads_for(source: &Source, jobs: usize, wanted: usize) -> usize {
    // Files under /proc claim to be empty, whatever they hold.
    let is_tiny = source.metadata.is_file() && (1..=TINY_FILE).contains(&source.metadata.len());
    if jobs > 1 || is_tiny { 1 } else { wanted }
}
