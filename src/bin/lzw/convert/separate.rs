//! The steps that take one input to an output of its own: open it, create the output, transfer the
//! data, copy the attributes, and commit. [`super::schedule`] says when each input has its turn.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Result, bail};

use super::batch::{Batch, Conventions, Destination, Summary, refuse_own_input};
use super::clashes::Claims;
use super::commits::{Commits, Converted};
use super::inputs::{Input, Kind, access_for};
use super::output_dir;
use super::task::{Outcome, Task};
use crate::files::access::SpecialBits;
use crate::files::commit::{Plan, Syncing};
use crate::files::console::Console;
use crate::files::output::Output;
use crate::files::pending::{Access, IfExists};
use crate::files::source::{Source, is_stdin, source_name};
use crate::system::FileInfo;

/// What an input shares with others.
#[derive(Clone, Copy)]
pub(super) struct Turn {
    /// How many inputs are converted at once.
    pub sharers: usize,
    pub syncing: Syncing,
}

pub(super) struct Converter<'a> {
    pub batch: &'a Batch,
    pub task: &'a dyn Task,
    pub commits: Commits<'a>,
    console: &'a Console,
    claims: Claims<'a>,
    /// Whether the user is there to say if an existing output may be replaced.
    may_ask: bool,
    any_grew: AtomicBool,
}

impl<'a> Converter<'a> {
    pub fn new(batch: &'a Batch, task: &'a dyn Task, console: &'a Console) -> Self {
        let can_ask = || match batch.conventions {
            Conventions::Modern => console.can_ask(),
            Conventions::Posix => io::stdin().is_terminal(),
        };
        Self {
            batch,
            task,
            commits: Commits::new(batch, console),
            console,
            claims: Claims::default(),
            may_ask: !batch.force && can_ask(),
            any_grew: AtomicBool::new(false),
        }
    }

    pub fn convert(&self, input: &'a Input, turn: Turn) -> Result<()> {
        self.refuse_symlink(input)?;
        let mut source = Source::open(&input.path, self.console)?;
        let is_named_file = !is_stdin(&input.path) && source.metadata.is_file();

        let target = self.output_path(input)?;
        let mut output = match &target {
            // Until it has the input's own permissions, the output must not be more readable.
            Some(target) if is_named_file => self.create(input, target, Access::Private)?,
            Some(target) => self.create(input, target, access_for(std::slice::from_ref(input)))?,
            None if self.batch.destination == Destination::Nowhere => Output::nowhere(),
            None => Output::stdout()?,
        };

        let outcome = self.batch.transfer(
            self.task,
            &mut source,
            &mut output,
            turn.sharers,
            self.console,
        )?;
        if outcome == Outcome::Grew {
            self.any_grew.store(true, Relaxed);
            if output.is_named_file() {
                // Dropping the output leaves nothing.
                return Ok(());
            }
        }

        if is_named_file && let Err(error) = self.copy_attributes(&source, &mut output) {
            let message = format_args!("cannot set its mode and time: {error}");
            self.console.warn(&output.name, message);
        }

        let removes_input = self.batch.removes(&source, &output, outcome, self.console);
        let converted = Converted {
            input: &input.path,
            output: target.unwrap_or_default(),
            removal: removes_input.then(|| source.stamp()),
        };
        self.commit(output, converted, turn.syncing)
    }

    /// Reports a failure. It does not stop the other inputs.
    pub fn report(&self, input: &Input, result: Result<()>) {
        if let Err(error) = result {
            self.console.error(error.context(source_name(&input.path)));
        }
    }

    pub fn summary(self) -> Summary {
        Summary {
            any_grew: self.any_grew.into_inner(),
        }
    }

    /// For each input, whether its names get in the way of another's.
    pub fn taking_turns(&self, inputs: &[Input]) -> Vec<bool> {
        self.claims
            .taking_turns(inputs, |input| self.output_path(input).ok()?)
    }

    /// Fails if the output of `input` would replace that of an earlier one, and that is not allowed.
    pub fn claim_name(&mut self, input: &'a Input) -> Result<()> {
        match self.output_path(input) {
            Ok(Some(path)) if self.batch.refuses_clashes() => self.claims.claim_name(path, input),
            _ => Ok(()),
        }
    }

    /// Whether the user will be asked about replacing the output of `input`.
    pub fn leads_to_question(&self, input: &Input) -> bool {
        self.may_ask && matches!(self.output_path(input), Ok(Some(path)) if is_taken(&path))
    }

    /// The file that `input` goes to, unless that is standard output or nowhere.
    fn output_path(&self, input: &Input) -> Result<Option<PathBuf>> {
        let beside = || self.task.output_path(&input.path);
        Ok(match &self.batch.destination {
            Destination::File(path) => Some(path.clone()),
            Destination::Stdout | Destination::Nowhere => None,
            _ if is_stdin(&input.path) => None,
            Destination::Beside => Some(beside()?),
            Destination::Folder(top) => Some(output_dir::path_under(top, input, &beside()?)),
        })
    }

    /// An output named after a link, or the link's removal, is seldom what was meant.
    fn refuse_symlink(&self, input: &Input) -> Result<()> {
        let uses_name = matches!(
            self.batch.destination,
            Destination::Beside | Destination::Folder(_)
        );
        let is_link_to_file = input.is_symlink && matches!(input.kind, Kind::File { .. });
        if is_link_to_file && (uses_name || self.batch.remove) && !self.batch.force {
            bail!("it is a symbolic link; use -f to follow it");
        }
        Ok(())
    }

    fn create(&self, input: &Input, target: &Path, access: Access) -> Result<Output> {
        refuse_own_input(&input.path, target)?;
        if matches!(self.batch.destination, Destination::Folder(_)) {
            output_dir::create_folders(self.batch, input, target)?;
        }

        let forced = IfExists::forced(self.batch.force);
        match self.batch.conventions {
            Conventions::Modern if self.may_ask => {
                Output::create(target, self.console.if_exists(target, false), access)
            }
            Conventions::Modern => Output::create(target, forced, access),
            Conventions::Posix => {
                let is_agreed =
                    self.may_ask && is_taken(target) && self.console.agrees_to_replace(target);
                let if_exists = if is_agreed { IfExists::Replace } else { forced };
                Output::create_regular(target, if_exists, access)
            }
        }
    }

    fn copy_attributes(&self, source: &Source, output: &mut Output) -> io::Result<()> {
        let Some(pending) = output.pending_mut() else {
            return Ok(());
        };
        let special_bits = match self.batch.conventions {
            Conventions::Modern => SpecialBits::Dropped,
            Conventions::Posix => SpecialBits::Kept,
        };
        let times_copied = pending.copy_times(&source.metadata);
        pending.copy_access(&source.file, &source.metadata, special_bits)?;
        times_copied
    }

    /// Names the output, and leaves the syncing, replacing and removing to [`Commits`].
    fn commit(&self, output: Output, converted: Converted<'a>, syncing: Syncing) -> Result<()> {
        let guards_files = self.batch.force && self.batch.refuses_clashes();
        if guards_files && let Some(pending) = output.pending() {
            // Before it has a name, under which another thread could find it.
            self.claims
                .claim_file(&FileInfo::of(&pending.file)?, converted.input);
        }

        let plan = Plan {
            syncing,
            removes_input: converted.removal.is_some(),
        };
        let Some(staged) = output.stage(plan)? else {
            return Ok(());
        };
        if guards_files && let Some(old) = staged.replaced() {
            self.claims.claim_replaced(&old, converted.input)?;
        }
        self.commits.add(staged, converted, syncing);
        Ok(())
    }
}

fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}
