//! Removes inputs, but only once a power cut can no longer take their outputs away.
//!
//! A sync for each of thousands of small files would take far longer than compressing them. So
//! their removals wait in a queue, and one sync of the file system makes all their outputs safe.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use anyhow::{Context, Result, bail};

use super::batch::{Batch, Conventions};
use super::schedule::side_by_side;
use crate::files::console::Console;
use crate::files::file_system::{FileSystem, FileSystems};
use crate::files::output::Output;
use crate::files::source::Stamp;
use crate::files::text::show;

/// The queue is emptied at either limit. They bound the room that is taken twice on the disk, and
/// the inputs that an interrupted run leaves beside their outputs.
const MOST_FILES: usize = 2000;
const MOST_BYTES: u64 = 64 << 20;
/// Removing a file may wait for the disk, as when its blocks are discarded, so it pays to have
/// more under way than there are cores.
const REMOVERS: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Syncing {
    EachFile,
    InBatches,
}

struct Removal {
    input: PathBuf,
    /// Of the input, when it was opened.
    stamp: Stamp,
    output: PathBuf,
}

#[derive(Default)]
struct Queue {
    /// Each with the file system of its output.
    waiting: Vec<(Removal, Arc<FileSystem>)>,
    bytes: u64,
}

pub(super) struct Removals<'a> {
    batch: &'a Batch,
    syncing: Syncing,
    console: &'a Console,
    file_systems: FileSystems,
    queue: Mutex<Queue>,
    /// Held for reading while a batch is being removed, so that `flush` can wait for them all.
    busy: RwLock<()>,
    removed: AtomicUsize,
}

impl<'a> Removals<'a> {
    pub fn new(batch: &'a Batch, syncing: Syncing, console: &'a Console) -> Self {
        Self {
            batch,
            syncing,
            console,
            file_systems: FileSystems::default(),
            queue: Mutex::default(),
            busy: RwLock::default(),
            removed: AtomicUsize::new(0),
        }
    }

    /// Commits `output` as `target`, and removes `input`: now, or by the next [`Self::flush`].
    pub fn replace(
        &self,
        input: &Path,
        stamp: Stamp,
        target: PathBuf,
        output: Output,
    ) -> Result<()> {
        let removal = Removal {
            input: input.to_owned(),
            stamp,
            output: target,
        };
        let file_system = output
            .pending()
            .filter(|_| self.syncing == Syncing::InBatches && output.written < MOST_BYTES)
            .and_then(|file| self.file_systems.of(&file.file, file.folder()));
        let Some(file_system) = file_system else {
            output.commit_durably()?;
            return self.remove(&removal);
        };

        let bytes = output.written;
        output.commit()?;
        let mut queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        queue.waiting.push((removal, file_system));
        queue.bytes += bytes;
        let is_full = queue.waiting.len() >= MOST_FILES || queue.bytes >= MOST_BYTES;
        drop(queue);
        if is_full {
            self.remove_waiting();
        }
        Ok(())
    }

    /// Returns once no removal is waiting or under way.
    pub fn flush(&self) {
        self.remove_waiting();
        drop(self.busy.write());
    }

    /// How many inputs have been removed so far.
    pub fn removed(&self) -> usize {
        self.removed.load(Relaxed)
    }

    /// Other threads go on converting, and start the next batch.
    fn remove_waiting(&self) {
        let _busy = self.busy.read();
        let queue = std::mem::take(&mut *self.queue.lock().unwrap_or_else(PoisonError::into_inner));
        if queue.waiting.is_empty() {
            return;
        }

        let mut synced: Vec<&Arc<FileSystem>> = Vec::new();
        for (_, file_system) in &queue.waiting {
            if !synced.iter().any(|other| Arc::ptr_eq(other, file_system)) {
                file_system.sync();
                synced.push(file_system);
            }
        }

        // Removing one link changes a file in two steps, and another thread might look between them.
        let threads = match self.batch.threads {
            _ if queue
                .waiting
                .iter()
                .any(|(removal, _)| removal.stamp.has_other_links()) =>
            {
                1
            }
            0 => lzw::thread_count(REMOVERS),
            chosen => lzw::thread_count(chosen.min(REMOVERS)),
        };
        let errors = side_by_side(&queue.waiting, threads, |(removal, file_system)| {
            self.remove_if_synced(removal, file_system)
                .with_context(|| show(&removal.input))
                .err()
        });
        for error in errors {
            self.console.error(error);
        }
    }

    fn remove_if_synced(&self, removal: &Removal, file_system: &FileSystem) -> Result<()> {
        file_system.check().with_context(|| {
            format!(
                "it is kept, since {} may not be on the disk",
                show(&removal.output)
            )
        })?;
        self.remove(removal)
    }

    fn remove(&self, removal: &Removal) -> Result<()> {
        if !removal.stamp.still_describes(&removal.input) {
            bail!("it changed while it was read, so it is kept; the output may not match it");
        }
        let Err(error) = fs::remove_file(&removal.input) else {
            self.removed.fetch_add(1, Relaxed);
            return Ok(());
        };
        match self.batch.conventions {
            Conventions::Posix if self.batch.force => {
                self.console.warn(
                    &show(&removal.input),
                    format_args!("cannot remove it: {error}"),
                );
                Ok(())
            }
            // If someone else has just removed the input, the output is all that is left.
            Conventions::Posix if error.kind() != io::ErrorKind::NotFound => {
                fs::remove_file(&removal.output)
                    .with_context(|| format!("cannot remove it, nor {}", show(&removal.output)))?;
                Err(error).context("cannot remove it, so it is left unchanged")
            }
            _ => Err(error).context("cannot remove it"),
        }
    }
}
