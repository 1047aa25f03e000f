//! Finds the place at which a damaged `.lzw` stream goes on.
//!
//! A payload may hold other `.lzw` files unchanged, as a tar of rotated logs does, and their records
//! pass every check. So a record counts as the stream's own only for one of these reasons:
//!
//! - It is so near the damage that no block header fits before it.
//! - It goes on with the open frame, and nothing else was seen to have that frame's tag.
//! - It starts a chain of records that is longer than any payload. The header of the next block
//!   would break a nested chain.
//! - It starts a chain that ends a frame just where the input ends. A nested chain is followed by the
//!   end record of the frame around it. An archive's own chain ends with the index.

use std::io::BufRead;

use super::header::{BlockHeader, LONGEST_RECORD, Record};
use super::records::records_in;
use crate::error::{Result, require_memory};
use crate::format::input::AnyInput;

/// A place in a frame.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Place {
    pub tag: u16,
    /// The size of the frame's content before it.
    pub offset: u64,
}

impl Place {
    /// Where `record` stands. `None` is between frames.
    pub fn before(record: Record) -> Option<Self> {
        match record {
            Record::Block(BlockHeader { tag, offset, .. })
            | Record::End {
                tag,
                total_size: offset,
                ..
            } => Some(Self { tag, offset }),
            Record::Frame(_) | Record::Skippable { .. } => None,
        }
    }

    /// Where the record after `record` stands.
    pub fn after(record: Record) -> Option<Self> {
        let (tag, offset) = match record {
            Record::Frame(frame) => (frame.tag, 0),
            Record::Block(block) => (block.tag, block.offset + u64::from(block.size)),
            Record::End { .. } | Record::Skippable { .. } => return None,
        };
        Some(Self { tag, offset })
    }
}

pub(super) fn has_tag(record: Record, tag: u16) -> bool {
    let place = Place::before(record).or(Place::after(record));
    place.is_some_and(|place| place.tag == tag)
}

/// Whether its payload may hold another file's bytes unchanged.
pub(super) fn may_nest(block: &BlockHeader) -> bool {
    block.parameters.is_stored() || block.parameters.filtered
}

/// A search for the next record of the stream's own. It can go on after a stall.
pub(super) struct Resync {
    /// The offset at which a record should have started.
    pub from: u64,
    /// How far the open frame has come, if its tag tells its records from all others.
    pub open_frame: Option<Place>,
    pub longest_payload: usize,
    /// A damaged payload that may hold a nested file reaches to this offset. An input that ends
    /// before it may be cut just after that file.
    pub nested_until: u64,
    /// Whether the stream is an archive.
    pub awaits_closing: bool,
    pub memory_limit: u64,
    /// The last record of the chain that starts where the input stands, and how far ahead it is.
    pub chain: Option<(Record, usize)>,
}

impl Resync {
    /// Consumes bytes up to that record, and returns whether there is one.
    pub fn run(&mut self, input: &mut AnyInput) -> Result<bool> {
        while let Some(record) = pass_to_record(input)? {
            let is_near = input.offset() < self.from + LONGEST_RECORD as u64;
            if is_near || self.continues_frame(record) || self.starts_own_chain(record, input)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn continues_frame(&self, record: Record) -> bool {
        let places = self.open_frame.zip(Place::before(record));
        places.is_some_and(|(open, found)| found.tag == open.tag && found.offset >= open.offset)
    }

    /// Follows the records from `first` on, at which the input stands. If they prove nothing, it
    /// consumes them, but for the last payload: the header that broke the chain may lie in that.
    fn starts_own_chain(&mut self, first: Record, input: &mut AnyInput) -> Result<bool> {
        loop {
            let (last, ahead) = *self.chain.get_or_insert((first, 0));
            if ahead > self.longest_payload {
                return Ok(true);
            }
            self.open_frame.take_if(|open| has_tag(last, open.tag));

            let next_ahead = (ahead + last.len()).saturating_add(payload_len(last));
            let next_offset = input.offset() + next_ahead as u64;
            let next = self.look_ahead(input, next_ahead)?;
            let may_be_last = match last {
                Record::Skippable { .. } => true,
                Record::End { .. } => !self.awaits_closing,
                Record::Frame(_) | Record::Block(_) => false,
            };
            if next == Some(&[]) && may_be_last && next_offset > self.nested_until {
                return Ok(true);
            }
            self.chain = next
                .and_then(|bytes| Record::parse(bytes, 0).ok())
                .filter(|&next| Place::before(next) == Place::after(last))
                .map(|next| (next, next_ahead));
            if self.chain.is_none() {
                if matches!(last, Record::Block(block) if may_nest(&block)) {
                    self.nested_until = self.nested_until.max(next_offset);
                }
                input.consume(ahead + 1);
                return Ok(false);
            }
        }
    }

    /// The bytes from `ahead` on, enough for a record. `None` if the input ends before them.
    fn look_ahead<'a>(&self, input: &'a mut AnyInput, ahead: usize) -> Result<Option<&'a [u8]>> {
        // The buffer is copied as it grows.
        let wanted = ahead.saturating_add(LONGEST_RECORD);
        let allowed = (wanted as u64).min(self.memory_limit / 2) as usize;
        let bytes = input.peek(allowed)?;
        if bytes.len() >= allowed {
            require_memory(2 * wanted as u64, self.memory_limit)?;
        }
        Ok(bytes.get(ahead..))
    }
}

fn payload_len(record: Record) -> usize {
    match record {
        Record::Block(block) => block.packed_size as usize,
        Record::Skippable { len, .. } => len as usize,
        Record::Frame(_) | Record::End { .. } => 0,
    }
}

/// Consumes bytes up to the next record and returns that, or else consumes all.
fn pass_to_record(input: &mut AnyInput) -> Result<Option<Record>> {
    loop {
        let bytes = input.at_hand();
        let found = records_in(bytes).next();
        if let Some((place, record)) = found {
            input.consume(place);
            return Ok(Some(record));
        }
        // A record may start in the last bytes.
        input.consume(bytes.len().saturating_sub(LONGEST_RECORD));
        if !input.read_more()? {
            input.consume(input.at_hand().len());
            return Ok(None);
        }
    }
}
