//! Finds every intact block of a damaged `.lzw` stream, and fills the gaps with zeros.

use std::io::BufRead;

use super::block::{BlockDecoder, PAYLOAD_FRONT, table_memory};
use super::header::{BlockHeader, FRAME_MAGIC, LONGEST_RECORD, Record, checks_agree};
use crate::codec::window::Window;
use crate::error::{Error, Loss, Result, Warning};
use crate::format::Chunks;
use crate::format::input::AnyInput;

static ZEROS: [u8; 64 << 10] = [0; 64 << 10];
/// How far to look for the rest of a frame whose header is lost.
const USUAL_BLOCK_SIZE: usize = 16 << 20;

/// The losses that the caller has yet to take. Each comes before the zeros that stand for it.
#[derive(Default)]
struct Losses(Vec<Loss>);

impl Losses {
    /// Damage that loses no output is left out past this, so that the list stays short.
    const MOST_WAITING: usize = 100;

    fn add(&mut self, loss: Loss) {
        let is_news = self.0.len() < Self::MOST_WAITING || !matches!(loss, Loss::Damage(_));
        let mut latest = self.0.iter().rev().take(Self::MOST_WAITING);
        if is_news && !latest.any(|known| *known == loss) {
            self.0.push(loss);
        }
    }
}

#[derive(Clone, Copy)]
struct Frame {
    tag: u16,
    block_size: usize,
    /// Where the frame's content starts in the output.
    base: u64,
}

pub(crate) struct Salvage {
    decoder: BlockDecoder,
    window: Window,
    memory_limit: u64,
    losses: Losses,
    /// The error to give if the input turns out to hold no content.
    if_nothing_found: Option<Error>,
    frame: Option<Frame>,
    /// The length of the output, with all that waits to be handed out.
    size: u64,
    /// How far the headers of damaged blocks say that the output reaches.
    claimed: u64,
    /// Zeros that come before the window's content, and how many of them are the current chunk.
    zeros_waiting: u64,
    zeros_shown: usize,
    zeros_total: u64,
    /// Bytes read in vain, which must stay in proportion to the input.
    wasted: u64,
}

impl Salvage {
    pub fn new(memory_limit: u64, if_nothing_found: Option<Error>) -> Self {
        Self {
            decoder: BlockDecoder::default(),
            window: Window::default(),
            memory_limit,
            losses: Losses::default(),
            if_nothing_found,
            frame: None,
            size: 0,
            claimed: 0,
            zeros_waiting: 0,
            zeros_shown: 0,
            zeros_total: 0,
            wasted: 0,
        }
    }

    /// Takes the next record. Returns false at the end of the input.
    fn step(&mut self, input: &mut AnyInput) -> Result<bool> {
        let at = input.offset();
        let bytes = input.peek(LONGEST_RECORD)?;
        if bytes.is_empty() {
            if self.frame.take().is_some() {
                self.losses.add(Loss::Missing(self.size));
            }
            return Ok(false);
        }
        let Ok(record) = Record::parse(bytes, at) else {
            self.losses.add(Loss::Damage(at));
            input.consume(1);
            self.find_record(input)?;
            return Ok(true);
        };
        input.consume(record.len());
        match record {
            Record::Frame(header) => {
                self.leave_frame(at);
                self.frame = Some(Frame {
                    tag: header.tag,
                    block_size: header.block_size as usize,
                    base: self.size,
                });
            }
            Record::Block(block) => self.take_block(&block, at, input)?,
            Record::End {
                tag, total_size, ..
            } => {
                let end = self.enter(tag, at).wrapping_add(total_size);
                self.fill_to(end, at);
                self.frame = None;
            }
            Record::Skippable { len, check } => {
                self.leave_frame(at);
                let mut hasher = crc32fast::Hasher::new();
                match input.pass(len.into(), |bytes| hasher.update(bytes)) {
                    Ok(()) if checks_agree(hasher.finalize(), check) => {}
                    Ok(()) | Err(Error::UnexpectedEnd { .. }) => self.losses.add(Loss::Damage(at)),
                    Err(error) => return Err(error),
                }
            }
        }
        Ok(true)
    }

    fn take_block(&mut self, block: &BlockHeader, at: u64, input: &mut AnyInput) -> Result<()> {
        table_memory(block, input.peek(PAYLOAD_FRONT)?, self.memory_limit)?;
        let start = self.enter(block.tag, at).wrapping_add(block.offset);
        let len = block.packed_size as usize;
        if !self.may_waste(at) {
            self.losses.add(Loss::Damage(at));
            return self.find_record(input);
        }
        let bytes = input.peek(len + LONGEST_RECORD)?;
        match bytes
            .get(..len)
            .map(|payload| self.decoder.decode(block, payload, at, &mut self.window))
        {
            Some(Ok(())) if start >= self.size => {
                self.fill_to(start, at);
                self.size += u64::from(block.size);
            }
            Some(Ok(())) => {
                // A repeated block, or one whose place has been passed.
                self.window.rewind(Window::START);
                self.losses.add(Loss::Damage(at));
            }
            Some(Err(error)) if !error.is_damage() => return Err(error),
            _ => {
                self.losses.add(Loss::Damage(at));
                self.claimed = self.claimed.max(start.saturating_add(block.size.into()));
                self.wasted += len.min(bytes.len()) as u64;
                if bytes
                    .get(len..)
                    .is_none_or(|next| Record::parse(next, 0).is_err())
                {
                    // Bytes were lost or inserted, so the next record may be anywhere.
                    return self.find_record(input);
                }
            }
        }
        input.consume(len);
        Ok(())
    }

    /// Where the frame with `tag` starts in the output. Begins it if its header was lost.
    fn enter(&mut self, tag: u16, at: u64) -> u64 {
        if let Some(frame) = self.frame.filter(|frame| frame.tag == tag) {
            return frame.base;
        }
        self.leave_frame(at);
        self.losses.add(Loss::Damage(at));
        self.frame = Some(Frame {
            tag,
            block_size: USUAL_BLOCK_SIZE,
            base: self.size,
        });
        self.size
    }

    /// Closes a frame whose end record was lost.
    fn leave_frame(&mut self, at: u64) {
        if self.frame.is_some() {
            self.fill_to(self.claimed, at);
            self.losses.add(Loss::Missing(self.size));
            self.frame = None;
        }
    }

    fn fill_to(&mut self, end: u64, at: u64) {
        let gap = end.saturating_sub(self.size);
        // A header alone must not buy terabytes of zeros.
        if self.zeros_total.saturating_add(gap) > at.saturating_mul(1024).saturating_add(1 << 30) {
            self.losses.add(Loss::Missing(self.size));
            self.frame = self.frame.map(|frame| Frame {
                base: frame.base.wrapping_sub(gap),
                ..frame
            });
        } else if gap > 0 {
            self.losses.add(Loss::Zeroed(self.size..end));
            self.size = end;
            self.zeros_waiting += gap;
            self.zeros_total += gap;
        }
        self.claimed = 0;
    }

    fn may_waste(&self, at: u64) -> bool {
        self.wasted <= at.saturating_mul(16).saturating_add(256 << 20)
    }

    /// Consumes bytes up to the next record, or to the end.
    fn find_record(&mut self, input: &mut AnyInput) -> Result<()> {
        // A stored block may hold a whole `.lzw` file, whose records look real. So the next
        // record of this very frame is preferred, if there is one within a block's length.
        if let Some(frame) = self.frame.filter(|_| self.may_waste(input.offset())) {
            let reach = frame.block_size.min((self.memory_limit / 4) as usize) + 4 * LONGEST_RECORD;
            let bytes = input.peek(reach)?;
            let own =
                records_in(&bytes[..reach.min(bytes.len())]).find_map(
                    |(place, record)| match record {
                        Record::Frame(header) if header.tag == frame.tag => Some(None),
                        Record::Block(BlockHeader { tag, .. }) | Record::End { tag, .. }
                            if tag == frame.tag =>
                        {
                            Some(Some(place))
                        }
                        _ => None,
                    },
                );
            if let Some(place) = own.flatten() {
                input.consume(place);
                return Ok(());
            }
            self.wasted += reach.min(bytes.len()) as u64;
        }
        loop {
            let bytes = input.peek(2 * LONGEST_RECORD)?;
            let last = bytes.len() < 2 * LONGEST_RECORD;
            let found = records_in(bytes).next().map(|(place, _)| place);
            let passed = found.unwrap_or(if last {
                bytes.len()
            } else {
                bytes.len() - LONGEST_RECORD
            });
            input.consume(passed);
            if found.is_some() || last {
                return Ok(());
            }
        }
    }
}

/// Each place in `bytes` where a whole record passes its checks. All records share a first byte.
fn records_in(bytes: &[u8]) -> impl Iterator<Item = (usize, Record)> {
    memchr::memchr_iter(FRAME_MAGIC[0], bytes)
        .filter_map(|place| Some((place, Record::parse(&bytes[place..], 0).ok()?)))
}

impl Chunks for Salvage {
    fn advance(&mut self, input: &mut AnyInput, _: &mut Vec<Warning>) -> Result<bool> {
        if self.zeros_shown == 0 {
            self.window.rewind(Window::START);
            if !self.step(input)? {
                return match self.if_nothing_found.take() {
                    Some(error) if self.size == 0 => Err(error),
                    _ => Ok(false),
                };
            }
        }
        self.zeros_shown = self.zeros_waiting.min(ZEROS.len() as u64) as usize;
        self.zeros_waiting -= self.zeros_shown as u64;
        Ok(true)
    }

    fn take_losses(&mut self) -> Vec<Loss> {
        std::mem::take(&mut self.losses.0)
    }

    fn chunk(&self) -> &[u8] {
        if self.zeros_shown > 0 {
            &ZEROS[..self.zeros_shown]
        } else {
            self.window.since(Window::START)
        }
    }
}
