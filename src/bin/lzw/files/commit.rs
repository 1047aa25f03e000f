//! The one rule by which the user's data is destroyed: **an input is deleted, or an existing file
//! replaced, only once the new file's content and its name are on the disk, and are still that output.**
//!
//! 1. The new file is closed and named: with its own name if that is free, and else a temporary one.
//! 2. It is synced, and so is its directory. This must follow the naming: without a journal, a file that
//!    was synced with no link stays on the disk as a deleted one.
//! 3. If it has a temporary name, it is renamed over the old file, and the directory is synced again.
//! 4. An input is deleted if neither it nor the output has changed since.
//!
//! Once a sync has failed, no file on that file system passes step 2 for the rest of the run. The
//! system tells of lost data only once, and a disk that has lost one write may have cut another short.
//!
//! A sync for each of thousands of small files would take far longer than compressing them. So they
//! can wait in a [`Committer`] after step 1, and share their syncs. An output that costs nobody a file
//! stops after step 1.

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::file_system::FileSystem;
use super::lock;
use super::pending::{IfExists, NamedFile};
use super::temporary::TemporaryName;
use crate::system::{self, FileInfo, parent_of};

/// Syncing a whole file system also waits for the data of other programs, so a few files are synced one by one.
const FEW_FILES: usize = 8;
/// A batch is full at either limit. They bound the room that is taken twice on the disk, and what an
/// interrupted run leaves undone.
const MOST_FILES: usize = 2000;
const MOST_BYTES: u64 = 64 << 20;

/// The first failure of a sync on each device.
static FAILURES: Mutex<BTreeMap<Option<u64>, String>> = Mutex::new(BTreeMap::new());

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Syncing {
    EachFile,
    /// One sync of the whole file system for a batch, where that is known to report errors.
    InBatches,
}

impl Syncing {
    /// What pays for so many files.
    pub fn for_files(count: usize) -> Self {
        if count <= FEW_FILES {
            Self::EachFile
        } else {
            Self::InBatches
        }
    }
}

/// How a new file gets its name, and what depends on it.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub syncing: Syncing,
    /// Whether an input is to be deleted for it.
    pub removes_input: bool,
}

impl Plan {
    pub const ALONE: Self = Self {
        syncing: Syncing::EachFile,
        removes_input: false,
    };
}

/// A whole file that waits for step 2 to end. Dropping it leaves an old file as it was.
pub(crate) struct Staged {
    path: PathBuf,
    metadata: FileInfo,
    /// Its name for now, if it is to replace a file.
    temporary: Option<TemporaryName>,
    /// What must be synced for its sake. With `None` it is synced itself, and its directory remains.
    file_system: Option<Arc<FileSystem>>,
}

/// Ends step 1, which [`super::pending::PendingFile::name`] began. Returns `None` if that is all, since
/// no file is to be replaced or deleted.
pub(crate) fn stage(named: NamedFile, plan: Plan) -> io::Result<Option<Staged>> {
    if named.temporary.is_none() && !plan.removes_input {
        return Ok(None);
    }
    let metadata = FileInfo::of_renamed(&named.file, &named.path)?;
    let mut file_system = None;
    if plan.syncing == Syncing::InBatches && metadata.len() < MOST_BYTES {
        file_system = FileSystem::watching(&metadata, parent_of(&named.path), named.created);
    }
    if file_system.is_none()
        && let Err(error) = system::sync_file(&named.file)
        // A file system that has no sync at all can still have its files replaced.
        && (plan.removes_input || !system::has_no_sync(&error))
    {
        note_failure(&metadata, &error);
        if named.temporary.is_none() && is_still(&named.path, &metadata) {
            // It would pass for whole. The failure to report is the first.
            let _ = system::remove_file(&named.path);
        }
        return Err(error);
    }
    Ok(Some(Staged {
        path: named.path,
        metadata,
        temporary: named.temporary,
        file_system,
    }))
}

/// Step 1 for a link, a FIFO or a directory, which `make` creates under the name that it is given.
pub(crate) fn stage_entry<T>(
    path: &Path,
    if_exists: IfExists,
    make: impl Fn(&Path) -> io::Result<T>,
) -> io::Result<(T, Option<Staged>)> {
    match make(path) {
        Err(error) if if_exists.replaces_after(&error) => {}
        result => return Ok((result?, None)),
    }
    let (made, temporary) = TemporaryName::make_beside(path, make)?;
    let metadata = FileInfo::of_entry(temporary.path())?;
    // A symbolic link or a FIFO has no sync but that of its directory.
    if metadata.is_file() || metadata.is_dir() {
        system::sync_path(temporary.path())?;
    }
    let staged = Staged {
        path: path.to_owned(),
        metadata,
        temporary: Some(temporary),
        file_system: None,
    };
    Ok((made, Some(staged)))
}

/// Steps 1 to 3 for a link, a FIFO or a directory.
pub(crate) fn place(
    path: &Path,
    if_exists: IfExists,
    make: impl Fn(&Path) -> io::Result<()>,
) -> io::Result<()> {
    let ((), staged) = stage_entry(path, if_exists, make)?;
    staged.map_or(Ok(()), Staged::settle)
}

impl Staged {
    /// For a file that was written in place, and so has its name.
    pub fn in_place(path: PathBuf, file: &File) -> io::Result<Self> {
        system::sync_file(file)?;
        Ok(Self {
            path,
            metadata: FileInfo::of(file)?,
            temporary: None,
            file_system: None,
        })
    }

    /// The file that it is going to replace.
    pub fn replaced(&self) -> Option<FileInfo> {
        self.temporary.as_ref()?;
        FileInfo::of_entry(&self.path).ok()
    }

    /// Steps 2 and 3 for this file alone.
    pub fn settle(self) -> io::Result<()> {
        let mut settled = settle(vec![((), self)]).into_iter();
        settled.try_for_each(|((), result)| result.map(drop))
    }

    /// Step 3, but for its sync. Returns whether there was anything to do.
    fn replace(&mut self) -> io::Result<bool> {
        let Some(temporary) = self.temporary.take() else {
            return Ok(false);
        };
        if !is_still(temporary.path(), &self.metadata) {
            return Err(io::Error::other("another program has changed the new file"));
        }
        if self.metadata.is_dir() {
            // No rename puts a directory in the place of a file.
            system::remove_file(&self.path)?;
        }
        temporary.replace(&self.path)?;
        if !system::KEEPS_ID_ON_RENAME {
            self.metadata.id = FileInfo::of_entry(&self.path)?.id;
        }
        Ok(true)
    }
}

/// Takes files through steps 2 and 3 in batches, from any thread. Each has a tag by which the caller knows it.
pub(crate) struct Committer<T>(Mutex<Batch<T>>);

struct Batch<T> {
    files: Vec<(T, Staged)>,
    bytes: u64,
}

/// How each file of a batch has fared.
pub(crate) type Settled<T> = Vec<(T, io::Result<Durable>)>;

impl<T> Committer<T> {
    pub fn new() -> Self {
        Self(Mutex::new(Batch {
            files: Vec::new(),
            bytes: 0,
        }))
    }

    /// Adds a file to the batch, and settles that if it is then full.
    #[must_use]
    pub fn add(&self, file: Staged, tag: T) -> Settled<T> {
        let mut batch = lock(&self.0);
        batch.bytes += file.metadata.len();
        batch.files.push((tag, file));
        let is_full = batch.files.len() >= MOST_FILES || batch.bytes >= MOST_BYTES;
        drop(batch);
        if is_full { self.flush() } else { Vec::new() }
    }

    /// Settles the files that wait. Meanwhile other threads can start the next batch.
    #[must_use]
    pub fn flush(&self) -> Settled<T> {
        let mut batch = lock(&self.0);
        batch.bytes = 0;
        let files = std::mem::take(&mut batch.files);
        drop(batch);
        settle(files)
    }
}

/// Steps 2 and 3.
fn settle<T>(files: Vec<(T, Staged)>) -> Settled<T> {
    let mut before = Syncs::default();
    let mut renamed = Vec::new();
    for (tag, mut file) in files {
        let has_replaced = before.cover(&file).and_then(|()| file.replace());
        renamed.push((tag, file, has_replaced));
    }

    let mut after = Syncs::default();
    let mut settled = Vec::new();
    for (tag, file, has_replaced) in renamed {
        let result = match has_replaced {
            Ok(true) => after.cover(&file),
            other => other.map(drop),
        };
        settled.push((tag, result.map(|()| Durable(file))));
    }
    settled
}

/// One round of syncs, in which each directory and file system has one.
#[derive(Default)]
struct Syncs(HashSet<Synced>);

#[derive(PartialEq, Eq, Hash)]
enum Synced {
    Directory(PathBuf),
    FileSystem(Option<u64>),
}

impl Syncs {
    fn cover(&mut self, file: &Staged) -> io::Result<()> {
        let directory = parent_of(&file.path);
        let key = match &file.file_system {
            Some(_) => Synced::FileSystem(file.metadata.device()),
            None => Synced::Directory(directory.to_owned()),
        };
        if self.0.insert(key) {
            // Of two syncs at once only one might hear of a failure, and the other must wait for it.
            let _alone = file.file_system.as_ref().map(|shared| lock(&shared.turn));
            let result = match &file.file_system {
                Some(file_system) => file_system.sync(),
                None => system::sync_path(directory),
            };
            if let Err(error) = result {
                note_failure(&file.metadata, &error);
            }
        }
        match lock(&FAILURES).get(&file.metadata.device()) {
            Some(cause) => Err(io::Error::other(format!(
                "a sync of its disk has failed: {cause}"
            ))),
            None => Ok(()),
        }
    }
}

fn note_failure(file: &FileInfo, error: &io::Error) {
    let mut failures = lock(&FAILURES);
    failures
        .entry(file.device())
        .or_insert_with(|| error.to_string());
}

/// An output whose content and name are on the disk.
pub(crate) struct Durable(Staged);

/// Why an input is still there.
pub(crate) enum Kept {
    InputChanged,
    OutputChanged,
    Refused(io::Error),
}

impl Durable {
    /// Step 4. `opened` describes the input as it was opened.
    pub fn remove_input(&self, input: &Path, opened: &FileInfo) -> Result<(), Kept> {
        if !FileInfo::at(input).is_ok_and(|now| now.is_unchanged_since(opened)) {
            return Err(Kept::InputChanged);
        }
        if !is_still(&self.0.path, &self.0.metadata) {
            return Err(Kept::OutputChanged);
        }
        system::remove_file(input).map_err(Kept::Refused)
    }
}

/// Whether `path` names the file that we wrote, with nothing written to it since.
fn is_still(path: &Path, written: &FileInfo) -> bool {
    let state = |file: &FileInfo| (file.id, file.len());
    // A remote or FUSE file system may set the time once more when the file is closed.
    let is_time_right =
        |now: &FileInfo| now.modified == written.modified || !FileSystem::is_known(written);
    FileInfo::of_entry(path).is_ok_and(|now| state(&now) == state(written) && is_time_right(&now))
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::io::Write;

    use super::*;
    use crate::files::pending::{Access, PendingFile};

    fn commit(pending: PendingFile, if_exists: IfExists) -> io::Result<()> {
        stage(pending.name(if_exists)?, Plan::ALONE)?.map_or(Ok(()), Staged::settle)
    }

    #[test]
    fn both_kinds_appear_only_on_commit_and_replace_only_if_told() {
        for create in [PendingFile::create, PendingFile::create_named] {
            let directory = tempfile::tempdir().unwrap();
            let path = directory.path().join("out");
            let pending = |content: &str| {
                let mut pending = create(&path, Access::Private).unwrap();
                pending.file.write_all(content.as_bytes()).unwrap();
                pending
            };
            drop(pending("dropped"));
            assert_eq!(fs::read_dir(&directory).unwrap().count(), 0);
            commit(pending("first"), IfExists::Refuse).unwrap();
            let refused = commit(pending("second"), IfExists::Refuse).unwrap_err();
            assert_eq!(refused.kind(), io::ErrorKind::AlreadyExists);
            assert_eq!(fs::read(&path).unwrap(), b"first");
            commit(pending("third"), IfExists::Replace).unwrap();
            assert_eq!(fs::read(&path).unwrap(), b"third");
            assert_eq!(fs::read_dir(&directory).unwrap().count(), 1);
        }
    }
}
