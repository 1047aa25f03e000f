//! What the standard library leaves out for open files: a close that can fail, waiting on a
//! non-blocking descriptor, and the size of a pipe.

use std::fs::File;
use std::io::{self, Read, Write};
#[cfg(unix)]
use std::os::fd::AsFd as Stream;
#[cfg(not(unix))]
use std::os::windows::io::AsHandle as Stream;

use imp::wait;
pub(crate) use imp::{appends, close, duplicate};

/// Pipes are enlarged once this much has passed through them. Short runs leave them alone, since
/// each user has a quota for all pipes together.
const BUSY_PIPE: u64 = 64 << 10;

#[derive(Clone, Copy)]
enum Direction {
    In,
    Out,
}

/// Reads and writes that wait, even if whoever opened the stream made it non-blocking.
pub(crate) struct Waiting<S>(pub S);

impl<S: Stream> Waiting<S> {
    fn retry(
        &mut self,
        direction: Direction,
        mut call: impl FnMut(&mut S) -> io::Result<usize>,
    ) -> io::Result<usize> {
        loop {
            match call(&mut self.0) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    wait(&self.0, direction)?
                }
                result => return result,
            }
        }
    }
}

impl<S: Stream + Read> Read for Waiting<S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.retry(Direction::In, |stream| stream.read(buffer))
    }
}

impl<S: Stream + Write> Write for Waiting<S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.retry(Direction::Out, |stream| stream.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Enlarges `file`, if it is a pipe and `more` bytes after `so_far` make it a busy one. With the
/// usual 64 KiB, the programs at its ends take turns instead of working at the same time.
pub(crate) fn enlarge_busy_pipe(file: &File, so_far: u64, more: usize) {
    if so_far < BUSY_PIPE && so_far + more as u64 >= BUSY_PIPE {
        enlarge_pipe(file);
    }
}

#[cfg(target_os = "linux")]
fn enlarge_pipe(file: &File) {
    use rustix::pipe::{fcntl_getpipe_size, fcntl_setpipe_size};

    /// The most that Linux allows without privileges.
    const SIZE: usize = 1 << 20;
    if fcntl_getpipe_size(file).is_ok_and(|size| size < SIZE) {
        // A refusal only costs speed.
        let _ = fcntl_setpipe_size(file, SIZE);
    }
}

#[cfg(not(target_os = "linux"))]
fn enlarge_pipe(_: &File) {}

#[cfg(unix)]
mod imp {
    use std::fs::File;
    use std::io;
    use std::os::fd::{AsFd, IntoRawFd};

    use rustix::event::{PollFd, PollFlags, poll};
    use rustix::fs::{OFlags, fcntl_getfl};
    use rustix::io::retry_on_intr;

    use super::Direction;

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

    /// Whether every write goes to the end of the file, as after `>>`.
    pub(crate) fn appends(file: &File) -> bool {
        fcntl_getfl(file).is_ok_and(|flags| flags.contains(OFlags::APPEND))
    }

    pub(super) fn wait(stream: &impl AsFd, direction: Direction) -> io::Result<()> {
        let event = match direction {
            Direction::In => PollFlags::IN,
            Direction::Out => PollFlags::OUT,
        };
        retry_on_intr(|| poll(&mut [PollFd::new(stream, event)], None))?;
        Ok(())
    }
}

#[cfg(not(unix))]
mod imp {
    use std::fs::File;
    use std::io;
    use std::os::windows::io::AsHandle;

    use super::Direction;

    pub(crate) fn duplicate(stream: impl AsHandle) -> io::Result<File> {
        Ok(stream.as_handle().try_clone_to_owned()?.into())
    }

    pub(crate) fn close(_: File) -> io::Result<()> {
        Ok(())
    }

    pub(crate) fn appends(_: &File) -> bool {
        false
    }

    pub(super) fn wait(_: &impl AsHandle, _: Direction) -> io::Result<()> {
        std::thread::sleep(std::time::Duration::from_millis(1));
        Ok(())
    }
}
