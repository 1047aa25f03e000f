//! The types and helpers that the code for every system uses.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::Path;

/// A file that is open, or one that has this name. A symbolic link is followed.
#[derive(Clone, Copy)]
pub(crate) enum FileRef<'a> {
    Open(&'a File),
    Named(&'a Path),
}

/// What a symbolic link stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Links {
    Themselves,
    Followed,
}

impl Links {
    pub(super) fn metadata(self, path: &Path) -> io::Result<Metadata> {
        match self {
            Self::Themselves => fs::symlink_metadata(path),
            Self::Followed => fs::metadata(path),
        }
    }
}

/// Linux also keeps ACLs and capabilities as these.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ExtendedAttribute {
    pub name: Vec<u8>,
    pub value: Vec<u8>,
}

/// Whether the system gives an extended attribute of this name to every file, and so to copies too.
pub(crate) fn is_label(name: &[u8]) -> bool {
    const LABELS: [&[u8]; 7] = [
        b"security.selinux",
        b"security.SMACK64",
        b"security.ima",
        b"security.evm",
        b"system.nfs4_acl",
        b"com.apple.macl",
        b"com.apple.provenance",
    ];
    LABELS.iter().any(|label| name.starts_with(label))
}

/// Which way bytes go through a stream.
#[derive(Clone, Copy)]
pub(crate) enum Flow {
    In,
    Out,
}

/// The directory that holds `path`, in a form that can be opened.
pub(crate) fn parent_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Whether `error`, from a sync, means that the file system has none for that kind of file.
pub(crate) fn has_no_sync(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported
    )
}
