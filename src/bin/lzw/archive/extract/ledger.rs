//! Keeps track of what became of the members, and reports the failures.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use super::restore::Shortfalls;
use crate::archive::member::NameKey;
use crate::files::commit::{Committer, Settled, Staged};
use crate::files::console::Console;
use crate::files::failure::io_kind;
use crate::files::text::{escape, show};

/// A member's path, and its name in the archive.
type Tag = (PathBuf, Vec<u8>);

/// A member, other than a directory, that is whole.
pub(super) struct Created {
    pub shortfalls: Shortfalls,
    /// Set if it has yet to take the place of an old file.
    pub staged: Option<Staged>,
}

pub(super) struct Ledger<'a> {
    /// What this run has made or queued, but for directories. Later members may replace it or link to it.
    made: HashSet<NameKey>,
    /// The files that wait to replace old ones.
    replacements: Committer<Tag>,
    pub console: &'a Console,
}

impl<'a> Ledger<'a> {
    pub fn new(console: &'a Console) -> Self {
        Self {
            made: HashSet::new(),
            replacements: Committer::new(),
            console,
        }
    }

    pub fn has_made(&self, path: &Path) -> bool {
        self.made.contains(&NameKey::of(path.as_os_str()))
    }

    pub fn note_made(&mut self, path: &Path) {
        self.made.insert(NameKey::of(path.as_os_str()));
    }

    pub fn forget(&mut self, path: &Path) {
        self.made.remove(&NameKey::of(path.as_os_str()));
    }

    pub fn note_created(&mut self, path: &Path, name: &[u8], created: Created) {
        self.note_made(path);
        self.report_shortfalls(path, created.shortfalls);
        if let Some(staged) = created.staged {
            let tag = (path.to_owned(), name.to_vec());
            self.note_settled(self.replacements.add(staged, tag));
        }
    }

    pub fn note_failure(&mut self, path: &Path, name: &[u8], error: anyhow::Error) {
        self.forget(path);
        self.report(name, error);
    }

    pub fn finish_replacements(&mut self) {
        self.note_settled(self.replacements.flush());
    }

    fn note_settled(&mut self, settled: Settled<Tag>) {
        for ((path, name), result) in settled {
            if let Err(error) = result {
                self.note_failure(&path, &name, error.into());
            }
        }
    }

    pub fn report(&self, name: &[u8], error: anyhow::Error) {
        let name = escape(name);
        if io_kind(&error) == Some(io::ErrorKind::AlreadyExists) {
            let message = "it already exists; use -f to replace it, or --skip-existing";
            self.console.fail(&name, message);
        } else {
            self.console.fail(&name, error);
        }
    }

    pub fn report_shortfalls(&self, path: &Path, shortfalls: Shortfalls) {
        for shortfall in shortfalls.0 {
            self.console.fail(&show(path), shortfall);
        }
    }
}
