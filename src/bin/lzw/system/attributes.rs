//! Extended attributes, on Linux and macOS.

use std::io;

use rustix::fs::{
    XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr, getxattr, lgetxattr, listxattr,
    llistxattr, lremovexattr, lsetxattr,
};
use rustix::io::Errno;

use super::common::{ExtendedAttribute, FileRef, Links, is_label};
use super::disk::NO_SUCH_ATTRIBUTE;

/// All the extended attributes of `file` but labels, in the order of their names. ACLs and
/// capabilities are among them. It costs one system call for a file that has none.
pub(crate) fn read_attributes(file: FileRef, links: Links) -> io::Result<Vec<ExtendedAttribute>> {
    let names = read_whole(|buffer| match (file, links) {
        (FileRef::Open(file), _) => flistxattr(file, buffer),
        (FileRef::Named(path), Links::Followed) => listxattr(path, buffer),
        (FileRef::Named(path), Links::Themselves) => llistxattr(path, buffer),
    })?;
    let names = names.unwrap_or_default();
    let mut attributes = Vec::new();
    for name in names.split(|&byte| byte == 0) {
        if !name.is_empty()
            && !is_label(name)
            && let Some(value) = read_attribute(file, links, name)?
        {
            let name = name.to_vec();
            attributes.push(ExtendedAttribute { name, value });
        }
    }
    attributes.sort();
    Ok(attributes)
}

pub(crate) fn read_attribute(
    file: FileRef,
    links: Links,
    name: &[u8],
) -> io::Result<Option<Vec<u8>>> {
    read_whole(|buffer| match (file, links) {
        (FileRef::Open(file), _) => fgetxattr(file, name, buffer),
        (FileRef::Named(path), Links::Followed) => getxattr(path, name, buffer),
        (FileRef::Named(path), Links::Themselves) => lgetxattr(path, name, buffer),
    })
}

/// `None` if there is no such attribute, or the file system has none at all.
fn read_whole(read: impl Fn(&mut [u8]) -> Result<usize, Errno>) -> io::Result<Option<Vec<u8>>> {
    // The kernel allocates as much as the buffer holds, and most files have little or nothing to give.
    let mut buffer = vec![0; 256];
    loop {
        match read(&mut buffer) {
            Err(NO_SUCH_ATTRIBUTE | Errno::NOTSUP) => return Ok(None),
            Ok(len) if len < buffer.len() => return Ok(Some(buffer[..len].to_vec())),
            // macOS cuts a resource fork short without an error.
            Ok(_) | Err(Errno::RANGE) => buffer = vec![0; 16 * buffer.len()],
            Err(error) => return Err(error.into()),
        }
    }
}

/// A symbolic link gets it itself. Changing a file's content or owner removes its capabilities, and
/// `user.*` needs the right to write.
pub(crate) fn write_attribute(file: FileRef, name: &[u8], value: &[u8]) -> io::Result<()> {
    Ok(match file {
        FileRef::Open(file) => fsetxattr(file, name, value, XattrFlags::empty()),
        FileRef::Named(path) => lsetxattr(path, name, value, XattrFlags::empty()),
    }?)
}

/// A symbolic link loses it itself. It is no failure if there was none.
pub(crate) fn remove_attribute(file: FileRef, name: &[u8]) -> io::Result<()> {
    let removed = match file {
        FileRef::Open(file) => fremovexattr(file, name),
        FileRef::Named(path) => lremovexattr(path, name),
    };
    match removed {
        // File systems have many ways to refuse when there is nothing to remove.
        Err(error) if read_attribute(file, Links::Themselves, name)?.is_some() => Err(error.into()),
        _ => Ok(()),
    }
}
