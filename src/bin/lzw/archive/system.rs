//! The system calls that only archives need.

pub(super) use holes::data_extents;
pub(super) use imp::*;

#[cfg(unix)]
mod imp {
    use std::ffi::{CStr, CString};
    use std::fs::{self, DirBuilder, File, Permissions};
    use std::io;
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
    use std::path::Path;

    use rustix::fs::{Access, Mode, access};
    use rustix::process::{geteuid, umask};

    /// The umask, or nothing for root. It is changed for a moment, so no thread may be creating files.
    pub(crate) fn plain_users_umask() -> Option<u32> {
        if geteuid().is_root() {
            return None;
        }
        let mask = umask(Mode::RWXG | Mode::RWXO);
        umask(mask);
        // The type is narrower on some systems.
        #[allow(clippy::useless_conversion)]
        Some(mask.bits().into())
    }

    /// Fails for a read-only file, which a rename would replace all the same.
    pub(crate) fn check_writable(path: &Path) -> io::Result<()> {
        Ok(access(path, Access::WRITE_OK)?)
    }

    pub(crate) fn create_directory(path: &Path, mode: u32) -> io::Result<()> {
        DirBuilder::new().mode(mode).create(path)
    }

    pub(crate) fn create_fifo(path: &Path, mode: u32) -> io::Result<()> {
        let name = CString::new(path.as_os_str().as_bytes())?;
        // SAFETY: the pointer is to a NUL-terminated string that outlives the call.
        if unsafe { libc::mkfifo(name.as_ptr(), 0o600) } != 0 {
            return Err(io::Error::last_os_error());
        }
        fs::set_permissions(path, Permissions::from_mode(mode))
    }

    /// Opens a file that may have become a link or a FIFO since it was seen. Neither the opening
    /// nor a read waits, as it would for ever on some of the kernel's files.
    pub(crate) fn open_live_file(path: &Path) -> io::Result<File> {
        let flags = libc::O_NOFOLLOW | libc::O_NONBLOCK | libc::O_NOCTTY;
        File::options().read(true).custom_flags(flags).open(path)
    }

    /// Has `?` and `[…]` in patterns stand for characters of the user's encoding, and not for bytes.
    pub(crate) fn prepare_wildcards() -> io::Result<()> {
        // SAFETY: the string is NUL-terminated, and no other thread uses the C library's locale.
        unsafe { libc::setlocale(libc::LC_CTYPE, c"".as_ptr()) };
        Ok(())
    }

    /// Matches as the shell does, except that `/` and a leading `.` are not special.
    pub(crate) fn matches_wildcards(pattern: &CStr, name: &CStr) -> bool {
        // SAFETY: both pointers are to NUL-terminated strings that outlive the call.
        unsafe { libc::fnmatch(pattern.as_ptr(), name.as_ptr(), 0) == 0 }
    }
}

#[cfg(not(unix))]
mod imp {
    use std::ffi::CStr;
    use std::fs::{self, File};
    use std::io;
    use std::path::Path;

    pub(crate) fn plain_users_umask() -> Option<u32> {
        None
    }

    pub(crate) fn check_writable(path: &Path) -> io::Result<()> {
        File::options().write(true).open(path).map(drop)
    }

    pub(crate) fn create_directory(path: &Path, _: u32) -> io::Result<()> {
        fs::create_dir(path)
    }

    pub(crate) fn create_fifo(_: &Path, _: u32) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(crate) fn open_live_file(path: &Path) -> io::Result<File> {
        File::open(path)
    }

    pub(crate) fn prepare_wildcards() -> io::Result<()> {
        Err(io::Error::other("patterns work only on Unix"))
    }

    pub(crate) fn matches_wildcards(_: &CStr, _: &CStr) -> bool {
        false
    }
}

#[cfg(target_os = "linux")]
mod holes {
    use std::fs::{File, Metadata};
    use std::ops::Range;
    use std::os::unix::fs::MetadataExt;

    use rustix::fs::{SeekFrom, seek};
    use rustix::io::Errno;

    /// The unit of `st_blocks`. GNU tar also needs extents to be whole multiples of it.
    const SECTOR: u64 = 512;

    /// The parts of `file` that hold data, if it seems to have `least_holes` bytes of holes and the
    /// file system can tell. The last of `most` takes in all the rest. It moves the file's offset.
    pub(crate) fn data_extents(
        file: &File,
        metadata: &Metadata,
        least_holes: u64,
        most: usize,
    ) -> Option<Vec<Range<u64>>> {
        let size = metadata.len();
        if size.saturating_sub(metadata.blocks().saturating_mul(SECTOR)) < least_holes {
            return None;
        }
        let mut extents = Vec::new();
        let mut end = 0;
        while end < size {
            let data = match seek(file, SeekFrom::Data(end)) {
                Err(Errno::NXIO) => break,
                result => result.ok()?.max(end),
            };
            if data >= size {
                break;
            }
            let mut hole = size;
            if extents.len() + 1 < most {
                hole = seek(file, SeekFrom::Hole(data)).ok()?.max(data + 1);
            }
            end = hole.next_multiple_of(SECTOR).min(size);
            extents.push(data - data % SECTOR..end);
        }
        // A file system that compresses gives few blocks to files without holes too.
        let is_all_data = extents.first() == Some(&(0..size));
        (!is_all_data).then_some(extents)
    }
}

#[cfg(not(target_os = "linux"))]
mod holes {
    use std::fs::{File, Metadata};
    use std::ops::Range;

    /// Holes are read as zeros here, and become holes again when they are extracted.
    pub(crate) fn data_extents(
        _: &File,
        _: &Metadata,
        _: u64,
        _: usize,
    ) -> Option<Vec<Range<u64>>> {
        None
    }
}
