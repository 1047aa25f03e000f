//! Creates members under the target directory, and never anywhere else.
//!
//! No path through a symbolic link is used, and no existing file is opened: new files take the
//! place of names. Directories are never removed, so one that was checked stays a directory.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, BufRead, Read, Write};
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::member::{Attributes, Kind, Member, parts};
use super::new_files::{KEPT_MODE_BITS, NewFile, SMALL_FILE, SmallFiles, set_attributes};
use super::tar_reader::cut_short;
use crate::files::console::Console;
use crate::files::pending::{IfExists, folder_of, place};
use crate::files::platform;
use crate::files::text::{escape, show};

/// The longest name that is extracted. Linux takes no longer path.
pub(super) const LONGEST_PATH: usize = 4096;

pub(super) struct Target<'a> {
    root: &'a Path,
    force: bool,
    console: &'a Console,
    /// The paths known to be real directories, and whether this run made them.
    directories: HashMap<PathBuf, bool>,
    /// The files and links that this run made or queued, which later members may replace or link to.
    made: HashSet<PathBuf>,
    small_files: SmallFiles,
    /// Set last, since a directory may be read-only, and filling it changes its time.
    deferred: Vec<(PathBuf, Attributes)>,
}

/// A member's data could not be read, which is the archive's fault and not the target's.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
struct Unreadable(io::Error);

impl<'a> Target<'a> {
    pub fn new(root: &'a Path, force: bool, threads: usize, console: &'a Console) -> Self {
        Self {
            root,
            force,
            console,
            directories: HashMap::new(),
            made: HashSet::new(),
            small_files: SmallFiles::new(threads),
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
        match self
            .create(member, attributes, data)
            .map_err(anyhow::Error::downcast)
        {
            Ok(()) => self.console.detail(|| escape(&member.name)),
            Err(Ok(Unreadable(error))) => return Err(error),
            Err(Err(error)) => self.report(&member.name, error),
        }
        Ok(())
    }

    fn report(&self, name: &[u8], error: anyhow::Error) {
        if error
            .downcast_ref()
            .is_some_and(|error: &io::Error| error.kind() == io::ErrorKind::AlreadyExists)
        {
            self.console.error(format_args!(
                "{}: it already exists; use -f to replace it",
                escape(name)
            ));
        } else {
            self.console.error(error.context(escape(name)));
        }
    }

    fn create(
        &mut self,
        member: &Member,
        attributes: Attributes,
        data: &mut dyn BufRead,
    ) -> Result<()> {
        let path = self.path_of(&member.name)?;
        if path == self.root {
            ensure!(member.kind == Kind::Directory, "its name is empty");
            return Ok(());
        }
        if member.kind == Kind::Other {
            // A sparse file has data that the user would miss.
            ensure!(
                member.size == 0,
                "it is of a special kind, such as sparse; extract it with tar -I lzw"
            );
            self.console.warn(
                &escape(&member.name),
                "left out, since it is a device or a FIFO",
            );
            return Ok(());
        }
        if member.name.starts_with(b"/") {
            self.console
                .warn(&escape(&member.name), "extracted without its leading /");
        }
        self.collect_small_files(member.kind == Kind::HardLink || self.made.contains(&path));
        self.make_directories(folder_of(&path))?;
        let replace = self.force || self.made.contains(&path);
        match member.kind {
            Kind::Directory => return self.create_directory(path, attributes, replace),
            Kind::Symlink => {
                place(&path, IfExists::forced(replace), |link| {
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
                place(&path, IfExists::forced(replace), |link| {
                    fs::hard_link(&original, link)
                })?;
            }
            Kind::File | Kind::Other => {
                let file = NewFile {
                    name: member.name.clone(),
                    path: path.clone(),
                    attributes,
                    replace,
                };
                if member.size <= SMALL_FILE {
                    let mut content = Vec::with_capacity(member.size as usize);
                    copy(data, member.size, &mut content)?;
                    self.small_files.add(file, content);
                } else {
                    let attributes_set = file.create(|out| copy(data, member.size, out))?;
                    self.warn_unless_set(&path, attributes_set);
                }
            }
        }
        self.made.insert(path);
        Ok(())
    }

    /// Takes note of the small files that are done; if `all`, once every one is.
    fn collect_small_files(&mut self, all: bool) {
        match self.small_files.collect(all) {
            Err(error) => self.console.error(error),
            Ok(done) => done.into_iter().for_each(|(file, result)| match result {
                Ok(attributes_set) => self.warn_unless_set(&file.path, attributes_set),
                Err(error) => {
                    self.made.remove(&file.path);
                    self.report(&file.name, error);
                }
            }),
        }
    }

    fn path_of(&self, name: &[u8]) -> Result<PathBuf> {
        ensure!(
            name.len() <= LONGEST_PATH,
            "its name is too long for a path"
        );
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
            self.collect_small_files(self.made.contains(step));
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
            // A failure shows again when the final mode is set.
            let _ = File::open(&path).and_then(|directory| {
                platform::set_mode(&directory, attributes.mode & KEPT_MODE_BITS | 0o700)
            });
            self.deferred.push((path, attributes));
        }
        Ok(())
    }

    fn warn_unless_set(&self, path: &Path, attributes_set: io::Result<()>) {
        if let Err(error) = attributes_set {
            self.console.warn(
                &show(path),
                format_args!("cannot set its mode and time: {error}"),
            );
        }
    }
}

impl Drop for Target<'_> {
    fn drop(&mut self) {
        self.collect_small_files(true);
        // The deepest first, while the way to them is still open.
        self.deferred.sort_by(|(a, _), (b, _)| b.cmp(a));
        for (path, attributes) in &self.deferred {
            self.warn_unless_set(
                path,
                File::open(path).and_then(|directory| set_attributes(&directory, *attributes)),
            );
        }
    }
}

fn copy(data: &mut dyn BufRead, size: u64, out: &mut dyn Write) -> Result<()> {
    let mut data = data.take(size);
    while data.limit() > 0 {
        let chunk = data.fill_buf().map_err(Unreadable)?;
        let len = chunk.len();
        ensure!(len > 0, Unreadable(cut_short()));
        out.write_all(chunk)?;
        data.consume(len);
    }
    Ok(())
}
