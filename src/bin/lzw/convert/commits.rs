//! Hands whole outputs to the [`Committer`]. As it settles them, their inputs are removed and their
//! failures reported.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::RwLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use anyhow::{Context, Result, bail};

use super::clashes::ClaimedFiles;
use super::run::Run;
use super::settings::Conventions;
use crate::files::commit::{Committer, Durable, Purpose, Settled};
use crate::files::output::Output;
use crate::files::pool::side_by_side;
use crate::files::source::source_name;
use crate::files::text::show;
use crate::system::{self, FileInfo};

/// Removing a file may wait for the disk, as when its blocks are discarded, so it pays to have
/// more under way than there are cores: on such a disk, eight took a quarter of the time of two.
const REMOVERS: usize = 8;

/// An input that has been converted.
pub(super) struct Converted<'a> {
    pub input: &'a Path,
    pub output: PathBuf,
    /// Of the input when it was opened, if it is to be removed.
    pub removal: Option<FileInfo>,
}

pub(super) struct Commits<'a> {
    pub run: &'a Run<'a>,
    claimed: ClaimedFiles<'a>,
    committer: Committer<Converted<'a>>,
    /// Held for reading by a thread that may be settling a batch, so that `flush` can wait for them all.
    busy: RwLock<()>,
    settled: AtomicUsize,
}

impl<'a> Commits<'a> {
    pub fn new(run: &'a Run<'a>) -> Self {
        Self {
            run,
            claimed: ClaimedFiles::default(),
            committer: Committer::new(),
            busy: RwLock::default(),
            settled: AtomicUsize::new(0),
        }
    }

    /// Names `output`. It is settled, and the input removed if asked for, now or by the next [`Self::flush`].
    pub fn add(&self, output: Output, converted: Converted<'a>) -> Result<()> {
        // Only under `-f` could this output replace that of another input.
        let checks_clashes = self.run.settings.force;
        if checks_clashes && let Some(pending) = output.pending() {
            // Before it has a name, under which another thread could find it.
            let file = FileInfo::of(&pending.file)?;
            self.claimed.claim(&file, converted.input);
        }

        let purpose = match converted.removal {
            Some(_) => Purpose::Move,
            None => Purpose::Copy,
        };
        let Some(staged) = output.stage(purpose)? else {
            return Ok(());
        };
        if checks_clashes && let Some(old) = staged.replaced() {
            self.claimed.claim_replaced(&old, converted.input)?;
        }

        let _busy = self.busy.read();
        self.conclude_all(self.committer.add(staged, converted));
        Ok(())
    }

    /// Returns once no output is waiting or being settled.
    pub fn flush(&self) {
        let busy = self.busy.read();
        self.conclude_all(self.committer.flush());
        drop(busy);
        drop(self.busy.write());
    }

    /// How many outputs have freed the room of an input or of an old file so far.
    pub fn settled(&self) -> usize {
        self.settled.load(Relaxed)
    }

    fn conclude_all(&self, settled: Settled<Converted>) {
        if settled.is_empty() {
            return;
        }
        let threads = self.removers(settled.iter().map(|(converted, _)| converted));
        let errors = side_by_side(settled.iter(), threads, |(converted, output)| {
            self.conclude(converted, output)
                .with_context(|| source_name(converted.input))
                .err()
        });
        for error in errors {
            self.run.console.error(error);
        }
    }

    fn removers<'c>(&self, all: impl Iterator<Item = &'c Converted<'c>>) -> usize {
        let inputs: Vec<&FileInfo> = all.filter_map(|one| one.removal.as_ref()).collect();
        // Removing one link changes a file in two steps, and another thread might look between them.
        if inputs.len() < 2 || inputs.iter().any(|input| input.links > 1) {
            return 1;
        }
        match self.run.settings.threads {
            0 => lzw::thread_count(REMOVERS),
            chosen => lzw::thread_count(chosen.min(REMOVERS)),
        }
    }

    fn conclude(&self, converted: &Converted, output: &io::Result<Durable>) -> Result<()> {
        let name = || show(&converted.output);
        let removed = match (output, &converted.removal) {
            (Err(error), None) => bail!("cannot create {}: {error}", name()),
            (Err(error), Some(_)) => {
                bail!(
                    "it is kept, since {} may not be on the disk: {error}",
                    name()
                )
            }
            (Ok(_), None) => Ok(()),
            (Ok(output), Some(opened)) => output.remove_input(converted.input, opened),
        };
        if let Err(error) = removed {
            return self.cannot_remove(converted, error.downcast()?);
        }
        self.settled.fetch_add(1, Relaxed);
        Ok(())
    }

    fn cannot_remove(&self, converted: &Converted, error: io::Error) -> Result<()> {
        match self.run.settings.conventions {
            Conventions::Posix if self.run.settings.force => {
                let message = format_args!("cannot remove it: {error}");
                self.run.console.warn(&show(converted.input), message);
                Ok(())
            }
            // After any other error the input may be gone, and the output all that is left.
            Conventions::Posix if converted.input.is_file() => {
                system::remove_file(&converted.output).with_context(|| {
                    format!("cannot remove it, nor {}", show(&converted.output))
                })?;
                Err(error).context("cannot remove it, so it is left unchanged")
            }
            _ => Err(error).context("cannot remove it"),
        }
    }
}
