//! Copies a batch's literals and matches into the block.

use std::hint::black_box;

use super::batch::{BATCH_TOKENS, Batch, SOURCES_AHEAD};
use super::section::WIDE;
use crate::codec::matching::matches::copy_match;
use crate::simd::{self, with_simd};

/// The first move of a run of literals, which is seldom longer.
const WIDE_RUN: usize = 16;
/// Where tokens are longer than this on average, each match gets a second move before its length
/// is looked at. That costs less than the mispredicted branches that it saves.
const LONG_TOKENS: usize = 20;

/// Copies the tokens of `batch`, whose sources have been found.
///
/// # Safety
///
/// - The batch lies within `out`, and each source lies before its match.
/// - `literals` holds the batch's literals and [`WIDE`] bytes more.
#[inline(always)]
pub(super) unsafe fn copy(batch: &Batch, literals: &[u8], out: &mut [u8]) {
    let len = batch.len;
    let ends = &batch.starts[1..=len];
    let roomy = ends.partition_point(|&end| end as usize + 2 * WIDE <= out.len());
    let bytes = (batch.starts[len] - batch.starts[0]) as usize;
    // As a function of its own, the loop has all the registers.
    // SAFETY: the caller's conditions, and the room that was just found.
    let mut next = with_simd!(|_| unsafe {
        if bytes > LONG_TOKENS * len {
            copy_widely::<2>(batch, roomy, literals, out)
        } else {
            copy_widely::<1>(batch, roomy, literals, out)
        }
    });
    for nth in roomy..len {
        let start = batch.starts[nth] as usize;
        let run = batch.runs[nth] as usize;
        out[start..][..run].copy_from_slice(&literals[next..][..run]);
        next += run;
        copy_match(
            out,
            batch.sources[nth] as usize,
            start + run,
            batch.lens[nth] as usize,
        );
    }
}

/// Copies the first `count` tokens, each match in at least `MOVES` wide moves. Returns how many
/// literals they took.
///
/// # Safety
///
/// As for [`copy`]. `out` has room for two wide moves after those tokens, and `MOVES` is 1 or 2.
#[inline(always)]
unsafe fn copy_widely<const MOVES: usize>(
    batch: &Batch,
    count: usize,
    literals: &[u8],
    out: &mut [u8],
) -> usize {
    // Hidden from the compiler, which would unroll loops that seldom run at all.
    let step = black_box(WIDE);
    let mut next = 0;
    for nth in 0..count.min(BATCH_TOKENS) {
        // Loads both ends of the first move of a later match, for its copy.
        let ahead = batch.sources[nth + SOURCES_AHEAD] as usize;
        simd::prefetch(out, ahead);
        simd::prefetch(out, ahead + WIDE - 1);
        let start = batch.starts[nth] as usize;
        let run = batch.runs[nth] as usize;
        let source = batch.sources[nth] as usize;
        let len = batch.lens[nth] as usize;
        let at = start + run;
        // SAFETY: each move starts within this token or before it, or right after one that does.
        // There is room for two after the token in `out`, and for one after its literals.
        unsafe {
            simd::store(out, start, simd::load::<WIDE_RUN>(literals, next));
            let mut done = WIDE_RUN;
            while done < run {
                simd::store(out, start + done, simd::load::<WIDE>(literals, next + done));
                done += step;
            }
            next += run;

            for done in (0..MOVES).map(|moves| moves * WIDE) {
                move_wide(out, source + done, at + done);
            }
            if source + len > at && source + WIDE > at {
                repeat_pattern(out, source, at, len);
                continue;
            }
            let mut done = MOVES * WIDE;
            while done < len {
                move_wide(out, source + done, at + done);
                move_wide(out, source + done + WIDE, at + done + WIDE);
                done += 2 * step;
            }
        }
    }
    next
}

/// # Safety
///
/// There must be [`WIDE`] bytes at both places.
#[inline(always)]
unsafe fn move_wide(out: &mut [u8], from: usize, to: usize) {
    // SAFETY: the caller's condition.
    unsafe {
        let bytes = simd::load::<WIDE>(out, from);
        simd::store(out, to, bytes);
    }
}

/// Copies a match that overlaps its source, which starts less than [`WIDE`] bytes before it.
#[cold]
#[inline(never)]
fn repeat_pattern(out: &mut [u8], source: usize, at: usize, len: usize) {
    // Each move doubles the bytes that are right, until a move is right in full.
    let end = at + len;
    let mut to = at + (at - source);
    while to < end && to - source < WIDE {
        out.copy_within(source..source + WIDE, to);
        to += to - source;
    }
    let step = (to - source) / 2;
    let pattern: [u8; WIDE] = *out[source..]
        .first_chunk()
        .expect("there is room after the token");
    while to < end {
        out[to..to + WIDE].copy_from_slice(&pattern);
        to += step;
    }
}
