//! Takes one input to an output of its own. [`super::schedule`] says when each input has its turn.
//!
//! 1. The input is opened.
//! 2. The output is created where [`placement`] says. A new file has no name yet, so a failure in any
//!    step before the last leaves nothing.
//! 3. The data goes through the task.
//! 4. The output takes the input's times, permissions and extended attributes.
//! 5. The output gets its name, and is handed to [`Commits`], which syncs it, replaces an old file and
//!    removes the input.

use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::commits::{Commits, Converted};
use super::inputs::{Input, Kind};
use super::placement;
use super::run::Run;
use super::settings::{Conventions, Destination};
use super::task::Outcome;
use crate::files::access::{self, SpecialBits};
use crate::files::output::Output;
use crate::files::source::Source;
use crate::system::FileInfo;

/// All the steps, as one of `jobs` that work at once for the run of `commits`.
pub(super) fn convert<'a>(input: &'a Input, jobs: usize, commits: &Commits<'a>) -> Result<()> {
    let run = commits.run;
    let mut source = open(run, input)?;

    let target = placement::target(run.settings, run.task, input)?;
    // It may have been named twice, or another run may have got to it since this one began.
    if run.settings.skips_existing && target.as_deref().is_some_and(Path::is_file) {
        return Ok(());
    }
    let mut output = match &target {
        Some(target) => placement::create(run, input, &source, target)?,
        None if run.settings.destination == Destination::Nowhere => Output::nowhere(),
        None => Output::stdout()?,
    };

    let outcome = run.transfer(&mut source, &mut output, jobs)?;
    if outcome == Outcome::Grew && output.pending().is_some() {
        // Dropping the output leaves nothing.
        return Ok(());
    }

    let removes_input = run.removes(&source, &output, outcome);
    copy_attributes(run, &source, &mut output, removes_input)?;
    let converted = Converted {
        input: &input.path,
        output: target.unwrap_or_default(),
        removal: removes_input.then(|| source.metadata.clone()),
    };
    commits.add(output, converted)
}

/// Step 1. An output named after a symbolic link, or the link's removal, is seldom what was meant.
fn open<'a>(run: &Run<'a>, input: &Input) -> Result<Source<'a>> {
    let uses_name = matches!(
        run.settings.destination,
        Destination::Beside | Destination::Directory(_)
    );
    let is_link_to_file = input.is_symlink && matches!(input.kind, Kind::File { .. });
    if is_link_to_file && (uses_name || run.settings.remove) && !run.settings.force {
        bail!("it is a symbolic link; use -f to follow it");
    }
    Source::open(&input.path, run.console)
}

/// Step 4, which is only for a new file that is made from a named one.
fn copy_attributes(
    run: &Run,
    source: &Source,
    output: &mut Output,
    removes_input: bool,
) -> Result<()> {
    let name = output.name.clone();
    let Some(pending) = output.pending_mut().filter(|_| source.is_named_file()) else {
        return Ok(());
    };
    let special_bits = match run.settings.conventions {
        Conventions::Modern => SpecialBits::Dropped,
        Conventions::Posix => SpecialBits::Kept,
    };
    let original = &source.metadata;
    let times_copied = pending.copy_times(original);
    let copied = pending
        .copy_access(&source.file, original, special_bits)
        .and(times_copied);

    if removes_input
        && let Some(lost) = access::what_is_lost(&source.file, original, &pending.file)?
    {
        bail!("it is left as it is, since {name} cannot keep its {lost}");
    }
    let is_open = |file: &FileInfo| file.mode & 0o004 != 0;
    ensure!(
        is_open(original) || !is_open(&FileInfo::of(&pending.file)?),
        "it is private, and the file system would let everybody read {name}; to write it there all the same, use -c"
    );
    match copied {
        Err(error) if removes_input => {
            bail!("it is left as it is, since {name} cannot keep its mode and time: {error}")
        }
        Err(error) => run
            .console
            .warn(&name, format_args!("cannot set its mode and time: {error}")),
        Ok(()) => {}
    }
    Ok(())
}
