//! Decompressed data with gaps, where damage has cost whole blocks.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};
use std::ops::Range;

use lzw::{Decoder, Loss};

use super::tar::input::{BadTar, skip};
use crate::files::console::Console;

/// Reading fails at each gap until that gap is passed. The damage itself is reported here.
pub(super) struct WithGaps<'a, R: Read> {
    pub decoder: Decoder<R>,
    /// An empty one is of unknown length.
    gaps: VecDeque<Range<u64>>,
    /// The archive's, for messages.
    name: &'a str,
    console: &'a Console,
}

impl<'a, R: Read> WithGaps<'a, R> {
    /// Only a recovering `decoder` gives gaps.
    pub fn new(decoder: Decoder<R>, name: &'a str, console: &'a Console) -> Self {
        Self {
            decoder,
            gaps: VecDeque::new(),
            name,
            console,
        }
    }

    pub fn position(&self) -> u64 {
        self.decoder.total_out()
    }

    pub fn at_gap(&self) -> bool {
        let next = self.gaps.front();
        next.is_some_and(|gap| gap.start <= self.position())
    }

    /// Whether the next gap is of unknown length, so that offsets do not hold past it.
    pub fn gap_is_open(&self) -> bool {
        self.gaps.front().is_some_and(Range::is_empty)
    }

    pub fn pass_gap(&mut self) -> io::Result<()> {
        let gap = self.gaps.pop_front().unwrap_or_default();
        let unread = gap.end.saturating_sub(self.position());
        skip(&mut self.decoder, unread)
    }

    /// Reads on to the start of a frame. Returns false if the data ends first.
    pub fn pass_to_frame(&mut self) -> io::Result<bool> {
        loop {
            match self.fill_buf().map(<[u8]>::len) {
                Ok(0) => return Ok(false),
                Ok(_) if self.decoder.is_at_frame_start() => return Ok(true),
                Ok(len) => self.consume(len),
                Err(_) if self.at_gap() => self.pass_gap()?,
                Err(error) => return Err(error),
            }
        }
    }

    fn note_losses(&mut self) {
        for loss in self.decoder.take_losses() {
            match loss {
                Loss::Zeroed(range) => self.gaps.push_back(range),
                Loss::Missing(offset) => {
                    self.gaps.push_back(offset..offset);
                    self.console.fail(self.name, loss);
                }
                _ => self.console.fail(self.name, loss),
            }
        }
    }
}

impl<R: Read> BufRead for WithGaps<'_, R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.decoder.fill_buf()?;
        self.note_losses();
        // No gap lies within the bytes that one call returns.
        if self.at_gap() {
            return Err(BadTar::Malformed("part of it is lost").into());
        }
        self.decoder.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.decoder.consume(count);
    }
}

impl<R: Read> Read for WithGaps<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(out)?;
        self.consume(count);
        Ok(count)
    }
}
