//! The directories under the target: which are known to be real, and their attributes.

use std::collections::HashMap;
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

struct Directory {
    origin: Origin,
    /// Set last, since a directory may be read-only, and filling it changes its time.
    attributes: Option<Attributes>,
}

pub(super) struct Directories {
    /// Each of these is a directory itself, and not a symbolic link to one.
    known: HashMap<PathBuf, Directory>,
    restorer: Restorer,
}

impl Directories {
    /// Creates `root` if it is missing.
    pub fn open(root: &Path, restorer: Restorer) -> Result<Self> {
        let origin = if root.exists() {
            Origin::WasThere
        } else {
            Origin::ThisRun
        };
        fs::create_dir_all(root).with_context(|| format!("cannot create {}", show(root)))?;
        let directory = Directory {
            origin,
            attributes: None,
        };
        Ok(Self {
            known: HashMap::from([(through_link(root), directory)]),
            restorer,
        })
    }

    /// Makes a `root` private that this run has made, unless the member `.` has given it a mode.
    pub fn guard_new_root(&self, root: &Path) -> io::Result<()> {
        let is_bare =
            |root: &Directory| root.origin == Origin::ThisRun && root.attributes.is_none();
        if self.known.get(root).is_some_and(is_bare) {
            system::set_mode_at(root, 0o700)?;
        }
        Ok(())
    }

    /// `None` unless `path` is known to be a directory.
    pub fn origin(&self, path: &Path) -> Option<Origin> {
        self.known.get(path).map(|directory| directory.origin)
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
        let directory = Directory {
            origin,
            attributes: None,
        };
        self.known.insert(path.to_owned(), directory);
        Ok(origin)
    }

    /// Gives a directory that was not made for this member a mode under which it can be filled.
    pub fn prepare(&self, path: &Path, attributes: &Attributes) -> io::Result<()> {
        if self.origin(path) == Some(Origin::ThisRun) {
            self.restorer.drop_widening_acl(path, attributes)?;
        }
        // A failure shows again when the final mode is set.
        let _ = self.restorer.prepare_directory(path, attributes);
        Ok(())
    }

    /// Notes the attributes that a known directory gets in the end.
    pub fn defer(&mut self, path: &Path, attributes: Attributes) {
        if let Some(directory) = self.known.get_mut(path) {
            directory.attributes = Some(attributes);
        }
    }

    /// Removes a directory if it is empty.
    pub fn remove(&mut self, path: &Path) -> io::Result<()> {
        fs::remove_dir(path)?;
        self.known.remove(path);
        Ok(())
    }

    /// Sets the attributes, and tells `ledger` how each directory has fared.
    pub fn finish(self, ledger: &Ledger) {
        let mut deferred: Vec<(PathBuf, Attributes)> = (self.known.into_iter())
            .filter_map(|(path, directory)| Some((path, directory.attributes?)))
            .collect();
        // The deepest first, while the way to them is still open.
        deferred.sort_by(|(a, _), (b, _)| b.cmp(a));
        for (path, attributes) in deferred {
            let shortfalls = match system::open_directory(&path) {
                Ok(directory) => {
                    let directory = FileRef::Open(&directory);
                    (self.restorer).restore(directory, MemberKind::Directory, &attributes)
                }
                Err(error) => Shortfalls(vec![anyhow!("cannot set its mode and time: {error}")]),
            };
            ledger.report_shortfalls(&path, shortfalls);
        }
    }
}

/// The target alone may be a symbolic link. This path is equal to it, and names the directory itself.
pub(super) fn through_link(root: &Path) -> PathBuf {
    root.join(".")
}
