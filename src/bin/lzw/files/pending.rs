//! Files that appear under their name only when whole.
//!
//! On Linux a pending file has no name at all, so even SIGKILL leaves nothing behind. Elsewhere it
//! has a temporary one, which is removed on failure and on the signals that can be caught.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

use filetime::FileTime;
use tempfile::{Builder, TempPath};

pub(crate) use super::platform::folder_of;
use super::{descriptor, platform, signals};

const TEMPORARY_PREFIX: &str = ".lzw-";

/// Who may read a file while it is written, and afterwards unless its mode is set.
#[derive(Clone, Copy)]
pub(crate) enum Access {
    Private = 0o600,
    /// As the umask allows.
    Usual = 0o666,
}

/// What to do if an output's name is taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum IfExists {
    Refuse,
    /// Put the new file in its place in one step, so that the old one is whole until then.
    Replace,
    /// The same where that can be done. Elsewhere, an `Output` writes over the old file.
    Force,
}

impl IfExists {
    /// What the flag `-f` asks for.
    pub fn forced(force: bool) -> Self {
        if force { Self::Force } else { Self::Refuse }
    }
}

pub(crate) struct PendingFile {
    pub file: File,
    path: PathBuf,
    temporary: Option<TemporaryName>,
}

impl PendingFile {
    pub fn create(path: &Path, access: Access) -> io::Result<Self> {
        match unnamed::create(folder_of(path), write_options(access)) {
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
            temporary: Some(TemporaryName(Some(temporary))),
        })
    }

    pub fn folder(&self) -> &Path {
        folder_of(&self.path)
    }

    /// Takes on the owner and the permissions of `source`, as far as that exposes nothing.
    pub fn copy_access(&self, source: &Metadata) -> io::Result<()> {
        let mut mode = platform::mode(source) & 0o777;
        if !platform::set_owner(&self.file, platform::owner(source)) {
            // The group is another one, so it and the rest get only what both had.
            let shared = mode >> 3 & mode & 0o7;
            mode = mode & 0o700 | shared << 3 | shared;
        }
        platform::set_mode(&self.file, mode)
    }

    /// After [`Self::copy_access`], takes on the set-ID and sticky bits too, if the owner and the
    /// group are those of `source`.
    pub fn copy_special_bits(&self, source: &Metadata) -> io::Result<()> {
        let mode = platform::mode(source);
        if mode > 0o777 && platform::owner(&self.file.metadata()?) == platform::owner(source) {
            platform::set_mode(&self.file, mode)?;
        }
        Ok(())
    }

    pub fn copy_times(&self, source: &Metadata) -> io::Result<()> {
        let accessed = FileTime::from_last_access_time(source);
        let modified = FileTime::from_last_modification_time(source);
        filetime::set_file_handle_times(&self.file, Some(accessed), Some(modified))
    }

    /// Closes the file and, if that shows no loss, gives it its name.
    pub fn commit(self, if_exists: IfExists) -> io::Result<()> {
        if let Some(temporary) = self.temporary {
            descriptor::close(self.file)?;
            return temporary.rename(&self.path, if_exists);
        }
        let handle = unnamed::hold(&self.file)?;
        descriptor::close(self.file)?;
        place(&self.path, if_exists, |path| unnamed::link(&handle, path))
    }
}

/// A name that is removed on drop and on a signal. It is `None` once it has been renamed.
struct TemporaryName(Option<TempPath>);

impl TemporaryName {
    fn rename(mut self, to: &Path, if_exists: IfExists) -> io::Result<()> {
        self.release(|name| match if_exists {
            IfExists::Refuse => Ok(name.persist_noclobber(to)?),
            IfExists::Replace | IfExists::Force => Ok(name.persist(to)?),
        })
    }

    /// Takes the name off the list for signals, which wait until `dispose` is done with it.
    fn release(&mut self, dispose: impl FnOnce(TempPath) -> io::Result<()>) -> io::Result<()> {
        let Some(name) = self.0.take() else {
            return Ok(());
        };
        let mut temporaries = signals::temporaries();
        temporaries.retain(|path| *path != *name);
        dispose(name)
    }
}

impl Drop for TemporaryName {
    fn drop(&mut self) {
        // The failure that led here is the one to report.
        let _ = self.release(TempPath::close);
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

/// Has `make` create a link at `path`. If allowed, it takes the place of what is there in one step.
pub(crate) fn place(
    path: &Path,
    if_exists: IfExists,
    make: impl Fn(&Path) -> io::Result<()>,
) -> io::Result<()> {
    match make(path) {
        Err(error)
            if if_exists != IfExists::Refuse && error.kind() == io::ErrorKind::AlreadyExists =>
        {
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
    use std::fs::{File, OpenOptions};
    use std::io;
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::OpenOptionsExt;
    use std::path::Path;
    use std::sync::LazyLock;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat};
    use rustix::io::Errno;

    /// `None` if the file system cannot, or if `/proc` is not there to name the file through.
    pub fn create(folder: &Path, mut options: OpenOptions) -> Option<File> {
        static HAS_PROC: LazyLock<bool> = LazyLock::new(|| Path::new("/proc/self/fd").exists());
        if !*HAS_PROC {
            return None;
        }
        options.custom_flags(libc::O_TMPFILE).open(folder).ok()
    }

    /// A handle that keeps the file alive once `file` is closed, and can do nothing but name it.
    pub fn hold(file: &File) -> io::Result<File> {
        let flags = OFlags::PATH | OFlags::CLOEXEC;
        Ok(rustix::fs::open(proc_path(file), flags, Mode::empty())?.into())
    }

    pub fn link(handle: &File, path: &Path) -> io::Result<()> {
        // The quicker way is only for root before Linux 6.10.
        match linkat(handle, "", CWD, path, AtFlags::EMPTY_PATH) {
            Err(Errno::NOENT) => Ok(linkat(
                CWD,
                proc_path(handle),
                CWD,
                path,
                AtFlags::SYMLINK_FOLLOW,
            )?),
            result => Ok(result?),
        }
    }

    fn proc_path(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use std::fs::{File, OpenOptions};
    use std::io;
    use std::path::Path;

    pub fn create(_: &Path, _: OpenOptions) -> Option<File> {
        None
    }

    pub fn hold(_: &File) -> io::Result<File> {
        Err(io::ErrorKind::Unsupported.into())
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
            pending("first").commit(IfExists::Refuse).unwrap();
            let refused = pending("second").commit(IfExists::Refuse).unwrap_err();
            assert_eq!(refused.kind(), io::ErrorKind::AlreadyExists);
            assert_eq!(fs::read(&path).unwrap(), b"first");
            pending("third").commit(IfExists::Replace).unwrap();
            assert_eq!(fs::read(&path).unwrap(), b"third");
            assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
        }
    }
}
