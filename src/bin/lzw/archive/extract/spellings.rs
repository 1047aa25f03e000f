//! Finds members whose names differ, and yet are one name to a file system that ignores case.
//!
//! The later would replace the earlier, and a link could take the place of a directory that was
//! checked. Inode numbers do not show it, since FUSE may give each spelling its own.

use std::collections::HashMap;
use std::fs;
use std::hash::BuildHasher;
use std::path::Path;

use crate::archive::member::NameKey;
use crate::files::identity::folded;
use crate::system::parent_of;

/// For each folded path, a hash of the way in which it was spelt, or [`SEVERAL`].
#[derive(Default)]
pub(super) struct PathSpellings(HashMap<NameKey, u64>);

const SEVERAL: u64 = 0;

impl PathSpellings {
    /// Notes `path`, and returns whether the run has spelt it in more than one way.
    pub fn note(&mut self, path: &Path) -> bool {
        let spelling = self.0.hasher().hash_one(path);
        let known = self.0.entry(NameKey::of(&folded(path))).or_insert(spelling);
        if *known != spelling {
            *known = SEVERAL;
        }
        *known == SEVERAL
    }
}

/// Whether `path` exists, and no directory on the way from `root` lists a second spelling of it.
pub(super) fn has_one_spelling_on_disk(path: &Path, root: &Path) -> bool {
    let is_listed_twice = |step: &Path| {
        let name = folded(step.file_name().unwrap_or_default().as_ref());
        let entries = fs::read_dir(parent_of(step))
            .into_iter()
            .flatten()
            .flatten();
        let mut spellings = entries.filter(|entry| folded(entry.file_name().as_ref()) == name);
        spellings.nth(1).is_some()
    };
    let mut steps = path.ancestors().take_while(|step| *step != root);
    fs::symlink_metadata(path).is_ok() && !steps.any(is_listed_twice)
}
