//! Writes extracted files. For small ones the system calls are most of the work, so threads share them.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, Sender};

use anyhow::Result;

use super::ledger::{Created, Ledger};
use super::restore::Restorer;
use crate::archive::member::Attributes;
use crate::archive::tar::entry::ContentWriter;
use crate::files::commit::{Plan, Syncing, stage};
use crate::files::pending::{Access, IfExists, PendingFile};
use crate::files::pool::Background;
use crate::files::sparse::SparseWriter;
use crate::system;

/// Files up to this size are written by [`SmallFiles`].
pub(super) const SMALL_FILE: u64 = 64 << 10;
/// So many neighbours go to one thread, so that two threads seldom wait for one directory.
const FILES_A_GROUP: usize = 64;
/// Starting a thread takes longer than writing a few files.
const FILES_WITHOUT_THREADS: usize = 8;
/// File systems gain little from more.
const MOST_WRITERS: usize = 4;

/// What becomes of a member's holes, and of long runs of zeros in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Zeros {
    AsHoles,
    Written,
}

impl ContentWriter for &File {}

impl ContentWriter for SparseWriter<'_> {
    fn write_hole(&mut self, len: u64) -> io::Result<()> {
        if len == 0 { Ok(()) } else { self.skip(len) }
    }
}

pub(super) struct NewFile {
    /// In the archive.
    pub name: Vec<u8>,
    pub path: PathBuf,
    pub attributes: Attributes,
    pub restorer: Restorer,
    pub syncing: Syncing,
    pub if_exists: IfExists,
    pub zeros: Zeros,
}

impl NewFile {
    pub fn create(
        &self,
        fill: impl FnOnce(&mut dyn ContentWriter) -> Result<()>,
    ) -> Result<Created> {
        let pending = PendingFile::create(&self.path, Access::Private)?;
        match self.zeros {
            Zeros::AsHoles => fill(&mut SparseWriter(&pending.file))?,
            Zeros::Written => fill(&mut &pending.file)?,
        }
        let mut shortfall = self.restorer.restore_file(&pending.file, self.attributes);
        let named = pending.name(self.if_exists)?;
        self.restorer
            .hand_over(&named.file, self.attributes, &mut shortfall);
        let plan = Plan {
            syncing: self.syncing,
            removes_input: false,
        };
        let staged = stage(named, plan)?;
        Ok(Created { shortfall, staged })
    }
}

/// A file and its content.
type SmallFile = (NewFile, Vec<u8>);
type Attempt = (NewFile, Result<Created>);

fn write((file, content): SmallFile) -> Attempt {
    let result = file.create(|out| Ok(out.write_all(&content)?));
    (file, result)
}

fn note_attempt((file, result): Attempt, ledger: &mut Ledger) {
    match result {
        Ok(created) => ledger.note_created(&file.path, &file.name, created),
        Err(error) => ledger.note_failure(&file.path, &file.name, error),
    }
}

/// Neighbouring files, for one thread.
struct Group {
    files: Receiver<SmallFile>,
    attempts: Sender<Vec<Attempt>>,
}

impl Group {
    /// Writes each file as it comes, so none is held back while the archive's pipe is idle.
    fn write(self) {
        let attempts = self.files.into_iter().map(write).collect();
        // Nobody listens only after a panic.
        let _ = self.attempts.send(attempts);
    }
}

/// A queue of small files. A [`Ledger`] is told how each has fared.
pub(super) struct SmallFiles {
    /// Started when it is first needed.
    pool: Option<Background<Group>>,
    /// Takes the files of the last group. Dropping it ends that group.
    open_group: Option<Sender<SmallFile>>,
    /// For each group that is under way, oldest first.
    attempts: VecDeque<Receiver<Vec<Attempt>>>,
    threads: usize,
    /// How many files have come since all were last waited for.
    in_a_row: usize,
}

impl SmallFiles {
    pub fn new(threads: usize) -> Self {
        // Under `ulimit -v` or a cgroup's limit, the decoder's threads come first.
        let decoding = lzw::thread_count(threads);
        let room = lzw::thread_count(usize::MAX).saturating_sub(decoding);
        Self {
            pool: None,
            open_group: None,
            attempts: VecDeque::new(),
            // The caller's thread writes the large files meanwhile.
            threads: system::files_at_once(decoding.min(room).min(MOST_WRITERS) + 1) - 1,
            in_a_row: 0,
        }
    }

    /// Queues a file, and waits for earlier ones if the queue is full.
    pub fn add(&mut self, file: NewFile, content: Vec<u8>, ledger: &mut Ledger) {
        if self.in_a_row % FILES_A_GROUP == FILES_WITHOUT_THREADS && self.threads > 1 {
            self.open_group = None;
            self.wait_for_groups(self.threads - 1, ledger);
            self.open_group = self.start_group();
        }
        self.in_a_row += 1;

        if let Some(group) = &self.open_group {
            // It fails only after a panic, which `finish` passes on.
            let _ = group.send((file, content));
        } else {
            note_attempt(write((file, content)), ledger);
        }
    }

    pub fn wait_for_all(&mut self, ledger: &mut Ledger) {
        self.in_a_row = 0;
        self.open_group = None;
        self.wait_for_groups(0, ledger);
    }

    /// Ends the threads, after [`Self::wait_for_all`].
    pub fn finish(self) {
        if let Some(pool) = self.pool {
            pool.finish();
        }
    }

    /// `None` if the system refuses a thread.
    fn start_group(&mut self) -> Option<Sender<SmallFile>> {
        if self.pool.is_none() {
            self.pool = Background::start(self.threads, Group::write).ok();
        }
        let (open_group, files) = mpsc::channel();
        let (attempts, receiver) = mpsc::channel();
        self.pool.as_ref()?.add(Group { files, attempts });
        self.attempts.push_back(receiver);
        Some(open_group)
    }

    /// Reports the oldest groups, until only so many are `left`.
    fn wait_for_groups(&mut self, left: usize, ledger: &mut Ledger) {
        let count = self.attempts.len().saturating_sub(left);
        for attempt in self.attempts.drain(..count).flatten().flatten() {
            note_attempt(attempt, ledger);
        }
    }
}
