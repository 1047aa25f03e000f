//! Predicts one of 16 symbols from several contexts, in portable code and in AVX2.
//!
//! Each context has a *node*, with a vote for each symbol. The votes add up to the logarithm of the
//! symbol's chance, so a context that was never seen changes nothing. Learning moves votes from
//! all symbols, in proportion to their chances, to the one that came.

use std::array::from_fn;

use crate::bits::cpu::Portable;
use crate::codec::modelled::lanes::{Counts, Lanes};

/// 1,024 more votes make a symbol twice as likely. Sums wrap round.
pub(super) type Node = [i16; 16];

/// The weight of the symbol with the most votes. Sixteen of them, and one more each, fit 16 bits.
const TOP_WEIGHT: u16 = 4094;

pub(super) trait Votes: Lanes {
    /// The symbols' weights: [`TOP_WEIGHT`], halved for each 1,024 votes behind the leader, and
    /// falling in a straight line in between.
    fn weights(self, votes: Node) -> Counts;

    /// The change that teaches a node `symbol`. It adds up to zero, so that votes do not drift.
    /// Each symbol gives up `(weight × scale / 4096 + rounding) / 16` votes.
    fn lesson(self, weights: Counts, scale: u16, rounding: u16, symbol: usize) -> Node;

    fn add(self, a: Node, b: Node) -> Node;
}

impl Votes for Portable {
    #[inline(always)]
    fn weights(self, votes: Node) -> Counts {
        let most = votes.into_iter().fold(i16::MIN, i16::max);
        votes.map(|vote| {
            let behind = most.abs_diff(vote);
            (TOP_WEIGHT - 2 * (behind % 1024)) >> (behind / 1024).min(15)
        })
    }

    #[inline(always)]
    fn lesson(self, weights: Counts, scale: u16, rounding: u16, symbol: usize) -> Node {
        let given = weights.map(|weight| {
            ((((u32::from(weight) * u32::from(scale)) >> 12) as u16 + rounding) >> 4) as i16
        });
        let total: i16 = given.iter().sum();
        from_fn(|other| i16::from(other == symbol) * total - given[other])
    }

    #[inline(always)]
    fn add(self, a: Node, b: Node) -> Node {
        from_fn(|symbol| a[symbol].wrapping_add(b[symbol]))
    }
}

#[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
mod avx2 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::*;
    use crate::bits::cpu::Avx2;

    impl Votes for Avx2 {
        #[inline(always)]
        fn weights(self, votes: Node) -> Counts {
            // 2^(15 − n) for `n` halvings, as its low and its high byte.
            let factor = |at: usize| 0x8000u16 >> (at % 16);
            let low_bytes: [u8; 32] = from_fn(|at| factor(at) as u8);
            let high_bytes: [u8; 32] = from_fn(|at| (factor(at) >> 8) as u8);
            // SAFETY: an `Avx2` exists only where the processor has the feature.
            cast(unsafe {
                // In this form the most votes are the least unsigned number, which has an instruction.
                let flipped = _mm256_xor_si256(cast(votes), _mm256_set1_epi16(i16::MAX));
                let halves: [__m128i; 2] = cast(flipped);
                let least = _mm_minpos_epu16(_mm_min_epu16(halves[0], halves[1]));
                let behind = _mm256_sub_epi16(flipped, _mm256_broadcastw_epi16(least));

                let halvings =
                    _mm256_min_epu16(_mm256_srli_epi16::<10>(behind), _mm256_set1_epi16(15));
                let low = _mm256_shuffle_epi8(cast(low_bytes), halvings);
                let high = _mm256_slli_epi16::<8>(_mm256_shuffle_epi8(cast(high_bytes), halvings));
                let fraction =
                    _mm256_slli_epi16::<2>(_mm256_and_si256(behind, _mm256_set1_epi16(1023)));
                let doubled = _mm256_sub_epi16(_mm256_set1_epi16(2 * TOP_WEIGHT as i16), fraction);
                _mm256_mulhi_epu16(doubled, _mm256_or_si256(low, high))
            })
        }

        #[inline(always)]
        fn lesson(self, weights: Counts, scale: u16, rounding: u16, symbol: usize) -> Node {
            let symbols: Node = from_fn(|symbol| symbol as i16);
            // SAFETY: an `Avx2` exists only where the processor has the feature.
            cast(unsafe {
                let scaled = _mm256_mulhi_epu16(
                    _mm256_slli_epi16::<4>(cast(weights)),
                    _mm256_set1_epi16(scale as i16),
                );
                let given = _mm256_srli_epi16::<4>(_mm256_add_epi16(
                    scaled,
                    _mm256_set1_epi16(rounding as i16),
                ));

                let total = _mm256_add_epi16(given, _mm256_permute2x128_si256::<1>(given, given));
                let total = _mm256_add_epi16(total, _mm256_alignr_epi8::<8>(total, total));
                let total = _mm256_add_epi16(total, _mm256_alignr_epi8::<4>(total, total));
                let total = _mm256_add_epi16(total, _mm256_alignr_epi8::<2>(total, total));
                let came = _mm256_cmpeq_epi16(cast(symbols), _mm256_set1_epi16(symbol as i16));
                _mm256_sub_epi16(_mm256_and_si256(came, total), given)
            })
        }

        #[inline(always)]
        fn add(self, a: Node, b: Node) -> Node {
            // SAFETY: an `Avx2` exists only where the processor has the feature.
            cast(unsafe { _mm256_add_epi16(cast(a), cast(b)) })
        }
    }
}
