//! A reader for a decoder that wants to own one, where the bytes are handed over in pieces.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};

use super::input::read_buffered;

/// Running dry is `WouldBlock`, after which the decoder resumes.
#[derive(Default)]
pub(crate) struct Feed {
    /// Those that are handed over and not yet read.
    pub bytes: VecDeque<u8>,
    /// Whether no more will come.
    pub is_closed: bool,
}

impl Read for Feed {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, out)
    }
}

impl BufRead for Feed {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.bytes.is_empty() && !self.is_closed {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        self.bytes.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.bytes.consume(count);
    }
}
