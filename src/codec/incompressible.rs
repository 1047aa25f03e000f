//! Finds the parts of a block that no method here could shrink, at a small fraction of the
//! cost of trying.

use std::ops::Range;

use super::thresholds::{CELL, LEAST_STORED};

/// One byte in this many is counted. Odd, so that it sees every field of a record.
const SAMPLE_EVERY: usize = 13;
/// The two bytes after each of these are remembered, to notice data that repeats.
const ANCHOR: u8 = 0xA7;
/// Cells for which an anchor is remembered. LZW gains only from many repeats, and chance
/// matches stay at about 6%.
const MEMORY: u16 = 64;

/// The ranges of `block`, in order, that have evenly spread bytes and do not repeat.
pub(crate) fn incompressible_ranges(block: &[u8]) -> Vec<Range<usize>> {
    let mut ranges: Vec<Range<usize>> = Vec::new();
    let mut last_seen = Vec::new();
    // Numbers start past `MEMORY`, so that zero means "never". A block has under 2^15 cells.
    for ((start, cell), number) in (0..)
        .step_by(CELL)
        .zip(block.chunks(CELL))
        .zip(MEMORY + 1..)
    {
        if !is_flat(cell) {
            continue;
        }
        last_seen.resize(1 << 16, 0);
        if repeats(cell, number, &mut last_seen) {
            continue;
        }
        match ranges.last_mut() {
            Some(range) if range.end == start => range.end += cell.len(),
            _ => ranges.push(start..start + cell.len()),
        }
    }
    ranges.retain(|range| range.len() >= LEAST_STORED);
    ranges
}

/// Whether two sampled bytes are equal hardly more often than the one time in 256 of chance.
fn is_flat(cell: &[u8]) -> bool {
    let (mut counts, mut equal_pairs) = ([0u32; 256], 0);
    let samples = cell.len().div_ceil(SAMPLE_EVERY) as u32;
    let most_pairs = samples * samples / 2 / 256 * 9 / 8;
    for &byte in cell.iter().step_by(SAMPLE_EVERY) {
        equal_pairs += counts[usize::from(byte)];
        counts[usize::from(byte)] += 1;
        if equal_pairs > most_pairs {
            return false;
        }
    }
    true
}

/// Whether over a quarter of the anchors were seen lately, or there are too few to tell.
fn repeats(cell: &[u8], number: u16, last_seen: &mut [u16]) -> bool {
    let (mut anchors, mut seen) = (0, 0);
    for at in memchr::memchr_iter(ANCHOR, cell) {
        if let Some(&pair) = cell[at + 1..].first_chunk() {
            let last = std::mem::replace(
                &mut last_seen[usize::from(u16::from_le_bytes(pair))],
                number,
            );
            anchors += 1;
            seen += usize::from(number - last <= MEMORY);
        }
    }
    anchors < cell.len() / 1024 || 4 * seen > anchors
}
