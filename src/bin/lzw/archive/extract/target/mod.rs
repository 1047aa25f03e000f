//! Creates members under the target directory, and never anywhere else.
//!
//! No path through a symbolic link is used, and no existing file is opened: new files take the
//! place of names. A directory that was checked stays one until [`Directories`] forgets it.

mod hard_links;

use std::collections::HashMap;
use std::fs;
use std::io::{self, BufRead};
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Result, bail, ensure};

use super::directories::{Directories, Origin};
use super::ledger::{Created, Ledger};
use super::new_files::{NewFile, SMALL_FILE, SmallFiles};
use super::owners::Owners;
use super::restore::Restorer;
use super::spellings::PathSpellings;
use crate::archive::member::{Attributes, LONGEST_PATH, MemberKind, parts};
use crate::archive::open::OpenArchive;
use crate::archive::tar::entry::{Entry, Unreadable};
use crate::files::budget::{Budget, Limit};
use crate::files::commit::stage_entry;
use crate::files::identity::is_taken;
use crate::files::pending::IfExists;
use crate::files::text::escape;
use crate::system::{self, FileInfo, FileRef, Special, parent_of};
use hard_links::HardLinks;
pub(super) use hard_links::lacks_original;

/// The user's choices for an extraction into a directory.
pub(crate) struct TreeSettings<'a> {
    pub root: &'a Path,
    /// For what was there before this run.
    pub if_exists: IfExists,
    /// Whether a member is passed over if a file has its name.
    pub skips_existing: bool,
    /// Whether holes and long runs of zeros are left unwritten.
    pub makes_holes: bool,
    pub restorer: Restorer,
    /// Whether an owner's stored number wins over the name beside it.
    pub prefers_numbers: bool,
    /// The most memory for the record of what has been extracted.
    pub name_memory: u64,
}

pub(super) struct TargetTree<'a> {
    settings: TreeSettings<'a>,
    owners: Owners,
    spellings: PathSpellings,
    directories: Directories,
    small_files: SmallFiles,
    ledger: Ledger<'a>,
    links: HardLinks,
    /// The directories that were not asked for, in case they lead to a member that is.
    offered: HashMap<PathBuf, Attributes>,
    /// Whether this run has made the root, and has met no member yet.
    is_root_untouched: bool,
    has_met_absolute_name: bool,
    output: Rc<Budget>,
    /// For all the tables of names above.
    memory: Budget,
}

impl<'a> TargetTree<'a> {
    /// Creates the root if it is missing.
    pub fn open(
        archive: &OpenArchive<'a>,
        settings: TreeSettings<'a>,
        output: Rc<Budget>,
    ) -> Result<Self> {
        Ok(Self {
            is_root_untouched: !settings.root.exists(),
            owners: Owners::new(settings.prefers_numbers),
            spellings: PathSpellings::default(),
            directories: Directories::open(settings.root)?,
            small_files: SmallFiles::new(archive),
            ledger: Ledger::new(archive.console),
            links: HardLinks::default(),
            offered: HashMap::new(),
            has_met_absolute_name: false,
            output,
            memory: Budget::new(Limit::Names(settings.name_memory)),
            settings,
        })
    }

    /// Creates a member, and reports a failure to do so. Only an [`Unreadable`] or a [`Limit`] is returned.
    pub fn put(&mut self, mut entry: Entry, data: &mut dyn BufRead) -> Result<()> {
        self.owners.resolve(&mut entry);
        let name = &entry.member.name;
        let result = if self.skips(name, entry.member.kind) {
            // What has its name may be a member of this very run.
            (self.path_of(name))
                .and_then(|path| self.refuse_other_spelling(&path, entry.member.kind))
        } else {
            let console = self.ledger.console;
            (self.create(&entry, data)).inspect(|()| console.detail(|| escape(name)))
        };
        let Err(error) = result else {
            return Ok(());
        };
        // An earlier member that still has the name must not pass for this one with a hard link.
        if let Ok(path) = self.path_of(name) {
            self.ledger.forget(&path);
        }
        if error.is::<Unreadable>() || error.is::<Limit>() {
            return Err(error);
        }
        self.ledger.report(name, error);
        Ok(())
    }

    /// Takes note of a directory that was not asked for. If this run makes it on the way to another
    /// member, it is as private as it was.
    pub fn offer(&mut self, mut directory: Entry) -> Result<()> {
        let Ok(path) = self.path_of(&directory.member.name) else {
            return Ok(());
        };
        if self.directories.origin(&path) == Some(Origin::ThisRun) {
            return self.put(directory, &mut io::empty());
        }
        self.spend_on(&directory)?;
        self.owners.resolve(&mut directory);
        self.offered.insert(path, directory.attributes);
        Ok(())
    }

    /// Whether `--skip-existing` holds for the member `name`. A directory may still lack some files.
    pub fn skips(&self, name: &[u8], kind: MemberKind) -> bool {
        let was_there = |path: PathBuf| {
            FileInfo::of_entry(&path)
                .is_ok_and(|old| !old.is_dir() || kind != MemberKind::Directory)
                && path != self.settings.root
                && !self.ledger.has_made(&path)
                && self.directories.origin(&path) != Some(Origin::ThisRun)
        };
        self.settings.skips_existing && self.path_of(name).is_ok_and(was_there)
    }

    pub fn finish(mut self) {
        self.wait_for_files();
        self.small_files.finish();
        self.directories
            .finish(self.settings.restorer, &self.ledger);
    }

    /// Counts what is kept of a member. For most, that is only a hash of the path.
    fn spend_on(&self, entry: &Entry) -> Result<(), Limit> {
        self.memory.spend_on_name(match entry.member.kind {
            MemberKind::Directory => entry.member.name.len() + entry.attributes.extended.size(),
            MemberKind::HardLink => entry.member.name.len(),
            _ => 0,
        })
    }

    fn create(&mut self, entry: &Entry, data: &mut dyn BufRead) -> Result<()> {
        let member = &entry.member;
        self.spend_on(entry)?;
        let path = self.path_of(&member.name)?;
        let is_first_in_new_root = std::mem::take(&mut self.is_root_untouched);
        if path == self.settings.root {
            ensure!(member.kind == MemberKind::Directory, "its name is empty");
            // The target alone may be a symbolic link. This path is equal to it, and names the directory.
            return self.create_directory(&path.join("."), &entry.attributes);
        }
        // The member `.` comes first, so it may be one that was lost, and private.
        if is_first_in_new_root && self.ledger.console.has_failed() {
            system::set_mode_at(self.settings.root, 0o700)?;
        }
        if member.name.starts_with(b"/") && !self.has_met_absolute_name {
            self.has_met_absolute_name = true;
            let message = "this and later names lose their leading /";
            self.ledger.console.warn(&escape(&member.name), message);
        }
        ensure!(
            !member.kind.is_device() || self.settings.restorer.preserves_all,
            "not extracted, since it is a device; use -p if you trust the archive with privileges"
        );

        if self.ledger.has_made(&path) {
            self.wait_for_files();
        }
        self.make_parents(&path)?;
        self.refuse_other_spelling(&path, member.kind)?;
        if member.kind == MemberKind::Directory {
            return self.create_directory(&path, &entry.attributes);
        }
        self.remove_directory_at(&path)?;
        match member.kind {
            MemberKind::HardLink => self.create_hard_link(&path, entry, data),
            MemberKind::File => self.create_file(&path, entry, data),
            _ => self.create_special(&path, entry),
        }
    }

    fn path_of(&self, name: &[u8]) -> Result<PathBuf> {
        ensure!(
            name.len() <= LONGEST_PATH,
            "its name is too long for a path"
        );
        let mut path = self.settings.root.to_owned();
        for bytes in parts(name) {
            let part = system::path_from_bytes(bytes);
            let is_plain = |part: Component| matches!(part, Component::Normal(_));
            ensure!(
                part.components().all(is_plain),
                "refused, since its name could lead out of the target directory"
            );
            if let Err(reason) = system::check_name(bytes) {
                bail!("refused, since {reason}");
            }
            path.push(part);
        }
        Ok(path)
    }

    /// As in tar, a later member replaces an earlier one of the same name.
    fn if_exists_at(&self, path: &Path) -> IfExists {
        if self.ledger.has_made(path) {
            IfExists::Replace
        } else {
            self.settings.if_exists
        }
    }

    /// Makes sure that each step from the root to `path` is a real directory.
    fn make_parents(&mut self, path: &Path) -> Result<()> {
        let unchecked: Vec<&Path> = (parent_of(path).ancestors())
            .take_while(|step| {
                *step != self.settings.root && self.directories.origin(step).is_none()
            })
            .collect();
        for step in unchecked.into_iter().rev() {
            if self.spellings.note(step) || self.ledger.has_made(step) {
                self.wait_for_files();
            }
            self.memory.spend_on_name(step.as_os_str().len())?;
            let offered = self.offered.remove(step);
            let create = |name: &Path| match &offered {
                Some(attributes) => self.settings.restorer.create_directory(name, attributes),
                // Its member may be one that was lost, and private.
                None if self.ledger.console.has_failed() => system::create_directory(name, 0o700),
                None => system::create_directory(name, 0o777),
            };
            let origin = self.directories.make(step, IfExists::Refuse, create)?;
            if let Some(attributes) = offered.filter(|_| origin == Origin::ThisRun) {
                self.directories
                    .deferred
                    .insert(step.to_owned(), attributes);
            }
        }
        Ok(())
    }

    /// Where case is ignored, directories merge, and otherwise the first member keeps the name.
    fn refuse_other_spelling(&mut self, path: &Path, kind: MemberKind) -> Result<()> {
        if !self.spellings.note(path) || is_taken(path) && self.spellings.are_apart(path) {
            return Ok(());
        }
        self.wait_for_files();
        let merges = kind == MemberKind::Directory
            && fs::symlink_metadata(path).is_ok_and(|old| old.is_dir());
        ensure!(
            merges || !is_taken(path) || self.spellings.are_apart(path),
            "not extracted, since this file system takes its name for that of an earlier member"
        );
        Ok(())
    }

    fn create_directory(&mut self, path: &Path, attributes: &Attributes) -> Result<()> {
        let may_replace = self.if_exists_at(path) != IfExists::Refuse && path != self.settings.root;
        let mut if_exists = IfExists::Refuse;
        if may_replace && fs::symlink_metadata(path).is_ok_and(|existing| !existing.is_dir()) {
            if_exists = IfExists::Replace;
            self.ledger.forget(path);
        }

        let known = self.directories.origin(path);
        let restorer = self.settings.restorer;
        let create = |name: &Path| restorer.create_directory(name, attributes);
        let origin = known.map_or_else(|| self.directories.make(path, if_exists, create), Ok)?;
        if origin == Origin::WasThere && !may_replace && !restorer.preserves_all {
            return Ok(());
        }
        if origin == Origin::WasThere || known.is_some() {
            restorer.prepare_directory(path, origin, attributes)?;
        }
        self.directories
            .deferred
            .insert(path.to_owned(), attributes.clone());
        Ok(())
    }

    /// Makes way for a member that is no directory. As in tar, only an empty one gives way.
    fn remove_directory_at(&mut self, path: &Path) -> Result<()> {
        let is_ours = self.directories.origin(path) == Some(Origin::ThisRun);
        let is_forced = self.settings.if_exists != IfExists::Refuse;
        if is_ours || is_forced && fs::symlink_metadata(path).is_ok_and(|old| old.is_dir()) {
            self.wait_for_files();
            self.directories
                .remove(path)
                .context("cannot replace the directory of that name")?;
        }
        Ok(())
    }

    fn create_file(&mut self, path: &Path, entry: &Entry, data: &mut dyn BufRead) -> Result<()> {
        let size = entry.member.size + entry.attributes.extended.size() as u64;
        if size > SMALL_FILE || entry.extents.is_some() {
            return self.write_now(path, entry, data);
        }
        let file = self.new_file(path, entry);
        let mut content = Vec::with_capacity(entry.member.size as usize);
        entry.unpack(data, &mut content)?;
        self.ledger.note_made(path);
        self.small_files.add(file, content, &mut self.ledger);
        Ok(())
    }

    fn new_file(&self, path: &Path, entry: &Entry) -> NewFile {
        NewFile {
            name: entry.member.name.clone(),
            path: path.to_owned(),
            attributes: entry.attributes.clone(),
            restorer: self.settings.restorer,
            if_exists: self.if_exists_at(path),
            makes_holes: self.settings.makes_holes,
        }
    }

    /// Writes a file on this thread.
    fn write_now(&mut self, path: &Path, entry: &Entry, data: &mut dyn BufRead) -> Result<()> {
        let file = self.new_file(path, entry);
        let created = file.create(|out| entry.unpack(data, out))?;
        self.ledger.note_created(path, &entry.member.name, created);
        Ok(())
    }

    /// Creates a symbolic link, a FIFO or a device.
    fn create_special(&mut self, path: &Path, entry: &Entry) -> Result<()> {
        let member = &entry.member;
        let [major, minor] = entry.device;
        let special = match member.kind {
            MemberKind::Fifo => Some(Special::Fifo),
            MemberKind::CharacterDevice => Some(Special::CharacterDevice { major, minor }),
            MemberKind::BlockDevice => Some(Special::BlockDevice { major, minor }),
            _ => None,
        };
        let (shortfalls, staged) = stage_entry(path, self.if_exists_at(path), |name| {
            match special {
                Some(special) => system::create_special(name, special)?,
                None => system::symlink(&system::path_from_bytes(&member.link), name)?,
            }
            let restorer = self.settings.restorer;
            Ok(restorer.restore(FileRef::Named(name), member.kind, &entry.attributes))
        })?;
        let created = Created { shortfalls, staged };
        self.ledger.note_created(path, &entry.member.name, created);
        Ok(())
    }

    /// Waits until every file so far has its name.
    fn wait_for_files(&mut self) {
        self.small_files.wait_for_all(&mut self.ledger);
        self.ledger.finish_replacements();
        self.make_waiting_links();
    }
}
