//! Takes one input to an output of its own. [`super::schedule`] says when each input has its turn.
//!
//! 1. The input is opened.
//! 2. The output is created where [`Placement`] says. A new file has no name yet, so a failure in any
//!    step before the last leaves nothing.
//! 3. The data goes through the task.
//! 4. The output takes the input's times and permissions.
//! 5. The output gets its name, and is handed to [`Commits`], which syncs it, replaces an old file and
//!    removes the input.

use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Result, bail};

use super::clashes::Claims;
use super::commits::{Commits, Converted};
use super::inputs::{Input, Kind, access_for};
use super::placement::Placement;
use super::run::Run;
use super::settings::{Conventions, Destination};
use super::task::Outcome;
use crate::files::access::SpecialBits;
use crate::files::commit::{Plan, Syncing};
use crate::files::output::Output;
use crate::files::pending::Access;
use crate::files::source::Source;
use crate::system::FileInfo;

/// What the inputs of a run share, from any number of threads.
pub(super) struct Converter<'a> {
    pub run: Run<'a>,
    pub placement: Placement<'a>,
    pub claims: Claims<'a>,
    pub commits: Commits<'a>,
    pub any_grew: AtomicBool,
}

impl<'a> Converter<'a> {
    pub fn new(run: Run<'a>) -> Self {
        Self {
            run,
            placement: Placement::new(run),
            claims: Claims::default(),
            commits: Commits::new(run),
            any_grew: AtomicBool::new(false),
        }
    }

    /// All the steps, as one of `jobs` that run at once.
    pub fn convert(&self, input: &'a Input, jobs: usize, syncing: Syncing) -> Result<()> {
        let mut source = self.open(input)?;
        let target = self.placement.target(input)?;
        let mut output = self.create_output(input, &source, target.as_deref())?;

        let outcome = self.run.transfer(&mut source, &mut output, jobs)?;
        if outcome == Outcome::Grew {
            self.any_grew.store(true, Relaxed);
            if output.is_named_file() {
                // Dropping the output leaves nothing.
                return Ok(());
            }
        }

        if let Err(error) = self.copy_attributes(&source, &mut output) {
            let message = format_args!("cannot set its mode and time: {error}");
            self.run.console.warn(&output.name, message);
        }

        let removes_input = self.run.removes(&source, &output, outcome);
        let converted = Converted {
            input: &input.path,
            output: target.unwrap_or_default(),
            removal: removes_input.then(|| source.metadata.clone()),
        };
        self.commit(output, converted, syncing)
    }

    /// Step 1. An output named after a symbolic link, or the link's removal, is seldom what was meant.
    fn open(&self, input: &Input) -> Result<Source<'a>> {
        let settings = self.run.settings;
        let uses_name = matches!(
            settings.destination,
            Destination::Beside | Destination::Directory(_)
        );
        let is_link_to_file = input.is_symlink && matches!(input.kind, Kind::File { .. });
        if is_link_to_file && (uses_name || settings.remove) && !settings.force {
            bail!("it is a symbolic link; use -f to follow it");
        }
        Source::open(&input.path, self.run.console)
    }

    /// Step 2.
    fn create_output(
        &self,
        input: &Input,
        source: &Source,
        target: Option<&Path>,
    ) -> Result<Output> {
        let Some(target) = target else {
            return match self.run.settings.destination {
                Destination::Nowhere => Ok(Output::nowhere()),
                _ => Output::stdout(),
            };
        };
        let access = if source.is_named_file() {
            // Until it has the input's own permissions, the output must not be more readable.
            Access::Private
        } else {
            access_for(std::slice::from_ref(input))
        };
        self.placement.create(input, target, access)
    }

    /// Step 4, which is only for a new file that is made from a named one.
    fn copy_attributes(&self, source: &Source, output: &mut Output) -> io::Result<()> {
        let Some(pending) = output.pending_mut().filter(|_| source.is_named_file()) else {
            return Ok(());
        };
        let special_bits = match self.run.settings.conventions {
            Conventions::Modern => SpecialBits::Dropped,
            Conventions::Posix => SpecialBits::Kept,
        };
        let times_copied = pending.copy_times(&source.metadata);
        pending.copy_access(&source.file, &source.metadata, special_bits)?;
        times_copied
    }

    /// Step 5.
    fn commit(&self, output: Output, converted: Converted<'a>, syncing: Syncing) -> Result<()> {
        // Only under `-f` could this output replace that of another input.
        let checks_clashes = self.run.settings.force && self.run.settings.refuses_clashes();
        if checks_clashes && let Some(pending) = output.pending() {
            // Before it has a name, under which another thread could find it.
            let file = FileInfo::of(&pending.file)?;
            self.claims.claim_file(&file, converted.input);
        }

        let plan = Plan {
            syncing,
            removes_input: converted.removal.is_some(),
        };
        let Some(staged) = output.stage(plan)? else {
            return Ok(());
        };
        if checks_clashes && let Some(old) = staged.replaced() {
            self.claims.claim_replaced(&old, converted.input)?;
        }
        self.commits.add(staged, converted, syncing);
        Ok(())
    }
}
