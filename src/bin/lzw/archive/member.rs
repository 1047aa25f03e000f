//! One member of an archive, and the rules for names.

use std::borrow::Cow;
use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::LazyLock;

use filetime::FileTime;

use super::extended::Extended;

/// The name of the directory that holds all the other members.
pub(crate) const TOP: &[u8] = b".";
/// The longest name or link target.
pub(crate) const LONGEST_NAME: usize = 64 << 10;
/// The longest name that is extracted. Linux takes no longer path.
pub(crate) const LONGEST_PATH: usize = 4096;

/// The values are those in the index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum MemberKind {
    #[default]
    File = 0,
    Directory = 1,
    Symlink = 2,
    HardLink = 3,
    Fifo = 4,
    CharacterDevice = 5,
    BlockDevice = 6,
}

impl MemberKind {
    pub fn is_device(self) -> bool {
        matches!(self, Self::CharacterDevice | Self::BlockDevice)
    }
}

/// What the index and the tar headers both say.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Member {
    /// Parts joined by `/`, with none at the end.
    pub name: Vec<u8>,
    pub kind: MemberKind,
    /// The length of its content, holes included.
    pub size: u64,
    /// What a symbolic or hard link refers to.
    pub link: Vec<u8>,
}

/// What only the tar headers say.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Attributes {
    pub mode: u32,
    pub modified: FileTime,
    pub user: u64,
    pub group: u64,
    pub extended: Extended,
}

pub(crate) const NANOSECONDS: i128 = 1_000_000_000;

/// The time that is `nanoseconds` from the start of 1970, or the nearest that can be held.
pub(crate) fn time_at(nanoseconds: i128) -> FileTime {
    // On Windows a `FileTime` counts from 1601, and adds the difference unchecked.
    let latest = i64::MAX + FileTime::zero().unix_seconds();
    let seconds = (nanoseconds.div_euclid(NANOSECONDS)).clamp(i64::MIN.into(), latest.into());
    FileTime::from_unix_time(seconds as i64, nanoseconds.rem_euclid(NANOSECONDS) as u32)
}

/// Stands for a name in a table, in 16 bytes however long the name is. It is a hash of 128 bits
/// with keys that are random for each run, so two names meet neither by chance nor by design.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct NameKey([u64; 2]);

impl NameKey {
    pub fn of<N: Hash + ?Sized>(name: &N) -> Self {
        static HASHERS: LazyLock<[RandomState; 2]> = LazyLock::new(Default::default);
        Self(HASHERS.each_ref().map(|hasher| hasher.hash_one(name)))
    }
}

/// The parts of a name, without the empty ones and `.`.
pub(crate) fn parts(name: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    name.split(|&byte| byte == b'/')
        .filter(|part| !matches!(*part, [] | b"."))
}

/// The one way to write `name` as a relative path.
pub(crate) fn normalize(name: &[u8]) -> Cow<'_, [u8]> {
    if parts(name).map(|part| part.len() + 1).sum::<usize>() == name.len() + 1 {
        return name.into();
    }
    parts(name).collect::<Vec<&[u8]>>().join(&b'/').into()
}

/// `name` without any `/` at its end, unless that is all of it.
pub(crate) fn without_last_slashes(mut name: &[u8]) -> &[u8] {
    while let [_, .., b'/'] = name {
        name = &name[..name.len() - 1];
    }
    name
}

/// The directories that lead to a normalized name: `a` and `a/b` for `a/b/c`.
pub(crate) fn ancestors(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    // Names have few parts in practice; the bound keeps the time linear where they do not.
    let front = &name[..name.len().min(LONGEST_PATH)];
    memchr::memchr_iter(b'/', front).map(|slash| &name[..slash])
}
