//! Compressed input: a reader that can look ahead and knows its offset.

use std::io::{self, BufRead, Read, Seek};

use crate::error::{Error, Result};
use crate::memory::Bytes;

/// Small, since hopping between headers throws the rest away, and payloads bypass the buffer.
const READ_AHEAD: usize = 8 << 10;

pub(crate) struct Input<R: ?Sized> {
    buffer: Bytes,
    /// Where the unconsumed bytes start in `buffer`.
    start: usize,
    offset: u64,
    /// Kept, because a terminal would wait again after its end-of-file key.
    ended: bool,
    reader: R,
}

/// The form that decoders take, so that they are compiled once.
pub(crate) type AnyInput<'a> = Input<dyn Read + 'a>;

impl<R> Input<R> {
    pub fn new(reader: R) -> Self {
        Self {
            buffer: Bytes::default(),
            start: 0,
            offset: 0,
            ended: false,
            reader,
        }
    }
}

impl<R: Read + ?Sized> Input<R> {
    /// How many bytes were consumed.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The unconsumed bytes at hand: at least `len`, unless the input ends first.
    pub fn peek(&mut self, len: usize) -> Result<&[u8]> {
        while self.buffer.len() - self.start < len && !self.ended {
            // Moving only when most is consumed keeps the cost linear.
            if self.start >= self.buffer.len() / 2 {
                self.buffer.remove_front(self.start);
                self.start = 0;
            }
            let missing = len - (self.buffer.len() - self.start);
            self.ended = self
                .buffer
                .read_once(&mut &mut self.reader, missing.max(READ_AHEAD))?
                == 0;
        }
        Ok(&self.buffer[self.start..])
    }

    /// Appends up to `len` bytes to `out`. Returns false if the input ends first.
    pub fn read_into(&mut self, out: &mut Bytes, len: usize) -> Result<bool> {
        let goal = out.len() + len;
        let at_hand = len.min(self.buffer.len() - self.start);
        out.extend(&self.buffer[self.start..][..at_hand])?;
        self.consume(at_hand);
        if out.len() < goal && !self.ended {
            let before = out.len();
            self.ended = !out.read_up_to(&mut &mut self.reader, goal)?;
            self.offset += (out.len() - before) as u64;
        }
        Ok(out.len() == goal)
    }

    /// Consumes `len` bytes, and shows them to `visit` on the way.
    pub fn pass(&mut self, mut len: u64, mut visit: impl FnMut(&[u8])) -> Result<()> {
        while len > 0 {
            let bytes = self.peek(len.min(64 << 10) as usize)?;
            let count = len.min(bytes.len() as u64) as usize;
            if count == 0 {
                return Err(self.unexpected_end());
            }
            visit(&bytes[..count]);
            self.consume(count);
            len -= count as u64;
        }
        Ok(())
    }

    /// The error for an input that has ended too soon.
    pub fn unexpected_end(&self) -> Error {
        Error::UnexpectedEnd {
            offset: self.offset + (self.buffer.len() - self.start) as u64,
        }
    }
}

impl<R: Read + Seek> Input<R> {
    /// Goes to `offset`, which counts from where the reader stood at first.
    pub fn seek_to(&mut self, offset: u64) -> Result<()> {
        let buffer_end = self.offset + (self.buffer.len() - self.start) as u64;
        if (self.offset..=buffer_end).contains(&offset) {
            self.consume((offset - self.offset) as usize);
        } else {
            self.reader
                .seek_relative(offset.wrapping_sub(buffer_end) as i64)?;
            self.buffer.clear();
            (self.start, self.offset, self.ended) = (0, offset, false);
        }
        Ok(())
    }

    /// Consumes `len` bytes, reading only the last, which shows that they exist.
    pub fn hop(&mut self, len: u64) -> Result<()> {
        if len > 0 {
            self.seek_to(self.offset + len - 1)?;
            if self.peek(1)?.is_empty() {
                let here = self.reader.stream_position()?;
                let missing = here.saturating_sub(self.reader.seek(io::SeekFrom::End(0))?);
                self.offset = self.offset.saturating_sub(missing);
                return Err(self.unexpected_end());
            }
            self.consume(1);
        }
        Ok(())
    }
}

impl<R: Read + ?Sized> Read for Input<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, out)
    }
}

impl<R: Read + ?Sized> BufRead for Input<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.peek(1)?)
    }

    fn consume(&mut self, count: usize) {
        self.start += count;
        self.offset += count as u64;
    }
}

/// `Read::read` for a type whose `BufRead` does the work.
pub(crate) fn read_buffered(
    reader: &mut (impl BufRead + ?Sized),
    out: &mut [u8],
) -> io::Result<usize> {
    if out.is_empty() {
        return Ok(0);
    }
    let count = reader.fill_buf()?.read(out)?;
    reader.consume(count);
    Ok(count)
}
