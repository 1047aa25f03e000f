//! Writes extracted files. For small ones the system calls are most of the work, so threads share them.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use anyhow::Result;
use filetime::FileTime;

use crate::archive::tar::entry::ContentWriter;
use crate::files::pending::{Access, IfExists, PendingFile};
use crate::files::platform;
use crate::files::sparse::SparseWriter;

/// Files up to this size are written by [`SmallFiles`].
pub(super) const SMALL_FILE: u64 = 64 << 10;
const FILES_A_BATCH: usize = 64;
/// File systems gain little from more.
const MOST_THREADS: usize = 4;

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
    pub mode: u32,
    pub modified: FileTime,
    pub if_exists: IfExists,
    pub zeros: Zeros,
}

/// A file that is whole and has its name.
pub(super) struct Created {
    /// Why it lacks its mode or time, if it does.
    pub attribute_error: Option<io::Error>,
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
        let time_set = filetime::set_file_handle_times(&pending.file, None, Some(self.modified));
        let mode_set = platform::set_mode(&pending.file, self.mode);
        pending.commit(self.if_exists)?;
        Ok(Created {
            attribute_error: mode_set.and(time_set).err(),
        })
    }
}

/// Files, each with its content.
type Batch = Vec<(NewFile, Vec<u8>)>;

fn write_batch(batch: &Batch) -> Vec<Result<Created>> {
    let write = |(file, content): &(NewFile, Vec<u8>)| {
        file.create(|out| Ok(Write::write_all(out, content)?))
    };
    batch.iter().map(write).collect()
}

struct Started {
    batch: Arc<Batch>,
    /// Without one, the batch is written when it is collected.
    thread: Option<JoinHandle<Vec<Result<Created>>>>,
}

/// A queue of small files, which are written a batch to a thread.
pub(super) struct SmallFiles {
    filling: Batch,
    started: VecDeque<Started>,
    threads: usize,
}

/// Is told how each queued file has fared.
type Report<'a> = dyn FnMut(&NewFile, Result<Created>) + 'a;

impl SmallFiles {
    pub fn new(threads: usize) -> Self {
        // Under `ulimit -v` the decoder's threads come first, and one more batch starts before the
        // oldest is collected.
        let decoding = lzw::thread_count(threads);
        let room = lzw::thread_count(usize::MAX).saturating_sub(decoding + 1);
        Self {
            filling: Batch::new(),
            started: VecDeque::new(),
            threads: decoding.min(room).clamp(1, MOST_THREADS),
        }
    }

    /// Queues a file, and waits for earlier ones if the queue is full.
    pub fn add(&mut self, file: NewFile, content: Vec<u8>, report: &mut Report) {
        self.filling.push((file, content));
        if self.filling.len() < FILES_A_BATCH {
            return;
        }
        if self.threads == 1 {
            return self.wait_for_all(report);
        }
        let batch = Arc::new(std::mem::take(&mut self.filling));
        let shared = Arc::clone(&batch);
        let thread = thread::Builder::new().spawn(move || write_batch(&shared));
        self.started.push_back(Started {
            batch,
            thread: thread.ok(),
        });
        if self.started.len() > self.threads {
            self.collect_oldest(report);
        }
    }

    pub fn wait_for_all(&mut self, report: &mut Report) {
        self.started.push_back(Started {
            batch: Arc::new(std::mem::take(&mut self.filling)),
            thread: None,
        });
        while !self.started.is_empty() {
            self.collect_oldest(report);
        }
    }

    fn collect_oldest(&mut self, report: &mut Report) {
        let Some(Started { batch, thread }) = self.started.pop_front() else {
            return;
        };
        let results = match thread.map(JoinHandle::join) {
            Some(Ok(results)) => results,
            Some(Err(panic)) => std::panic::resume_unwind(panic),
            None => write_batch(&batch),
        };
        for ((file, _), result) in batch.iter().zip(results) {
            report(file, result);
        }
    }
}
