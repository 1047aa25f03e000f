//! Existing files that a rename cannot replace, and that `-f` therefore writes over.

use std::fs::{File, OpenOptions};
use std::io;
use std::path::Path;

pub(super) use imp::{is_pinned, open_descriptor};

/// Opens a file for writing, and leaves its content for now.
pub(super) fn open(path: &Path) -> io::Result<File> {
    // With `create`, Linux applies its rule against files that others plant in shared folders.
    OpenOptions::new()
        .write(true)
        .create(true)
        .truncate(false)
        .open(path)
}

#[cfg(unix)]
mod imp {
    use std::fs::{self, File, Metadata};
    use std::io;
    use std::os::fd::{BorrowedFd, RawFd};
    use std::os::unix::fs::MetadataExt;
    use std::path::{Path, PathBuf};

    use crate::files::descriptor;
    use crate::files::platform::folder_of;

    /// As many as Linux follows.
    const MOST_LINKS: usize = 40;
    const STICKY: u32 = 0o1000;

    /// Opens the file, if `path` stands for a descriptor as `/dev/fd/3` and `/dev/stderr` do.
    pub(in crate::files) fn open_descriptor(path: &Path) -> Option<io::Result<File>> {
        let Some(inherited) = duplicate_if_ours(&descriptor_entry(path)?) else {
            return Some(super::open(path));
        };
        // Opening it anew leaves the caller's offset alone, but would not append as `3>>` asks.
        if descriptor::appends(&inherited) {
            return Some(Ok(inherited));
        }
        Some(super::open(path).or(Ok(inherited)))
    }

    /// The entry in a folder of descriptors that `path` leads to.
    fn descriptor_entry(path: &Path) -> Option<PathBuf> {
        let mut path = path.to_owned();
        for _ in 0..MOST_LINKS {
            let folder = fs::canonicalize(folder_of(&path)).ok()?;
            if folder == Path::new("/dev/fd")
                || folder.starts_with("/proc") && folder.ends_with("fd")
            {
                return Some(folder.join(path.file_name()?));
            }
            path = folder.join(fs::read_link(&path).ok()?);
        }
        None
    }

    fn duplicate_if_ours(entry: &Path) -> Option<File> {
        if entry.parent()? != fs::canonicalize("/dev/fd").ok()? {
            return None;
        }
        let number: RawFd = entry.file_name()?.to_str()?.parse().ok()?;
        fs::metadata(entry).ok()?;
        // SAFETY: the entry exists, so the descriptor is open, and it is only borrowed for one call.
        descriptor::duplicate(unsafe { BorrowedFd::borrow_raw(number) }).ok()
    }

    /// Whether `file` cannot lose its name even if its folder is writable: it is a mount point, or
    /// someone else's in a folder such as `/tmp`.
    pub(in crate::files) fn is_pinned(path: &Path, file: &Metadata) -> bool {
        let user = rustix::process::geteuid().as_raw();
        let guards = |folder: Metadata| folder.mode() & STICKY != 0 && folder.uid() != user;
        let is_foreign = user != 0 && file.uid() != user;
        is_mount_point(path) || is_foreign && fs::metadata(folder_of(path)).is_ok_and(guards)
    }

    #[cfg(target_os = "linux")]
    fn is_mount_point(path: &Path) -> bool {
        use rustix::fs::{AtFlags, CWD, StatxAttributes, StatxFlags, statx};

        statx(CWD, path, AtFlags::SYMLINK_NOFOLLOW, StatxFlags::empty())
            .is_ok_and(|file| file.stx_attributes.contains(StatxAttributes::MOUNT_ROOT))
    }

    #[cfg(not(target_os = "linux"))]
    fn is_mount_point(path: &Path) -> bool {
        let device = |path: &Path| fs::symlink_metadata(path).ok().map(|file| file.dev());
        device(path) != device(&folder_of(path).join("."))
    }
}

#[cfg(not(unix))]
mod imp {
    use std::fs::{File, Metadata};
    use std::io;
    use std::path::Path;

    pub(in crate::files) fn open_descriptor(_: &Path) -> Option<io::Result<File>> {
        None
    }

    pub(in crate::files) fn is_pinned(_: &Path, _: &Metadata) -> bool {
        false
    }
}
