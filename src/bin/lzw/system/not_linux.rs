//! What stands in for the calls of Linux on other systems.

use std::fs::{File, OpenOptions};
use std::io;
use std::ops::Range;
use std::path::Path;
use std::process::Stdio;

use super::common::{Links, parent_of};
use super::family::files::info_at;
use super::info::FileInfo;

pub(crate) fn sync_reports_errors(_: &File) -> bool {
    false
}

pub(crate) fn sync_file_system(_: &File) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub(crate) fn create_unnamed(_: &Path, _: OpenOptions) -> Option<File> {
    None
}

pub(crate) fn link_unnamed(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Holes are read as zeros here, and become holes again when they are extracted.
pub(crate) fn data_extents(_: &File, _: &FileInfo, _: u64, _: usize) -> Option<Vec<Range<u64>>> {
    None
}

pub(crate) fn is_mount_point(path: &Path) -> bool {
    let device = |info: io::Result<FileInfo>| info.ok()?.device();
    let own = device(info_at(path, Links::Themselves));
    own.zip(device(info_at(parent_of(path), Links::Followed)))
        .is_some_and(|(own, directory)| own != directory)
}

pub(crate) fn enlarge_pipe(_: &File) {}

/// Here a read gives what there is.
pub(crate) fn pipe_with_full_reads() -> io::Result<(Stdio, File)> {
    let (reader, writer) = io::pipe()?;
    Ok((reader.into(), super::duplicate(writer)?))
}

pub(crate) fn spare_address_space() {}

/// The ACLs of other systems are of another kind, and are left as the system sets them.
pub(super) mod attributes {
    use std::fs::File;
    use std::io;

    use crate::system::common::{ExtendedAttribute, FileRef, Links};

    pub(crate) fn read_attributes(_: FileRef, _: Links) -> io::Result<Vec<ExtendedAttribute>> {
        Ok(Vec::new())
    }

    pub(crate) fn write_attribute(_: FileRef, _: &[u8], _: &[u8]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(crate) fn remove_attribute(_: FileRef, _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    pub(crate) fn read_acl(_: FileRef) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    pub(crate) fn write_acl(_: &File, _: &[u8]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(crate) fn remove_acl(_: FileRef) -> io::Result<()> {
        Ok(())
    }

    pub(crate) fn has_extended_attributes(_: FileRef, _: Links) -> Option<bool> {
        None
    }
}
