//! Writes extracted files. For small ones the system calls are most of the work, so threads share them.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, Sender};

use anyhow::Result;

use super::ledger::{Created, Ledger};
use super::restore::Restorer;
use crate::archive::member::{Attributes, MemberKind};
use crate::archive::tar::entry::ContentWriter;
use crate::files::commit::Purpose;
use crate::files::pending::{Access, IfExists, PendingFile};
use crate::files::pool::Background;
use crate::files::sparse::SparseWriter;
use crate::system::{self, FileRef};

/// Files up to this size are written by [`SmallFiles`].
pub(super) const SMALL_FILE: u64 = 64 << 10;
/// It bounds the memory for their contents.
const MOST_WAITING: usize = 256;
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
        let kind = MemberKind::File;
        let file = FileRef::Open(&pending.file);
        let mut shortfalls = self.restorer.restore_access(file, kind, &self.attributes);
        let named = pending.name(self.if_exists)?;
        let file = FileRef::Open(&named.file);
        (self.restorer).hand_over(file, kind, &self.attributes, &mut shortfalls);
        let staged = named.stage(Purpose::Copy)?;
        Ok(Created { shortfalls, staged })
    }
}

/// A file, its content, and where to tell how it has fared.
type Job = (NewFile, Vec<u8>, Sender<Attempt>);
type Attempt = (NewFile, Result<Created>);

fn write((file, content, attempts): Job) {
    let result = file.create(|out| Ok(out.write_all(&content)?));
    // Nobody listens only after a panic.
    let _ = attempts.send((file, result));
}

/// Writes each file as it comes, so none is held back while the archive's pipe is idle.
pub(super) struct SmallFiles {
    /// Started when it is first needed.
    pool: Option<Background<Job>>,
    threads: usize,
    /// One for each file that is under way, oldest first.
    attempts: VecDeque<Receiver<Attempt>>,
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
            // The caller's thread writes the large files meanwhile.
            threads: system::files_at_once(decoding.min(room).min(MOST_WRITERS) + 1) - 1,
            attempts: VecDeque::new(),
            in_a_row: 0,
        }
    }

    /// Queues a file, and waits for earlier ones if the queue is full.
    pub fn add(&mut self, file: NewFile, content: Vec<u8>, ledger: &mut Ledger) {
        self.in_a_row += 1;
        let is_worth_threads = self.in_a_row > FILES_WITHOUT_THREADS && self.threads > 1;
        if is_worth_threads && self.pool.is_none() {
            self.pool = Background::start(self.threads, write).ok();
        }
        let (sender, attempt) = mpsc::channel();
        self.attempts.push_back(attempt);
        match &self.pool {
            Some(pool) if is_worth_threads => pool.add((file, content, sender)),
            _ => {
                write((file, content, sender));
                self.wait_until(0, ledger);
            }
        }
        if self.attempts.len() == MOST_WAITING {
            self.wait_until(MOST_WAITING / 2, ledger);
        }
    }

    pub fn wait_for_all(&mut self, ledger: &mut Ledger) {
        self.in_a_row = 0;
        self.wait_until(0, ledger);
    }

    /// Ends the threads, after [`Self::wait_for_all`].
    pub fn finish(self) {
        if let Some(pool) = self.pool {
            pool.finish();
        }
    }

    /// Tells `ledger` of the oldest files, until only so many are `left`.
    fn wait_until(&mut self, left: usize, ledger: &mut Ledger) {
        let count = self.attempts.len() - left;
        for (file, result) in self.attempts.drain(..count).flatten() {
            match result {
                Ok(created) => ledger.note_created(&file.path, &file.name, created),
                Err(error) => ledger.note_failure(&file.path, &file.name, error),
            }
        }
    }
}
