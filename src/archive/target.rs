//! Creates members under the target directory, and never anywhere else.
//!
//! No path through a symbolic link is used, and no existing file is opened: new files take the
//! place of names. Directories are never removed, so one that was checked stays a directory.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, BufRead, Write};
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::member::{Attributes, Kind, Member, parts};
use super::tar_reader::cut_short;
use crate::files::console::Console;
use crate::files::pending::{Access, PendingFile, folder_of, place};
use crate::files::platform;
use crate::files::text::{escape, show};

/// Set-id bits are dropped.
const KEPT_MODE_BITS: u32 = 0o1777;

pub(super) struct Target<'a> {
    root: &'a Path,
    force: bool,
    console: &'a Console,
    /// The paths known to be real directories, and whether this run made them.
    directories: HashMap<PathBuf, bool>,
    /// The files and links that this run made, which later members may replace or link to.
    made: HashSet<PathBuf>,
    /// Set last, since a directory may be read-only, and filling it changes its time.
    deferred: Vec<(PathBuf, Attributes)>,
}

impl<'a> Target<'a> {
    pub fn new(root: &'a Path, force: bool, console: &'a Console) -> Self {
        Self {
            root,
            force,
            console,
            directories: HashMap::new(),
            made: HashSet::new(),
            deferred: Vec::new(),
        }
    }

    /// Creates `member`, and reports a failure to do so. Only a failure to read `data` is returned.
    pub fn put(
        &mut self,
        member: &Member,
        attributes: Attributes,
        data: &mut dyn BufRead,
    ) -> io::Result<()> {
        let mut read_error = None;
        match self.create(member, attributes, data, &mut read_error) {
            _ if read_error.is_some() => {}
            Ok(()) => self.console.detail(|| escape(&member.name)),
            Err(error)
                if error
                    .downcast_ref::<io::Error>()
                    .is_some_and(|error| error.kind() == io::ErrorKind::AlreadyExists) =>
            {
                self.console.error(format_args!(
                    "{}: it already exists; use -f to replace it",
                    escape(&member.name)
                ));
            }
            Err(error) => self.console.error(error.context(escape(&member.name))),
        }
        read_error.map_or(Ok(()), Err)
    }

    fn create(
        &mut self,
        member: &Member,
        attributes: Attributes,
        data: &mut dyn BufRead,
        read_error: &mut Option<io::Error>,
    ) -> Result<()> {
        let path = self.path_of(&member.name)?;
        if path == self.root {
            ensure!(member.kind == Kind::Directory, "its name is empty");
            return Ok(());
        }
        if member.kind == Kind::Other {
            self.console.warn(
                &escape(&member.name),
                "left out, since it is a device, a FIFO or of another special kind",
            );
            // A sparse file has data that the user would miss.
            ensure!(
                member.size == 0,
                "its data is not extracted; use tar -I lzw"
            );
            return Ok(());
        }
        if member.name.starts_with(b"/") {
            self.console
                .warn(&escape(&member.name), "extracted without its leading /");
        }
        self.make_directories(folder_of(&path))?;
        let replace = self.force || self.made.contains(&path);
        match member.kind {
            Kind::Directory => return self.create_directory(path, attributes, replace),
            Kind::Symlink => {
                place(&path, replace, |link| {
                    platform::symlink(&platform::path_from_bytes(&member.link), link)
                })?;
                filetime::set_symlink_file_times(&path, attributes.modified, attributes.modified)?;
            }
            Kind::HardLink => {
                let original = self
                    .path_of(&member.link)
                    .ok()
                    .filter(|original| self.made.contains(original));
                let original = original.with_context(|| {
                    format!(
                        "it is a hard link to {}, which was not extracted",
                        escape(&member.link)
                    )
                })?;
                place(&path, replace, |link| fs::hard_link(&original, link))?;
            }
            Kind::File | Kind::Other => {
                let mut pending = PendingFile::create(&path, Access::Private)?;
                let mut left = member.size;
                while left > 0 {
                    let chunk = data.fill_buf().and_then(|chunk| {
                        if chunk.is_empty() {
                            Err(cut_short())
                        } else {
                            Ok(chunk)
                        }
                    });
                    let Ok(chunk) = chunk.map_err(|error| *read_error = Some(error)) else {
                        return Ok(());
                    };
                    let len = left.min(chunk.len() as u64) as usize;
                    pending.file.write_all(&chunk[..len])?;
                    data.consume(len);
                    left -= len as u64;
                }
                self.set_attributes(&pending.file, &path, attributes);
                pending.commit(replace)?;
            }
        }
        self.made.insert(path);
        Ok(())
    }

    fn path_of(&self, name: &[u8]) -> Result<PathBuf> {
        let mut path = self.root.to_owned();
        for part in parts(name).map(platform::path_from_bytes) {
            ensure!(
                part.components()
                    .all(|part| matches!(part, Component::Normal(_))),
                "refused, since its name could lead out of the target directory"
            );
            path.push(part);
        }
        Ok(path)
    }

    /// Makes sure that `path`, and each step from the root to it, is a real directory.
    fn make_directories(&mut self, path: &Path) -> Result<()> {
        let unchecked: Vec<&Path> = path
            .ancestors()
            .take_while(|step| *step != self.root && !self.directories.contains_key(*step))
            .collect();
        for step in unchecked.into_iter().rev() {
            let made = match fs::create_dir(step) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => false,
                result => result.map(|()| true)?,
            };
            if !made && !fs::symlink_metadata(step)?.is_dir() {
                bail!(
                    "refused, since {} is a symbolic link or a file, not a directory",
                    show(step)
                );
            }
            self.directories.insert(step.to_owned(), made);
        }
        Ok(())
    }

    fn create_directory(
        &mut self,
        path: PathBuf,
        attributes: Attributes,
        replace: bool,
    ) -> Result<()> {
        if replace && fs::symlink_metadata(&path).is_ok_and(|existing| !existing.is_dir()) {
            fs::remove_file(&path)?;
        }
        self.make_directories(&path)?;
        if self.force || self.directories[&path] {
            // A private directory is private from the start, but its owner must be able to fill it.
            let _ = File::open(&path).and_then(|directory| {
                platform::set_mode(&directory, attributes.mode & KEPT_MODE_BITS | 0o700)
            });
            self.deferred.push((path, attributes));
        }
        Ok(())
    }

    fn set_attributes(&self, file: &File, path: &Path, attributes: Attributes) {
        let time_set = filetime::set_file_handle_times(file, None, Some(attributes.modified));
        if let Err(error) = platform::set_mode(file, attributes.mode & KEPT_MODE_BITS).and(time_set)
        {
            self.console.warn(
                &show(path),
                format_args!("cannot set its mode and time: {error}"),
            );
        }
    }
}

impl Drop for Target<'_> {
    fn drop(&mut self) {
        // The deepest first, while the way to them is still open.
        self.deferred.sort_by(|(a, _), (b, _)| b.cmp(a));
        for (path, attributes) in &self.deferred {
            match File::open(path) {
                Ok(directory) => self.set_attributes(&directory, path, *attributes),
                Err(error) => self.console.warn(
                    &show(path),
                    format_args!("cannot set its mode and time: {error}"),
                ),
            }
        }
    }
}
