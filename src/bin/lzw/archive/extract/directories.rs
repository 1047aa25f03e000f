//! The directories under the target: which are known to be real, and their modes and times.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::modes::Modes;
use crate::archive::member::Attributes;
use crate::archive::system;
use crate::files::platform;
use crate::files::text::show;

/// While a directory is filled, its owner needs these.
const OWNER_ACCESS: u32 = 0o700;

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
    modes: Modes,
}

impl Directories {
    pub fn new(modes: Modes) -> Self {
        Self {
            known: HashMap::new(),
            modes,
        }
    }

    /// `None` unless `path` is known to be a directory.
    pub fn origin(&self, path: &Path) -> Option<Origin> {
        self.known.get(path).map(|directory| directory.origin)
    }

    /// Makes a directory, or checks the one that is there. Its parent must have been checked.
    /// With a `stored_mode`, a private directory is private from the start.
    pub fn make(&mut self, path: &Path, stored_mode: Option<u32>) -> Result<Origin> {
        let mode = stored_mode.map_or(0o777, |mode| self.modes.for_new(mode) | OWNER_ACCESS);
        let origin = match system::create_directory(path, mode) {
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
    pub fn prepare(&self, path: &Path, stored_mode: u32) {
        // A failure shows again when the final mode is set.
        let _ = File::open(path)
            .and_then(|directory| self.set_mode(&directory, stored_mode | OWNER_ACCESS));
    }

    /// Notes the mode and time that a known directory gets in the end.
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

    /// Sets the modes and times, and tells `on_failure` of each directory where that fails.
    pub fn finish(self, on_failure: impl Fn(&Path, io::Error)) {
        let mut deferred: Vec<(&PathBuf, Attributes)> = (self.known.iter())
            .filter_map(|(path, directory)| Some((path, directory.attributes?)))
            .collect();
        // The deepest first, while the way to them is still open.
        deferred.sort_by(|(a, _), (b, _)| b.as_os_str().cmp(a.as_os_str()));
        for (path, attributes) in deferred {
            if let Err(error) = self.set_attributes(path, attributes) {
                on_failure(path, error);
            }
        }
    }

    fn set_attributes(&self, path: &Path, attributes: Attributes) -> io::Result<()> {
        let directory = File::open(path)?;
        let time_set = filetime::set_file_handle_times(&directory, None, Some(attributes.modified));
        self.set_mode(&directory, attributes.mode).and(time_set)
    }

    fn set_mode(&self, directory: &File, stored_mode: u32) -> io::Result<()> {
        let current = platform::mode(&directory.metadata()?);
        let mode = self.modes.for_directory(stored_mode, current);
        // Any change clears the set-group-ID bit for a user who is not in the group.
        if mode == current {
            return Ok(());
        }
        platform::set_mode(directory, mode)
    }
}
