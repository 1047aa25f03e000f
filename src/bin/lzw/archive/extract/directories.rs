//! The directories under the target: which are known to be real, and their attributes.

use std::collections::HashMap;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::ledger::Ledger;
use super::restore::{Restorer, Shortfall};
use crate::archive::member::Attributes;
use crate::files::commit::place;
use crate::files::pending::IfExists;
use crate::files::text::show;
use crate::system;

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
    pub fn new(restorer: Restorer) -> Self {
        Self {
            known: HashMap::new(),
            restorer,
        }
    }

    /// `None` unless `path` is known to be a directory.
    pub fn origin(&self, path: &Path) -> Option<Origin> {
        self.known.get(path).map(|directory| directory.origin)
    }

    /// Makes a directory, or checks the one that is there. Its parent must have been checked.
    /// With a `stored_mode`, a private directory is private from the start.
    pub fn make(
        &mut self,
        path: &Path,
        stored_mode: Option<u32>,
        if_exists: IfExists,
    ) -> Result<Origin> {
        let created = place(path, if_exists, |name| match stored_mode {
            Some(mode) => self.restorer.create_directory(name, mode),
            None => system::create_directory(name, 0o777),
        });
        let origin = match created {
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
    pub fn prepare(&self, path: &Path, stored_mode: u32) -> io::Result<()> {
        if self.origin(path) == Some(Origin::ThisRun) {
            self.restorer.drop_inherited_acl(path, stored_mode)?;
        }
        // A failure shows again when the final mode is set.
        let _ = self.restorer.prepare_directory(path, stored_mode);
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
    pub fn finish(self, ledger: &mut Ledger) {
        let mut deferred: Vec<(&PathBuf, Attributes)> = (self.known.iter())
            .filter_map(|(path, directory)| Some((path, directory.attributes?)))
            .collect();
        // The deepest first, while the way to them is still open.
        deferred.sort_by(|(a, _), (b, _)| b.as_os_str().cmp(a.as_os_str()));
        for (path, attributes) in deferred {
            let restored = self.restorer.restore_directory(path, attributes);
            let shortfall = restored.unwrap_or_else(|error| Shortfall {
                mode_or_time: Some(error),
                ..Shortfall::default()
            });
            ledger.report_shortfall(path, shortfall);
        }
    }
}
