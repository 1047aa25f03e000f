//! What the user chose for a run, and the steps that every input takes whatever its output.

use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use super::task::{Direction, Outcome, Report, Task};
use crate::files::console::Console;
use crate::files::identity::is_same_file;
use crate::files::output::Output;
use crate::files::source::{Source, is_stdin};
use crate::files::text::{grouped, ratio, show};
use crate::system::{self, FileInfo};

/// Under `Beside` and `Folder`, standard input goes to standard output.
#[derive(PartialEq, Eq)]
pub(crate) enum Destination {
    /// A file beside each input.
    Beside,
    /// A file for each input, under this folder.
    Folder(PathBuf),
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

pub(crate) struct Batch {
    pub destination: Destination,
    pub conventions: Conventions,
    pub force: bool,
    pub remove: bool,
    /// Whether zeros in decompressed data may become holes.
    pub sparse: bool,
    pub threads: usize,
}

/// What became of the inputs that did not fail.
#[derive(Default)]
pub(crate) struct Summary {
    /// Whether one was not worth compressing.
    pub any_grew: bool,
}

impl Batch {
    /// Whether two inputs may not have one output. Beside inputs that stay, `-f` allows it.
    pub(super) fn refuses_clashes(&self) -> bool {
        self.remove || !matches!(self.destination, Destination::Beside)
    }

    /// Whether the input is to be removed once `output` is on the disk. If that was asked for and is
    /// not safe, it warns.
    pub(super) fn removes(
        &self,
        source: &Source,
        output: &Output,
        outcome: Outcome,
        console: &Console,
    ) -> bool {
        if !self.remove || is_stdin(&source.path) {
            return false;
        }
        let Some(reason) = reason_to_keep(source, output, outcome) else {
            return true;
        };
        console.warn(
            &source.name,
            format_args!("the input is kept, since {reason}"),
        );
        false
    }

    /// Runs `task` on one input, as one of `sharers` that run at once.
    pub(super) fn transfer(
        &self,
        task: &dyn Task,
        source: &mut Source,
        output: &mut Output,
        sharers: usize,
        console: &Console,
    ) -> Result<Outcome> {
        if output.pending().is_none() && output.is_same_file(&source.metadata) {
            bail!("it is both the input and the output");
        }
        let guards_terminal = !self.force && self.conventions == Conventions::Modern;
        match task.direction() {
            Direction::Compress if guards_terminal => output.refuse_terminal()?,
            Direction::Decompress if guards_terminal => source.refuse_terminal()?,
            _ => {}
        }
        if self.sparse && task.direction() == Direction::Decompress {
            output.allow_holes();
        }

        let start = Instant::now();
        let written_before = output.written;
        let Report { outcome, remark } = task.run(source, output, sharers, console)?;
        let figures = Figures {
            direction: task.direction(),
            read: source.bytes_read,
            written: output.written - written_before,
            time: start.elapsed(),
            remark,
        };
        source.warn_if_changed();

        console.detail(|| match output.file() {
            None => format!("{}: {}, OK", source.name, figures.describe()),
            Some(_) if outcome == Outcome::Grew && output.is_named_file() => {
                format!("{}: unchanged, since it would grow", source.name)
            }
            Some(_) => format!(
                "{}: {}, to {}",
                source.name,
                figures.describe(),
                output.name
            ),
        });
        Ok(outcome)
    }
}

/// The one rule for `--rm`, `compress` and `uncompress`: **an input is removed only if all of it was
/// read, understood and written to a file, with no warning that data may be missing.** When that
/// happens is up to [`crate::files::commit`].
fn reason_to_keep(source: &Source, output: &Output, outcome: Outcome) -> Option<&'static str> {
    match outcome {
        _ if !source.metadata.is_file() => Some("it is not a regular file"),
        _ if !output.is_named_file() => Some("its output is not a file of its own"),
        Outcome::Doubtful => Some("the output may lack some of its data"),
        Outcome::Recovered => Some("--recover never removes it"),
        Outcome::Grew => Some("it would grow"),
        Outcome::Whole if source.bytes_read < source.metadata.len() => {
            Some("not all of it was read")
        }
        Outcome::Whole => None,
    }
}

/// Fails if writing to `target` would replace `input`.
pub(super) fn refuse_own_input(input: &Path, target: &Path) -> Result<()> {
    let is_own = if is_stdin(input) {
        let stdin = system::duplicate(io::stdin()).and_then(|stdin| FileInfo::of(&stdin));
        let is_target =
            |stdin: FileInfo| FileInfo::at(target).is_ok_and(|target| target.is_same_file(&stdin));
        target.is_file() && stdin.is_ok_and(is_target)
    } else {
        is_same_file(target, input)
    };
    if is_own {
        bail!("{} is both the input and the output", show(target));
    }
    Ok(())
}

/// What `-v` shows for one input.
struct Figures {
    direction: Direction,
    read: u64,
    written: u64,
    time: Duration,
    remark: Option<&'static str>,
}

impl Figures {
    fn describe(&self) -> String {
        let (size, packed) = match self.direction {
            Direction::Compress => (self.read, self.written),
            Direction::Decompress => (self.written, self.read),
        };
        let saved = if size == 0 {
            0.0
        } else {
            100.0 * (1.0 - ratio(packed, size))
        };
        let figures = format!(
            "{} -> {} bytes, ratio {:.2} ({saved:.1}% saved), {:.1} MB/s",
            grouped(self.read),
            grouped(self.written),
            ratio(size, packed),
            size as f64 / 1e6 / self.time.as_secs_f64(),
        );
        match &self.remark {
            Some(remark) => format!("{figures}, {remark}"),
            None => figures,
        }
    }
}
