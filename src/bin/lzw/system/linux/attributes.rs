//! ACLs and other extended attributes.

use std::fs::File;
use std::io;

use rustix::fs::{
    XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr, getxattr, listxattr, llistxattr,
    removexattr,
};
use rustix::io::Errno;

use crate::system::common::{FileRef, Links};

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

/// The starts of the names of attributes that a system gives to every file, and gives again to
/// those that are extracted.
const LABELS: [&[u8]; 5] = [
    b"security.selinux",
    b"security.SMACK64",
    b"security.ima",
    b"security.evm",
    b"system.nfs4_acl",
];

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
    let is_label = |name: &[u8]| LABELS.iter().any(|label| name.starts_with(label));
    let mut names = names[..len].split(|&byte| byte == 0);
    Some(names.any(|name| !name.is_empty() && !is_label(name)))
}
