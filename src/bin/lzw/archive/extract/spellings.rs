//! Finds members whose names differ, and yet are one name to a file system that ignores case.
//!
//! The later would replace the earlier, and a link could take the place of a directory that was
//! checked. Inode numbers do not show it, since FUSE may give each spelling its own.

use std::collections::HashMap;
use std::hash::BuildHasher;
use std::path::Path;

use crate::archive::member::NameKey;
use crate::files::identity::{folded, lists_spellings};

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

    /// Whether a directory on the way to `path` lists two spellings, and so tells them apart.
    pub fn are_apart(&self, path: &Path) -> bool {
        let has_several = |step: &&Path| self.0.get(&NameKey::of(&folded(step))) == Some(&SEVERAL);
        let steps: Vec<&Path> = path.ancestors().take_while(has_several).collect();
        // From the top, since there one listing answers for all the files below.
        (steps.iter().rev()).any(|step| lists_spellings(step, |listed| listed.len() > 1))
    }
}
