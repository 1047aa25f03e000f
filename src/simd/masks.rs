//! Sets of vector lanes, as bits.

#[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
use super::Avx2;
use super::Portable;

/// For each set of eight lanes, the rank of each lane in it. The others have 32, which shifts all
/// bits out.
#[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
pub(crate) static RANKS: [[u8; 8]; 256] = {
    let mut ranks = [[32; 8]; 256];
    let mut cell = 0;
    while cell < 256 * 8 {
        let (lanes, lane): (usize, usize) = (cell / 8, cell % 8);
        if lanes >> lane & 1 == 1 {
            ranks[lanes][lane] = (lanes & ((1 << lane) - 1)).count_ones() as u8;
        }
        cell += 1;
    }
    ranks
};

/// Turns the outcomes of many tests into bits, so that a loop can visit only those that passed.
pub(crate) trait BitMask: Copy {
    /// One bit for each of the `flags`, which are all zeros or all ones.
    fn bit_mask(self, flags: [u8; 64]) -> u64;

    /// One bit for each of the `items`, which says whether it passes `test`.
    #[inline(always)]
    fn mask_where<T: Copy>(self, items: &[T; 64], test: impl Fn(T) -> bool) -> u64 {
        let mut flags = [0; 64];
        for (flag, &item) in flags.iter_mut().zip(items) {
            *flag = if test(item) { 0xFF } else { 0 };
        }
        self.bit_mask(flags)
    }
}

impl BitMask for Portable {
    #[inline(always)]
    fn bit_mask(self, flags: [u8; 64]) -> u64 {
        /// Byte `n` keeps bit `n`, and the product then sums the bytes in the top one.
        const OWN_BITS: u64 = 0x8040_2010_0804_0201;
        const SUM: u64 = 0x0101_0101_0101_0101;
        let mut mask = 0;
        for (index, eight) in flags.as_chunks().0.iter().enumerate() {
            mask |=
                ((u64::from_le_bytes(*eight) & OWN_BITS).wrapping_mul(SUM) >> 56) << (8 * index);
        }
        mask
    }
}

#[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
impl BitMask for Avx2 {
    #[inline(always)]
    fn bit_mask(self, flags: [u8; 64]) -> u64 {
        use std::arch::x86_64::{__m256i, _mm256_movemask_epi8};

        let [low, high]: [__m256i; 2] = bytemuck::cast(flags);
        // SAFETY: an `Avx2` exists only where the processor has the feature.
        let [low, high] = unsafe { [_mm256_movemask_epi8(low), _mm256_movemask_epi8(high)] };
        u64::from(low as u32) | u64::from(high as u32) << 32
    }
}
