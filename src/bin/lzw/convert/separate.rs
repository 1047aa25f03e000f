//! Inputs that each have an output of their own.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Result, bail};
use lzw::Error;

use super::batch::{Batch, Conventions, Destination, Tally, refuse_own_input};
use super::commits::{Commits, Converted, clash_with};
use super::inputs::{Input, Kind, access_for};
use super::output_dir;
use super::schedule::{Overlaps, side_by_side};
use super::task::{Outcome, Task};
use crate::files::access::SpecialBits;
use crate::files::commit::Syncing;
use crate::files::console::Console;
use crate::files::identity::is_same_file;
use crate::files::output::Output;
use crate::files::pending::{Access, IfExists};
use crate::files::source::{Source, is_stdin, source_name};
use crate::system;

/// Files up to this size are too small to keep several threads busy, so they get one each.
const SMALL_FILE: u64 = 4 << 20;
/// Syncing a whole file system also waits for the data of other programs, so a few files are synced one by one.
const FEW_FILES: usize = 8;

pub(super) fn run(batch: &Batch, task: &dyn Task, inputs: &[Input], console: &Console) -> Tally {
    let overlaps = Overlaps::find(inputs, |input| {
        output_path(batch, task, input).ok().flatten()
    });
    let syncing = if overlaps.order_matters || inputs.len() <= FEW_FILES {
        Syncing::EachFile
    } else {
        Syncing::InBatches
    };
    let run = Run {
        batch,
        task,
        console,
        commits: Commits::new(batch, syncing, console),
        may_ask: !batch.force
            && match batch.conventions {
                Conventions::Modern => console.can_ask(),
                Conventions::Posix => io::stdin().is_terminal(),
            },
        any_grew: AtomicBool::new(false),
    };

    let mut in_turn: Vec<usize> = (0..inputs.len()).collect();
    if !overlaps.order_matters && inputs.len() > 1 {
        let others;
        (in_turn, others) = in_turn
            .into_iter()
            .partition(|number| overlaps.lookalikes.contains_key(number));
        run.small_ones_together(others.iter().map(|&number| &inputs[number]));
    }
    for number in in_turn {
        // Only once the others are done can it be seen which file a name stands for.
        run.commits.flush();
        let input = &inputs[number];
        match run.clash(inputs, number, &overlaps) {
            Some(first) => run.report(input, clash_with(&first.path)),
            None => run.one_by_one([input]),
        }
    }
    run.commits.flush();
    Tally {
        any_grew: run.any_grew.into_inner(),
    }
}

/// The file that `input` goes to, unless that is standard output or nowhere.
fn output_path(batch: &Batch, task: &dyn Task, input: &Input) -> Result<Option<PathBuf>> {
    Ok(match &batch.destination {
        Destination::File(path) => Some(path.clone()),
        Destination::Stdout | Destination::Nowhere => None,
        _ if is_stdin(&input.path) => None,
        Destination::Beside => Some(task.output_path(&input.path)?),
        Destination::Folder(top) => Some(output_dir::path_under(
            top,
            input,
            &task.output_path(&input.path)?,
        )),
    })
}

struct Run<'a> {
    batch: &'a Batch,
    task: &'a dyn Task,
    console: &'a Console,
    commits: Commits<'a>,
    /// Whether the user is there to say if an existing output may be replaced.
    may_ask: bool,
    any_grew: AtomicBool,
}

impl<'a> Run<'a> {
    /// The earlier input whose output that of input `number` would replace, if that is not allowed.
    fn clash(&self, inputs: &'a [Input], number: usize, overlaps: &Overlaps) -> Option<&'a Input> {
        if !self.batch.refuses_clashes() {
            return None;
        }
        if let Some(&first) = overlaps.clashes.get(&number) {
            return Some(&inputs[first]);
        }
        let output_of = |input| output_path(self.batch, self.task, input).ok().flatten();
        let earlier = overlaps.lookalikes.get(&number)?;
        let own = output_of(&inputs[number])?;
        let mut earlier = earlier.iter().map(|&first| &inputs[first]);
        earlier.find(|first| output_of(first).is_some_and(|other| is_same_file(&own, &other)))
    }

    fn one_by_one(&self, inputs: impl IntoIterator<Item = &'a Input>) {
        for input in inputs {
            if let Err(error) = self.convert_making_room(input, 1) {
                self.report(input, error);
            }
        }
    }

    fn small_ones_together(&self, inputs: impl Iterator<Item = &'a Input>) {
        let threads = system::files_at_once(lzw::thread_count(self.batch.threads));
        let threads = self.task.room_for_sharers().min(threads as u64) as usize;
        let (small, others): (Vec<&Input>, Vec<&Input>) =
            inputs.partition(|input| threads > 1 && self.can_share(input));
        let sharers = threads.min(small.len());
        // One that needs more than its share of the memory is tried again alone.
        let retries = side_by_side(&small, sharers, |&input| {
            match self.convert_making_room(input, sharers) {
                Ok(()) => {}
                Err(error) if sharers > 1 && lacks_memory(&error) => return Some(input),
                Err(error) => self.report(input, error),
            }
            None
        });
        self.one_by_one(retries.into_iter().chain(others));
    }

    fn can_share(&self, input: &Input) -> bool {
        let Kind::File { size, links } = input.kind else {
            return false;
        };
        // It must not be opened just as another thread removes one of its links, which would pass for a change.
        let may_lose_a_link = self.batch.remove && links > 1;
        let leads_to_question = self.may_ask
            && matches!(output_path(self.batch, self.task, input), Ok(Some(path)) if is_taken(&path));
        size <= SMALL_FILE && !may_lose_a_link && !leads_to_question
    }

    fn report(&self, input: &Input, error: anyhow::Error) {
        self.console.error(error.context(source_name(&input.path)));
    }

    /// A disk may be full only because inputs and old outputs are still waiting to be removed.
    fn convert_making_room(&self, input: &'a Input, sharers: usize) -> Result<()> {
        let can_be_read_again = matches!(input.kind, Kind::File { .. });
        let settled_before = self.commits.settled();
        let result = self.convert(input, sharers);
        if can_be_read_again && result.as_ref().is_err_and(lacks_room) {
            self.commits.flush();
            if self.commits.settled() > settled_before {
                return self.convert_making_room(input, sharers);
            }
        }
        result
    }

    fn convert(&self, input: &'a Input, sharers: usize) -> Result<()> {
        self.refuse_symlink(input)?;
        let mut source = Source::open(&input.path, self.console)?;
        let is_file = !is_stdin(&input.path) && source.metadata.is_file();
        let target = output_path(self.batch, self.task, input)?;
        let mut output = match (&target, &self.batch.destination) {
            // Until it has the input's own permissions, the output must not be more readable.
            (Some(target), _) if is_file => self.create(input, target, Access::Private)?,
            (Some(target), _) => {
                self.create(input, target, access_for(std::slice::from_ref(input)))?
            }
            (None, Destination::Nowhere) => Output::nowhere(),
            (None, _) => Output::stdout()?,
        };

        let outcome =
            self.batch
                .transfer(self.task, &mut source, &mut output, sharers, self.console)?;
        if outcome == Outcome::Grew {
            self.any_grew.store(true, Relaxed);
            if output.is_named_file() {
                return Ok(());
            }
        }
        if is_file && let Err(error) = self.copy_attributes(&source, &mut output) {
            self.console.warn(
                &output.name,
                format_args!("cannot set its mode and time: {error}"),
            );
        }

        let removes_input = self.batch.removes(&source, &output, outcome, self.console);
        let converted = Converted {
            input: &input.path,
            output: target.unwrap_or_default(),
            removal: removes_input.then(|| source.stamp()),
        };
        self.commits.add(output, converted)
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
        let force = self.batch.force;
        match self.batch.conventions {
            Conventions::Modern if self.may_ask => {
                Output::create(target, self.console.if_exists(target, force), access)
            }
            Conventions::Modern => Output::create(target, IfExists::forced(force), access),
            Conventions::Posix
                if self.may_ask && is_taken(target) && self.console.agrees_to_replace(target) =>
            {
                Output::create_regular(target, IfExists::Replace, access)
            }
            Conventions::Posix => Output::create_regular(target, IfExists::forced(force), access),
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
}

fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

fn lacks_memory(error: &anyhow::Error) -> bool {
    matches!(
        error.downcast_ref(),
        Some(Error::MemoryLimit { .. } | Error::OutOfMemory)
    )
}

fn lacks_room(error: &anyhow::Error) -> bool {
    let cause = match error.downcast_ref() {
        Some(Error::Io(cause)) => Some(cause),
        _ => error.downcast_ref::<io::Error>(),
    };
    matches!(
        cause.map(io::Error::kind),
        Some(io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded)
    )
}
