//! A first look at a block: which of its parts are text, programs, records or incompressible data.
//!
//! It reads a sixteenth of the block, and text is known by a count of its bytes alone.

use std::ops::Range;

use super::bcj::{Machine, count_arm64_calls, count_x86_calls};
use super::records::{Likeness, TABLES_FROM};
use crate::codec::incompressible::{CELL, incompressible_ranges};
use crate::simd::with_simd;

/// A cell is judged by this many probes of this length, evenly spread.
const PROBES: usize = 4;
const PROBE_LEN: usize = 256;
/// Nothing is gained on fewer bytes.
const LEAST_CELL: usize = PROBES * (PROBE_LEN + STRIDES);
/// The longest records that the first look finds.
const STRIDES: usize = 32;
/// The fewest calls in the probes of a cell of machine code.
const LEAST_CALLS: usize = 4;
/// Within incompressible data, only one cell in this many is looked at.
const LOOK_EVERY: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Text,
    /// Machine code, whose instructions may start at this offset modulo four.
    Code(Machine, usize),
    /// Bytes that are like those this many before them.
    Records(usize),
    Incompressible,
    Other,
}

/// Cells of one kind.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub range: Range<usize>,
    pub kind: Kind,
}

/// The regions that make up `block`, in order.
pub(crate) fn survey(block: &[u8]) -> Vec<Region> {
    let incompressible = incompressible_ranges(block);
    let mut incompressible = incompressible.iter().peekable();
    let mut regions: Vec<Region> = Vec::new();
    for (number, cell) in block.chunks(CELL).enumerate() {
        let range = number * CELL..number * CELL + cell.len();
        incompressible.next_if(|incompressible| incompressible.end <= range.start);
        let is_incompressible = incompressible
            .peek()
            .is_some_and(|incompressible| incompressible.start <= range.start);
        let last = regions.last().map_or(Kind::Text, |last| last.kind);
        let kind = if cell.len() < LEAST_CELL {
            last
        } else if !is_incompressible {
            with_simd!(|_| judge(cell, last))
        } else if last == Kind::Incompressible && number % LOOK_EVERY != 0 {
            Kind::Incompressible
        } else {
            // A ramp has evenly spread bytes too.
            records(&probes(cell), last).unwrap_or(Kind::Incompressible)
        };
        add(&mut regions, Region { range, kind });
    }
    regions
}

/// Leaves the `regions` that gain most for their time: incompressible data, and short records if
/// they are at least half of the `len` bytes of the block. Fewer of them are mostly the tables of a
/// program.
pub(crate) fn keep_incompressible_and_arrays(regions: &mut Vec<Region>, len: usize) {
    let is_array = |region: &Region| matches!(region.kind, Kind::Records(..TABLES_FROM));
    let arrays = regions.iter().filter(|region| is_array(region));
    let arrays_pay = arrays.map(|region| region.range.len()).sum::<usize>() >= len / 2;
    regions.retain(|region| region.kind == Kind::Incompressible || arrays_pay && is_array(region));
}

/// Joins `new` to the last region, or to the one before where a short lapse lies between them.
fn add(regions: &mut Vec<Region>, new: Region) {
    if let [.., before, lapse] = &regions[..]
        && before.kind == new.kind
        && matches!(new.kind, Kind::Code(..) | Kind::Records(_))
        && lapse.range.len() <= 2 * CELL
    {
        regions.pop();
    }
    match regions.last_mut() {
        Some(last) if last.kind == new.kind => last.range.end = new.range.end,
        _ => regions.push(new),
    }
}

/// Each starts on a multiple of four, and has [`STRIDES`] more bytes.
#[inline(always)]
fn probes(cell: &[u8]) -> [&[u8]; PROBES] {
    let spacing = cell.len() / PROBES / 4 * 4;
    std::array::from_fn(|index| &cell[index * spacing..][..PROBE_LEN + STRIDES])
}

/// The kind of a `cell` that follows one of the kind `last`.
#[inline(always)]
fn judge(cell: &[u8], last: Kind) -> Kind {
    let probes = probes(cell);
    let count = |test: fn(u8) -> bool| -> usize {
        let in_probe = |probe: &[u8]| probe.iter().map(|&byte| u16::from(test(byte))).sum::<u16>();
        probes.into_iter().map(in_probe).map(usize::from).sum()
    };
    let is_control = |byte: u8| (1..9).contains(&byte) | (14..27).contains(&byte);
    let is_plain = count(is_control) == 0 && count(|byte| byte >= 0x80) < PROBE_LEN / 2;
    // Silence and black borders belong to the records around them.
    if is_plain && count(|byte| byte != 0) < PROBE_LEN / 4 {
        return last;
    }
    if is_plain && (!matches!(last, Kind::Records(_)) || count(|byte| byte == b'\n') > 0) {
        return Kind::Text;
    }

    let records = records(&probes, last);
    if records == Some(last) {
        return last;
    }
    let mut arm64_calls = [0; 4];
    for counts in probes.map(count_arm64_calls) {
        (0..4).for_each(|offset| arm64_calls[offset] += counts[offset]);
    }
    let offset = (0..4)
        .max_by_key(|&offset| arm64_calls[offset])
        .unwrap_or(0);
    // ARM64 code looks like records of four bytes, and in those a few calls come by chance.
    if arm64_calls[offset] >= 2 * LEAST_CALLS
        && 4 * arm64_calls[offset] > 3 * arm64_calls.iter().sum::<usize>()
    {
        return Kind::Code(Machine::Arm64, offset);
    }
    let x86_calls: usize = probes.map(count_x86_calls).iter().sum();
    match (last, records) {
        (Kind::Code(Machine::X86, _), _) if x86_calls > 0 => last,
        (Kind::Code(Machine::Arm64, offset), _) if arm64_calls[offset] > 1 => last,
        (_, None) if x86_calls >= LEAST_CALLS => Kind::Code(Machine::X86, 0),
        (_, Some(_)) if x86_calls >= 2 * LEAST_CALLS => Kind::Code(Machine::X86, 0),
        (_, records) => records.unwrap_or(Kind::Other),
    }
}

/// The kind of records that the `probes` hold, which stays the `last` while that fits.
fn records(probes: &[&[u8]], last: Kind) -> Option<Kind> {
    let likeness = Likeness::<STRIDES>::of(probes.iter().copied());
    match last {
        Kind::Records(record) if likeness.fits(record) => Some(last),
        _ => likeness.period().map(Kind::Records),
    }
}
