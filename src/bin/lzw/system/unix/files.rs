//! Files and directories.

use std::ffi::CString;
use std::fs::{self, DirBuilder, File, Metadata, OpenOptions, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{
    DirBuilderExt, FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown, lchown,
};
use std::path::Path;

use filetime::FileTime;
use rustix::fs::{Access, Dev, FileType, RawMode, access, makedev};

use super::SECTOR;
use crate::system::common::{FileRef, Links, has_no_sync};
use crate::system::disk;
use crate::system::info::{FileId, FileInfo, Special};

/// Whether a file has the same [`FileId`] after a rename.
pub(crate) const KEEPS_ID_ON_RENAME: bool = true;

pub(in crate::system) fn info_of(file: &File) -> io::Result<FileInfo> {
    Ok(info(&file.metadata()?))
}

pub(in crate::system) fn info_at(path: &Path, links: Links) -> io::Result<FileInfo> {
    Ok(info(&links.metadata(path)?))
}

pub(in crate::system) fn info_of_renamed(file: &File, _: &Path) -> io::Result<FileInfo> {
    info_of(file)
}

fn info(metadata: &Metadata) -> FileInfo {
    FileInfo {
        allocated: Some(metadata.blocks().saturating_mul(SECTOR)),
        id: Some(FileId {
            device: metadata.dev(),
            number: u128::from(metadata.ino()).to_le_bytes(),
        }),
        links: metadata.nlink(),
        mode: metadata.mode() & 0o7777,
        owner: (metadata.uid(), metadata.gid()),
        changed: FileTime::from_unix_time(metadata.ctime(), metadata.ctime_nsec() as u32),
        is_pipe: metadata.file_type().is_fifo() || metadata.file_type().is_socket(),
        special: special(metadata),
        ..FileInfo::basic(metadata)
    }
}

fn special(metadata: &Metadata) -> Option<Special> {
    let device = metadata.rdev() as Dev;
    let (major, minor) = (rustix::fs::major(device), rustix::fs::minor(device));
    match FileType::from_raw_mode(metadata.mode() as RawMode) {
        FileType::Fifo => Some(Special::Fifo),
        FileType::Socket => Some(Special::Socket),
        FileType::CharacterDevice => Some(Special::CharacterDevice { major, minor }),
        FileType::BlockDevice => Some(Special::BlockDevice { major, minor }),
        _ => None,
    }
}

/// For reading and writing a file that, if it is created, gets `mode` within the umask.
pub(crate) fn new_file_options(mode: u32) -> OpenOptions {
    let mut options = OpenOptions::new();
    options.read(true).write(true).mode(mode);
    options
}

/// Opens a file that may have become a link or a FIFO since it was seen. Neither the opening
/// nor a read waits, as it would for ever on some of the kernel's files.
pub(crate) fn open_live_file(path: &Path, links: Links) -> io::Result<File> {
    let mut flags = libc::O_NONBLOCK | libc::O_NOCTTY;
    if links == Links::Themselves {
        flags |= libc::O_NOFOLLOW;
    }
    File::options().read(true).custom_flags(flags).open(path)
}

/// Opens a directory for setting its attributes. A symbolic link is not followed.
pub(crate) fn open_directory(path: &Path) -> io::Result<File> {
    open_live_file(path, Links::Themselves)
}

/// It gets `mode` within the umask.
pub(crate) fn create_directory(path: &Path, mode: u32) -> io::Result<()> {
    DirBuilder::new().mode(mode).create(path)
}

/// Only its owner can use it.
pub(crate) fn create_special(path: &Path, special: Special) -> io::Result<()> {
    let name = CString::new(path.as_os_str().as_bytes())?;
    let (kind, device) = match special {
        Special::Fifo => (libc::S_IFIFO, 0),
        Special::Socket => (libc::S_IFSOCK, 0),
        Special::CharacterDevice { major, minor } => (libc::S_IFCHR, makedev(major, minor)),
        Special::BlockDevice { major, minor } => (libc::S_IFBLK, makedev(major, minor)),
    };
    // SAFETY: the pointer is to a NUL-terminated string that outlives the call.
    if unsafe { libc::mknod(name.as_ptr(), kind | 0o600, device as libc::dev_t) } != 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(())
}

/// For a device, which must not be opened. A symbolic link is followed.
pub(crate) fn set_mode_at(path: &Path, mode: u32) -> io::Result<()> {
    fs::set_permissions(path, Permissions::from_mode(mode))
}

pub(crate) fn symlink(target: &Path, link: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, link)
}

/// Whether the failure to make a hard link means that the file system makes none, or no more.
pub(crate) fn lacks_hard_links(error: &io::Error) -> bool {
    let codes = [
        libc::EPERM,
        libc::ENOSYS,
        libc::EOPNOTSUPP,
        // On macOS it is another number, and the one that FAT and exFAT give.
        libc::ENOTSUP,
        libc::EMLINK,
        libc::EXDEV,
    ];
    error
        .raw_os_error()
        .is_some_and(|code| codes.contains(&code))
}

pub(crate) fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    file.set_permissions(Permissions::from_mode(mode))
}

/// Sets the group if that is allowed, and returns whether it is right.
pub(crate) fn set_group(file: &File, group: u32) -> bool {
    fchown(file, None, Some(group)).is_ok() || file.metadata().is_ok_and(|now| now.gid() == group)
}

/// Gives a file that we have made to `user`, if that is allowed.
pub(crate) fn set_user(file: &File, user: u32) {
    if user != rustix::process::geteuid().as_raw() {
        let _ = fchown(file, Some(user), None);
    }
}

/// A symbolic link gets the owner itself.
pub(crate) fn change_owner(file: FileRef, user: Option<u32>, group: Option<u32>) -> io::Result<()> {
    match file {
        FileRef::Open(file) => fchown(file, user, group),
        FileRef::Named(path) => lchown(path, user, group),
    }
}

/// Fails for a read-only file, which a rename would replace all the same.
pub(crate) fn check_writable(path: &Path) -> io::Result<()> {
    Ok(access(path, Access::WRITE_OK)?)
}

/// Removes a file, even a read-only one.
pub(crate) fn remove_file(path: &Path) -> io::Result<()> {
    fs::remove_file(path)
}

/// Puts `from` in the place of whatever file is at `to`, in one step. Close that file first.
pub(crate) fn replace(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)
}

/// Makes a file, or the names in a directory, last through a power cut.
pub(crate) fn sync_path(path: &Path) -> io::Result<()> {
    match File::open(path).and_then(|file| disk::sync_file(&file)) {
        // It may be writable and yet unreadable, which leaves only a sync of everything.
        Err(error)
            if error.kind() == io::ErrorKind::PermissionDenied && disk::SYNC_OF_ALL_WAITS =>
        {
            rustix::fs::sync();
            Ok(())
        }
        Err(error) if has_no_sync(&error) => Ok(()),
        result => result,
    }
}

/// Keeps other runs waiting in [`lock_for_replacing`] until it is dropped.
pub(crate) struct Lock {
    _file: File,
}

/// Opens a file for reading, once no other run is replacing it. Such a run puts a new file under the
/// name, so the lock is taken again.
pub(crate) fn lock_for_replacing(path: &Path) -> io::Result<(File, Lock)> {
    loop {
        let mut file = File::open(path)?;
        if file.lock().is_err() {
            // NFS locks only files that are open for writing.
            file = File::options().read(true).write(true).open(path)?;
            file.lock()?;
        }
        if info_at(path, Links::Followed)?.id == info_of(&file)?.id {
            return Ok((file.try_clone()?, Lock { _file: file }));
        }
    }
}
