//! An integer range coder. One trait serves both directions, so the model is written once.
//!
//! A payload is a count of what was coded (4 bytes), and then the coder's 32-bit words.

use std::hint::select_unpredictable;

use super::counts::{CountOps, Counts};
use crate::error::Result;
use crate::memory::try_extend;
use crate::simd::Portable;

/// Probabilities are fractions of this.
pub(crate) const CERTAIN: u32 = 1 << 16;
/// The chance that a full table is cleared, in both modelled codings.
pub(crate) const CLEAR_CHANCE: u32 = 4;
/// The range never stays below this.
const LEAST_RANGE: u64 = 1 << 32;

/// Codes choices. An encoder is told each one and returns it; a decoder ignores what it is told.
pub(crate) trait Coder {
    const ENCODES: bool;

    /// A yes or no. The chance of a yes must be from 1 to `CERTAIN - 1`.
    fn flag(&mut self, chance: u32, flag: bool) -> bool;

    /// One of 16 symbols; symbol `s` has the share from `bounds[s - 1]` to `bounds[s]`.
    fn symbol(&mut self, simd: impl CountOps, bounds: &Counts, symbol: usize) -> usize;

    /// One of `count` equally likely values.
    fn uniform(&mut self, count: u32, value: u32) -> u32;
}

pub(crate) struct RangeEncoder<'a> {
    pub out: &'a mut Vec<u8>,
    /// Where the payload starts in `out`.
    start: usize,
    low: u64,
    range: u64,
}

impl<'a> RangeEncoder<'a> {
    /// Starts a payload at the end of `out`.
    pub fn new(out: &'a mut Vec<u8>) -> Result<Self> {
        let start = out.len();
        try_extend(out, &[0; 4])?;
        Ok(Self {
            out,
            start,
            low: 0,
            range: u64::MAX,
        })
    }

    pub fn finish(self, count: u32) {
        self.out[self.start..][..4].copy_from_slice(&count.to_le_bytes());
        self.out.extend_from_slice(&self.low.to_be_bytes());
    }

    #[inline(always)]
    fn narrow(&mut self, start: u64, range: u64) {
        let carry;
        (self.low, carry) = self.low.overflowing_add(start);
        self.range = range;
        if carry {
            for byte in self.out.iter_mut().rev() {
                *byte = byte.wrapping_add(1);
                if *byte != 0 {
                    break;
                }
            }
        }
        if range < LEAST_RANGE {
            self.out
                .extend_from_slice(&((self.low >> 32) as u32).to_be_bytes());
            self.low <<= 32;
            self.range <<= 32;
        }
    }
}

impl Coder for RangeEncoder<'_> {
    const ENCODES: bool = true;

    #[inline(always)]
    fn flag(&mut self, chance: u32, flag: bool) -> bool {
        let split = self.range / u64::from(CERTAIN) * u64::from(chance);
        let (start, range) = select_unpredictable(flag, (0, split), (split, self.range - split));
        self.narrow(start, range);
        flag
    }

    #[inline(always)]
    fn symbol(&mut self, _: impl CountOps, bounds: &Counts, symbol: usize) -> usize {
        let unit = self.range / u64::from(bounds[15]);
        let (start, share) = share_of(bounds, symbol);
        self.narrow(unit * start, unit * share);
        symbol
    }

    #[inline(always)]
    fn uniform(&mut self, count: u32, value: u32) -> u32 {
        let unit = self.range / u64::from(count);
        self.narrow(unit * u64::from(value), unit);
        value
    }
}

/// Where the share of `symbol` starts, and its size.
#[inline(always)]
pub(crate) fn share_of(bounds: &Counts, symbol: usize) -> (u64, u64) {
    let start = select_unpredictable(symbol == 0, 0, bounds[symbol.wrapping_sub(1) % 16]);
    (start.into(), (bounds[symbol % 16] - start).into())
}

/// How many codes or steps a payload says that it holds. Its first four bytes are enough.
pub(crate) fn stated_count(payload: &[u8]) -> u32 {
    payload
        .first_chunk()
        .map_or(0, |&count| u32::from_le_bytes(count))
}

#[derive(Clone, Copy)]
pub(crate) struct RangeDecoder<'a> {
    words: &'a [[u8; 4]],
    /// How many words were taken. Those past the end read as zero.
    taken: usize,
    value: u64,
    range: u64,
}

impl<'a> RangeDecoder<'a> {
    pub fn new(payload: &'a [u8]) -> Self {
        let mut decoder = Self {
            words: payload.get(4..).unwrap_or_default().as_chunks().0,
            taken: 0,
            value: 0,
            range: u64::MAX,
        };
        for _ in 0..2 {
            decoder.value = decoder.value << 32 | decoder.next_word();
            decoder.taken += 1;
        }
        decoder
    }

    pub fn overran(&self) -> bool {
        self.taken > self.words.len()
    }

    #[inline(always)]
    fn next_word(&self) -> u64 {
        self.words
            .get(self.taken)
            .map_or(0, |&word| u32::from_be_bytes(word).into())
    }

    #[inline(always)]
    fn narrow(&mut self, start: u64, range: u64) {
        let value = self.value - start;
        let refill = range < LEAST_RANGE;
        self.value = select_unpredictable(refill, value << 32 | self.next_word(), value);
        self.range = select_unpredictable(refill, range << 32, range);
        self.taken += usize::from(refill);
    }
}

impl Coder for RangeDecoder<'_> {
    const ENCODES: bool = false;

    #[inline(always)]
    fn flag(&mut self, chance: u32, _: bool) -> bool {
        let split = self.range / u64::from(CERTAIN) * u64::from(chance);
        let flag = self.value < split;
        let (start, range) = select_unpredictable(flag, (0, split), (split, self.range - split));
        self.narrow(start, range);
        flag
    }

    #[inline(always)]
    fn symbol(&mut self, simd: impl CountOps, bounds: &Counts, _: usize) -> usize {
        let unit = self.range / u64::from(bounds[15]);
        // This estimate's division need not wait for the counts, and it is nearly always enough.
        let fraction = self.value / ((self.range >> 24) + 1);
        let last = u64::from(bounds[15] - 1);
        let mut symbol = simd.find(
            bounds,
            (fraction.wrapping_mul(last + 1) >> 24).min(last) as u16,
        );
        let (mut start, mut share) = share_of(bounds, symbol);
        if self.value.wrapping_sub(unit * start) >= unit * share {
            symbol = exact_symbol(bounds, (self.value / unit).min(last));
            (start, share) = share_of(bounds, symbol);
        }
        self.narrow(unit * start, unit * share);
        symbol
    }

    #[inline(always)]
    fn uniform(&mut self, count: u32, _: u32) -> u32 {
        let unit = self.range / u64::from(count);
        let value = (self.value / unit).min(u64::from(count - 1));
        self.narrow(unit * value, unit);
        value as u32
    }
}

#[cold]
fn exact_symbol(bounds: &Counts, point: u64) -> usize {
    Portable.find(bounds, point as u16)
}
