//! ACLs and other extended attributes.

use std::fs::File;
use std::io;

use rustix::fs::{
    XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr, getxattr, lgetxattr, listxattr,
    llistxattr, lremovexattr, lsetxattr, removexattr,
};
use rustix::io::Errno;

use crate::system::common::{ExtendedAttribute, FileRef, Links, is_label};

const ATTRIBUTE: &str = "system.posix_acl_access";
const MAX_ATTRIBUTE_LEN: usize = 64 << 10;

pub(crate) fn read_acl(file: FileRef) -> io::Result<Option<Vec<u8>>> {
    let read = |buffer: &mut [u8]| match file {
        FileRef::Open(file) => fgetxattr(file, ATTRIBUTE, buffer),
        FileRef::Named(path) => getxattr(path, ATTRIBUTE, buffer),
    };
    // An empty buffer only asks whether there is one, and most files have none.
    match read(&mut []) {
        Err(Errno::NODATA | Errno::NOTSUP) => return Ok(None),
        result => result?,
    };
    let mut acl = vec![0; MAX_ATTRIBUTE_LEN];
    let len = read(&mut acl)?;
    acl.truncate(len);
    Ok(Some(acl))
}

pub(crate) fn write_acl(file: &File, acl: &[u8]) -> io::Result<()> {
    Ok(fsetxattr(file, ATTRIBUTE, acl, XattrFlags::empty())?)
}

pub(crate) fn remove_acl(file: FileRef) -> io::Result<()> {
    let removed = match file {
        FileRef::Open(file) => fremovexattr(file, ATTRIBUTE),
        FileRef::Named(path) => removexattr(path, ATTRIBUTE),
    };
    match removed {
        // File systems have many ways to refuse when there is nothing to remove.
        Err(error) if read_acl(file)?.is_some() => Err(error.into()),
        _ => Ok(()),
    }
}

/// Whether `file` has an ACL, or any other extended attribute that is not a mere label. `None` if
/// the system does not say.
pub(crate) fn has_extended_attributes(file: FileRef, links: Links) -> Option<bool> {
    let mut names = [0; 512];
    let listed = match file {
        FileRef::Open(file) => flistxattr(file, &mut names[..]),
        FileRef::Named(path) if links == Links::Themselves => llistxattr(path, &mut names[..]),
        FileRef::Named(path) => listxattr(path, &mut names[..]),
    };
    let len = match listed {
        Err(Errno::NOTSUP) => 0,
        // Labels alone are never that many.
        Err(Errno::RANGE | Errno::TOOBIG) => return Some(true),
        len => len.ok()?,
    };
    let mut names = names[..len].split(|&byte| byte == 0);
    Some(names.any(|name| !name.is_empty() && !is_label(name)))
}

/// All the extended attributes of `file` but labels, in the order of their names. ACLs and
/// capabilities are among them. It costs one system call for a file that has none.
#[allow(dead_code)]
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

fn read_attribute(file: FileRef, links: Links, name: &[u8]) -> io::Result<Option<Vec<u8>>> {
    read_whole(|buffer| match (file, links) {
        (FileRef::Open(file), _) => fgetxattr(file, name, buffer),
        (FileRef::Named(path), Links::Followed) => getxattr(path, name, buffer),
        (FileRef::Named(path), Links::Themselves) => lgetxattr(path, name, buffer),
    })
}

/// `None` if there is no such attribute, or the file system has none at all.
fn read_whole(read: impl Fn(&mut [u8]) -> Result<usize, Errno>) -> io::Result<Option<Vec<u8>>> {
    // The kernel allocates as much as the buffer holds, and most files have little or nothing to give.
    let mut small = [0; 256];
    match read(&mut small) {
        Err(Errno::NODATA | Errno::NOTSUP) => return Ok(None),
        Err(Errno::RANGE) => {}
        len => return Ok(Some(small[..len?].to_vec())),
    }
    let mut large = vec![0; MAX_ATTRIBUTE_LEN];
    let len = read(&mut large)?;
    Ok(Some(large[..len].to_vec()))
}

/// A symbolic link gets it itself. Changing a file's content or owner removes its capabilities, and
/// `user.*` needs the right to write.
#[allow(dead_code)]
pub(crate) fn write_attribute(file: FileRef, name: &[u8], value: &[u8]) -> io::Result<()> {
    Ok(match file {
        FileRef::Open(file) => fsetxattr(file, name, value, XattrFlags::empty()),
        FileRef::Named(path) => lsetxattr(path, name, value, XattrFlags::empty()),
    }?)
}

/// A symbolic link loses it itself. It is no failure if there was none.
#[allow(dead_code)]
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
