//! Finds members whose names differ, and yet are one name to a file system that ignores case.
//!
//! The later would replace the earlier, and a link could take the place of a directory that was
//! checked. Inode numbers do not show it, since FUSE may give each spelling its own.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::hash::BuildHasher;
use std::path::Path;

use crate::archive::member::NameKey;
use crate::files::identity::{folded, is_taken};
use crate::system::parent_of;

#[derive(Default)]
pub(super) struct PathSpellings {
    /// For each folded path, a hash of the way in which it was spelt, or [`SEVERAL`].
    met: HashMap<NameKey, u64>,
    /// The folded paths for which a directory is known to list two spellings.
    listed_twice: HashSet<NameKey>,
}

const SEVERAL: u64 = 0;

impl PathSpellings {
    /// Notes `path`, and returns whether the run has spelt it in more than one way.
    pub fn note(&mut self, path: &Path) -> bool {
        let spelling = self.met.hasher().hash_one(path);
        let known = self.met.entry(key(path)).or_insert(spelling);
        if *known != spelling {
            *known = SEVERAL;
        }
        *known == SEVERAL
    }

    /// Whether `path` exists, and no directory on the way from `root` lists a second spelling of it.
    pub fn has_one_on_disk(&mut self, path: &Path, root: &Path) -> bool {
        let steps = || path.ancestors().take_while(|step| *step != root);
        let is_apart = |known: &HashSet<NameKey>| steps().any(|step| known.contains(&key(step)));
        if !is_taken(path) || is_apart(&self.listed_twice) {
            return false;
        }
        for directory in steps().map(parent_of) {
            let entries = fs::read_dir(directory).into_iter().flatten().flatten();
            let mut listed = HashSet::new();
            let keys = entries.map(|entry| key(&entry.path()));
            self.listed_twice
                .extend(keys.filter(|&key| !listed.insert(key)));
        }
        !is_apart(&self.listed_twice)
    }
}

fn key(path: &Path) -> NameKey {
    NameKey::of(&folded(path))
}
