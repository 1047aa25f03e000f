//! Finds the few places of an input whose bytes pass a test, at several bytes a cycle.

use crate::simd::{BitMask, with_simd};

/// Places are tested this many at a time, without branches, so that the compiler makes vector code.
const GROUP: usize = 64;

/// Calls `found` with each place of `bytes`, in order, where four bytes start that pass `test`.
#[inline(always)]
pub(super) fn find_all(bytes: &[u8], test: impl Fn([u8; 4]) -> bool, mut found: impl FnMut(usize)) {
    let passes =
        |bytes: &[u8], at: usize| test([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]]);
    with_simd!(|simd| {
        let mut start = 0;
        while let Some(group) = bytes[start..].first_chunk::<{ GROUP + 3 }>() {
            let mut flags = [0; GROUP];
            for (at, flag) in flags.iter_mut().enumerate() {
                *flag = if passes(group, at) { 0xFF } else { 0 };
            }
            let mut mask = simd.bit_mask(flags);
            while mask != 0 {
                found(start + mask.trailing_zeros() as usize);
                mask &= mask - 1;
            }
            start += GROUP;
        }
        for at in start..bytes.len().saturating_sub(3) {
            if passes(bytes, at) {
                found(at);
            }
        }
    });
}

/// Calls `found` with the *anchors* of `bytes`: about one place in `SPACING`, a power of two. The
/// four bytes at a place decide, so two copies of a text have their anchors at the same places, and
/// those of a wide spacing are among those of a narrow one. A run of one value has none.
#[inline(always)]
pub(super) fn find_anchors<const SPACING: usize>(bytes: &[u8], mut found: impl FnMut(usize)) {
    /// Keeps a short period from making every other place an anchor.
    const LEAST_GAP: usize = 12;

    let is_anchor = |[a, b, c, d]: [u8; 4]| {
        let hash = (a ^ d)
            .wrapping_add(b.wrapping_sub(d).wrapping_mul(5))
            .wrapping_add(c.wrapping_sub(d).wrapping_mul(17));
        let [low_mask, high_mask] = ((SPACING - 1) as u16).to_le_bytes();
        ((hash ^ 0xA7) & low_mask) | ((b ^ c) & high_mask) == 0
    };
    let mut next = 0;
    find_all(
        bytes,
        is_anchor,
        #[inline(always)]
        |at| {
            if at >= next {
                next = at + LEAST_GAP;
                found(at);
            }
        },
    );
}
