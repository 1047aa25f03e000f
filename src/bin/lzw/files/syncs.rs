//! The syncs that make new files safe from a power cut, and the memory of those that failed.
//!
//! Once a sync has failed, no later one on that file system counts for the rest of the run. The system
//! tells of lost data only once, and a disk that has lost one write may have cut another short.

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::lock;
use crate::system::{self, FileInfo};

/// The first failure of a sync on each device.
static FAILURES: Mutex<BTreeMap<Option<u64>, String>> = Mutex::new(BTreeMap::new());

pub(super) fn note_failure(file: &FileInfo, error: &io::Error) {
    lock(&FAILURES)
        .entry(file.device())
        .or_insert_with(|| error.to_string());
}

/// A file system that can be synced as a whole, since that reports every failed write. With a sync for
/// each file, `--rm` takes three times as long on thousands of small ones, even on an SSD.
pub(super) struct FileSystem {
    /// Any directory in it.
    directory: File,
    /// A failure from before the directory was opened may have been told to another program instead.
    opened: Instant,
}

impl FileSystem {
    /// The one that holds `file`, which is in `directory`, if its sync would tell of any failure to
    /// write the file since it was `created`.
    pub fn watching(file: &FileInfo, directory: &Path, created: Instant) -> Option<Arc<Self>> {
        static BY_DEVICE: Mutex<BTreeMap<u64, Option<Arc<FileSystem>>>> =
            Mutex::new(BTreeMap::new());

        let open = || {
            let directory = File::open(directory)
                .ok()
                .filter(system::sync_reports_errors)?;
            let opened = Instant::now();
            Some(Arc::new(Self { directory, opened }))
        };
        let found = lock(&BY_DEVICE)
            .entry(file.device()?)
            .or_insert_with(open)
            .clone();
        found.filter(|found| found.opened < created)
    }
}

/// One round of syncs, in which each directory and file system has one.
#[derive(Default)]
pub(super) struct Syncs {
    directories: HashSet<PathBuf>,
    file_systems: HashSet<Option<u64>>,
}

impl Syncs {
    /// Syncs the `file_system` of `file`, or without one its `directory`.
    pub fn cover(
        &mut self,
        file: &FileInfo,
        directory: &Path,
        file_system: Option<&FileSystem>,
    ) -> io::Result<()> {
        // Of two syncs at once only one might hear of a failure, so the lock is held meanwhile.
        let mut failures = lock(&FAILURES);
        let synced = match file_system {
            Some(whole) if self.file_systems.insert(file.device()) => {
                system::sync_file_system(&whole.directory)
            }
            None if self.directories.insert(directory.to_owned()) => system::sync_path(directory),
            _ => Ok(()),
        };
        if let Err(error) = synced {
            failures.entry(file.device()).or_insert(error.to_string());
        }
        match failures.get(&file.device()) {
            Some(cause) => Err(io::Error::other(format!(
                "a sync of its disk has failed: {cause}"
            ))),
            None => Ok(()),
        }
    }
}
