//! Filtered blocks: those with filters or far repeats. This is their layout.
//!
//! ```text
//! | steps 4, if modelled | repeats | list size | list of stretches | 12 parts of repeats | main part | planes |
//! ```
//!
//! The stretches cover the block. What the repeats leave of those without planes is joined into the
//! main part, so that one table serves all the text and code around an array.

pub(super) mod decoder;
pub(super) mod encoder;
pub(super) mod plan;

use super::header::{BlockHeader, BlockMethod};
use crate::codec::entropy::varint;
use crate::codec::filter::branches::Machine;
use crate::codec::filter::planes::{LONGEST_PLANES, MOST_LAGS, Planes, Word};
use crate::codec::filter::{Stretch, Transform};
use crate::codec::long::{Repeat, uncovered};
use crate::memory::narrow;

/// The most stretches in a block.
const MOST_STRETCHES: usize = 4096;
/// The most bytes that so many take in the list.
const LONGEST_LIST: usize = MOST_STRETCHES * (7 + 4 * MOST_LAGS);
/// The fewest bytes in a repeat.
const SHORTEST_REPEAT: usize = 16;
/// A repeat is listed as three numbers of four bytes: the gap before it, its length, and the change
/// of distance.
const REPEAT_ROWS: Planes = Planes::new(12, Word::BYTE, &[]).unwrap();

/// How much of a payload [`Front::read`] needs to see.
pub(super) const FRONT_LEN: usize = 8;
/// How much [`read_stretches`] needs with that.
pub(crate) const LISTED_LEN: usize = FRONT_LEN + 4 + LONGEST_LIST;

const NONE: u8 = 0;
const X86: u8 = 1;
const ARM64: u8 = 2;
const PLANES: u8 = 3;

/// The numbers that say how much memory a block needs.
#[derive(Clone, Copy)]
pub(crate) struct Front {
    /// No modelled part has more steps or codes.
    most_steps: u32,
    repeats: usize,
}

impl Front {
    /// Takes it off the `payload` of a block with this `method` and `size`.
    pub fn read(payload: &mut &[u8], method: BlockMethod, size: usize) -> Option<Self> {
        let mut most_steps = 0;
        if method.is_modelled() {
            most_steps = u32::from_le_bytes(payload.split_off(..4)?.try_into().ok()?);
        }
        let repeats = varint::read(payload).filter(|&repeats| repeats <= size / SHORTEST_REPEAT)?;
        Some(Self {
            most_steps,
            repeats,
        })
    }
}

/// Whether the format can state these `stretches` and `repeats` for a block of `size` bytes, and a
/// reader can undo them. The reader refuses, and the writer never uses, any others.
fn is_sound(stretches: &[Stretch], repeats: &[Repeat], size: usize) -> bool {
    let mut end = 0;
    for repeat in repeats {
        let is_long = u64::from(repeat.start) + SHORTEST_REPEAT as u64 <= repeat.end.into();
        if repeat.start < end || !is_long || repeat.end as usize > size || repeat.distance == 0 {
            return false;
        }
        end = repeat.end;
    }

    let mut end = 0;
    for Stretch { range, transform } in stretches {
        if range.start != end || range.is_empty() {
            return false;
        }
        if let Transform::Planes(planes) = transform {
            let pieces = uncovered(repeats, range.clone());
            let own_len: usize = pieces.map(|piece| piece.len()).sum();
            if range.len() > LONGEST_PLANES || !own_len.is_multiple_of(planes.record()) {
                return false;
            }
        }
        end = range.end;
    }
    end == size && stretches.len() <= MOST_STRETCHES
}

/// The most bytes that [`read_part_header`] takes.
pub(crate) const LONGEST_PART_HEADER: usize = 5;

/// Takes the method and the packed size of a part off the front of `payload`.
pub(crate) fn read_part_header(payload: &mut &[u8]) -> Option<(BlockMethod, usize)> {
    let method = *BlockMethod::PARTS.get(usize::from(*payload.split_off_first()?))?;
    Some((method, varint::read(payload)? + 1))
}

/// Takes all that comes before the parts off the `payload` of `block`, and returns the stretches.
pub(crate) fn read_layout(payload: &mut &[u8], block: &BlockHeader) -> Option<Vec<Stretch>> {
    let size = block.size as usize;
    Front::read(payload, block.parameters.method, size)?;
    read_stretches(payload, size)
}

fn write_stretches(stretches: &[Stretch], out: &mut Vec<u8>) {
    let mut list = Vec::new();
    for stretch in stretches {
        varint::write(stretch.range.len() - 1, &mut list);
        match stretch.transform {
            Transform::None => list.push(NONE),
            Transform::Branches(Machine::X86) => list.push(X86),
            Transform::Branches(Machine::Arm64) => list.push(ARM64),
            Transform::Planes(planes) => {
                let Word { len, big_endian } = planes.word();
                let form =
                    len.ilog2() as usize | usize::from(big_endian) << 2 | planes.lags().len() << 3;
                list.extend([PLANES, narrow(planes.record() - 1), narrow(form)]);
                for lag in planes.lags() {
                    varint::write(lag - 1, &mut list);
                }
            }
        }
    }
    varint::write(list.len(), out);
    out.extend_from_slice(&list);
}

/// Takes the list off the front of `payload`. `None` unless it covers just `size` bytes.
pub(crate) fn read_stretches(payload: &mut &[u8], size: usize) -> Option<Vec<Stretch>> {
    let len = varint::read(payload)?;
    let mut list = payload.split_off(..len)?;
    let mut stretches = Vec::new();
    let mut end = 0;
    while end < size && stretches.len() < MOST_STRETCHES {
        let range = end..end + varint::read(&mut list)? + 1;
        let transform = match *list.split_off_first()? {
            NONE => Transform::None,
            X86 => Transform::Branches(Machine::X86),
            ARM64 => Transform::Branches(Machine::Arm64),
            PLANES => Transform::Planes(read_planes(&mut list)?),
            _ => return None,
        };
        end = range.end;
        stretches.push(Stretch { range, transform });
    }
    (end == size && list.is_empty()).then_some(stretches)
}

fn read_planes(list: &mut &[u8]) -> Option<Planes> {
    let record = usize::from(*list.split_off_first()?) + 1;
    let form = *list.split_off_first()?;
    let word = Word {
        len: 1 << (form & 3),
        big_endian: form & 4 != 0,
    };
    let lags = (0..form >> 3).map(|_| Some(varint::read(list)? + 1));
    Planes::new(record, word, &lags.collect::<Option<Vec<_>>>()?)
}

/// Whether the list at the front of `payload` has a lag of zero words, as version 1.2.0 could write.
/// One less than that wrapped around to the greatest number of 32 or 64 bits.
fn has_lag_of_zero(mut payload: &[u8]) -> bool {
    let list = varint::read(&mut payload).and_then(|len| payload.get(..len));
    let endings = [
        [0xFF, 0xFF, 0xFF, 0xFF, 0x0F],
        [0xFF, 0xFF, 0xFF, 0xFF, 0x01],
    ];
    let mut windows = list.unwrap_or_default().windows(5);
    windows.any(|window| endings.iter().any(|ending| window == ending))
}

/// Folds the sign of a change of distance into its lowest bit.
fn zigzag(change: u32) -> u32 {
    change << 1 ^ (change >> 31).wrapping_neg()
}

fn unzigzag(folded: u32) -> u32 {
    folded >> 1 ^ (folded & 1).wrapping_neg()
}
