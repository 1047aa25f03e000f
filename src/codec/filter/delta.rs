//! Differences between numbers, which are small where the numbers are smooth.
//!
//! One difference predicts a number from the last record. A second at the same stride continues a
//! slope, as in audio; one at the length of a row adds the row above, as in an image; and one at the
//! length of a word takes each colour from the one before. Zigzag coding then folds the sign into
//! the lowest bit, so that the high bytes of small differences are zero.
//!
//! Without differences, a word is only rotated by a bit, which gives a float's exponent a byte to
//! itself. Either way the result is little-endian.

use crate::simd::with_simd;

/// How the numbers in a record are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Word {
    /// In bytes.
    pub len: usize,
    pub big_endian: bool,
}

impl Word {
    pub const BYTE: Self = Self {
        len: 1,
        big_endian: false,
    };
}

/// Fills `out` with the transformed bytes of `input` from `start` on. Both are whole words.
pub(super) fn encode(word: Word, strides: &[usize], input: &[u8], start: usize, out: &mut [u8]) {
    match word.len {
        1 => encode_words::<[u8; 1]>(word, strides, input, start, out),
        2 => encode_words::<[u8; 2]>(word, strides, input, start, out),
        4 => encode_words::<[u8; 4]>(word, strides, input, start, out),
        _ => encode_words::<[u8; 8]>(word, strides, input, start, out),
    }
}

/// Undoes [`encode`] on all of a segment.
pub(super) fn decode(word: Word, strides: &[usize], bytes: &mut [u8]) {
    match word.len {
        1 => decode_words::<[u8; 1]>(word, strides, bytemuck::cast_slice_mut(bytes)),
        2 => decode_words::<[u8; 2]>(word, strides, bytemuck::cast_slice_mut(bytes)),
        4 => decode_words::<[u8; 4]>(word, strides, bytemuck::cast_slice_mut(bytes)),
        _ => decode_words::<[u8; 8]>(word, strides, bytemuck::cast_slice_mut(bytes)),
    }
}

/// A little-endian number at any alignment. Sums wrap around.
trait Number: bytemuck::Pod {
    const LEN: usize = size_of::<Self>();

    fn add(self, other: Self) -> Self;
    fn subtract(self, other: Self) -> Self;
    fn swap_bytes(self) -> Self;
    fn rotate_left(self) -> Self;
    fn rotate_right(self) -> Self;
    fn zigzag(self) -> Self;
    fn unzigzag(self) -> Self;
}

macro_rules! impl_number {
    ($($number:ty),*) => {$(
        impl Number for [u8; size_of::<$number>()] {
            #[inline(always)]
            fn add(self, other: Self) -> Self {
                <$number>::from_le_bytes(self).wrapping_add(<$number>::from_le_bytes(other)).to_le_bytes()
            }
            #[inline(always)]
            fn subtract(self, other: Self) -> Self {
                <$number>::from_le_bytes(self).wrapping_sub(<$number>::from_le_bytes(other)).to_le_bytes()
            }
            #[inline(always)]
            fn swap_bytes(self) -> Self {
                <$number>::from_be_bytes(self).to_le_bytes()
            }
            #[inline(always)]
            fn rotate_left(self) -> Self {
                <$number>::from_le_bytes(self).rotate_left(1).to_le_bytes()
            }
            #[inline(always)]
            fn rotate_right(self) -> Self {
                <$number>::from_le_bytes(self).rotate_right(1).to_le_bytes()
            }
            #[inline(always)]
            fn zigzag(self) -> Self {
                let number = <$number>::from_le_bytes(self);
                (number << 1 ^ (number >> (<$number>::BITS - 1)).wrapping_neg()).to_le_bytes()
            }
            #[inline(always)]
            fn unzigzag(self) -> Self {
                let number = <$number>::from_le_bytes(self);
                (number >> 1 ^ (number & 1).wrapping_neg()).to_le_bytes()
            }
        }
    )*};
}
impl_number!(u8, u16, u32, u64);

#[inline(always)]
fn map<W: Number>(words: &mut [W], step: impl Fn(W) -> W) {
    for word in words {
        *word = step(*word);
    }
}

#[inline(always)]
fn combine<W: Number>(words: &mut [W], others: &[W], step: impl Fn(W, W) -> W) {
    for (word, other) in words.iter_mut().zip(others) {
        *word = step(*word, *other);
    }
}

/// Differences of differences multiply out to one term for each subset of the strides: the word that
/// lies their sum back, added or taken away. So any part of the input can be done on its own.
fn encode_words<W: Number>(
    word: Word,
    strides: &[usize],
    input: &[u8],
    start: usize,
    out: &mut [u8],
) {
    let input: &[W] = bytemuck::cast_slice(&input[..start + out.len()]);
    let out: &mut [W] = bytemuck::cast_slice_mut(out);
    let start = start / W::LEN;
    with_simd!(|_| {
        out.fill(W::zeroed());
        for subset in 0..1u32 << strides.len() {
            let chosen = (0..strides.len()).filter(|index| subset >> index & 1 == 1);
            let back: usize = chosen.map(|index| strides[index]).sum();
            // Words before the input count as zero.
            let skipped = back.saturating_sub(start).min(out.len());
            let (sums, terms) = (&mut out[skipped..], &input[start.saturating_sub(back)..]);
            match (subset.count_ones() % 2, word.big_endian) {
                (0, false) => combine(sums, terms, W::add),
                (_, false) => combine(sums, terms, W::subtract),
                (0, true) => combine(sums, terms, |sum, term| sum.add(term.swap_bytes())),
                (_, true) => combine(sums, terms, |sum, term| sum.subtract(term.swap_bytes())),
            }
        }
        if W::LEN > 1 && strides.is_empty() {
            map(out, W::rotate_left);
        } else if W::LEN > 1 {
            map(out, W::zigzag);
        }
    });
}

fn decode_words<W: Number>(word: Word, strides: &[usize], words: &mut [W]) {
    with_simd!(|_| {
        if W::LEN > 1 && strides.is_empty() {
            map(words, W::rotate_right);
        } else if W::LEN > 1 {
            map(words, W::unzigzag);
        }
        for &stride in strides {
            accumulate(words, stride);
        }
        if W::LEN > 1 && word.big_endian {
            map(words, W::swap_bytes);
        }
    });
}

/// Adds to each word, in order, the one that lies `stride` words before it.
#[inline(always)]
fn accumulate<W: Number>(words: &mut [W], stride: usize) {
    if stride * W::LEN > 16 {
        for start in (stride..words.len()).step_by(stride) {
            let (done, rest) = words.split_at_mut(start);
            combine(rest, &done[start - stride..], W::add);
        }
        return;
    }

    // Each lane keeps its sum in a register.
    let done = accumulate_vectors(words, stride).max(stride);
    for lane in done..words.len().min(done + stride) {
        let mut sum = words[lane - stride];
        for word in words[lane..].iter_mut().step_by(stride) {
            sum = sum.add(*word);
            *word = sum;
        }
    }
}

#[cfg(not(all(target_arch = "x86_64", not(lzw_portable))))]
fn accumulate_vectors<W: Number>(_: &mut [W], _: usize) -> usize {
    0
}

/// Does as much of [`accumulate`] as whole vectors can, and returns how many words that is.
///
/// Within a vector it is a prefix sum in doubling steps. Then each word gets the last sum of its
/// lane from the vector before.
#[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
#[inline(always)]
fn accumulate_vectors<W: Number>(words: &mut [W], stride: usize) -> usize {
    use std::arch::x86_64::{
        __m128i, _mm_add_epi8, _mm_add_epi16, _mm_add_epi32, _mm_add_epi64, _mm_shuffle_epi8,
    };

    use bytemuck::cast;

    let stride = stride * W::LEN;
    if stride > 16 || crate::simd::Avx2::detect().is_none() {
        return 0;
    }
    // A negative index picks a zero.
    let shifts = [stride, 2 * stride, 4 * stride, 8 * stride].map(|shift| {
        cast(std::array::from_fn::<i8, 16, _>(|at| {
            at as i8 - shift.min(16) as i8
        }))
    });
    let last_of_lane = cast(std::array::from_fn::<u8, 16, _>(|at| {
        (16 - stride + at % stride) as u8
    }));
    let vectors = bytemuck::cast_slice_mut::<W, u8>(words)
        .as_chunks_mut::<16>()
        .0;

    // SAFETY: the processor has AVX2, and with it these instructions.
    unsafe {
        let add = |a, b| match W::LEN {
            1 => _mm_add_epi8(a, b),
            2 => _mm_add_epi16(a, b),
            4 => _mm_add_epi32(a, b),
            _ => _mm_add_epi64(a, b),
        };
        let mut before: __m128i = bytemuck::Zeroable::zeroed();
        for vector in vectors.iter_mut() {
            let mut sums = cast(*vector);
            for shift in &shifts[..4 - W::LEN.ilog2() as usize] {
                sums = add(sums, _mm_shuffle_epi8(sums, *shift));
            }
            before = add(sums, _mm_shuffle_epi8(before, last_of_lane));
            *vector = cast(before);
        }
    }
    vectors.len() * 16 / W::LEN
}
