//! How far two places of the input agree.

use crate::simd::{self, BitMask, Portable};

/// How many bytes are compared at once.
pub(crate) const COMPARED: usize = 32;

pub(crate) trait Compare: Copy {
    /// One bit for each byte that differs, with the first byte lowest.
    fn differing(self, a: [u8; COMPARED], b: [u8; COMPARED]) -> u32;

    /// How many bytes are equal before the first that differ.
    #[inline(always)]
    fn agreeing(self, a: [u8; COMPARED], b: [u8; COMPARED]) -> usize {
        self.differing(a, b).trailing_zeros() as usize
    }

    /// How many bytes from `at` on are the same as those `distance` before them, which must exist.
    #[inline(always)]
    fn common_len(self, input: &[u8], at: usize, distance: usize) -> usize {
        assert!(distance <= at && at <= input.len());
        let mut end = at;
        while input.len() - end >= COMPARED {
            // SAFETY: there are `COMPARED` bytes at `end`, and so at the earlier place too.
            let len =
                unsafe { self.agreeing(simd::load(input, end), simd::load(input, end - distance)) };
            if len < COMPARED {
                return end + len - at;
            }
            end += COMPARED;
        }
        while end < input.len() && input[end] == input[end - distance] {
            end += 1;
        }
        end - at
    }
}

impl Compare for Portable {
    #[inline(always)]
    fn differing(self, a: [u8; COMPARED], b: [u8; COMPARED]) -> u32 {
        let mut flags = [0; 64];
        for at in 0..COMPARED {
            flags[at] = if a[at] == b[at] { 0 } else { 0xFF };
        }
        self.bit_mask(flags) as u32
    }

    // Most matches end in the first word or two.
    #[inline(always)]
    fn agreeing(self, a: [u8; COMPARED], b: [u8; COMPARED]) -> usize {
        for (word, (a, b)) in std::iter::zip(a.as_chunks().0, b.as_chunks().0).enumerate() {
            let difference = u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b);
            if difference != 0 {
                return 8 * word + difference.trailing_zeros() as usize / 8;
            }
        }
        COMPARED
    }
}

#[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
impl Compare for simd::Avx2 {
    #[inline(always)]
    fn differing(self, a: [u8; COMPARED], b: [u8; COMPARED]) -> u32 {
        use std::arch::x86_64::{_mm256_cmpeq_epi8, _mm256_movemask_epi8};

        use bytemuck::cast;

        // SAFETY: an `Avx2` exists only where the processor has the feature.
        let equal = unsafe { _mm256_movemask_epi8(_mm256_cmpeq_epi8(cast(a), cast(b))) };
        !equal as u32
    }
}
