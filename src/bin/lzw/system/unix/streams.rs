//! Open descriptors, and the paths that stand for them.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read};
pub(crate) use std::os::fd::AsFd as Stream;
use std::os::fd::{AsFd, AsRawFd, FromRawFd, IntoRawFd, RawFd};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::fs::{OFlags, fcntl_getfl};
use rustix::io::{Errno, retry_on_intr};

use crate::system::common::{Flow, parent_of};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// A standard stream as a file, without the standard library's buffer.
pub(crate) fn duplicate(stream: impl AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

/// Closes a file that was written to. NFS, among others, reports a full disk only now.
pub(crate) fn close(file: File) -> io::Result<()> {
    // SAFETY: `into_raw_fd` gives up the descriptor, so it is closed once and not used again.
    if unsafe { libc::close(file.into_raw_fd()) } == 0 {
        Ok(())
    } else {
        Err(io::Error::last_os_error())
    }
}

/// Whether every write may go to the end of the file, as after `>>`.
pub(crate) fn may_append(file: &File) -> bool {
    fcntl_getfl(file).is_ok_and(|flags| flags.contains(OFlags::APPEND))
}

/// Opens anew, at its start, a file that is open for writing. Only Linux can.
pub(crate) fn open_for_reading(file: &File) -> io::Result<File> {
    File::open(format!("/proc/self/fd/{}", file.as_raw_fd()))
}

/// Writes to `stdout`, if it is a terminal that would not show plain UTF-8 as text. Here none is.
pub(crate) fn write_to_console(_stdout: &File, _: &[u8]) -> Option<io::Result<usize>> {
    None
}

/// Waits until a stream is ready or the time is up, and returns whether it is ready.
pub(crate) fn wait(stream: &impl AsFd, flow: Flow, time: Option<Duration>) -> io::Result<bool> {
    let time = time.and_then(|time| time.try_into().ok());
    let event = match flow {
        Flow::In => PollFlags::IN,
        Flow::Out => PollFlags::OUT,
    };
    Ok(retry_on_intr(|| poll(&mut [PollFd::new(stream, event)], time.as_ref()))? > 0)
}

/// Lets the decoder see whether input is waiting in `pipe`.
pub(crate) fn watch_decoder_input(
    decoder: &mut lzw::Decoder<impl Read>,
    pipe: &File,
) -> lzw::Result<()> {
    decoder.watch_input(pipe.as_fd())
}

/// Opens `path` for writing, if its spelling alone makes it a device. Here none does.
pub(crate) fn open_device(_: &Path) -> Option<io::Result<File>> {
    None
}

/// Opens the file, if `path` stands for a descriptor as `/dev/fd/3` and `/dev/stderr` do.
pub(crate) fn open_descriptor(path: &Path) -> Option<io::Result<File>> {
    let open = || OpenOptions::new().write(true).open(path);
    let Some(inherited) = our_number(&descriptor_entry(path)?).and_then(duplicate_number) else {
        return Some(open());
    };
    // Opening it anew leaves the caller's offset alone, but would not append as `3>>` asks.
    if may_append(&inherited) {
        return Some(Ok(inherited));
    }
    Some(open().or(Ok(inherited)))
}

/// Fails if `path` stands for a descriptor that the caller did not pass, and that this program has
/// since opened for itself. To use it would be to wait for our own pipe, or to write over an input.
pub(crate) fn refuse_own_descriptor(path: &Path) -> io::Result<()> {
    if !path.starts_with("/dev") && !path.is_symlink() {
        return Ok(());
    }
    let number = descriptor_entry(path).and_then(|entry| our_number(&entry));
    // Whatever we open is closed on exec, and nothing that we inherited can be.
    if number.is_some_and(is_closed_on_exec) {
        return Err(Errno::BADF.into());
    }
    Ok(())
}

/// The entry in a directory of descriptors that `path` leads to.
fn descriptor_entry(path: &Path) -> Option<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let directory = fs::canonicalize(parent_of(&path))
            .or_else(|_| std::path::absolute(parent_of(&path)))
            .ok()?;
        if directory == Path::new("/dev/fd")
            || directory.starts_with("/proc") && directory.ends_with("fd")
        {
            return Some(directory.join(path.file_name()?));
        }
        path = parent_of(&path).join(fs::read_link(&path).ok()?);
    }
    None
}

/// The number of the descriptor, if `entry` is one of this process. Another thread may close it at
/// any time, so it cannot be borrowed as a `BorrowedFd`.
fn our_number(entry: &Path) -> Option<RawFd> {
    if entry.parent()? != fs::canonicalize("/dev/fd").ok()? {
        return None;
    }
    entry.file_name()?.to_str()?.parse().ok()
}

fn is_closed_on_exec(number: RawFd) -> bool {
    // SAFETY: the call takes no pointer, changes nothing, and fails for a number that is not open.
    let flags = unsafe { libc::fcntl(number, libc::F_GETFD) };
    flags >= 0 && flags & libc::FD_CLOEXEC != 0
}

fn duplicate_number(number: RawFd) -> Option<File> {
    // SAFETY: the call takes no pointer, and fails for a number that is not open. Otherwise it gives a
    // new descriptor, which nothing else owns.
    unsafe {
        let new = libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 0);
        (new >= 0).then(|| File::from_raw_fd(new))
    }
}
