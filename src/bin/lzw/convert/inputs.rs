//! The files to work on.

use std::io;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::files::access::is_public;
use crate::files::console::Console;
use crate::files::pending::Access;
use crate::files::source::{is_stdin, open, source_info};
use crate::files::text::walk_error;
use crate::system::{FileId, FileInfo, FileRef};

/// What an input was when the run began.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    File {
        size: u64,
        links: u64,
    },
    Directory,
    /// Standard input, a FIFO or a device.
    Stream,
    /// Or out of reach. Opening it will tell why.
    Missing,
}

impl Kind {
    fn of(metadata: Option<&FileInfo>) -> Self {
        match metadata {
            Some(file) if file.is_file() => Self::File {
                size: file.len(),
                links: file.links,
            },
            Some(file) if file.is_dir() => Self::Directory,
            Some(_) => Self::Stream,
            None => Self::Missing,
        }
    }
}

pub(crate) struct Input {
    pub path: PathBuf,
    /// Of the file that a symbolic link leads to.
    pub kind: Kind,
    pub id: Option<FileId>,
    pub is_symlink: bool,
    /// How many of the directories that hold it were walked by `-r`, and so have copies under `--output-dir`.
    pub directories: usize,
}

impl Input {
    /// An input that the user named; `-` is standard input.
    pub fn named(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        if is_stdin(path) {
            return Self {
                kind: Kind::Stream,
                ..Self::new(path.to_owned(), None)
            };
        }
        let entry = FileInfo::of_entry(path).ok();
        let is_symlink = entry.as_ref().is_some_and(FileInfo::is_symlink);
        let file = if is_symlink {
            FileInfo::at(path).ok()
        } else {
            entry
        };
        Self {
            is_symlink,
            ..Self::new(path.to_owned(), file)
        }
    }

    fn new(path: PathBuf, file: Option<FileInfo>) -> Self {
        Self {
            path,
            kind: Kind::of(file.as_ref()),
            id: file.and_then(|file| file.id),
            is_symlink: false,
            directories: 0,
        }
    }

    /// Its size, or zero if that is unknown.
    pub fn expected_bytes(&self) -> u64 {
        match self.kind {
            Kind::File { size, .. } => size,
            Kind::Stream if is_stdin(&self.path) => source_info(&self.path)
                .ok()
                .filter(FileInfo::is_file)
                .map_or(0, |file| file.len()),
            _ => 0,
        }
    }
}

/// For an output that does not take on the permissions of one named file: as the umask allows, unless
/// one of its `inputs` is a file that not everybody may read.
pub(super) fn access_for(inputs: &[Input]) -> Access {
    let is_private = |file: FileRef, metadata: io::Result<FileInfo>| {
        metadata.is_ok_and(|metadata| metadata.is_file() && !is_public(file, &metadata))
    };
    let any_is_private = inputs.iter().any(|input| {
        if !is_stdin(&input.path) {
            return is_private(FileRef::Named(&input.path), FileInfo::at(&input.path));
        }
        open(&input.path).is_ok_and(|stdin| is_private(FileRef::Open(&stdin), FileInfo::of(&stdin)))
    });
    if any_is_private {
        Access::Private
    } else {
        Access::Usual
    }
}

/// Puts in the place of each directory those of its files that `selects` takes.
pub(crate) fn with_files_under(
    named: Vec<Input>,
    selects: impl Fn(&Path) -> bool,
    console: &Console,
) -> Vec<Input> {
    let expand = |input: Input| match input.kind {
        Kind::Directory => files_under(&input.path, &selects, console),
        _ => vec![input],
    };
    named.into_iter().flat_map(expand).collect()
}

/// The regular files under `directory` that `selects` takes, in order of name. No link is followed.
pub(crate) fn files_under(
    directory: &Path,
    selects: impl Fn(&Path) -> bool,
    console: &Console,
) -> Vec<Input> {
    // `.` and `..` have no name to give a copy.
    let nameless = usize::from(directory.file_name().is_none());
    let mut found = Vec::new();
    for entry in WalkDir::new(directory).sort_by_file_name() {
        match entry {
            Ok(entry) if entry.file_type().is_file() && selects(entry.path()) => {
                let file = FileInfo::of_entry(entry.path()).ok();
                found.push(Input {
                    directories: entry.depth().saturating_sub(nameless),
                    ..Input::new(entry.into_path(), file)
                })
            }
            Ok(_) => {}
            Err(error) => console.error(walk_error(&error)),
        }
    }
    found
}
