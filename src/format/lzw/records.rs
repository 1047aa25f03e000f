//! Follows the records of a stream, and checks that each belongs where it stands.
//!
//! These are the rules for every reader. One that stops at the first fault calls
//! [`Records::next`] or [`Records::poll`]. Recovery calls their steps one by one, and mends the place
//! between them. The steps take only the bytes at hand, and give [`Poll::Pending`] if they need more.

use std::io::BufRead;
use std::ops::Range;
use std::task::Poll;

use super::header::{BlockHeader, FRAME_MAGIC, FrameHeader, Record, checks_agree, extend_digest};
use super::skippable::is_opening;
use crate::error::{Error, Result};
use crate::format::input::AnyInput;

/// All records share their first byte.
const RECORD_START: u8 = FRAME_MAGIC[0];
const NO_FRAME: &str = "bytes that are no frame follow the end of a frame";

/// Each place in `bytes` where a whole record passes its checks.
pub(super) fn records_in(bytes: &[u8]) -> impl Iterator<Item = (usize, Record)> {
    memchr::memchr_iter(RECORD_START, bytes)
        .filter_map(|place| Some((place, Record::parse(&bytes[place..], 0).ok()?)))
}

/// Whether `tail` ends with the end record of a `.lzw` frame, which tells `.lzw` data whose start is
/// damaged. The last 64 bytes are enough.
pub fn ends_a_frame(tail: &[u8]) -> bool {
    records_in(tail).any(|(place, record)| {
        matches!(record, Record::End { .. }) && place + record.len() == tail.len()
    })
}

/// The payload of a skippable frame, as far as it is passed.
#[derive(Clone, Copy, Debug)]
struct Skipping {
    /// The offset of the frame.
    at: u64,
    left: u64,
    check: u32,
    computed: u32,
}

impl Skipping {
    /// Consumes what is at hand of the rest, and verifies the payload once it is whole.
    fn pass(&mut self, input: &mut AnyInput) -> Result<Poll<()>> {
        let bytes = input.at_hand();
        let count = self.left.min(bytes.len() as u64) as usize;
        let mut hasher = crc32fast::Hasher::new_with_initial(self.computed);
        hasher.update(&bytes[..count]);
        self.computed = hasher.finalize();
        self.left -= count as u64;
        input.consume(count);
        if self.left > 0 && input.has_ended() {
            return Err(input.unexpected_end());
        }
        if self.left > 0 {
            return Ok(Poll::Pending);
        }
        if !checks_agree(self.computed, self.check) {
            return Err(Error::corrupt(
                self.at,
                "a skippable frame fails its checksum",
            ));
        }
        Ok(Poll::Ready(()))
    }
}

/// A place in a stream of records.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Records {
    frame: Option<OpenFrame>,
    /// A skippable frame whose record is consumed.
    skipping: Option<Skipping>,
    /// Where zeros start that follow a frame. Tapes and `tar` pad with them.
    padding_at: Option<u64>,
    /// Whether an opening has promised a skippable frame that has yet to come.
    pub(super) awaits_closing: bool,
    /// The content of all the blocks so far, in all frames.
    pub content_size: u64,
}

#[derive(Clone, Copy, Debug)]
struct OpenFrame {
    header: FrameHeader,
    /// The offset of the header.
    at: u64,
    size: u64,
    digest: u32,
}

impl Records {
    /// Consumes the next record, if the stream goes on. The caller must consume a block's payload.
    /// After a stall it can be called again.
    pub fn next(&mut self, input: &mut AnyInput) -> Result<Option<Record>> {
        input.wait_for(|input| self.poll(input))
    }

    /// Like [`Self::next`], but it does not read.
    pub(super) fn poll(&mut self, input: &mut AnyInput) -> Result<Poll<Option<Record>>> {
        let read = self.read(input)?;
        match read {
            Poll::Ready(Some((record, at))) => self.follow(record, at)?,
            Poll::Ready(None) if self.is_unfinished() => return Err(input.unexpected_end()),
            _ => {}
        }
        Ok(read.map(|read| read.map(|(record, _)| record)))
    }

    /// Consumes the next record, and returns it with its offset, without asking whether it belongs
    /// here. Returns `None` at the end of the input.
    pub(super) fn read(&mut self, input: &mut AnyInput) -> Result<Poll<Option<(Record, u64)>>> {
        if self.pass_skippable(input)?.is_pending() {
            return Ok(Poll::Pending);
        }
        if self.frame.is_none() {
            self.pass_padding(input)?;
        }

        let at = input.offset();
        let record = match Record::parse(input.at_hand(), at) {
            Err(Error::UnexpectedEnd { .. }) if !input.has_ended() => return Ok(Poll::Pending),
            Err(_) if input.at_hand().is_empty() => return Ok(Poll::Ready(None)),
            parsed => parsed?,
        };
        input.consume(record.len());
        Ok(Poll::Ready(Some((record, at))))
    }

    /// Consumes and verifies the payload of a skippable frame, if the input stands in one.
    pub(super) fn pass_skippable(&mut self, input: &mut AnyInput) -> Result<Poll<()>> {
        if let Some(skipping) = &mut self.skipping
            && skipping.pass(input)?.is_pending()
        {
            return Ok(Poll::Pending);
        }
        self.skipping = None;
        Ok(Poll::Ready(()))
    }

    /// Gives up on what [`Self::read`] found damaged. Returns the offset where that starts, and the
    /// one where a record should.
    pub(super) fn pass_damage(&mut self, input: &mut AnyInput) -> Range<u64> {
        let here = input.offset();
        if let Some(skipping) = self.skipping.take() {
            return skipping.at..here;
        }
        let at = self.padding_at.take().unwrap_or_else(|| {
            input.consume(1);
            here
        });
        at..at
    }

    /// Whether a stream that ended here would be cut short.
    pub(super) fn is_unfinished(&self) -> bool {
        self.frame.is_some() || self.awaits_closing
    }

    /// Between frames, consumes the zeros at hand. They must run to the end of the input, since zeros
    /// before other bytes may be a frame that was wiped out.
    fn pass_padding(&mut self, input: &mut AnyInput) -> Result<()> {
        let is_record = matches!(input.at_hand().first(), None | Some(&RECORD_START));
        if self.padding_at.is_none() && is_record {
            return Ok(());
        }
        let at = *self.padding_at.get_or_insert(input.offset());
        input.consume_zeros();
        if !input.at_hand().is_empty() {
            return Err(Error::corrupt(at, NO_FRAME));
        }
        Ok(())
    }

    /// Checks that `record`, which starts at offset `at`, belongs here. If so, or if it is a
    /// skippable frame between frames, the place moves past it.
    pub(super) fn follow(&mut self, record: Record, at: u64) -> Result<()> {
        match (record, &mut self.frame) {
            (Record::Frame(header), None) => {
                self.frame = Some(OpenFrame {
                    header,
                    at,
                    size: 0,
                    digest: 0,
                })
            }
            (Record::Skippable { len, check }, None) => {
                self.skipping = Some(Skipping {
                    at,
                    left: len.into(),
                    check,
                    computed: 0,
                });
                let opens = is_opening(len, check);
                if opens && self.awaits_closing {
                    return Err(Error::corrupt(
                        at,
                        "the stream before this one is cut short",
                    ));
                }
                self.awaits_closing = opens;
            }
            (Record::Block(block), Some(frame)) => {
                if (block.tag, block.offset) != (frame.header.tag, frame.size)
                    || block.size > frame.header.block_size
                {
                    return Err(Error::corrupt(
                        at,
                        "a block is missing, repeated or out of place",
                    ));
                }
                frame.size += u64::from(block.size);
                frame.digest = extend_digest(frame.digest, block.check);
                self.content_size = self.content_size.saturating_add(block.size.into());
            }
            (
                Record::End {
                    tag,
                    total_size,
                    digest,
                },
                Some(frame),
            ) => {
                if (tag, total_size) != (frame.header.tag, frame.size)
                    || !checks_agree(frame.digest, digest)
                {
                    return Err(Error::corrupt(
                        at,
                        "the frame's end does not match its blocks",
                    ));
                }
                self.frame = None;
            }
            (_, Some(_)) => return Err(Error::corrupt(at, "a frame lacks its end")),
            (_, None) => return Err(Error::corrupt(at, "a frame lacks its header")),
        }
        Ok(())
    }

    /// Closes the open frame, whatever it lacks.
    pub(super) fn abandon_frame(&mut self) {
        self.frame = None;
    }

    /// The window of the open frame, or zero.
    pub fn window(&self) -> u32 {
        self.frame.map_or(0, |frame| frame.header.window)
    }

    /// If the blocks of the open frame depend on those before them, the place before its header,
    /// and the offset of that.
    pub fn before_linked_frame(&self) -> Option<(Self, u64)> {
        let frame = self.frame.filter(|frame| frame.header.window > 0)?;
        let place = Self {
            frame: None,
            content_size: self.content_size - frame.size,
            ..*self
        };
        Some((place, frame.at))
    }

    /// Like [`Self::next`], but passes over all records other than blocks.
    pub fn next_block(&mut self, input: &mut AnyInput) -> Result<Option<BlockHeader>> {
        while let Some(record) = self.next(input)? {
            if let Record::Block(block) = record {
                return Ok(Some(block));
            }
        }
        Ok(None)
    }
}
