//! The bit reader's batch loops, eight values at a time.
//!
//! Each function does as many whole groups as it can and returns the number of values done;
//! the portable loop does the rest, which is all of them without AVX2.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::order::BitOrder;
use crate::simd::Avx2;

/// A value and up to seven bits before it must fit a 32-bit lane.
const MAX_WIDTH: u32 = 25;

/// Unpacks values of `width` bits that start `phase` bits into `bytes`.
pub(super) fn unpack(
    bytes: &[u8],
    phase: u32,
    width: u32,
    order: BitOrder,
    values: &mut [u32],
) -> usize {
    if width > MAX_WIDTH || Avx2::detect().is_none() {
        return 0;
    }
    // SAFETY: `detect` found the feature that the function enables.
    unsafe { unpack_groups(bytes, phase, width, order, values) }
}

/// Eight values take `width` whole bytes, so one shuffle and one set of shifts serve every group.
#[target_feature(enable = "avx2")]
fn unpack_groups(
    bytes: &[u8],
    phase: u32,
    width: u32,
    order: BitOrder,
    values: &mut [u32],
) -> usize {
    // The shuffle works within 16-byte halves, so the last four values get a load of their own.
    let second_half = (phase + 4 * width) / 8;
    let (mut shuffle, mut shifts) = ([0u32; 8], [0u32; 8]);
    for lane in 0..8 {
        let bit = phase + lane as u32 * width - if lane < 4 { 0 } else { 8 * second_half };
        let sources = bit / 8 * 0x0101_0101 + 0x0302_0100;
        (shuffle[lane], shifts[lane]) = match order {
            BitOrder::LsbFirst => (sources, bit % 8),
            BitOrder::MsbFirst => (sources.swap_bytes(), 32 - width - bit % 8),
        };
    }
    let mask = _mm256_set1_epi32((1 << width) - 1);
    let second_half = second_half as usize % 16;
    let (mut rest, mut done) = (bytes, 0);
    for group in values.as_chunks_mut::<8>().0 {
        let Some(source) = rest.first_chunk::<32>() else {
            break;
        };
        let half =
            |start: usize| bytemuck::pod_read_unaligned::<__m128i>(&source[start..start + 16]);
        let words =
            _mm256_shuffle_epi8(_mm256_set_m128i(half(second_half), half(0)), cast(shuffle));
        *group = cast(_mm256_and_si256(
            _mm256_srlv_epi32(words, cast(shifts)),
            mask,
        ));
        rest = &rest[width as usize % 32..];
        done += 8;
    }
    done
}

/// The bit reader's `read_extra_bits`. `peek` gives the bits that follow so many taken ones.
/// Returns how many values were done, and how many bits they took.
pub(super) fn add_extra_bits(
    peek: impl Fn(u32) -> u64,
    short: u32,
    step: u32,
    values: &mut [u32],
) -> (usize, u32) {
    if Avx2::detect().is_none() {
        return (0, 0);
    }
    // SAFETY: `detect` found each feature that the function enables.
    unsafe { add_extra_bits_to_groups(peek, short, step, values) }
}

#[target_feature(enable = "avx2,bmi2,popcnt")]
fn add_extra_bits_to_groups(
    peek: impl Fn(u32) -> u64,
    short: u32,
    step: u32,
    values: &mut [u32],
) -> (usize, u32) {
    let (lanes, eight) = (
        _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7),
        _mm256_set1_epi32(8),
    );
    let mut last_short = _mm256_sub_epi32(_mm256_set1_epi32(short as i32 - 1), lanes);
    let mut steps = _mm256_add_epi32(_mm256_set1_epi32(step as i32), lanes);
    let batches = values.as_chunks_mut::<32>().0;
    let mut all_taken = 0;
    for batch in batches.iter_mut() {
        let bits = peek(all_taken);
        let mut taken = 0;
        for group in batch.as_chunks_mut::<8>().0 {
            let low: __m256i = cast(*group);
            let long = _mm256_movemask_ps(cast(_mm256_cmpgt_epi32(low, last_short))) as u8;
            let ranks = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(i64::from_le_bytes(
                crate::simd::RANKS[usize::from(long)],
            )));
            let extra = _mm256_srlv_epi32(_mm256_set1_epi32((bits >> taken) as i32), ranks);
            let is_set = _mm256_srai_epi32::<31>(_mm256_slli_epi32::<31>(extra));
            *group = cast(_mm256_add_epi32(low, _mm256_and_si256(is_set, steps)));
            taken += long.count_ones();
            last_short = _mm256_sub_epi32(last_short, eight);
            steps = _mm256_add_epi32(steps, eight);
        }
        all_taken += taken;
    }
    (batches.len() * 32, all_taken)
}
