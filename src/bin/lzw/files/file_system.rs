//! Makes many files safe from a power cut at once, by syncing the file system that holds them.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use super::platform;

pub(crate) struct FileSystem {
    /// Any folder in it.
    folder: File,
    /// The system tells of lost data only once, and not whose it was. So it counts for good.
    failure: Mutex<Option<io::Error>>,
}

impl FileSystem {
    /// Waits until all that was written is on the disk. Ask [`Self::check`] whether that worked.
    pub fn sync(&self) {
        let mut failure = self.failure.lock().unwrap_or_else(PoisonError::into_inner);
        if failure.is_none() {
            *failure = imp::sync(&self.folder).err();
        }
    }

    /// Fails if any sync has.
    pub fn check(&self) -> io::Result<()> {
        match &*self.failure.lock().unwrap_or_else(PoisonError::into_inner) {
            Some(error) => Err(io::Error::other(error.to_string())),
            None => Ok(()),
        }
    }
}

/// The file systems that a run has written to, by their device numbers.
#[derive(Default)]
pub(crate) struct FileSystems(Mutex<HashMap<u64, Option<Arc<FileSystem>>>>);

impl FileSystems {
    /// The one that holds `file`, which is in `folder`. `None` if its files must be synced one by one.
    pub fn of(&self, file: &File, folder: &Path) -> Option<Arc<FileSystem>> {
        let (device, _) = platform::file_id(&file.metadata().ok()?)?;
        let open = || {
            let folder = File::open(folder).ok().filter(imp::syncs_as_a_whole)?;
            Some(Arc::new(FileSystem {
                folder,
                failure: Mutex::default(),
            }))
        };
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        known.entry(device).or_insert_with(open).clone()
    }
}

#[cfg(target_os = "linux")]
mod imp {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;

    /// Those known to do for `syncfs` what they do for `fsync`. FUSE, for one, does not.
    const TRUSTED: [u32; 7] = [
        libc::BTRFS_SUPER_MAGIC as u32,
        libc::EXT4_SUPER_MAGIC as u32,
        libc::F2FS_SUPER_MAGIC as u32,
        libc::NFS_SUPER_MAGIC as u32,
        libc::OVERLAYFS_SUPER_MAGIC as u32,
        libc::TMPFS_MAGIC as u32,
        libc::XFS_SUPER_MAGIC as u32,
    ];

    pub fn syncs_as_a_whole(folder: &File) -> bool {
        rustix::fs::fstatfs(folder).is_ok_and(|found| TRUSTED.contains(&(found.f_type as u32)))
    }

    pub fn sync(folder: &File) -> io::Result<()> {
        // SAFETY: the call takes no pointer, and the descriptor is open while `folder` is borrowed.
        if unsafe { libc::syncfs(folder.as_raw_fd()) } == 0 {
            Ok(())
        } else {
            Err(io::Error::last_os_error())
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod imp {
    use std::fs::File;
    use std::io;

    pub fn syncs_as_a_whole(_: &File) -> bool {
        false
    }

    pub fn sync(_: &File) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
