//! What the system says about a file.

use std::fs::{FileType, Metadata};

use filetime::FileTime;

/// Tells one file from every other, whatever its names.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct FileId {
    pub device: u64,
    /// The inode number or its like. ReFS needs all 128 bits to tell files apart.
    pub(super) number: [u8; 16],
}

/// A file that has no content of its own, and is neither a directory nor a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(windows, expect(dead_code, reason = "no file is a socket there"))]
pub(crate) enum Special {
    Fifo,
    Socket,
    CharacterDevice { major: u32, minor: u32 },
    BlockDevice { major: u32, minor: u32 },
}

/// It stands in for [`Metadata`], which on Windows tells nothing of a file's identity or links, and
/// cannot be had for every stream.
#[derive(Clone)]
pub(crate) struct FileInfo {
    /// `None` for a stream of which nothing is known.
    pub file_type: Option<FileType>,
    pub(super) len: u64,
    /// How many bytes it takes on the disk, if the system says.
    #[cfg_attr(
        not(target_os = "linux"),
        allow(dead_code, reason = "only for finding holes")
    )]
    pub(super) allocated: Option<u64>,
    pub id: Option<FileId>,
    pub links: u64,
    /// The permissions, set-ID bits and sticky bit, as Unix has them.
    pub mode: u32,
    /// The user and the group.
    pub owner: (u32, u32),
    pub accessed: FileTime,
    pub modified: FileTime,
    /// When the file or its attributes last changed, which no program can set back. Zero if unknown.
    pub changed: FileTime,
    /// Whether what is written to it goes to another program.
    pub is_pipe: bool,
    pub special: Option<Special>,
}

impl FileInfo {
    pub const UNKNOWN_STREAM: Self = Self {
        file_type: None,
        len: 0,
        allocated: None,
        id: None,
        links: 1,
        mode: 0o600,
        owner: (0, 0),
        accessed: FileTime::zero(),
        modified: FileTime::zero(),
        changed: FileTime::zero(),
        is_pipe: false,
        special: None,
    };

    /// With only the facts that every system gives.
    pub(super) fn basic(metadata: &Metadata) -> Self {
        Self {
            file_type: Some(metadata.file_type()),
            len: metadata.len(),
            accessed: FileTime::from_last_access_time(metadata),
            modified: FileTime::from_last_modification_time(metadata),
            ..Self::UNKNOWN_STREAM
        }
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn is_file(&self) -> bool {
        self.file_type.is_some_and(|kind| kind.is_file())
    }

    pub fn is_dir(&self) -> bool {
        self.file_type.is_some_and(|kind| kind.is_dir())
    }

    pub fn is_symlink(&self) -> bool {
        self.file_type.is_some_and(|kind| kind.is_symlink())
    }

    pub fn device(&self) -> Option<u64> {
        self.id.map(|id| id.device)
    }

    /// Whether both are known to describe one file.
    pub fn is_same_file(&self, other: &Self) -> bool {
        self.id.is_some() && self.id == other.id
    }

    /// Whether it describes the same file as `earlier`, and nothing has touched that in between.
    pub fn is_unchanged_since(&self, earlier: &Self) -> bool {
        // Adding or removing another link also sets the time of change.
        let is_change_time_explained =
            self.changed == earlier.changed || self.links != earlier.links;
        self.id == earlier.id
            && self.len == earlier.len
            && self.modified == earlier.modified
            && is_change_time_explained
    }
}
