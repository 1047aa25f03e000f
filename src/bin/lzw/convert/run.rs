//! The steps that every input takes, whether its output is its own or is shared.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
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

/// One task on a list of inputs, from any number of threads.
pub(super) struct Run<'a> {
    pub settings: &'a Settings,
    pub task: &'a dyn Task,
    pub console: &'a Console,
    /// Whether the user is there to say if an existing output may be replaced.
    pub may_ask: bool,
    /// Whether an input was not worth compressing.
    pub any_grew: AtomicBool,
}

impl<'a> Run<'a> {
    pub fn new(settings: &'a Settings, task: &'a dyn Task, console: &'a Console) -> Self {
        let can_ask = || match settings.conventions {
            Conventions::Modern => console.can_ask(),
            Conventions::Posix => io::stdin().is_terminal(),
        };
        Self {
            settings,
            task,
            console,
            may_ask: !settings.force && can_ask(),
            any_grew: AtomicBool::new(false),
        }
    }

    /// Takes the data of one input through the task, as one of `jobs` that run at once.
    pub fn transfer(
        &self,
        source: &mut Source,
        output: &mut Output,
        jobs: usize,
    ) -> Result<Outcome> {
        self.check_ends(source, output)?;
        if self.settings.sparse && self.task.direction() == Direction::Decompress {
            output.allow_holes();
        }

        // Only `.lzw` data that is rewritten is sure to fail to decode.
        if self.task.direction() == Direction::Compress || !source.is_lzw_file()? {
            source.keep_checksum();
        }

        let start = Instant::now();
        let written_before = output.written;
        let Report { outcome, remark } = self.task.run(source, output, jobs)?;
        let time = start.elapsed();
        source.check_unchanged()?;
        // As in ncompress, a file that is only copied to standard output cannot be said to grow.
        if outcome == Outcome::Grew && (output.pending().is_some() || is_stdin(&source.path)) {
            self.any_grew.store(true, Relaxed);
        }

        self.console.detail(|| {
            let name = &source.name;
            if outcome == Outcome::Grew && output.pending().is_some() {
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
    pub fn removes(&self, source: &Source, output: &Output, outcome: Outcome) -> bool {
        if !self.settings.remove || is_stdin(&source.path) {
            return false;
        }
        let Some(reason) = reason_to_keep(source, output, outcome) else {
            return true;
        };
        source.warn(format_args!("the input is kept, since {reason}"));
        false
    }

    /// Fails if the data would go back into its input, or if the compressed end is a terminal.
    fn check_ends(&self, source: &Source, output: &Output) -> Result<()> {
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
    fn figures(&self, read: u64, written: u64, time: Duration) -> String {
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
/// read, understood and written to a file.** When that happens is up to [`crate::files::commit`].
fn reason_to_keep(source: &Source, output: &Output, outcome: Outcome) -> Option<&'static str> {
    match outcome {
        _ if !source.metadata.is_file() => Some("it is not a regular file"),
        _ if output.pending().is_none() => Some("its output is not a file of its own"),
        Outcome::Lacking(reason) => Some(reason),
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
