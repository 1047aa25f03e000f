//! Filtered blocks: those with filters or long-range matches. This is their layout.
//!
//! ```text
//! | steps 4, if modelled | long matches | list size | list of segments | 12 parts of long matches | main part | planes |
//! ```
//!
//! The segments cover the block. What the long matches leave of those without planes is joined into the
//! main part, so that one table serves all the text and code around an array.

pub(super) mod decoder;

use super::header::{BlockHeader, BlockMethod};
use crate::codec::entropy::varint;
use crate::codec::filter::bcj::Machine;
use crate::codec::filter::shuffle::{LONGEST_SHUFFLE, MOST_STRIDES, Shuffle, Word};
use crate::codec::filter::{Segment, Transform};
use crate::codec::long::{LongMatch, uncovered_len};
use crate::memory::narrow;

/// The most segments in a block.
pub(super) const MOST_SEGMENTS: usize = 4096;
/// The most bytes that so many take in the list.
const LONGEST_LIST: usize = MOST_SEGMENTS * (7 + 4 * MOST_STRIDES);
/// The fewest bytes in a long match.
pub(super) const SHORTEST_LONG_MATCH: usize = 16;
/// A long match is listed as three numbers of four bytes: the gap before it, its length, and the change
/// of distance.
pub(super) const MATCH_ROWS: Shuffle = Shuffle::new(12, Word::BYTE, &[]).unwrap();

/// How much of a payload [`Front::read`] needs to see.
pub(super) const FRONT_LEN: usize = 8;
/// How much [`read_segments`] needs with that.
pub(crate) const LISTED_LEN: usize = FRONT_LEN + 4 + LONGEST_LIST;

const NONE: u8 = 0;
const X86: u8 = 1;
const ARM64: u8 = 2;
const SHUFFLE: u8 = 3;

/// The numbers that say how much memory a block needs.
#[derive(Clone, Copy)]
pub(crate) struct Front {
    /// No modelled part has more steps or codes.
    most_steps: u32,
    long_matches: usize,
}

impl Front {
    /// Takes it off the `payload` of a block with this `method` and `size`.
    pub fn read(payload: &mut &[u8], method: BlockMethod, size: usize) -> Option<Self> {
        let mut most_steps = 0;
        if method.is_modelled() {
            most_steps = u32::from_le_bytes(payload.split_off(..4)?.try_into().ok()?);
        }
        let long_matches = varint::read(payload)
            .filter(|&long_matches| long_matches <= size / SHORTEST_LONG_MATCH)?;
        Some(Self {
            most_steps,
            long_matches,
        })
    }
}

/// Whether the format can state these `segments` and `long_matches` for a block of `size` bytes, and a
/// reader can undo them. The reader refuses, and the writer never uses, any others.
pub(super) fn is_sound(segments: &[Segment], long_matches: &[LongMatch], size: usize) -> bool {
    let mut end = 0;
    for matched in long_matches {
        let is_long = u64::from(matched.start) + SHORTEST_LONG_MATCH as u64 <= matched.end.into();
        if matched.start < end || !is_long || matched.end as usize > size || matched.distance == 0 {
            return false;
        }
        end = matched.end;
    }

    let mut end = 0;
    for Segment { range, transform } in segments {
        if range.start != end || range.is_empty() {
            return false;
        }
        if let Transform::Shuffle(shuffle) = transform {
            let own_len = uncovered_len(long_matches, range.clone());
            if range.len() > LONGEST_SHUFFLE || !own_len.is_multiple_of(shuffle.record()) {
                return false;
            }
        }
        end = range.end;
    }
    end == size && segments.len() <= MOST_SEGMENTS
}

/// The most bytes that [`read_part_header`] takes.
pub(crate) const LONGEST_PART_HEADER: usize = 5;

/// Takes the method and the packed size of a part off the front of `payload`.
pub(crate) fn read_part_header(payload: &mut &[u8]) -> Option<(BlockMethod, usize)> {
    let method = *BlockMethod::PARTS.get(usize::from(*payload.split_off_first()?))?;
    Some((method, varint::read(payload)? + 1))
}

/// Takes all that comes before the parts off the `payload` of `block`, and returns the segments.
pub(crate) fn read_layout(payload: &mut &[u8], block: &BlockHeader) -> Option<Vec<Segment>> {
    let size = block.size as usize;
    Front::read(payload, block.parameters.method, size)?;
    read_segments(payload, size)
}

pub(super) fn write_segments(segments: &[Segment], out: &mut Vec<u8>) {
    let mut list = Vec::new();
    for segment in segments {
        varint::write(segment.range.len() - 1, &mut list);
        match segment.transform {
            Transform::None => list.push(NONE),
            Transform::Bcj(Machine::X86) => list.push(X86),
            Transform::Bcj(Machine::Arm64) => list.push(ARM64),
            Transform::Shuffle(shuffle) => {
                let Word { len, big_endian } = shuffle.word();
                let form = len.ilog2() as usize
                    | usize::from(big_endian) << 2
                    | shuffle.strides().len() << 3;
                list.extend([SHUFFLE, narrow(shuffle.record() - 1), narrow(form)]);
                for stride in shuffle.strides() {
                    varint::write(stride - 1, &mut list);
                }
            }
        }
    }
    varint::write(list.len(), out);
    out.extend_from_slice(&list);
}

/// Takes the list off the front of `payload`. `None` unless it covers just `size` bytes.
pub(crate) fn read_segments(payload: &mut &[u8], size: usize) -> Option<Vec<Segment>> {
    let len = varint::read(payload)?;
    let mut list = payload.split_off(..len)?;
    let mut segments = Vec::new();
    let mut end = 0;
    while end < size && segments.len() < MOST_SEGMENTS {
        let range = end..end + varint::read(&mut list)? + 1;
        let transform = match *list.split_off_first()? {
            NONE => Transform::None,
            X86 => Transform::Bcj(Machine::X86),
            ARM64 => Transform::Bcj(Machine::Arm64),
            SHUFFLE => Transform::Shuffle(read_shuffle(&mut list)?),
            _ => return None,
        };
        end = range.end;
        segments.push(Segment { range, transform });
    }
    (end == size && list.is_empty()).then_some(segments)
}

fn read_shuffle(list: &mut &[u8]) -> Option<Shuffle> {
    let record = usize::from(*list.split_off_first()?) + 1;
    let form = *list.split_off_first()?;
    let word = Word {
        len: 1 << (form & 3),
        big_endian: form & 4 != 0,
    };
    let strides = (0..form >> 3).map(|_| Some(varint::read(list)? + 1));
    Shuffle::new(record, word, &strides.collect::<Option<Vec<_>>>()?)
}

/// Folds the sign of a change of distance into its lowest bit.
pub(super) fn zigzag(change: u32) -> u32 {
    change << 1 ^ (change >> 31).wrapping_neg()
}

fn unzigzag(folded: u32) -> u32 {
    folded >> 1 ^ (folded & 1).wrapping_neg()
}
