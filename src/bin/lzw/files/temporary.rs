//! Names that a new file has until it gets its own.
//!
//! The `tempfile` crate does not serve here. It makes paths absolute, which fails where a directory above
//! the current one is closed to us, as after `su`. And it cannot name a file on exFAT through FUSE.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once};

use super::lock;
use crate::system::{self, parent_of};

static TEMPORARIES: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// The files to remove on a signal or Ctrl-C. Neither acts while the guard is held.
fn temporaries() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    // Most runs on Linux never name a temporary file, and so do without the thread.
    static WATCHING: Once = Once::new();
    WATCHING.call_once(|| system::on_interrupt(remove_temporaries));
    lock(&TEMPORARIES)
}

fn remove_temporaries() {
    let paths = lock(&TEMPORARIES);
    for path in paths.iter() {
        remove(path);
    }
    // The other threads still run, and must make no more.
    std::mem::forget(paths);
}

/// Removes a file or an empty directory. If that fails, either the name is gone already, or there is
/// an earlier failure to report.
fn remove(path: &Path) {
    if system::remove_file(path).is_err_and(|error| error.kind() != io::ErrorKind::NotFound) {
        let _ = fs::remove_dir(path);
    }
}

/// A name that is removed on drop, and on the signals that can be caught.
pub(crate) struct TemporaryName(PathBuf);

impl TemporaryName {
    /// Has `make` create something under an unused name in the directory of `path`.
    pub fn make_beside<T>(
        path: &Path,
        make: impl Fn(&Path) -> io::Result<T>,
    ) -> io::Result<(T, Self)> {
        let random = RandomState::new().hash_one(());
        let name = parent_of(path).join(format!(".lzw-{random:016x}"));
        let mut temporaries = temporaries();
        let made = make(&name)?;
        temporaries.insert(name.clone());
        Ok((made, Self(name)))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Puts the file in the place of whatever is at `path`, in one step.
    pub fn replace(self, path: &Path) -> io::Result<()> {
        // A rename between two links to one file keeps both, so the drop has work even after this.
        system::replace(&self.0, path)
    }

    /// Gives the file the name `path`, unless that is taken. Drop this name afterwards.
    pub fn rename_if_free(&self, path: &Path) -> io::Result<()> {
        let _no_signals = temporaries();
        let named =
            system::rename_no_replace(&self.0, path).or_else(|_| fs::hard_link(&self.0, path));
        if named.is_ok() {
            return named;
        }
        // Where there is neither, as on exFAT through FUSE, an empty file reserves the name.
        File::create_new(path)?;
        system::replace(&self.0, path).inspect_err(|_| drop(system::remove_file(path)))
    }
}

impl Drop for TemporaryName {
    fn drop(&mut self) {
        remove(&self.0);
        temporaries().remove(&self.0);
    }
}
