//! Copies a batch's literals and phrases into the block.

use std::hint::black_box;

use super::batch::{BATCH, Batch, LOOK_AHEAD};
use super::section::{WIDE, WIDE_RUN};
use crate::bits::cpu;

/// Copies the tokens of `batch`, whose sources have been found.
///
/// # Safety
///
/// - The batch lies within `out`, and each source lies before its phrase.
/// - `literals` holds the batch's literals and [`WIDE`] bytes more.
#[inline(always)]
pub(super) unsafe fn copy(batch: &Batch, literals: &[u8], out: &mut [u8]) {
    let len = batch.len.min(BATCH);
    let roomy = batch.starts[1..=len].partition_point(|&end| end as usize + 2 * WIDE <= out.len());
    // SAFETY: the caller's conditions, and the room that was just found.
    let mut next = cpu::accelerated(
        #[inline(always)]
        || unsafe { copy_widely(batch, roomy, literals, out) },
    );
    for nth in roomy..len {
        let start = batch.starts[nth] as usize;
        let run = batch.runs[nth] as usize;
        out[start..][..run].copy_from_slice(&literals[next..][..run]);
        next += run;
        copy_phrase(
            out,
            batch.sources[nth] as usize,
            start + run,
            batch.lens[nth] as usize,
        );
    }
}

/// Copies the first `count` tokens in wide moves, and returns how many literals they took.
///
/// # Safety
///
/// As for [`copy`], and `out` has room for two wide moves after those tokens.
#[inline(always)]
unsafe fn copy_widely(batch: &Batch, count: usize, literals: &[u8], out: &mut [u8]) -> usize {
    // Hidden from the compiler, which would unroll loops that seldom run at all.
    let step = black_box(WIDE);
    let mut next = 0;
    for nth in 0..count.min(BATCH) {
        cpu::prefetch(out, batch.sources[nth + LOOK_AHEAD] as usize);
        cpu::prefetch(out, batch.sources[nth + LOOK_AHEAD] as usize + WIDE - 1);
        let start = batch.starts[nth] as usize;
        let run = batch.runs[nth] as usize;
        let source = batch.sources[nth] as usize;
        let len = batch.lens[nth] as usize;
        let at = start + run;
        // SAFETY: each move starts within this token or before it, and there is room for two wide
        // moves after the token in `out` and for one after its literals.
        unsafe {
            cpu::store(out, start, cpu::load::<WIDE_RUN>(literals, next));
            let mut done = WIDE_RUN;
            while done < run {
                cpu::store(out, start + done, cpu::load::<WIDE>(literals, next + done));
                done += step;
            }
            next += run;

            move_wide(out, source, at);
            if source + len > at && source + WIDE > at {
                repeat_pattern(out, source, at, len);
                continue;
            }
            let mut done = WIDE;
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
        let bytes = cpu::load::<WIDE>(out, from);
        cpu::store(out, to, bytes);
    }
}

/// Copies a phrase that overlaps its source, which starts less than [`WIDE`] bytes before it.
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

/// Copies a phrase and nothing more. It may overlap its source.
pub(crate) fn copy_phrase(out: &mut [u8], source: usize, at: usize, len: usize) {
    let mut done = 0;
    while done < len {
        let part = (at + done - source).min(len - done);
        out.copy_within(source..source + part, at + done);
        done += part;
    }
}
