//! Who may use a file, also where a POSIX access control list (ACL) makes its mode say too much.
//!
//! With an ACL, the mode's group bits are the mask: the most that the owning group and any named
//! user or group can get. So a mode that is copied away from its ACL can admit more people, and so
//! can a mode that is set on a file that has inherited an ACL from its directory.

use std::fs::File;
use std::io;
use std::path::Path;

use super::text::escape;
use crate::system::{self, FileInfo, FileRef, Links};

const GROUP_AND_OTHERS: u32 = 0o077;
pub(super) const SET_ID: u32 = 0o6000;
const ACL: &[u8] = b"system.posix_acl_access";
/// Like a set-ID bit, it gives a program privilege.
const CAPABILITIES: &[u8] = b"security.capability";

/// The mode of `file`, without the bits that would admit someone whom its ACL keeps out. That is the
/// mode to store or to copy. It costs one system call.
pub(crate) fn safe_mode(file: FileRef, metadata: &FileInfo) -> u32 {
    let mode = metadata.mode;
    if metadata.is_symlink() || mode & GROUP_AND_OTHERS == 0 {
        return mode;
    }
    match system::read_attribute(file, Links::Followed, ACL) {
        Ok(None) => mode,
        Ok(Some(acl)) => mode_within(&acl, mode),
        Err(_) => mode & !GROUP_AND_OTHERS,
    }
}

/// Call this on a new file or directory before it is given `mode`. It removes an ACL that came from the
/// directory above, if under `mode` the people that it names could do more than anybody can.
pub(crate) fn drop_widening_acl(file: FileRef, mode: u32) -> io::Result<()> {
    let mask = mode >> 3 & 0o7;
    let others = mode & 0o7;
    if mask & !others == 0 {
        return Ok(());
    }
    system::remove_attribute(file, ACL)
}

/// Gives the new file `to` the group, the permissions and the extended attributes of `from`, as far as
/// that is allowed, exposes nothing and grants no privilege. [`what_is_lost`] tells how far that was.
pub(super) fn copy(from: &File, metadata: &FileInfo, to: &File) -> io::Result<()> {
    let has_group = system::set_group(to, metadata.owner.1);
    let mut mode = metadata.mode & !SET_ID;
    let mut acl = None;
    for attribute in system::read_attributes(FileRef::Open(from), Links::Followed)? {
        if attribute.name == ACL {
            acl = Some(attribute.value);
        } else if attribute.name != CAPABILITIES {
            // Even its owner may add one only to a file that is writable.
            let _ = system::set_mode(to, 0o600);
            let _ = system::write_attribute(FileRef::Open(to), &attribute.name, &attribute.value);
        }
    }
    if let Some(acl) = acl {
        if has_group && system::write_attribute(FileRef::Open(to), ACL, &acl).is_ok() {
            return system::set_mode(to, mode);
        }
        mode = mode_within(&acl, mode);
    }
    if !has_group {
        mode = for_another_group(mode);
    }
    drop_widening_acl(FileRef::Open(to), mode)?;
    system::set_mode(to, mode)
}

/// Whether a copy gets the set-ID bits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SpecialBits {
    Dropped,
    /// Only if it also gets the owner and the group.
    Kept,
}

/// Gives `file` the owner of `original` and then, since a change of owner clears them, its set-ID bits.
pub(super) fn give_set_id(original: &FileInfo, file: &File) -> io::Result<()> {
    system::set_user(file, original.owner.0);
    let now = FileInfo::of(file)?;
    if now.owner != original.owner {
        return Ok(());
    }
    system::set_mode(file, now.mode | original.mode & SET_ID)
}

/// What `original` has and its `copy` lacks, in words. File systems may ignore a change in silence.
pub(crate) fn what_is_lost(
    original: &File,
    metadata: &FileInfo,
    copy: &File,
) -> io::Result<Option<String>> {
    let attributes_of = |file| system::read_attributes(FileRef::Open(file), Links::Followed);
    let mut lost = attributes_of(original)?;
    if !lost.is_empty() {
        let kept = attributes_of(copy)?;
        lost.retain(|attribute| kept.binary_search(attribute).is_err());
    }
    let changed_bits = FileInfo::of(copy)?.mode ^ metadata.mode;
    Ok(match lost.first() {
        Some(attribute) => Some(format!("extended attribute {}", escape(&attribute.name))),
        None if changed_bits & SET_ID != 0 => Some("set-ID bit".to_owned()),
        None if changed_bits != 0 => Some(format!("mode {:o}", metadata.mode)),
        None => None,
    })
}

/// Creates `directory`, within the umask, unless it exists.
pub(crate) fn ensure_directory(directory: &Path, mode: u32) -> io::Result<()> {
    match system::create_directory(directory, mode) {
        Err(_) if directory.is_dir() => Ok(()),
        result => result,
    }
}

/// Creates `directory`, within the umask and no more open than `original`, but open to its owner.
pub(crate) fn create_directory_like(original: &Path, directory: &Path) -> io::Result<()> {
    let metadata = FileInfo::at(original)?;
    let mode = safe_mode(FileRef::Named(original), &metadata) & 0o777 | 0o700;
    ensure_directory(directory, mode)?;
    drop_widening_acl(FileRef::Named(directory), mode)?;

    let created = FileInfo::at(directory)?;
    let excess = created.mode & mode & !for_another_group(mode);
    if excess == 0 || created.owner.1 == metadata.owner.1 {
        return Ok(());
    }
    system::set_mode(&system::open_directory(directory)?, created.mode & !excess)
}

/// Whether everybody may read `file`.
pub(crate) fn is_public(file: FileRef, metadata: &FileInfo) -> bool {
    safe_mode(file, metadata) & 0o044 == 0o044
}

/// Under another group, the group and the others get only what both had.
pub(crate) fn for_another_group(mode: u32) -> u32 {
    let shared = mode >> 3 & mode & 0o7;
    mode & !GROUP_AND_OTHERS | shared << 3 | shared
}

/// `acl` is as Linux gives it: a version of 4 bytes, and then entries of a 2-byte tag, 2 bytes of
/// rights and a 4-byte ID, all little-endian.
fn mode_within(acl: &[u8], mode: u32) -> u32 {
    const VERSION: [u8; 4] = 2u32.to_le_bytes();
    const NAMED_USER: u8 = 0x02;
    const OWNING_GROUP: u8 = 0x04;
    const NAMED_GROUP: u8 = 0x08;

    let owner_only = mode & !GROUP_AND_OTHERS;
    let Some(entries) = acl.strip_prefix(&VERSION) else {
        return owner_only;
    };
    let mask = mode >> 3 & 0o7;
    let mut group = mask;
    let mut others = mode & 0o7;
    for entry in entries.chunks_exact(8) {
        let rights = u32::from(entry[2]) & mask;
        match entry[0] {
            OWNING_GROUP => group &= rights,
            // Without the ACL, this user would fall among the group or among the others.
            NAMED_USER => {
                group &= rights;
                others &= rights;
            }
            // Those who are in the owning group as well have its rights anyway.
            NAMED_GROUP => others &= rights,
            _ => {}
        }
    }
    owner_only | group << 3 | others
}

#[cfg(test)]
mod tests {
    use super::*;

    fn acl(entries: &[(u8, u8)]) -> Vec<u8> {
        let entries = entries.iter();
        let entries = entries.flat_map(|&(tag, rights)| [tag, 0, rights, 0, 0, 0, 0, 0]);
        [2, 0, 0, 0].into_iter().chain(entries).collect()
    }

    #[test]
    fn the_mode_admits_nobody_whom_the_acl_keeps_out() {
        let (user, owning_group, group) = (2, 4, 8);
        for (entries, mode, safe) in [
            ([(user, 6), (owning_group, 0)], 0o660, 0o600),
            ([(user, 6), (owning_group, 4)], 0o4664, 0o4644),
            ([(user, 0), (owning_group, 4)], 0o644, 0o600),
            ([(group, 0), (owning_group, 4)], 0o644, 0o640),
            ([(user, 7), (owning_group, 7)], 0o745, 0o744),
        ] {
            assert_eq!(mode_within(&acl(&entries), mode), safe, "{entries:?}");
        }
        assert_eq!(mode_within(b"unknown", 0o755), 0o700);
    }
}
