//! Files that appear under their name only when whole.
//!
//! On Linux a pending file has no name at all, so even SIGKILL leaves nothing behind. Threads also make
//! such files over twice as fast as named ones, for which they take turns in the directory. Elsewhere
//! it has a temporary name, which is removed on failure and on the signals that can be caught.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::access::{self, SpecialBits};
use super::temporary::TemporaryName;
use crate::system::{self, FileInfo, parent_of};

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
}

impl IfExists {
    /// What the flag `-f` asks for.
    pub fn forced(force: bool) -> Self {
        if force { Self::Replace } else { Self::Refuse }
    }

    /// Whether `error`, from giving a file its name, means that there is a file to be replaced.
    pub(super) fn replaces_after(self, error: &io::Error) -> bool {
        self == Self::Replace && error.kind() == io::ErrorKind::AlreadyExists
    }
}

/// A file that is being written. [`super::commit`] gives it its name; dropping it leaves nothing.
pub(crate) struct PendingFile {
    pub file: File,
    path: PathBuf,
    temporary: Option<TemporaryName>,
    created: Instant,
    /// The user who is to get it. That waits until it has its name: with `CAP_CHOWN` alone, a process
    /// cannot link a file that it has given away.
    owner: Option<u32>,
}

/// A whole file that is in its directory.
pub(crate) struct NamedFile {
    /// Kept for syncing it.
    pub file: File,
    pub(super) path: PathBuf,
    /// Its name for now, if another file has `path`.
    pub(super) temporary: Option<TemporaryName>,
    pub(super) created: Instant,
}

impl PendingFile {
    pub fn create(path: &Path, access: Access) -> io::Result<Self> {
        Self::with_mode(path, access as u32)
    }

    /// It gets `mode` within the umask.
    pub(super) fn with_mode(path: &Path, mode: u32) -> io::Result<Self> {
        match system::create_unnamed(parent_of(path), system::new_file_options(mode)) {
            Some(file) => Ok(Self::new(file, path, None)),
            None => Self::with_name(path, mode),
        }
    }

    pub(super) fn with_name(path: &Path, mode: u32) -> io::Result<Self> {
        let open = |name: &Path| system::new_file_options(mode).create_new(true).open(name);
        let (file, temporary) = TemporaryName::make_beside(path, open)?;
        Ok(Self::new(file, path, Some(temporary)))
    }

    fn new(file: File, path: &Path, temporary: Option<TemporaryName>) -> Self {
        Self {
            file,
            path: path.to_owned(),
            temporary,
            created: Instant::now(),
            owner: None,
        }
    }

    pub fn copy_times(&self, source: &FileInfo) -> io::Result<()> {
        filetime::set_file_handle_times(&self.file, Some(source.accessed), Some(source.modified))
    }

    /// Gives it the permissions, extended attributes, group and owner of `original`, as far as that is allowed.
    pub fn copy_access(
        &mut self,
        original: &File,
        metadata: &FileInfo,
        special_bits: SpecialBits,
    ) -> io::Result<()> {
        access::copy(original, metadata, &self.file)?;
        if special_bits == SpecialBits::Kept && metadata.mode & access::SET_ID != 0 {
            return access::give_set_id(metadata, &self.file);
        }
        self.owner = Some(metadata.owner.0);
        Ok(())
    }

    /// Closes the file and, if that shows no loss, names it. It replaces nothing.
    pub fn name(self, if_exists: IfExists) -> io::Result<NamedFile> {
        let file = self.file.try_clone()?;
        system::close(self.file)?;

        let link = |name: &Path| system::link_unnamed(&file, name);
        let named = match &self.temporary {
            Some(temporary) => temporary.rename_if_free(&self.path),
            None => link(&self.path),
        };
        let temporary = match (named, self.temporary) {
            (Ok(()), _) => None,
            (Err(error), _) if !if_exists.replaces_after(&error) => return Err(error),
            (Err(_), Some(temporary)) => Some(temporary),
            (Err(_), None) => Some(TemporaryName::make_beside(&self.path, link)?.1),
        };
        if let Some(user) = self.owner {
            system::set_user(&file, user);
        }
        Ok(NamedFile {
            file,
            path: self.path,
            temporary,
            created: self.created,
        })
    }
}
