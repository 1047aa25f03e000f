//! Samples: the few small parts of a block on which an encoder tries its choices.

use std::ops::Range;

use crate::error::Result;
use crate::memory::try_extend;

/// `count` ranges that are spread over `len` bytes, and have about `wanted` bytes together, or all
/// if there are no more. Each is whole records of `record` bytes.
pub(crate) fn ranges(
    len: usize,
    wanted: usize,
    count: usize,
    record: usize,
) -> impl Iterator<Item = Range<usize>> + Clone {
    let spacing = len / record / count;
    let each = (wanted / count / record).min(spacing);
    // Each lies further into its share than the last, lest all meet the same part of a row.
    (0..count).map(move |index| {
        let first = index * spacing + (spacing - each) * (2 * index + 1) / (2 * count);
        first * record..(first + each) * record
    })
}

/// The `ranges` of what the `pieces` make up together, one after another.
pub(crate) fn join(
    pieces: &[&[u8]],
    ranges: impl Iterator<Item = Range<usize>>,
) -> Result<Vec<u8>> {
    let mut joined = Vec::new();
    for range in ranges {
        let mut before = 0;
        for piece in pieces {
            let within = |at: usize| at.saturating_sub(before).min(piece.len());
            try_extend(&mut joined, &piece[within(range.start)..within(range.end)])?;
            before += piece.len();
        }
    }
    Ok(joined)
}
