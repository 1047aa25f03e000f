//! The one rule by which the user's data is destroyed: **an input is deleted, or an existing file
//! replaced, only once the new file's content and its name are on the disk, and are still that output.**
//!
//! 1. The new file is closed and named: with its own name if that is free, and else a temporary one.
//! 2. It is synced, and so is its directory. This must follow the naming: without a journal, a file that
//!    was synced with no link stays on the disk as a deleted one.
//! 3. If it has a temporary name, it is renamed over the old file, and the directory is synced again.
//! 4. An input is deleted if neither it nor the output has changed since.
//!
//! [`NamedFile::stage`] ends step 1, a [`Committer`] takes files through steps 2 and 3, and
//! [`Durable::remove_input`] is step 4. An output that costs nobody a file stops after step 1.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use anyhow::ensure;

use super::lock;
use super::pending::{IfExists, NamedFile};
use super::syncs::{FileSystem, Syncs, note_failure};
use super::temporary::TemporaryName;
use super::text::show;
use crate::system::{self, FileInfo, parent_of};

/// A batch is full at either limit. They bound the room that is taken twice on the disk, and what an
/// interrupted run leaves undone.
const MOST_FILES: usize = 2000;
const MOST_BYTES: u64 = 64 << 20;

/// Counts one more file of the run, and returns whether it is to share its syncs with others. The first
/// few do not, since syncing a whole file system also waits for the data of other programs.
fn joins_a_batch() -> bool {
    const FEW_FILES: usize = 8;
    static STAGED: AtomicUsize = AtomicUsize::new(0);
    STAGED.fetch_add(1, Relaxed) >= FEW_FILES
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Copy,
    /// An input is to be deleted for the new file.
    Move,
}

/// A whole file that waits for step 2 to end. Dropping it leaves an old file as it was.
pub(crate) struct Staged {
    path: PathBuf,
    metadata: FileInfo,
    /// Its name for now, if it is to replace a file.
    temporary: Option<TemporaryName>,
    is_batched: bool,
    /// What must be synced for its sake. With `None` it is synced itself, and its directory remains.
    file_system: Option<Arc<FileSystem>>,
}

impl NamedFile {
    /// Ends step 1. Returns `None` if that is all, since no file is to be replaced or deleted.
    pub fn stage(self, purpose: Purpose) -> io::Result<Option<Staged>> {
        if self.temporary.is_none() && purpose == Purpose::Copy {
            return Ok(None);
        }
        let metadata = FileInfo::of_renamed(&self.file, &self.path)?;
        let mut staged = Staged::new(self.path, metadata, self.temporary);
        if joins_a_batch() {
            staged.join_batch(self.created);
        }
        if staged.file_system.is_none()
            && let Err(error) = system::sync_file(&self.file)
            // A file system that has no sync at all can still have its files replaced.
            && (purpose == Purpose::Move || !system::has_no_sync(&error))
        {
            note_failure(&staged.metadata, &error);
            if staged.temporary.is_none() && staged.is_still_at(&staged.path) {
                // It would pass for whole. The failure to report is the first.
                let _ = system::remove_file(&staged.path);
            }
            return Err(error);
        }
        Ok(Some(staged))
    }
}

/// Step 1 for a link, a FIFO or a directory, which `make` creates under the name that it is given.
pub(crate) fn stage_entry<T>(
    path: &Path,
    if_exists: IfExists,
    make: impl Fn(&Path) -> io::Result<T>,
) -> io::Result<(T, Option<Staged>)> {
    stage_entry_with(joins_a_batch, path, if_exists, make)
}

/// Steps 1 to 3 for a link, a FIFO or a directory.
pub(crate) fn place(
    path: &Path,
    if_exists: IfExists,
    make: impl Fn(&Path) -> io::Result<()>,
) -> io::Result<()> {
    let ((), staged) = stage_entry_with(|| false, path, if_exists, make)?;
    staged.map_or(Ok(()), Staged::settle)
}

fn stage_entry_with<T>(
    is_batched: fn() -> bool,
    path: &Path,
    if_exists: IfExists,
    make: impl Fn(&Path) -> io::Result<T>,
) -> io::Result<(T, Option<Staged>)> {
    match make(path) {
        Err(error) if if_exists.replaces_after(&error) => {}
        result => return Ok((result?, None)),
    }
    let created = Instant::now();
    let (made, temporary) = TemporaryName::make_beside(path, make)?;
    let name = temporary.path().to_owned();
    let mut staged = Staged::new(path.to_owned(), FileInfo::of_entry(&name)?, Some(temporary));
    if is_batched() {
        staged.join_batch(created);
    }
    // A symbolic link or a FIFO has no sync but that of its directory.
    if staged.file_system.is_none() && (staged.metadata.is_file() || staged.metadata.is_dir()) {
        system::sync_path(&name)?;
    }
    Ok((made, Some(staged)))
}

impl Staged {
    fn new(path: PathBuf, metadata: FileInfo, temporary: Option<TemporaryName>) -> Self {
        Self {
            path,
            metadata,
            temporary,
            is_batched: false,
            file_system: None,
        }
    }

    fn join_batch(&mut self, created: Instant) {
        self.is_batched = true;
        if self.metadata.len() < MOST_BYTES {
            self.file_system = FileSystem::watching(&self.metadata, parent_of(&self.path), created);
        }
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
        if !self.is_still_at(temporary.path()) {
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

    fn sync(&self, round: &mut Syncs) -> io::Result<()> {
        round.cover(
            &self.metadata,
            parent_of(&self.path),
            self.file_system.as_deref(),
        )
    }

    /// Whether `path` names the file that we wrote, with nothing written to it since.
    fn is_still_at(&self, path: &Path) -> bool {
        let written = &self.metadata;
        // A remote or FUSE file system may set the time once more when the file is closed.
        let is_local = self.file_system.is_some();
        FileInfo::of_entry(path).is_ok_and(|now| {
            (now.id, now.len()) == (written.id, written.len())
                && (now.modified == written.modified || !is_local)
        })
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
        let is_alone = !file.is_batched;
        batch.bytes += file.metadata.len();
        batch.files.push((tag, file));
        let is_full = batch.files.len() >= MOST_FILES || batch.bytes >= MOST_BYTES;
        drop(batch);
        if is_full || is_alone {
            self.flush()
        } else {
            Vec::new()
        }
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
        let has_replaced = file.sync(&mut before).and_then(|()| file.replace());
        renamed.push((tag, file, has_replaced));
    }

    let mut after = Syncs::default();
    let mut settled = Vec::new();
    for (tag, file, has_replaced) in renamed {
        let result = match has_replaced {
            Ok(true) => file.sync(&mut after),
            other => other.map(drop),
        };
        settled.push((tag, result.map(|()| Durable(file))));
    }
    settled
}

/// An output whose content and name are on the disk.
pub(crate) struct Durable(Staged);

impl Durable {
    /// Step 4. `opened` describes the input as it was opened. Only the removal gives an [`io::Error`].
    pub fn remove_input(&self, input: &Path, opened: &FileInfo) -> anyhow::Result<()> {
        let output = &self.0;
        ensure!(
            FileInfo::at(input).is_ok_and(|now| now.is_unchanged_since(opened)),
            "it changed while it was read, so it is kept"
        );
        ensure!(
            output.is_still_at(&output.path),
            "it is kept, since {} has changed or is gone",
            show(&output.path)
        );
        Ok(system::remove_file(input)?)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::io::Write;

    use super::*;
    use crate::files::pending::PendingFile;

    fn commit(pending: PendingFile, if_exists: IfExists) -> io::Result<()> {
        pending
            .name(if_exists)?
            .stage(Purpose::Copy)?
            .map_or(Ok(()), Staged::settle)
    }

    #[test]
    fn both_kinds_appear_only_on_commit_and_replace_only_if_told() {
        for create in [PendingFile::with_mode, PendingFile::with_name] {
            let directory = tempfile::tempdir().unwrap();
            let path = directory.path().join("out");
            let pending = |content: &str| {
                let mut pending = create(&path, 0o600).unwrap();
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
