//! Compressed input: a reader that can look ahead and knows its offset.

use std::io::{self, BufRead, Read, Seek};
use std::task::Poll;

use crate::error::{Error, Result};
use crate::memory::Bytes;
use crate::watch::IdleProbe;

/// Small, since hopping between headers throws the rest away, and payloads bypass the buffer.
/// It is no round number, so that a writer's pause is unlikely to fall just where a read is full.
const READ_AHEAD: usize = (8 << 10) + 21;

pub(crate) struct Input<R: ?Sized> {
    buffer: Bytes,
    /// Where the unconsumed bytes start in `buffer`.
    start: usize,
    offset: u64,
    source: Source<R>,
}

/// A reader, and what is known of whether it has more to give.
struct Source<R: ?Sized> {
    /// Kept, because a terminal would wait again after its end-of-file key.
    ended: bool,
    /// Whether the last read gave less than was asked. A file does so only at its end, but a pipe
    /// or socket whenever it is drained.
    ran_dry: bool,
    /// Knows better than `ran_dry`.
    watch: Option<IdleProbe>,
    reader: R,
}

impl<R: Read + ?Sized> Source<R> {
    /// Appends what one read of at most `most` bytes gives, and returns how much. Zero is the end.
    fn read_once(&mut self, out: &mut Bytes, most: usize) -> Result<usize> {
        if self.ended {
            return Ok(0);
        }
        let asked = out.room(most)?.len();
        self.ran_dry = true;
        let count = out.read_once(&mut &mut self.reader, most)?;
        self.ran_dry = count < asked;
        self.ended = count == 0;
        Ok(count)
    }
}

/// The form that decoders take, so that they are compiled once.
pub(crate) type AnyInput<'a> = Input<dyn Read + 'a>;

impl<R> Input<R> {
    pub fn new(reader: R) -> Self {
        Self {
            buffer: Bytes::default(),
            start: 0,
            offset: 0,
            source: Source {
                ended: false,
                ran_dry: false,
                watch: None,
                reader,
            },
        }
    }

    pub fn reader(&self) -> &R {
        &self.source.reader
    }

    pub fn reader_mut(&mut self) -> &mut R {
        &mut self.source.reader
    }

    pub fn into_reader(self) -> R {
        self.source.reader
    }

    #[cfg(unix)]
    pub fn set_watch(&mut self, watch: IdleProbe) {
        self.source.watch = Some(watch);
    }
}

// An error from the reader loses nothing, so each call but `pass` can be made again.
impl<R: Read + ?Sized> Input<R> {
    /// How many bytes were consumed.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Whether all is read, so that no more can come than is at hand.
    pub fn has_ended(&self) -> bool {
        self.source.ended
    }

    /// Whether a read might keep the caller waiting. A reader that holds output asks before each.
    /// One that has `work_under_way` can give a busy pipe a moment to fill.
    pub fn may_wait(&mut self, work_under_way: bool) -> bool {
        let source = &mut self.source;
        match &mut source.watch {
            _ if source.ended => false,
            Some(watch) if work_under_way || !source.ran_dry => watch.is_idle(),
            _ => source.ran_dry,
        }
    }

    /// Reads for as long as `parse`, which takes only the bytes at hand, needs more.
    pub fn wait_for<T>(
        &mut self,
        mut parse: impl FnMut(&mut Self) -> Result<Poll<T>>,
    ) -> Result<T> {
        loop {
            match parse(self)? {
                Poll::Ready(result) => return Ok(result),
                Poll::Pending => self.read_more()?,
            };
        }
    }

    /// Says that the writer may well have paused here, if nothing is at hand.
    pub fn expect_pause(&mut self) {
        self.source.ran_dry |= self.at_hand().is_empty();
    }

    /// The bytes that are read and not consumed.
    pub fn at_hand(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    /// Reads once, so that more is at hand. Returns false if the input has ended.
    pub fn read_more(&mut self) -> Result<bool> {
        let len = self.at_hand().len();
        Ok(self.peek(len + 1)?.len() > len)
    }

    /// The unconsumed bytes at hand: at least `len`, unless the input ends first.
    pub fn peek(&mut self, len: usize) -> Result<&[u8]> {
        while self.at_hand().len() < len && !self.source.ended {
            // Moving only when most is consumed keeps the cost linear.
            if self.start >= self.buffer.len() / 2 {
                self.buffer.remove_front(self.start);
                self.start = 0;
            }
            let missing = len - self.at_hand().len();
            self.source
                .read_once(&mut self.buffer, missing.max(READ_AHEAD))?;
        }
        Ok(self.at_hand())
    }

    /// Moves up to `most` bytes to `out`, with one read at most, and returns how many. Zero is
    /// the end of the input.
    pub fn read_some(&mut self, out: &mut Bytes, most: usize) -> Result<usize> {
        if self.at_hand().is_empty() && most > READ_AHEAD {
            // The last bytes come through the buffer, so that their read shows whether more follows.
            let count = self.source.read_once(out, most - 1)?;
            self.offset += count as u64;
            return Ok(count);
        }
        let bytes = self.peek(1)?;
        let count = bytes.len().min(most);
        out.extend(&bytes[..count])?;
        self.consume(count);
        Ok(count)
    }

    /// Consumes the zeros at hand.
    pub fn consume_zeros(&mut self) {
        let zeros = self.at_hand().iter().take_while(|&&byte| byte == 0);
        self.consume(zeros.count());
    }

    /// Consumes zeros, and returns whether they run to the end of the input.
    pub fn pass_zeros(&mut self) -> Result<bool> {
        while self.peek(1)?.starts_with(&[0]) {
            self.consume_zeros();
        }
        Ok(self.at_hand().is_empty())
    }

    /// Consumes `len` bytes.
    pub fn pass(&mut self, len: u64) -> Result<()> {
        let end = self.offset + len;
        while self.offset < end {
            let left = end - self.offset;
            let at_hand = self.peek(left.min(64 << 10) as usize)?.len();
            if at_hand == 0 {
                return Err(self.unexpected_end());
            }
            self.consume(left.min(at_hand as u64) as usize);
        }
        Ok(())
    }

    /// The error for an input that has ended too soon.
    pub fn unexpected_end(&self) -> Error {
        Error::cut_short(self.offset + self.at_hand().len() as u64)
    }
}

impl<R: Read + Seek> Input<R> {
    /// Goes to `offset`, which counts from where the reader stood at first.
    pub fn seek_to(&mut self, offset: u64) -> Result<()> {
        let buffer_end = self.offset + self.at_hand().len() as u64;
        if (self.offset..=buffer_end).contains(&offset) {
            self.consume((offset - self.offset) as usize);
        } else {
            self.source
                .reader
                .seek_relative(offset.wrapping_sub(buffer_end) as i64)?;
            self.buffer.clear();
            self.start = 0;
            self.offset = offset;
            self.source.ended = false;
        }
        Ok(())
    }

    /// Consumes `len` bytes, reading only the last, which shows that they exist.
    pub fn hop(&mut self, len: u64) -> Result<()> {
        if len > 0 {
            self.seek_to(self.offset + len - 1)?;
            if self.peek(1)?.is_empty() {
                let here = self.source.reader.stream_position()?;
                let missing = here.saturating_sub(self.source.reader.seek(io::SeekFrom::End(0))?);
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
