//! Writes extracted files. For small ones the system calls are most of the work, so threads share them.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use anyhow::Result;

use super::member::Attributes;
use crate::files::pending::{Access, IfExists, PendingFile};
use crate::files::platform;
use lzw::thread_count;

/// Set-id bits are dropped.
pub(super) const KEPT_MODE_BITS: u32 = 0o1777;
pub(super) const SMALL_FILE: u64 = 64 << 10;
const FILES_A_JOB: usize = 64;
/// File systems gain little from more.
const MOST_THREADS: usize = 4;

pub(super) fn set_attributes(file: &File, attributes: Attributes) -> io::Result<()> {
    let time_set = filetime::set_file_handle_times(file, None, Some(attributes.modified));
    platform::set_mode(file, attributes.mode & KEPT_MODE_BITS).and(time_set)
}

pub(super) struct NewFile {
    /// In the archive.
    pub name: Vec<u8>,
    pub path: PathBuf,
    pub attributes: Attributes,
    pub replace: bool,
}

/// Whether a file was created and, if so, whether it has its mode and time.
type Creation = Result<io::Result<()>>;

impl NewFile {
    pub fn create(&self, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Creation {
        let mut pending = PendingFile::create(&self.path, Access::Private)?;
        fill(&mut pending.file)?;
        let attributes_set = set_attributes(&pending.file, self.attributes);
        pending.commit(IfExists::forced(self.replace))?;
        Ok(attributes_set)
    }
}

#[derive(Default)]
struct WriteJob {
    waiting: Vec<(NewFile, Vec<u8>)>,
    done: Vec<(NewFile, Creation)>,
}

impl WriteJob {
    fn run(&mut self) {
        for (file, content) in self.waiting.drain(..) {
            let creation = file.create(|out| Ok(out.write_all(&content)?));
            self.done.push((file, creation));
        }
    }
}

/// A job and its thread, unless the system refused one.
struct Running {
    job: Arc<Mutex<WriteJob>>,
    thread: Option<JoinHandle<()>>,
}

pub(super) struct SmallFiles {
    running: VecDeque<Running>,
    threads: usize,
    next: WriteJob,
}

impl SmallFiles {
    pub fn new(threads: usize) -> Self {
        Self {
            running: VecDeque::new(),
            threads: thread_count(threads).min(MOST_THREADS),
            next: WriteJob::default(),
        }
    }

    /// Queues a file. Call [`Self::collect`] before the next.
    pub fn add(&mut self, file: NewFile, content: Vec<u8>) {
        self.next.waiting.push((file, content));
    }

    /// Returns files that are done: enough to make room in the queue, or `all`.
    pub fn collect(&mut self, all: bool) -> lzw::Result<Vec<(NewFile, Creation)>> {
        if self.next.waiting.len() >= if all { 1 } else { FILES_A_JOB } {
            let job = Arc::new(Mutex::new(std::mem::take(&mut self.next)));
            let shared = Arc::clone(&job);
            let work = move || shared.lock().unwrap_or_else(PoisonError::into_inner).run();
            let in_parallel = self.threads > 1 && !all;
            let thread = in_parallel
                .then(|| thread::Builder::new().spawn(work).ok())
                .flatten();
            self.running.push_back(Running { job, thread });
        }
        let mut done = Vec::new();
        while (all || self.threads == 1 || self.running.len() > self.threads)
            && let Some(Running { job, thread }) = self.running.pop_front()
        {
            if thread.is_some_and(|thread| thread.join().is_err()) {
                return Err(lzw::Error::WorkerFailed);
            }
            let mut job = job.lock().unwrap_or_else(PoisonError::into_inner);
            job.run();
            done.append(&mut job.done);
        }
        Ok(done)
    }
}
