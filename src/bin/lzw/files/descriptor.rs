//! What the standard library leaves out for open files: waiting on a non-blocking descriptor, and the
//! size of a pipe.

use std::fs::File;
use std::io::{self, Read, Write};

use crate::system::{Flow, Stream, enlarge_pipe, on_closed_pipe, wait};

/// Pipes are enlarged once this much has passed through them. Short runs leave them alone, since
/// each user has a quota for all pipes together.
const BUSY_PIPE: u64 = 64 << 10;

/// Reads and writes that wait, even if whoever opened the stream made it non-blocking.
pub(crate) struct Waiting<S>(pub S);

impl<S: Stream> Waiting<S> {
    fn retry(
        &mut self,
        flow: Flow,
        mut call: impl FnMut(&mut S) -> io::Result<usize>,
    ) -> io::Result<usize> {
        loop {
            match call(&mut self.0) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    wait(&self.0, flow, None)?;
                }
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                    on_closed_pipe();
                    return Err(error);
                }
                result => return result,
            }
        }
    }
}

impl<S: Stream + Read> Read for Waiting<S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.retry(Flow::In, |stream| stream.read(buffer))
    }
}

impl<S: Stream + Write> Write for Waiting<S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.retry(Flow::Out, |stream| stream.write(bytes))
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
