//! Hard links, which are made only to files of the same run.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs;
use std::io::{self, BufRead};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};

use super::TargetTree;
use crate::archive::extract::ledger::Created;
use crate::archive::extract::restore::Shortfalls;
use crate::archive::member::Member;
use crate::archive::tar::entry::Entry;
use crate::files::commit::{place, stage_entry};
use crate::files::pending::IfExists;
use crate::files::text::escape;
use crate::system::{self, FileId, FileInfo, Links};

/// A link can be made only once its original has its name, and where that replaces a file, this takes
/// a sync. So under `-f` this many wait, and share one.
const MOST_WAITING: usize = 1000;

struct HardLink {
    entry: Entry,
    original: PathBuf,
    if_exists: IfExists,
}

#[derive(Default)]
pub(super) struct HardLinks {
    /// The names that links have given to each file.
    names: HashMap<FileId, HashSet<PathBuf>>,
    /// By their paths.
    waiting: BTreeMap<PathBuf, HardLink>,
}

impl TargetTree<'_> {
    pub(super) fn create_hard_link(
        &mut self,
        path: &Path,
        entry: &Entry,
        data: &mut dyn BufRead,
    ) -> Result<()> {
        let original = self.path_of(&entry.member.link).ok();
        let is_waiting = |original: &PathBuf| self.links.waiting.contains_key(original);
        if entry.member.size > 0 || original.as_ref().is_some_and(is_waiting) {
            self.wait_for_files();
        }
        let original = original.filter(|original| self.ledger.has_made(original));
        if entry.member.size > 0 {
            self.write_now(path, entry, data)?;
            self.ledger.finish_replacements();
            return original.map_or(Ok(()), |original| self.relink(original, path));
        }

        let link = HardLink {
            entry: entry.clone(),
            original: original.ok_or_else(|| lacks_original(&entry.member))?,
            if_exists: self.if_exists_at(path),
        };
        self.ledger.note_made(path);
        self.links.waiting.insert(path.to_owned(), link);
        let may_wait = self.settings.if_exists != IfExists::Refuse;
        if !may_wait || self.links.waiting.len() == MOST_WAITING {
            self.wait_for_files();
        }
        Ok(())
    }

    /// Call it once all other files have their names.
    pub(super) fn make_waiting_links(&mut self) {
        for (path, link) in std::mem::take(&mut self.links.waiting) {
            if let Err(error) = self.make_link(&path, &link) {
                self.ledger
                    .note_failure(&path, &link.entry.member.name, error);
            }
        }
        self.ledger.finish_replacements();
    }

    fn make_link(&mut self, path: &Path, link: &HardLink) -> Result<()> {
        let member = &link.entry.member;
        ensure!(self.ledger.has_made(&link.original), lacks_original(member));
        let make = |name: &Path| fs::hard_link(&link.original, name);
        let ((), staged) = match stage_entry(path, link.if_exists, make) {
            Err(error) if system::lacks_hard_links(&error) => return self.copy(path, link),
            result => result?,
        };
        self.note_link(path, &link.original);
        let shortfalls = Shortfalls::default();
        self.ledger
            .note_created(path, &member.name, Created { shortfalls, staged });
        Ok(())
    }

    /// Makes a copy in place of a hard link.
    fn copy(&mut self, path: &Path, link: &HardLink) -> Result<()> {
        const NO_LINKS: &str = "a hard link cannot be made here";
        let metadata = FileInfo::of_entry(&link.original)?;
        ensure!(metadata.is_file(), NO_LINKS);
        self.output.spend(metadata.len())?;
        let mut original = system::open_live_file(&link.original, Links::Themselves)?;
        let mut file = self.new_file(path, &link.entry);
        file.if_exists = link.if_exists;
        let created = file.create(|out| Ok(io::copy(&mut original, out).map(drop)?))?;
        self.ledger.note_created(path, &file.name, created);
        let error = anyhow!("{NO_LINKS}, so it is extracted as a copy");
        self.ledger.report(&file.name, error);
        Ok(())
    }

    /// The data that a hard link carries is the file's content under all its names. So each name of
    /// `original` is moved to the `new` file.
    fn relink(&mut self, original: PathBuf, new: &Path) -> Result<()> {
        let old_id = id_of(&original);
        let names = old_id.and_then(|id| self.links.names.remove(&id));
        let mut names = names.unwrap_or_default();
        names.retain(|name| id_of(name) == old_id);
        names.insert(original);
        for name in names {
            place(&name, IfExists::Replace, |link| fs::hard_link(new, link))?;
            self.note_link(&name, new);
        }
        self.note_link(new, new);
        Ok(())
    }

    fn note_link(&mut self, path: &Path, original: &Path) {
        if let Some(id) = id_of(original) {
            self.links
                .names
                .entry(id)
                .or_default()
                .insert(path.to_owned());
        }
    }
}

pub(crate) fn lacks_original(link: &Member) -> anyhow::Error {
    anyhow!(
        "it is a hard link to {}, which was not extracted",
        escape(&link.link)
    )
}

fn id_of(path: &Path) -> Option<FileId> {
    FileInfo::of_entry(path).ok()?.id
}
