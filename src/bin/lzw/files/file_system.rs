//! Makes many files safe from a power cut at once, by syncing the file system that holds them.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::lock;
use crate::system::{self, FileInfo};

/// Each one keeps a descriptor open, so none is added once no more than this many are left.
const SPARE_DESCRIPTORS: usize = 32;

/// Those that the run has written to, by device. `None` if files there are synced one by one.
static MET: Mutex<BTreeMap<u64, Option<Arc<FileSystem>>>> = Mutex::new(BTreeMap::new());

/// A file system whose sync reports every failed write.
pub(super) struct FileSystem {
    /// Any directory in it.
    directory: File,
    /// A failure from before the directory was opened may have been told to another program instead.
    opened: Instant,
    /// To be held from a sync until its result is noted.
    pub turn: Mutex<()>,
}

impl FileSystem {
    /// The one that holds `file`, which is in `directory`, if [`Self::sync`] would tell of any failure to
    /// write the file since it was `created`.
    pub fn watching(file: &FileInfo, directory: &Path, created: Instant) -> Option<Arc<Self>> {
        let device = file.device()?;
        let open = || {
            if system::descriptors_left() <= SPARE_DESCRIPTORS {
                return None;
            }
            Some(Arc::new(Self {
                directory: File::open(directory)
                    .ok()
                    .filter(system::sync_reports_errors)?,
                opened: Instant::now(),
                turn: Mutex::default(),
            }))
        };
        let found = lock(&MET).entry(device).or_insert_with(open).clone();
        found.filter(|found| found.opened < created)
    }

    /// Whether `file` is on one that [`Self::watching`] has found. All such are local.
    pub fn is_known(file: &FileInfo) -> bool {
        file.device()
            .is_some_and(|device| lock(&MET).get(&device).is_some_and(Option::is_some))
    }

    /// Waits until all that was written is on the disk. It tells of each failure only once.
    pub fn sync(&self) -> io::Result<()> {
        system::sync_file_system(&self.directory)
    }
}
