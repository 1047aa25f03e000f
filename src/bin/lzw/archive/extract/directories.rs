//! The directories under the target: which are known to be real, and their attributes.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};

use super::ledger::Ledger;
use super::restore::{Restorer, Shortfalls};
use crate::archive::member::{Attributes, MemberKind};
use crate::files::commit::place;
use crate::files::pending::IfExists;
use crate::files::text::show;
use crate::system::{self, FileRef};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    ThisRun,
    WasThere,
}

pub(super) struct Directories {
    /// Each of these is a directory itself, and not a symbolic link to one.
    known: HashMap<PathBuf, Origin>,
    /// These are set last, since a directory may be read-only, and filling it changes its time.
    pub deferred: BTreeMap<PathBuf, Attributes>,
}

impl Directories {
    /// Creates `root` if it is missing.
    pub fn open(root: &Path) -> Result<Self> {
        let origin = if root.exists() {
            Origin::WasThere
        } else {
            Origin::ThisRun
        };
        fs::create_dir_all(root).with_context(|| format!("cannot create {}", show(root)))?;
        Ok(Self {
            known: HashMap::from([(root.to_owned(), origin)]),
            deferred: BTreeMap::new(),
        })
    }

    /// `None` unless `path` is known to be a directory.
    pub fn origin(&self, path: &Path) -> Option<Origin> {
        self.known.get(path).copied()
    }

    /// Makes a directory, or checks the one that is there. Its parent must have been checked.
    pub fn make(
        &mut self,
        path: &Path,
        if_exists: IfExists,
        create: impl Fn(&Path) -> io::Result<()>,
    ) -> Result<Origin> {
        let origin = match place(path, if_exists, create) {
            Ok(()) => Origin::ThisRun,
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                ensure!(
                    fs::symlink_metadata(path)?.is_dir(),
                    "refused, since {} is a symbolic link or a file, not a directory",
                    show(path)
                );
                Origin::WasThere
            }
            Err(error) => return Err(error.into()),
        };
        self.known.insert(path.to_owned(), origin);
        Ok(origin)
    }

    /// Removes a directory if it is empty.
    pub fn remove(&mut self, path: &Path) -> io::Result<()> {
        fs::remove_dir(path)?;
        self.known.remove(path);
        self.deferred.remove(path);
        Ok(())
    }

    /// Sets the attributes, and tells `ledger` how each directory has fared.
    pub fn finish(self, restorer: Restorer, ledger: &Ledger) {
        // The deepest first, while the way to them is still open.
        for (path, attributes) in self.deferred.into_iter().rev() {
            let shortfalls = match system::open_directory(&path) {
                Ok(open) => {
                    restorer.restore(FileRef::Open(&open), MemberKind::Directory, &attributes)
                }
                Err(error) => Shortfalls(vec![anyhow!("cannot set its mode and time: {error}")]),
            };
            ledger.report_shortfalls(&path, shortfalls);
        }
    }
}
