//! What Linux has beyond other kinds of Unix.

use std::fs::{File, OpenOptions};
use std::io;
use std::ops::Range;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::Stdio;
use std::sync::LazyLock;

use rustix::fs::{AtFlags, CWD, RenameFlags, SeekFrom, linkat, renameat_with, seek, syncfs};
use rustix::io::Errno;
use rustix::pipe::{fcntl_getpipe_size, fcntl_setpipe_size};

use super::info::FileInfo;
use super::unix::SECTOR;

/// Whether `sync` returns only once all is written, which POSIX does not ask of it.
pub(super) const SYNC_OF_ALL_WAITS: bool = true;
pub(super) const NO_SUCH_ATTRIBUTE: Errno = Errno::NODATA;

/// Waits until a file's content is on the disk, and not only in the disk's cache.
pub(crate) fn sync_file(file: &File) -> io::Result<()> {
    file.sync_all()
}

/// Renames a file unless `to` exists. Not every system or file system can.
pub(crate) fn rename_no_replace(from: &Path, to: &Path) -> io::Result<()> {
    Ok(renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE)?)
}

/// Those known to do for `syncfs` what they do for `fsync`. Overlayfs, for one, syncs and yet
/// does not report a failed write.
const TRUSTED: [u32; 4] = [
    libc::BTRFS_SUPER_MAGIC as u32,
    libc::EXT4_SUPER_MAGIC as u32,
    libc::TMPFS_MAGIC as u32,
    libc::XFS_SUPER_MAGIC as u32,
];

/// Whether [`sync_file_system`] tells of every failed write where `directory` is.
pub(crate) fn sync_reports_errors(directory: &File) -> bool {
    kernel_reports_errors(&rustix::system::uname().release().to_string_lossy())
        && rustix::fs::fstatfs(directory)
            .is_ok_and(|found| TRUSTED.contains(&(found.f_type as u32)))
}

/// Before Linux 5.8, `syncfs` reports none anywhere.
fn kernel_reports_errors(release: &str) -> bool {
    let mut numbers = release.split(|c: char| !c.is_ascii_digit());
    let mut next = || numbers.next().and_then(|number| number.parse::<u32>().ok());
    next().zip(next()) >= Some((5, 8))
}

/// Syncs all of the file system that holds `directory`.
pub(crate) fn sync_file_system(directory: &File) -> io::Result<()> {
    syncfs(directory)?;
    // Not every kernel's `syncfs` tells of a failed journal, or ends by flushing the disk's cache.
    directory.sync_all()
}

/// A file with no name. `None` if the file system has none, or if `/proc` is not there to name it through.
pub(crate) fn create_unnamed(directory: &Path, mut options: OpenOptions) -> Option<File> {
    static HAS_PROC: LazyLock<bool> = LazyLock::new(|| Path::new("/proc/self/fd").exists());
    if !*HAS_PROC {
        return None;
    }
    options.custom_flags(libc::O_TMPFILE).open(directory).ok()
}

/// Gives a file from [`create_unnamed`] a name that is free.
pub(crate) fn link_unnamed(handle: &File, path: &Path) -> io::Result<()> {
    // The quicker way is only for root before Linux 6.10.
    match linkat(handle, "", CWD, path, AtFlags::EMPTY_PATH) {
        Err(Errno::NOENT) => Ok(linkat(
            CWD,
            proc_path(handle),
            CWD,
            path,
            AtFlags::SYMLINK_FOLLOW,
        )?),
        result => Ok(result?),
    }
}

fn proc_path(file: &File) -> String {
    format!("/proc/self/fd/{}", file.as_raw_fd())
}

/// The parts of `file` that hold data, if it seems to have `least_holes` bytes of holes and the
/// file system can tell. The last of `most` takes in all the rest. It moves the file's offset.
pub(crate) fn data_extents(
    file: &File,
    info: &FileInfo,
    least_holes: u64,
    most: usize,
) -> Option<Vec<Range<u64>>> {
    let size = info.len();
    if size.saturating_sub(info.allocated?) < least_holes {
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
        // GNU tar needs extents of whole sectors.
        end = hole.next_multiple_of(SECTOR).min(size);
        extents.push(data - data % SECTOR..end);
    }
    // A file system that compresses gives few blocks to files without holes too.
    let is_all_data = extents.first() == Some(&(0..size));
    (!is_all_data).then_some(extents)
}

/// Does nothing to a file that is no pipe.
pub(crate) fn enlarge_pipe(file: &impl AsFd) {
    /// The most that Linux allows without privileges.
    const SIZE: usize = 1 << 20;
    if fcntl_getpipe_size(file).is_ok_and(|size| size < SIZE) {
        // A refusal only costs speed.
        let _ = fcntl_setpipe_size(file, SIZE);
    }
}

/// A pipe to a child's standard input, each read of which waits for all the bytes that it asks for, as
/// on a file. grep judges whether data is binary by what each read gives, and scans a long line again
/// after each read.
pub(crate) fn pipe_with_full_reads() -> io::Result<(Stdio, File)> {
    let (reader, writer) = UnixStream::pair()?;
    let least = libc::c_int::MAX;
    // SAFETY: the descriptor is open, and the pointer and the size are those of an `int`.
    let status = unsafe {
        libc::setsockopt(
            reader.as_raw_fd(),
            libc::SOL_SOCKET,
            libc::SO_RCVLOWAT,
            (&raw const least).cast(),
            size_of_val(&least) as libc::socklen_t,
        )
    };
    if status != 0 {
        return Err(io::Error::last_os_error());
    }
    Ok((OwnedFd::from(reader).into(), OwnedFd::from(writer).into()))
}

/// glibc sets 64 MiB of address space aside for each thread's allocations. Under `ulimit -v` that
/// room is better left to the work, so there all threads share one heap.
pub(crate) fn spare_address_space() {
    #[cfg(target_env = "gnu")]
    if rustix::process::getrlimit(rustix::process::Resource::As)
        .current
        .is_some()
    {
        // SAFETY: the call takes no pointer, and only sets a parameter of the allocator.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}

#[test]
fn old_kernels_are_not_trusted() {
    let releases = ["4.18.0-553.el8", "5.7.19", "5.8", "5.15.0-1", "6.1.0", "?"];
    let trusted = [false, false, true, true, true, false];
    assert_eq!(releases.map(kernel_reports_errors), trusted);
}
