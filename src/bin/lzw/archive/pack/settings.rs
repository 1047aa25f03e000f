//! The user's choices for packing.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use filetime::FileTime;

use crate::archive::extended::Extended;
use crate::archive::member::Attributes;
use crate::archive::patterns::Excludes;
use crate::files::console::Console;
use crate::system::{FileInfo, Links};

/// What to pack, and how.
pub(crate) struct Packing<'a> {
    pub roots: Vec<Root>,
    pub excludes: Excludes,
    pub links: Links,
    /// Whether a directory on another file system than its root's is stored without its content.
    pub one_file_system: bool,
    /// The most memory for the names that are found.
    pub name_memory: u64,
    pub substitutes: Substitutes,
    /// Whether small members share frames.
    pub is_solid: bool,
    pub console: &'a Console,
}

/// A path that the user gave.
pub(crate) struct Root {
    /// Relative to `base`.
    pub given: PathBuf,
    pub base: Rc<Path>,
    /// Whether a directory brings all that is in it.
    pub recurses: bool,
}

impl Root {
    pub fn path(&self) -> PathBuf {
        self.base.join(&self.given)
    }
}

/// What is stored in place of the files' own attributes, so that two checkouts give the same bytes.
pub(crate) struct Substitutes {
    pub time: Option<FileTime>,
    /// Whether a member that is older than `time` keeps its own.
    pub clamps_time: bool,
    pub user: Option<u32>,
    pub group: Option<u32>,
}

impl Substitutes {
    pub(super) fn attributes(
        &self,
        metadata: &FileInfo,
        mode: u32,
        extended: Extended,
    ) -> Attributes {
        let own_time = metadata.modified;
        let time = (self.time).filter(|&time| !self.clamps_time || time < own_time);
        let (user, group) = metadata.owner;
        Attributes {
            mode,
            modified: time.unwrap_or(own_time),
            user: self.user.unwrap_or(user).into(),
            group: self.group.unwrap_or(group).into(),
            extended,
        }
    }
}
