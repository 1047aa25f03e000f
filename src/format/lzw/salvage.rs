//! Finds every intact block of a damaged `.lzw` stream, and fills the gaps with zeros.
//!
//! [`Records`] judges the stream here too, so whatever is an error to the usual reader is a loss.
//! After damage, [`Resync`] finds where it goes on.

use std::io::BufRead;

use super::block_decoder::{BlockDecoder, Needs, PAYLOAD_FRONT};
use super::header::{BlockHeader, LONGEST_RECORD, Record};
use super::records::{Records, records_in};
use super::resync::{Place, Resync, has_tag, may_nest};
use crate::DEFAULT_WINDOW;
use crate::codec::long::History;
use crate::codec::lzw::output::Output;
use crate::error::{Error, Loss, Result};
use crate::format::chunks::Chunks;
use crate::format::input::AnyInput;
use crate::memory::ZEROS;
use crate::options::DecodeOptions;

/// No level has larger blocks, so a frame whose header is lost is taken to have none either.
const LARGEST_USUAL_BLOCK: usize = 32 << 20;
/// The records of a frame, and one byte of content. No content was lost in fewer bytes.
const SMALLEST_FRAME: u64 = 17 + 28 + 1 + 18;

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
    /// Whether a nested file was seen to have the same tag, as one that starts alike does.
    has_twin: bool,
    window: u32,
    /// Where the frame's content starts in the output.
    base: u64,
    /// Whether a loss is reported already, which explains an end that does not match the blocks.
    has_loss: bool,
}

/// What the input stands at. Each step can go on after a stall.
#[derive(Default)]
enum SalvageStep {
    #[default]
    Record,
    /// The payload of the block whose header is at this offset.
    Payload(BlockHeader, u64),
    Damage(Resync),
}

#[derive(Default)]
pub(crate) struct Salvage {
    next: SalvageStep,
    records: Records,
    decoder: BlockDecoder,
    output: Output,
    /// The frame's output so far. A copy of the zeros that stand for a loss fails its block's check.
    history: History,
    memory_limit: u64,
    losses: Losses,
    /// The error to give if the input turns out to hold no content.
    if_nothing_found: Option<Error>,
    frame: Option<Frame>,
    largest_block_size: usize,
    /// The length of the output, with all that waits to be handed out.
    size: u64,
    /// How far the headers of damaged blocks say that the output reaches.
    claimed: u64,
    /// Zeros that come before the output, and how many of them are the current chunk.
    zeros_waiting: u64,
    zeros_shown: usize,
    zeros_total: u64,
    zeros_in_history: u64,
    /// Bytes decoded in vain. Damaged payloads may overlap, so this is kept in proportion to the input.
    wasted: u64,
}

impl Salvage {
    pub fn new(options: &DecodeOptions, if_nothing_found: Option<Error>) -> Self {
        Self {
            memory_limit: options.memory_limit,
            if_nothing_found,
            largest_block_size: LARGEST_USUAL_BLOCK,
            ..Self::default()
        }
    }

    /// Takes the next step. Returns false at the end of the input.
    fn step(&mut self, input: &mut AnyInput) -> Result<bool> {
        self.next = match self.next {
            SalvageStep::Record => match input.wait_for(|input| self.records.read(input)) {
                Ok(Some((record, at))) => self.take_record(record, at),
                Ok(None) => {
                    if self.frame.is_some() || self.records.is_unfinished() {
                        self.lose(Loss::Missing(self.size));
                    }
                    return Ok(false);
                }
                Err(error @ (Error::Io(_) | Error::OutOfMemory)) => return Err(error),
                Err(_) => {
                    let known = self.records.pass_damage(input);
                    self.lose(Loss::Damage(known.start));
                    self.resync(known.end, 0)
                }
            },
            SalvageStep::Payload(block, at) => self.take_block(&block, at, input)?,
            SalvageStep::Damage(ref mut resync) => {
                let is_found = resync.run(input)?;
                match &mut self.frame {
                    Some(frame) => frame.has_twin = resync.open_frame.is_none(),
                    None if is_found && input.offset() - resync.from < SMALLEST_FRAME => {}
                    None => self.lose(Loss::Missing(self.size)),
                }
                SalvageStep::Record
            }
        };
        Ok(true)
    }

    fn lose(&mut self, loss: Loss) {
        self.losses.add(loss);
        if let Some(frame) = &mut self.frame {
            frame.has_loss = true;
        }
    }

    /// Starts to search for a record. See [`Resync`] for the two offsets.
    fn resync(&self, from: u64, nested_until: u64) -> SalvageStep {
        let frame = self.frame.filter(|frame| !frame.has_twin);
        SalvageStep::Damage(Resync {
            from,
            open_frame: frame.map(|frame| Place {
                tag: frame.tag,
                offset: self.size.wrapping_sub(frame.base),
            }),
            longest_payload: self.largest_block_size,
            nested_until,
            awaits_closing: self.records.awaits_closing,
            memory_limit: self.memory_limit,
            chain: None,
        })
    }

    fn take_record(&mut self, record: Record, at: u64) -> SalvageStep {
        if matches!(record, Record::Frame(_) | Record::Skippable { .. }) {
            self.leave_frame(at);
        }
        let belongs = self.records.follow(record, at).is_ok();
        match record {
            Record::Frame(header) => {
                self.history.restart(header.window as usize);
                self.largest_block_size = self.largest_block_size.max(header.block_size as usize);
                self.frame = Some(Frame {
                    tag: header.tag,
                    has_twin: false,
                    window: header.window,
                    base: self.size,
                    has_loss: false,
                });
            }
            // A block that does not belong is still worth saving. Its frame's end will not match.
            Record::Block(block) => return SalvageStep::Payload(block, at),
            Record::End {
                tag, total_size, ..
            } => {
                let end = self.enter(tag, at).wrapping_add(total_size);
                self.fill_to(end, at);
                let is_explained = self.frame.take().is_some_and(|frame| frame.has_loss);
                if !belongs && !is_explained {
                    self.lose(Loss::Damage(at));
                }
                self.records.abandon_frame();
            }
            Record::Skippable { .. } if belongs => {}
            Record::Skippable { .. } => self.lose(Loss::Missing(self.size)),
        }
        SalvageStep::Record
    }

    fn take_block(
        &mut self,
        block: &BlockHeader,
        at: u64,
        input: &mut AnyInput,
    ) -> Result<SalvageStep> {
        let len = block.packed_size as usize;
        let window = self.frame.map_or(0, |frame| frame.window);
        let front = input.peek(PAYLOAD_FRONT.min(len))?;
        Needs::of(block, front, window, self.memory_limit)?;
        let start = self.enter(block.tag, at).wrapping_add(block.offset);
        let decoded = match input.peek(len)?.get(..len) {
            Some(payload) if self.may_waste(at) => self.decode(block, payload, start, at),
            _ => Err(Error::corrupt(at, "a block is not decoded")),
        };
        match decoded {
            Ok(()) if start >= self.size => {
                self.fill_to(start, at);
                self.size += u64::from(block.size);
                note_twins(&mut self.frame, self.output.since(Output::START));
            }
            Ok(()) => {
                // A repeated block, or one of a later frame that has the same tag.
                self.output.rewind(Output::START);
                self.lose(Loss::Damage(at));
                self.lose(Loss::Missing(self.size));
            }
            Err(error) if !error.is_damage() => return Err(error),
            Err(_) => {
                let bytes = input.peek(len + LONGEST_RECORD)?;
                self.claimed = self.claimed.max(start.saturating_add(block.size.into()));
                if self.may_waste(at) && len <= bytes.len() {
                    self.wasted += len as u64;
                }
                self.lose(Loss::Damage(at));
                let next = bytes
                    .get(len..)
                    .and_then(|next| Record::parse(next, 0).ok());
                if next.and_then(Place::before) != Place::after(Record::Block(*block)) {
                    // The payload is cut short, bytes were inserted, or the next record is lost.
                    let end = input.offset() + len as u64;
                    return Ok(self.resync(at, if may_nest(block) { end } else { 0 }));
                }
                note_twins(&mut self.frame, &bytes[..len]);
            }
        }
        input.consume(len);
        Ok(SalvageStep::Record)
    }

    /// Decodes the block that belongs at `start` of the output, and keeps it for later long matches.
    fn decode(&mut self, block: &BlockHeader, payload: &[u8], start: u64, at: u64) -> Result<()> {
        let unfinished = self.decoder.decode(block, payload, at, &mut self.output)?;
        if start < self.size {
            return Ok(());
        }
        let allowed = most_zeros(at).saturating_sub(self.zeros_in_history);
        self.zeros_in_history += self.history.pad_to(block.offset, allowed)?;

        let content = self.output.since_mut(Output::START);
        let finished = unfinished.map_or(Ok(()), |block| block.finish(&self.history, content));
        finished
            .and_then(|()| self.history.extend(content))
            .inspect_err(|_| self.output.rewind(Output::START))
    }

    /// Where the frame with `tag` starts in the output. Begins it if its header was lost.
    fn enter(&mut self, tag: u16, at: u64) -> u64 {
        if let Some(frame) = self.frame.filter(|frame| frame.tag == tag) {
            return frame.base;
        }
        self.leave_frame(at);
        self.lose(Loss::Damage(at));
        // In case the frame has long-range matches.
        self.history
            .restart(DEFAULT_WINDOW.min(self.memory_limit / 4) as usize);
        self.frame = Some(Frame {
            tag,
            window: 0,
            has_twin: false,
            base: self.size,
            has_loss: true,
        });
        self.size
    }

    /// Closes a frame whose end record was lost.
    fn leave_frame(&mut self, at: u64) {
        if self.frame.is_some() {
            self.fill_to(self.claimed, at);
            self.lose(Loss::Missing(self.size));
            self.frame = None;
            self.records.abandon_frame();
        }
    }

    fn fill_to(&mut self, end: u64, at: u64) {
        let gap = end.saturating_sub(self.size);
        if self.zeros_total.saturating_add(gap) > most_zeros(at) {
            self.lose(Loss::Missing(self.size));
            self.frame = self.frame.map(|frame| Frame {
                base: frame.base.wrapping_sub(gap),
                ..frame
            });
        } else if gap > 0 {
            self.lose(Loss::Zeroed(self.size..end));
            self.size = end;
            self.zeros_waiting += gap;
            self.zeros_total += gap;
        }
        self.claimed = 0;
    }

    fn may_waste(&self, at: u64) -> bool {
        self.wasted <= at.saturating_mul(16).saturating_add(256 << 20)
    }
}

/// Marks `frame` if its tag occurs in a record that is nested in `bytes`.
fn note_twins(frame: &mut Option<Frame>, bytes: &[u8]) {
    if let Some(frame) = frame {
        frame.has_twin |= records_in(bytes).any(|(_, record)| has_tag(record, frame.tag));
    }
}

/// How many zeros the input up to offset `at` may stand for. A header alone must not buy terabytes.
fn most_zeros(at: u64) -> u64 {
    at.saturating_mul(1024).saturating_add(1 << 30)
}

impl Chunks for Salvage {
    fn advance(&mut self, input: &mut AnyInput) -> Result<bool> {
        if self.zeros_shown == 0 {
            self.output.rewind(Output::START);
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

    fn starts_frame(&self) -> bool {
        let start = self.size - self.chunk().len() as u64;
        self.zeros_shown == 0 && self.frame.is_some_and(|frame| frame.base == start)
    }

    fn take_losses(&mut self) -> Vec<Loss> {
        std::mem::take(&mut self.losses.0)
    }

    fn chunk(&self) -> &[u8] {
        if self.zeros_shown > 0 {
            &ZEROS[..self.zeros_shown]
        } else {
            self.output.since(Output::START)
        }
    }
}
