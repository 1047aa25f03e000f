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

    /// How many bytes at the start of both are equal.
    #[inline(always)]
    fn common_prefix(self, a: &[u8], b: &[u8]) -> usize {
        let most = a.len().min(b.len());
        let mut done = 0;
        while most - done >= COMPARED {
            // SAFETY: both have `COMPARED` more bytes.
            let len = unsafe { self.agreeing(simd::load(a, done), simd::load(b, done)) };
            if len < COMPARED {
                return done + len;
            }
            done += COMPARED;
        }
        while done < most && a[done] == b[done] {
            done += 1;
        }
        done
    }

    /// How many bytes from `at` on are the same as those `distance` before them, which must exist.
    #[inline(always)]
    fn common_len(self, input: &[u8], at: usize, distance: usize) -> usize {
        let text = &input[at..];
        self.common_prefix(text, &input[at - distance..][..text.len()])
    }
}

/// How many bytes at the end of both are equal.
#[inline]
pub(crate) fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (a, b) in std::iter::zip(
        a.as_rchunks::<16>().1.iter().rev(),
        b.as_rchunks().1.iter().rev(),
    ) {
        match u128::from_le_bytes(*a) ^ u128::from_le_bytes(*b) {
            0 => len += 16,
            difference => return len + difference.leading_zeros() as usize / 8,
        }
    }
    let rest = std::iter::zip(a.iter().rev(), b.iter().rev()).skip(len);
    len + rest.take_while(|(a, b)| a == b).count()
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
