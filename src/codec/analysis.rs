//! The one look at a block: which of its regions are text, programs, records or incompressible data.
//!
//! It reads a sixteenth of each cell, and text is known by a count of its bytes alone.

use std::ops::Range;

use super::filter::bcj::{Machine, count_arm64_calls, count_x86_calls};
use super::filter::records::Likeness;
use super::incompressible::incompressible_ranges;
use super::thresholds::{CELL, LEAST_CALLS, RAMP_EVERY};
use crate::simd::with_simd;

/// A cell is judged by this many probes of this length, evenly spread.
const PROBES: usize = 4;
const PROBE_LEN: usize = 256;
/// Nothing is gained on fewer bytes.
const LEAST_CELL: usize = PROBES * (PROBE_LEN + STRIDES);
/// The longest records that the first look finds.
const STRIDES: usize = 32;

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
    /// About how many of its bytes are zero.
    zeros: usize,
}

impl Region {
    /// About how many of its zeros lie in `range`.
    pub fn zeros_in(&self, range: &Range<usize>) -> usize {
        let shared = self.range.start.max(range.start)..self.range.end.min(range.end);
        (self.zeros as u64 * shared.len() as u64 / self.range.len() as u64) as usize
    }
}

/// The regions that make up `block`, in order. A cell is incompressible only by its own bytes, and
/// never by its neighbours'.
pub(crate) fn analyse(block: &[u8]) -> Vec<Region> {
    let incompressible = incompressible_ranges(block);
    let mut incompressible = incompressible.iter().peekable();
    let mut regions: Vec<Region> = Vec::new();
    for (start, cell) in (0..).step_by(CELL).zip(block.chunks(CELL)) {
        incompressible.next_if(|range| range.end <= start);
        let is_incompressible = incompressible
            .peek()
            .is_some_and(|range| range.start <= start);
        let in_run = regions
            .last()
            .is_some_and(|last| last.kind == Kind::Incompressible);
        let last = match regions.last().map_or(Kind::Text, |last| last.kind) {
            Kind::Incompressible => Kind::Other,
            last => last,
        };

        let (kind, zeros) = match (is_incompressible, cell.len() < LEAST_CELL) {
            (true, true) => (Kind::Incompressible, 0),
            (true, false) if in_run && !(start / CELL).is_multiple_of(RAMP_EVERY) => {
                (Kind::Incompressible, 0)
            }
            (true, false) => (judge_flat(&probes(cell), last), 0),
            (false, true) => (last, 0),
            (false, false) => with_simd!(|_| {
                let probes = probes(cell);
                let zeros = count(&probes, |byte| byte == 0);
                (judge(&probes, zeros, last), zeros * cell.len() / LEAST_CELL)
            }),
        };
        let range = start..start + cell.len();
        add(&mut regions, Region { range, kind, zeros });
    }
    regions
}

/// Joins `new` to the last region, or to the one before where a short lapse lies between them.
fn add(regions: &mut Vec<Region>, mut new: Region) {
    if let [.., before, lapse] = &regions[..]
        && before.kind == new.kind
        && matches!(new.kind, Kind::Code(..) | Kind::Records(_))
        && lapse.range.len() <= 2 * CELL
    {
        new.zeros += lapse.zeros;
        regions.pop();
    }
    match regions.last_mut() {
        Some(last) if last.kind == new.kind => {
            last.range.end = new.range.end;
            last.zeros += new.zeros;
        }
        _ => regions.push(new),
    }
}

/// Each starts on a multiple of four, and has [`STRIDES`] more bytes.
#[inline(always)]
fn probes(cell: &[u8]) -> [&[u8]; PROBES] {
    let spacing = cell.len() / PROBES / 4 * 4;
    std::array::from_fn(|index| &cell[index * spacing..][..PROBE_LEN + STRIDES])
}

#[inline(always)]
fn count(probes: &[&[u8]; PROBES], test: impl Fn(u8) -> bool) -> usize {
    let mut count = 0;
    for probe in probes {
        for &byte in *probe {
            count += u16::from(test(byte));
        }
    }
    count.into()
}

/// The kind of a cell whose bytes are evenly spread and do not repeat. So are those of a ramp.
fn judge_flat(probes: &[&[u8]; PROBES], last: Kind) -> Kind {
    // One probe rules out most noise, at a quarter of the cost.
    records(&probes[..1], last)
        .and_then(|_| records(probes, last))
        .unwrap_or(Kind::Incompressible)
}

/// The kind of a cell with so many `zeros` in its `probes`, after one of the kind `last`.
#[inline(always)]
fn judge(probes: &[&[u8]; PROBES], zeros: usize, last: Kind) -> Kind {
    let is_control = |byte: u8| (1..9).contains(&byte) | (14..27).contains(&byte);
    let is_plain =
        count(probes, is_control) == 0 && count(probes, |byte| byte >= 0x80) < PROBE_LEN / 2;
    // Silence needs no filter. A short one is still joined to the records around it.
    let is_silent = LEAST_CELL - zeros < PROBE_LEN / 16;
    let has_lines = || count(probes, |byte| byte == b'\n') > 0;
    if is_silent || is_plain && (!matches!(last, Kind::Records(_)) || has_lines()) {
        return Kind::Text;
    }

    let records = records(probes, last);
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
