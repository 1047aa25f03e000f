//! Writes extracted files. For small ones the system calls are most of the work, so threads share them.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, SyncSender};

use anyhow::Result;

use super::ledger::{Created, Ledger};
use super::restore::Restorer;
use crate::archive::member::{Attributes, MemberKind};
use crate::archive::open::OpenArchive;
use crate::archive::tar::entry::ContentWriter;
use crate::files::commit::Purpose;
use crate::files::pending::{Access, IfExists, PendingFile};
use crate::files::pool::Background;
use crate::files::sparse::SparseWriter;
use crate::system::{self, FileRef};

/// Files up to this size are written by [`SmallFiles`].
pub(super) const SMALL_FILE: u64 = 64 << 10;
/// So many neighbours go to one thread, so that two threads seldom wait for one directory.
const FILES_A_BATCH: usize = 32;
/// It bounds the memory for their contents.
const MOST_WAITING: usize = 256;
/// File systems gain little from more.
const MOST_WRITERS: usize = 4;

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
    pub makes_holes: bool,
}

impl NewFile {
    pub fn create(
        &self,
        fill: impl FnOnce(&mut dyn ContentWriter) -> Result<()>,
    ) -> Result<Created> {
        let pending = PendingFile::create(&self.path, Access::Private)?;
        if self.makes_holes {
            fill(&mut SparseWriter(&pending.file))?;
        } else {
            fill(&mut &pending.file)?;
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

/// Files with their contents, and where to tell how they have fared.
type Job = (Vec<(NewFile, Vec<u8>)>, SyncSender<Vec<Attempt>>);
type Attempt = (NewFile, Result<Created>);

fn write((files, attempts): Job) {
    let attempt = |(file, content): (NewFile, Vec<u8>)| {
        let result = file.create(|out| Ok(out.write_all(&content)?));
        (file, result)
    };
    // Nobody listens only after a panic.
    let _ = attempts.send(files.into_iter().map(attempt).collect());
}

/// Hands small files to the threads. A [`Ledger`] is told how each has fared.
pub(super) struct SmallFiles {
    /// Started when it is first needed.
    pool: Option<Background<Job>>,
    threads: usize,
    batch: Vec<(NewFile, Vec<u8>)>,
    batch_len: usize,
    /// One for each batch that is under way, oldest first.
    attempts: VecDeque<Receiver<Vec<Attempt>>>,
}

impl SmallFiles {
    pub fn new(archive: &OpenArchive) -> Self {
        // Under `ulimit -v` or a cgroup's limit, the decoder's threads come first.
        let decoding = lzw::thread_count(archive.options.get_threads());
        let room = lzw::thread_count(usize::MAX).saturating_sub(decoding);
        Self {
            pool: None,
            // The caller's thread writes the large files meanwhile.
            threads: system::files_at_once(decoding.min(room).min(MOST_WRITERS) + 1) - 1,
            batch: Vec::new(),
            batch_len: if archive.may_fall_idle() {
                1
            } else {
                FILES_A_BATCH
            },
            attempts: VecDeque::new(),
        }
    }

    /// Queues a file, and waits for earlier ones if the queue is full.
    pub fn add(&mut self, file: NewFile, content: Vec<u8>, ledger: &mut Ledger) {
        self.batch.push((file, content));
        if self.batch.len() == self.batch_len {
            self.send_batch();
        }
        if self.attempts.len() * self.batch_len >= MOST_WAITING {
            self.wait_for_oldest(self.attempts.len() / 2, ledger);
        }
    }

    pub fn wait_for_all(&mut self, ledger: &mut Ledger) {
        if !self.batch.is_empty() {
            self.send_batch();
        }
        self.wait_for_oldest(self.attempts.len(), ledger);
    }

    /// Ends the threads, after [`Self::wait_for_all`].
    pub fn finish(self) {
        if let Some(pool) = self.pool {
            pool.finish();
        }
    }

    fn send_batch(&mut self) {
        // The first batch after a wait is often the only one before the next.
        let is_worth_threads = !self.attempts.is_empty() && self.threads > 1;
        if is_worth_threads && self.pool.is_none() {
            self.pool = Background::start(self.threads, write).ok();
        }
        let (sender, attempts) = mpsc::sync_channel(1);
        self.attempts.push_back(attempts);
        let job = (std::mem::take(&mut self.batch), sender);
        match &self.pool {
            Some(pool) if is_worth_threads => pool.add(job),
            _ => write(job),
        }
    }

    fn wait_for_oldest(&mut self, count: usize, ledger: &mut Ledger) {
        // The newest first, so that this thread sleeps once and not for each batch.
        let batches: Vec<Vec<Attempt>> = (self.attempts.drain(..count).rev())
            .filter_map(|attempts| attempts.recv().ok())
            .collect();
        for (file, result) in batches.into_iter().rev().flatten() {
            match result {
                Ok(created) => ledger.note_created(&file.path, &file.name, created),
                Err(error) => ledger.note_failure(&file.path, &file.name, error),
            }
        }
    }
}
