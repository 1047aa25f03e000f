//! Long-range matches: long strings that stand earlier in the input, beyond the reach of a coder.
//!
//! They are taken out before a block is filtered and coded, and copied back in after it is decoded,
//! as in rzip and in zstd's long mode. So the coders need not know of them, and blocks are still
//! coded side by side. Only the search and the copying must go in order.

mod finder;
mod history;

use std::ops::Range;

use super::matching::matches::copy_match;
pub(crate) use finder::{FarFinder, NearFinder};
pub(crate) use history::History;

/// Bytes of a block that are a copy of those `distance` before them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LongMatch {
    pub start: u32,
    pub end: u32,
    pub distance: u32,
}

impl LongMatch {
    pub fn len(&self) -> u32 {
        self.end - self.start
    }

    /// Whether its source starts before the block.
    pub fn is_far(&self) -> bool {
        self.distance > self.start
    }
}

/// The pieces of `range` that none of the `long_matches`, which are in order, covers.
pub(crate) fn uncovered(
    long_matches: &[LongMatch],
    range: Range<usize>,
) -> impl DoubleEndedIterator<Item = Range<usize>> + Clone {
    let first = long_matches.partition_point(|matched| matched.end as usize <= range.start);
    let long_matches = &long_matches[first..];
    let count = long_matches.partition_point(|matched| (matched.start as usize) < range.end);
    let long_matches = &long_matches[..count];
    (0..=long_matches.len())
        .map(move |index| {
            let before = index.checked_sub(1).map(|before| long_matches[before]);
            let start = before.map_or(range.start, |matched| matched.end as usize);
            let end = long_matches
                .get(index)
                .map_or(range.end, |matched| matched.start as usize);
            start..end
        })
        .filter(|piece| !piece.is_empty())
}

/// How many bytes of `range` none of the `long_matches` covers.
pub(crate) fn uncovered_len(long_matches: &[LongMatch], range: Range<usize>) -> usize {
    uncovered(long_matches, range)
        .map(|piece| piece.len())
        .sum()
}

/// Copies the `long_matches` into `block`, which follows `history` and has all its other bytes. Returns
/// `None` if one starts before the history.
pub(crate) fn copy_long_matches(
    long_matches: &[LongMatch],
    history: &History,
    block: &mut [u8],
) -> Option<()> {
    for matched in long_matches {
        let (mut at, end) = (matched.start as usize, matched.end as usize);
        let distance = matched.distance as usize;
        while at < end.min(distance) {
            let source = history.starting(distance - at)?;
            let len = source.len().min(end - at);
            block[at..at + len].copy_from_slice(&source[..len]);
            at += len;
        }
        copy_match(block, at.saturating_sub(distance), at, end - at);
    }
    Some(())
}
