//! Files and directories. Of a Unix mode there is only the read-only attribute, and new files get the ACL
//! that their directory hands down.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io;
use std::os::windows::fs::{MetadataExt, OpenOptionsExt, symlink_dir, symlink_file};
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::path::{Path, PathBuf};
use std::time::Duration;

use windows_sys::Win32::Foundation::{
    ERROR_INVALID_FUNCTION, ERROR_INVALID_PARAMETER, ERROR_NOT_SAME_DEVICE, ERROR_NOT_SUPPORTED,
    ERROR_SHARING_VIOLATION, ERROR_TOO_MANY_LINKS, GENERIC_WRITE, WAIT_FAILED,
};
use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, FILE_ATTRIBUTE_NORMAL, FILE_ATTRIBUTE_READONLY, FILE_BASIC_INFO,
    FILE_FLAG_BACKUP_SEMANTICS, FILE_FLAG_OPEN_REPARSE_POINT, FILE_ID_INFO, FILE_READ_ATTRIBUTES,
    FILE_TYPE_DISK, FILE_TYPE_PIPE, FILE_WRITE_ATTRIBUTES, FileBasicInfo, FileIdInfo,
    GetFileInformationByHandle, GetFileInformationByHandleEx, GetFileType,
    MOVEFILE_REPLACE_EXISTING, MOVEFILE_WRITE_THROUGH, MoveFileExW, SetFileInformationByHandle,
};
use windows_sys::Win32::System::Threading::{
    CreateMutexW, INFINITE, ReleaseMutex, WaitForSingleObject,
};

use super::names::{is_device, wide_path};
use super::{check, is_one_of};
use crate::system::common::{FileRef, Links, has_no_sync, parent_of};
use crate::system::info::{FileId, FileInfo, Special};

/// On FAT the ID is the place of the file's entry in its directory.
pub(crate) const KEEPS_ID_ON_RENAME: bool = false;

/// The bit of a mode that stands for the lack of the read-only attribute.
const WRITABLE: u32 = 0o200;
const ATTRIBUTES_ONLY: u32 = FILE_READ_ATTRIBUTES | FILE_WRITE_ATTRIBUTES;
/// How a file system says that it has no such call.
const UNSUPPORTED: [u32; 3] = [
    ERROR_INVALID_FUNCTION,
    ERROR_INVALID_PARAMETER,
    ERROR_NOT_SUPPORTED,
];

pub(in crate::system) fn info_of(file: &File) -> io::Result<FileInfo> {
    let handle = file.as_raw_handle();
    // SAFETY: the handle is open while `file` is borrowed.
    let file_type = unsafe { GetFileType(handle) };
    // A pipe's metadata would pass for that of a regular file.
    if file_type != FILE_TYPE_DISK {
        return Ok(FileInfo {
            is_pipe: file_type == FILE_TYPE_PIPE,
            ..FileInfo::UNKNOWN_STREAM
        });
    }

    let mut info = info_without_id(&file.metadata()?);
    let mut facts = BY_HANDLE_FILE_INFORMATION::default();
    // SAFETY: the handle is open, and `facts` is of the type that the call fills in.
    check(unsafe { GetFileInformationByHandle(handle, &mut facts) })?;
    info.links = facts.nNumberOfLinks.into();

    let index = u128::from(facts.nFileIndexHigh) << 32 | u128::from(facts.nFileIndexLow);
    let number = long_id(file).unwrap_or(index.to_le_bytes());
    // Some servers give all their files the same number, of all zeros or all ones.
    let is_real = number != [0; 16] && number[..8] != [0xFF; 8];
    info.id = is_real.then_some(FileId {
        device: facts.dwVolumeSerialNumber.into(),
        number,
    });
    Ok(info)
}

pub(in crate::system) fn info_at(path: &Path, links: Links) -> io::Result<FileInfo> {
    // To open a named pipe would use up a connection to it.
    if is_device(path) {
        return Ok(FileInfo::UNKNOWN_STREAM);
    }
    match open(path, FILE_READ_ATTRIBUTES, links) {
        Ok(file) => info_of(&file),
        // The directory may still tell of a file that cannot be opened.
        Err(_) => Ok(info_without_id(&links.metadata(path)?)),
    }
}

/// Wine forgets the volume of an open file that is renamed, so the directory is asked for that.
pub(in crate::system) fn info_of_renamed(file: &File, path: &Path) -> io::Result<FileInfo> {
    let mut info = info_of(file)?;
    if let Some(id) = &mut info.id
        && id.device == 0
    {
        id.device = info_at(parent_of(path), Links::Followed)?
            .device()
            .unwrap_or(0);
    }
    Ok(info)
}

fn info_without_id(metadata: &Metadata) -> FileInfo {
    let mode = if metadata.is_dir() || metadata.is_symlink() {
        0o755
    } else if metadata.permissions().readonly() {
        0o444
    } else {
        0o644
    };
    FileInfo {
        mode,
        ..FileInfo::basic(metadata)
    }
}

fn long_id(file: &File) -> Option<[u8; 16]> {
    let mut found = FILE_ID_INFO::default();
    let size = size_of_val(&found) as u32;
    // SAFETY: the handle is open, and the pointer and the size are of the type that `FileIdInfo` fills in.
    let succeeded = unsafe {
        GetFileInformationByHandleEx(
            file.as_raw_handle(),
            FileIdInfo,
            (&raw mut found).cast(),
            size,
        )
    };
    check(succeeded).ok().map(|()| found.FileId.Identifier)
}

/// Opens a file or a directory with just the rights in `access`.
fn open(path: &Path, access: u32, links: Links) -> io::Result<File> {
    // Without this flag no directory can be opened.
    let mut flags = FILE_FLAG_BACKUP_SEMANTICS;
    if links == Links::Themselves {
        flags |= FILE_FLAG_OPEN_REPARSE_POINT;
    }
    let mut options = File::options();
    options.access_mode(access).custom_flags(flags).open(path)
}

pub(crate) fn new_file_options(_: u32) -> OpenOptions {
    let mut options = OpenOptions::new();
    options.read(true).write(true);
    options
}

/// Links are followed, since a file in the cloud is a reparse point too, and has no content as such.
pub(crate) fn open_live_file(path: &Path, _: Links) -> io::Result<File> {
    File::open(path)
}

pub(crate) fn open_directory(path: &Path) -> io::Result<File> {
    open(path, ATTRIBUTES_ONLY, Links::Themselves)
}

pub(crate) fn create_directory(path: &Path, _: u32) -> io::Result<()> {
    fs::create_dir(path)
}

pub(crate) fn create_special(_: &Path, _: Special) -> io::Result<()> {
    Err(io::Error::other("Windows has no FIFOs or device files"))
}

pub(crate) fn set_mode_at(path: &Path, mode: u32) -> io::Result<()> {
    set_mode(&open(path, ATTRIBUTES_ONLY, Links::Followed)?, mode)
}

/// A link is for a file or for a directory. One whose target is not there yet is made for a file.
pub(crate) fn symlink(target: &Path, link: &Path) -> io::Result<()> {
    // In a link's target only `\` separates.
    let target = PathBuf::from_iter(target);
    // To look at an absolute target might call a server that the archive names.
    if !target.has_root() && parent_of(link).join(&target).is_dir() {
        symlink_dir(target, link)
    } else {
        symlink_file(target, link)
    }
}

pub(crate) fn lacks_hard_links(error: &io::Error) -> bool {
    is_one_of(error, &UNSUPPORTED)
        || is_one_of(error, &[ERROR_TOO_MANY_LINKS, ERROR_NOT_SAME_DEVICE])
}

/// On a directory the read-only attribute means something else, so it is left alone.
pub(crate) fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    let metadata = file.metadata()?;
    let is_read_only = mode & WRITABLE == 0;
    if metadata.is_dir() || metadata.permissions().readonly() == is_read_only {
        return Ok(());
    }
    let attributes = metadata.file_attributes() ^ FILE_ATTRIBUTE_READONLY;
    // Zero in any field means no change.
    let change = FILE_BASIC_INFO {
        FileAttributes: if attributes == 0 {
            FILE_ATTRIBUTE_NORMAL
        } else {
            attributes
        },
        ..FILE_BASIC_INFO::default()
    };
    let size = size_of_val(&change) as u32;
    // SAFETY: the handle is open, and the pointer and the size are of the type that `FileBasicInfo` takes.
    check(unsafe {
        SetFileInformationByHandle(
            file.as_raw_handle(),
            FileBasicInfo,
            (&raw const change).cast(),
            size,
        )
    })
}

pub(crate) fn set_group(_: &File, _: u32) -> bool {
    true
}

pub(crate) fn set_user(_: &File, _: u32) {}

pub(crate) fn change_owner(_: FileRef, _: Option<u32>, _: Option<u32>) -> io::Result<()> {
    Err(io::Error::other("Windows has no Unix owners"))
}

/// It does not open the file, which would hinder a run that is replacing it.
pub(crate) fn check_writable(path: &Path) -> io::Result<()> {
    if fs::metadata(path)?.permissions().readonly() {
        return Err(io::Error::new(
            io::ErrorKind::PermissionDenied,
            "it is read-only",
        ));
    }
    Ok(())
}

/// The standard library can delete a read-only file only where the file system has POSIX semantics.
pub(crate) fn remove_file(path: &Path) -> io::Result<()> {
    despite_read_only(path, || fs::remove_file(path))
}

/// It is refused while another program has the old file open, as a virus scanner or a waiting
/// `archive add` does for a moment. So it is tried again for half a second.
pub(crate) fn replace(from: &Path, to: &Path) -> io::Result<()> {
    const PAUSES_IN_MS: [u64; 5] = [5, 15, 50, 130, 300];
    for pause in PAUSES_IN_MS {
        match try_to_replace(from, to) {
            Err(error) if is_denied(&error) || is_one_of(&error, &[ERROR_SHARING_VIOLATION]) => {
                std::thread::sleep(Duration::from_millis(pause));
            }
            result => return result,
        }
    }
    try_to_replace(from, to)
}

fn try_to_replace(from: &Path, to: &Path) -> io::Result<()> {
    despite_read_only(to, || {
        match move_file(from, to, MOVEFILE_REPLACE_EXISTING | MOVEFILE_WRITE_THROUGH) {
            // On NTFS this can replace a file that another program is reading. It does not write through.
            Err(error) if is_denied(&error) => fs::rename(from, to).and_then(|()| sync_entry(to)),
            result => result,
        }
    })
}

pub(crate) fn rename_no_replace(from: &Path, to: &Path) -> io::Result<()> {
    move_file(from, to, 0)
}

fn move_file(from: &Path, to: &Path, flags: u32) -> io::Result<()> {
    let (from, to) = (wide_path(from)?, wide_path(to)?);
    // SAFETY: both pointers are to NUL-terminated strings that outlive the call.
    check(unsafe { MoveFileExW(from.as_ptr(), to.as_ptr(), flags) })
}

/// Runs `action`, which takes the name `path` from a file. If the read-only attribute stops it, it runs
/// again without. A file that then still has a name gets the attribute back.
fn despite_read_only(path: &Path, action: impl Fn() -> io::Result<()>) -> io::Result<()> {
    let denied = match action() {
        Err(error) if is_denied(&error) => error,
        result => return result,
    };
    let open = || open(path, ATTRIBUTES_ONLY, Links::Themselves);
    let Ok((info, file)) = open().and_then(|file| Ok((info_of(&file)?, file))) else {
        return Err(denied);
    };
    if info.mode & WRITABLE != 0 || set_mode(&file, info.mode | WRITABLE).is_err() {
        return Err(denied);
    }

    // Only a handle leads to its other links. It stays open for no other file, since FAT would refuse.
    let with_other_links = (info.links > 1).then_some(file);
    let result = action();
    let survivor = with_other_links.or_else(|| result.is_err().then(open)?.ok());
    if let Some(file) = survivor {
        let _ = set_mode(&file, info.mode);
    }
    result
}

fn is_denied(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::PermissionDenied
}

/// `FlushFileBuffers` stores the file's metadata too, and so the name that it has by then.
pub(crate) fn sync_file(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error) if is_one_of(&error, &UNSUPPORTED) => Err(io::ErrorKind::Unsupported.into()),
        result => result,
    }
}

/// Windows does not promise that a directory can be flushed, so a refusal is no failure. Names rest on
/// [`sync_file`], and on the write-through in [`replace`].
pub(crate) fn sync_path(path: &Path) -> io::Result<()> {
    if !fs::metadata(path)?.is_dir() {
        return sync_entry(path);
    }
    let Ok(directory) = open(path, GENERIC_WRITE, Links::Followed) else {
        return Ok(());
    };
    match sync_file(&directory) {
        Err(error) if has_no_sync(&error) || is_denied(&error) => Ok(()),
        result => result,
    }
}

/// Syncs what has the name `path`. Only a handle for writing can, which a read-only file does not give.
fn sync_entry(path: &Path) -> io::Result<()> {
    let attributes = open(path, ATTRIBUTES_ONLY, Links::Themselves)?;
    let mode = info_of(&attributes)?.mode;
    set_mode(&attributes, mode | WRITABLE)?;
    let opened = open(path, GENERIC_WRITE, Links::Themselves);
    set_mode(&attributes, mode)?;

    match sync_file(&opened?) {
        Err(error) if has_no_sync(&error) => Ok(()),
        result => result,
    }
}

/// A mutex that is named after the path. A lock on the file would keep it open, so that it could not
/// be replaced, and would bar its readers.
pub(crate) struct Lock(OwnedHandle);

impl Drop for Lock {
    fn drop(&mut self) {
        // SAFETY: the handle is open until the field is dropped.
        unsafe { ReleaseMutex(self.0.as_raw_handle()) };
    }
}

pub(crate) fn lock_for_replacing(path: &Path) -> io::Result<(File, Lock)> {
    // The file itself is not looked at, since it may be in the middle of being replaced.
    let directory =
        fs::canonicalize(parent_of(path)).or_else(|_| std::path::absolute(parent_of(path)))?;
    let real_path = directory.join(path.file_name().unwrap_or_default());
    // Two paths with one checksum only wait for each other.
    let checksum = crc32fast::hash(real_path.to_string_lossy().to_uppercase().as_bytes());
    let name: Vec<u16> = format!("Global\\lzw-{checksum:08x}\0")
        .encode_utf16()
        .collect();

    // SAFETY: the name is NUL-terminated. A handle that is not null is new, and so ours to close.
    let mutex = unsafe {
        let handle = CreateMutexW(std::ptr::null(), 0, name.as_ptr());
        check((!handle.is_null()).into())?;
        OwnedHandle::from_raw_handle(handle)
    };
    // SAFETY: the handle is open. If the mutex's owner has died, the call gives it to us.
    check((unsafe { WaitForSingleObject(mutex.as_raw_handle(), INFINITE) } != WAIT_FAILED).into())?;
    let lock = Lock(mutex);
    Ok((File::open(path)?, lock))
}
