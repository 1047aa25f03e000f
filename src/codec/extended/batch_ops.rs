//! The steps over a section's numbers that a compiler cannot vectorize, in portable code and in AVX2.

use crate::simd::{BitMask, Portable};

pub(super) trait BatchOps: BitMask {
    /// Moves the excess of each value that reaches `full` to the front, and returns how many do.
    fn keep_excesses(self, values: &mut [u32], full: u32) -> usize;

    /// Adds the next of the `excesses` to each value that equals `full`, and returns how many that
    /// took. If there are too few, it returns more than there are.
    fn add_excesses(self, values: &mut [u32], full: u32, excesses: &[u32]) -> usize;

    /// Replaces each value by the sum of `start` and all the values up to it.
    fn running_sums(self, start: u32, values: &mut [u32]);
}

/// [`BatchOps::keep_excesses`] for the values from `start` on, after so many that were `kept`.
#[inline(always)]
fn keep_excesses_from(values: &mut [u32], full: u32, start: usize, mut kept: usize) -> usize {
    for nth in start..values.len() {
        let value = values[nth];
        values[kept] = value.wrapping_sub(full);
        kept += usize::from(value >= full);
    }
    kept
}

impl BatchOps for Portable {
    #[inline(always)]
    fn keep_excesses(self, values: &mut [u32], full: u32) -> usize {
        keep_excesses_from(values, full, 0, 0)
    }

    #[inline(always)]
    fn add_excesses(self, values: &mut [u32], full: u32, excesses: &[u32]) -> usize {
        let mut taken = 0;
        let (groups, tail) = values.as_chunks_mut::<64>();
        for group in groups {
            let mut takers = self.mask_where(group, |value| value == full);
            let count = takers.count_ones() as usize;
            for excess in excesses.iter().skip(taken).take(count) {
                group[takers.trailing_zeros() as usize % 64] = full + excess;
                takers &= takers - 1;
            }
            taken += count;
        }
        for value in tail {
            let takes = *value == full;
            *value += u32::from(takes) * excesses.get(taken).copied().unwrap_or(0);
            taken += usize::from(takes);
        }
        taken
    }

    #[inline(always)]
    fn running_sums(self, mut sum: u32, values: &mut [u32]) {
        for value in values {
            sum += *value;
            *value = sum;
        }
    }
}

#[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
mod avx2 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::*;
    use crate::simd::{Avx2, RANKS};

    /// The inverse of [`RANKS`]: for each set of lanes, the lane of each rank.
    static LANES: [[u8; 8]; 256] = {
        let mut lanes = [[0; 8]; 256];
        let mut cell = 0;
        while cell < 256 * 8 {
            let (set, lane) = (cell / 8, cell % 8);
            if set >> lane & 1 == 1 {
                lanes[set][RANKS[set][lane] as usize] = lane as u8;
            }
            cell += 1;
        }
        lanes
    };

    impl BatchOps for Avx2 {
        #[inline(always)]
        fn keep_excesses(self, values: &mut [u32], full: u32) -> usize {
            let mut kept = 0;
            let mut done = 0;
            while let Some(&group) = values[done..].first_chunk::<8>() {
                // SAFETY: an `Avx2` exists only where the processor has the feature.
                let (set, excesses): (u8, [u32; 8]) = unsafe {
                    // The values are below 2^31, so the sign tells which fall short.
                    let excesses = _mm256_sub_epi32(cast(group), _mm256_set1_epi32(full as i32));
                    let set = !_mm256_movemask_ps(cast(excesses)) as u8;
                    let lanes = _mm256_cvtepu8_epi32(cast([LANES[usize::from(set)], [0; 8]]));
                    (set, cast(_mm256_permutevar8x32_epi32(excesses, lanes)))
                };
                values[kept..kept + 8].copy_from_slice(&excesses);
                kept += set.count_ones() as usize;
                done += 8;
            }
            keep_excesses_from(values, full, done, kept)
        }

        #[inline(always)]
        fn add_excesses(self, values: &mut [u32], full: u32, excesses: &[u32]) -> usize {
            let mut rest = excesses;
            let mut done = 0;
            for group in values.as_chunks_mut::<8>().0 {
                let Some(&next) = rest.first_chunk::<8>() else {
                    break;
                };
                // SAFETY: an `Avx2` exists only where the processor has the feature.
                let set = unsafe {
                    let takes = _mm256_cmpeq_epi32(cast(*group), _mm256_set1_epi32(full as i32));
                    let set = _mm256_movemask_ps(cast(takes)) as u8;
                    let ranks = _mm256_cvtepu8_epi32(cast([RANKS[usize::from(set)], [0; 8]]));
                    let spread = _mm256_permutevar8x32_epi32(cast(next), ranks);
                    *group = cast(_mm256_add_epi32(
                        cast(*group),
                        _mm256_and_si256(spread, takes),
                    ));
                    set
                };
                rest = &rest[set.count_ones() as usize..];
                done += 8;
            }
            excesses.len() - rest.len() + Portable.add_excesses(&mut values[done..], full, rest)
        }

        #[inline(always)]
        fn running_sums(self, start: u32, values: &mut [u32]) {
            let (groups, tail) = values.as_chunks_mut::<8>();
            let mut before = [start; 8];
            for group in groups {
                // SAFETY: an `Avx2` exists only where the processor has the feature.
                unsafe {
                    let sums: __m256i = cast(*group);
                    let sums = _mm256_add_epi32(sums, _mm256_slli_si256::<4>(sums));
                    let sums = _mm256_add_epi32(sums, _mm256_slli_si256::<8>(sums));
                    // The shifts stay within each half, so the first half's total is added to the
                    // second.
                    let totals = _mm256_shuffle_epi32::<0xFF>(sums);
                    let sums =
                        _mm256_add_epi32(sums, _mm256_permute2x128_si256::<0x08>(totals, totals));
                    *group = cast(_mm256_add_epi32(sums, cast(before)));
                    let total = _mm256_permutevar8x32_epi32(sums, _mm256_set1_epi32(7));
                    before = cast(_mm256_add_epi32(total, cast(before)));
                }
            }
            Portable.running_sums(before[0], tail);
        }
    }
}
