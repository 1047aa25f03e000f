//! Files that appear under their name only when whole.
//!
//! On Linux a pending file has no name at all, so even SIGKILL leaves nothing behind. Elsewhere it
//! has a temporary one, which is removed on failure and on the signals that can be caught.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

use filetime::FileTime;
use tempfile::{Builder, TempPath};

use super::{platform, signals};

const TEMPORARY_PREFIX: &str = ".lzw-";

/// Who may read a file while it is written, and afterwards unless its mode is set.
#[derive(Clone, Copy)]
pub(crate) enum Access {
    Private = 0o600,
    /// As the umask allows.
    Usual = 0o666,
}

pub(crate) struct PendingFile {
    pub file: File,
    path: PathBuf,
    temporary: Option<TempPath>,
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

impl PendingFile {
    pub fn create(path: &Path, access: Access) -> io::Result<Self> {
        match unnamed::create(folder_of(path), &write_options(access)) {
            Some(file) => Ok(Self {
                file,
                path: path.to_owned(),
                temporary: None,
            }),
            None => Self::create_named(path, access),
        }
    }

    fn create_named(path: &Path, access: Access) -> io::Result<Self> {
        let mut temporaries = signals::temporaries();
        let open = |path: &Path| write_options(access).create_new(true).open(path);
        let (file, temporary) = Builder::new()
            .prefix(TEMPORARY_PREFIX)
            .make_in(folder_of(path), open)?
            .into_parts();
        temporaries.push(temporary.to_path_buf());
        Ok(Self {
            file,
            path: path.to_owned(),
            temporary: Some(temporary),
        })
    }

    /// Takes on the owner and the permissions of `source`, as far as that exposes nothing. With
    /// `set_id`, those bits too, if the owner and the group are the same.
    pub fn copy_access(&self, source: &Metadata, set_id: bool) -> io::Result<()> {
        let mut mode = platform::mode(source);
        if !platform::set_owner(&self.file, platform::owner(source)) {
            // The group is another one, so it and the rest get only what both had.
            mode = mode & 0o700 | ((mode >> 3 & mode & 0o7) * 0o11);
        }
        if !(set_id && platform::owner(&self.file.metadata()?) == platform::owner(source)) {
            mode &= 0o777;
        }
        platform::set_mode(&self.file, mode)
    }

    pub fn copy_times(&self, source: &Metadata) -> io::Result<()> {
        let (accessed, modified) = (
            FileTime::from_last_access_time(source),
            FileTime::from_last_modification_time(source),
        );
        filetime::set_file_handle_times(&self.file, Some(accessed), Some(modified))
    }

    /// Gives the file its name. Without `replace`, a file that has that name by now is an error.
    pub fn commit(mut self, replace: bool) -> io::Result<()> {
        let Some(temporary) = self.temporary.take() else {
            return place(&self.path, replace, |path| unnamed::link(&self.file, path));
        };
        let mut temporaries = signals::temporaries();
        temporaries.retain(|path| *path != *temporary);
        Ok(if replace {
            temporary.persist(&self.path)
        } else {
            temporary.persist_noclobber(&self.path)
        }?)
    }

    /// Like [`Self::commit`], and also waits until the content and the name are on the disk.
    pub fn commit_durably(self, replace: bool) -> io::Result<()> {
        let folder = folder_of(&self.path).to_owned();
        self.file.sync_all()?;
        self.commit(replace)?;
        platform::sync_folder(&folder)
    }
}

impl Drop for PendingFile {
    fn drop(&mut self) {
        if let Some(temporary) = self.temporary.take() {
            let mut temporaries = signals::temporaries();
            temporaries.retain(|path| *path != *temporary);
            drop(temporary);
        }
    }
}

fn write_options(access: Access) -> OpenOptions {
    let mut options = OpenOptions::new();
    options.write(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, access as u32);
    #[cfg(not(unix))]
    let _ = access;
    options
}

/// Has `make` create a link at `path`. With `replace`, it takes the place of what is there in one step.
pub(crate) fn place(
    path: &Path,
    replace: bool,
    make: impl Fn(&Path) -> io::Result<()>,
) -> io::Result<()> {
    match make(path) {
        Err(error) if replace && error.kind() == io::ErrorKind::AlreadyExists => {
            let _no_signals = signals::temporaries();
            // Dropping the temporary name also covers a rename between two links to one file, which keeps both.
            let temporary = Builder::new()
                .prefix(TEMPORARY_PREFIX)
                .make_in(folder_of(path), make)?;
            fs::rename(temporary.path(), path)
        }
        result => result,
    }
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::ffi::CString;
    use std::os::fd::AsRawFd;
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::OpenOptionsExt;
    use std::sync::LazyLock;

    use super::*;

    /// `None` if the file system cannot, or if `/proc` is not there to name the file through.
    pub fn create(folder: &Path, options: &OpenOptions) -> Option<File> {
        static HAS_PROC: LazyLock<bool> = LazyLock::new(|| Path::new("/proc/self/fd").exists());
        HAS_PROC
            .then(|| {
                options
                    .clone()
                    .custom_flags(libc::O_TMPFILE)
                    .open(folder)
                    .ok()
            })
            .flatten()
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        let from = CString::new(format!("/proc/self/fd/{}", file.as_raw_fd()))?;
        let to = CString::new(path.as_os_str().as_bytes())?;
        // SAFETY: both pointers are to NUL-terminated strings that outlive the call.
        let status = unsafe {
            libc::linkat(
                libc::AT_FDCWD,
                from.as_ptr(),
                libc::AT_FDCWD,
                to.as_ptr(),
                libc::AT_SYMLINK_FOLLOW,
            )
        };
        if status == 0 {
            Ok(())
        } else {
            Err(io::Error::last_os_error())
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::*;

    pub fn create(_: &Path, _: &OpenOptions) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn both_kinds_appear_only_on_commit_and_replace_only_if_told() {
        for create in [PendingFile::create, PendingFile::create_named] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("out");
            let pending = |content: &str| {
                let mut pending = create(&path, Access::Private).unwrap();
                pending.file.write_all(content.as_bytes()).unwrap();
                pending
            };
            drop(pending("dropped"));
            assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
            pending("first").commit(false).unwrap();
            assert_eq!(
                pending("second").commit(false).unwrap_err().kind(),
                io::ErrorKind::AlreadyExists
            );
            assert_eq!(fs::read(&path).unwrap(), b"first");
            pending("third").commit_durably(true).unwrap();
            assert_eq!(fs::read(&path).unwrap(), b"third");
            assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
        }
    }
}
