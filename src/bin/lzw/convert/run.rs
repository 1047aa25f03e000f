//! The steps that every input takes, whether its output is its own or is shared.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use super::settings::{Conventions, Settings};
use super::task::{Direction, Outcome, Report, Task};
use crate::files::console::Console;
use crate::files::identity::is_same_file;
use crate::files::output::Output;
use crate::files::source::{Source, is_stdin, source_info};
use crate::files::text::{grouped, ratio, show};
use crate::system::FileInfo;

/// One task on a list of inputs.
#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    pub settings: &'a Settings,
    pub task: &'a dyn Task,
    pub console: &'a Console,
}

/// What became of the inputs that did not fail.
#[derive(Default)]
pub(crate) struct Summary {
    /// Whether one was not worth compressing.
    pub any_grew: bool,
}

impl Run<'_> {
    /// Takes the data of one input through the task, as one of `jobs` that run at once.
    pub fn transfer(
        self,
        source: &mut Source,
        output: &mut Output,
        jobs: usize,
    ) -> Result<Outcome> {
        self.check_ends(source, output)?;
        if self.settings.sparse && self.task.direction() == Direction::Decompress {
            output.allow_holes();
        }

        let start = Instant::now();
        let written_before = output.written;
        let Report { outcome, remark } = self.task.run(source, output, jobs, self.console)?;
        let time = start.elapsed();
        source.warn_if_changed();

        self.console.detail(|| {
            let name = &source.name;
            if outcome == Outcome::Grew && output.is_named_file() {
                return format!("{name}: unchanged, since it would grow");
            }
            let figures = self.figures(source.bytes_read, output.written - written_before, time);
            let remark = remark.map_or_else(String::new, |remark| format!(", {remark}"));
            match output.file() {
                Some(_) => format!("{name}: {figures}{remark}, to {}", output.name),
                None => format!("{name}: {figures}{remark}, OK"),
            }
        });
        Ok(outcome)
    }

    /// Whether the input is to be removed once `output` is on the disk. If that was asked for and is
    /// not safe, it warns.
    pub fn removes(self, source: &Source, output: &Output, outcome: Outcome) -> bool {
        if !self.settings.remove || is_stdin(&source.path) {
            return false;
        }
        let Some(reason) = reason_to_keep(source, output, outcome) else {
            return true;
        };
        let message = format_args!("the input is kept, since {reason}");
        self.console.warn(&source.name, message);
        false
    }

    /// Fails if the data would go back into its input, or if the compressed end is a terminal.
    fn check_ends(self, source: &Source, output: &Output) -> Result<()> {
        if output.pending().is_none() && output.is_same_file(&source.metadata) {
            bail!("it is both the input and the output");
        }
        if self.settings.force || self.settings.conventions == Conventions::Posix {
            return Ok(());
        }
        match self.task.direction() {
            Direction::Compress => output.refuse_terminal(),
            Direction::Decompress => source.refuse_terminal(),
        }
    }

    /// The sizes, ratio and speed that `-v` shows.
    fn figures(self, read: u64, written: u64, time: Duration) -> String {
        let (size, packed) = match self.task.direction() {
            Direction::Compress => (read, written),
            Direction::Decompress => (written, read),
        };
        let saved = if size == 0 {
            0.0
        } else {
            100.0 * (1.0 - ratio(packed, size))
        };
        format!(
            "{} -> {} bytes, ratio {:.2} ({saved:.1}% saved), {:.1} MB/s",
            grouped(read),
            grouped(written),
            ratio(size, packed),
            size as f64 / 1e6 / time.as_secs_f64(),
        )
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
        let both = FileInfo::at(target).ok().zip(source_info(input).ok());
        both.is_some_and(|(target, stdin)| target.is_file() && target.is_same_file(&stdin))
    } else {
        is_same_file(target, input)
    };
    if is_own {
        bail!("{} is both the input and the output", show(target));
    }
    Ok(())
}
