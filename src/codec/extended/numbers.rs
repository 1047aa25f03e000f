//! A number as a class, which is a byte for a Huffman stream, and raw bits that place it in its class.
//!
//! Each small number is a class of its own. Classes then hold 1, 2, 4 … numbers.

use crate::bits::{BitOrder, BitReader, BitWriter};
use crate::simd::{self, with_simd};

/// The most raw bits that a number has.
const MOST_BITS: u32 = 28;

/// How many numbers are a class of their own.
#[derive(Clone, Copy)]
pub(super) struct Scale(u32);

impl Scale {
    pub const AGES: Self = Self(0);
    /// Records of a fixed size make some lengths far more common than their neighbours.
    pub const EXCESSES: Self = Self(64);

    /// The class of `number`, and how many raw bits it has.
    #[inline(always)]
    pub fn class_of(self, number: u32) -> (u8, u32) {
        let width = (number.saturating_sub(self.0) + 1).ilog2();
        ((number.min(self.0) + width) as u8, width)
    }

    /// Sets the class of each number, and writes its raw bits. `numbers` is left as scratch.
    pub fn split(self, numbers: &mut [u32], classes: &mut [u8], bits: &mut BitWriter) {
        let exact = self.0;
        with_simd!(|_| {
            for (number, class) in numbers.iter_mut().zip(classes.iter_mut()) {
                let beyond = number.saturating_sub(exact) + 1;
                let width = ilog2(beyond);
                *class = ((*number).min(exact) + width) as u8;
                *number = beyond - (1 << width);
            }
        });
        let width = |class: u8| u32::from(class).saturating_sub(exact);
        let (pairs, odd) = numbers.as_chunks::<2>();
        let (class_pairs, odd_class) = classes[..numbers.len()].as_chunks::<2>();
        bits.put_each(
            pairs
                .iter()
                .zip(class_pairs)
                .map(|(&[a, b], &[of_a, of_b])| {
                    (
                        u64::from(a) | u64::from(b) << width(of_a),
                        width(of_a) + width(of_b),
                    )
                }),
        );
        bits.put_each(
            odd.iter()
                .zip(odd_class)
                .map(|(&low, &class)| (low, width(class))),
        );
    }

    /// Sets each number from its class and its raw bits, which `bytes` holds from bit `position` on.
    /// Returns the position after them, or `None` if a class does not exist.
    #[inline(always)]
    pub fn join(
        self,
        classes: &[u8],
        bytes: &[u8],
        position: usize,
        numbers: &mut [u32],
    ) -> Option<usize> {
        let exact = self.0;
        let numbers = &mut numbers[..classes.len()];
        if u32::from(classes.iter().copied().fold(0, u8::max)) > exact + MOST_BITS {
            return None;
        }
        // The first and the last loop take eight numbers at a time, and leave little for the second.
        let mut end = position as u32;
        for (width, &class) in numbers.iter_mut().zip(classes) {
            *width = u32::from(class).saturating_sub(exact);
            end += *width;
        }
        if end as usize > position {
            read_raw_bits(bytes, position, end as usize, numbers);
        }
        for (number, &class) in numbers.iter_mut().zip(classes) {
            let class = u32::from(class);
            let span = (1 << class.saturating_sub(exact)) - 1;
            *number = class.min(exact) + span + (*number & span);
        }
        Some(end as usize)
    }
}

/// Replaces each of the `widths` by the bits from its place on, of which only that many count.
/// They add up to `end - position`.
#[inline(always)]
fn read_raw_bits(bytes: &[u8], mut position: usize, end: usize, widths: &mut [u32]) {
    if end / 8 + 8 > bytes.len() {
        let mut bits = BitReader::at(bytes, position as u64, BitOrder::LsbFirst);
        for width in widths {
            let ahead = bits.peek() as u32;
            bits.skip(std::mem::replace(width, ahead));
        }
        return;
    }
    let peek = |position: usize| {
        // SAFETY: no position passes `end`, after which there are eight more bytes.
        u64::from_le_bytes(unsafe { simd::load(bytes, position / 8) }) >> (position % 8)
    };
    let (pairs, odd) = widths.as_chunks_mut();
    for pair in pairs {
        let [first, second] = *pair;
        let ahead = peek(position);
        *pair = [ahead as u32, (ahead >> first) as u32];
        position += (first + second) as usize;
    }
    if let [last] = odd {
        *last = peek(position) as u32;
    }
}

/// The same as `u32::ilog2` for 1 to 2^31, in operations that exist for vectors.
#[inline(always)]
fn ilog2(number: u32) -> u32 {
    // With the bit below the highest cleared, rounding cannot reach the next power of two.
    let float = (number & !(number >> 1)) as i32 as f32;
    (float.to_bits() >> 23) - 127
}
