//! Adaptive estimates of flags, nibbles and bytes.

use std::array::from_fn;

use bytemuck::{Pod, Zeroable};

use super::range::{CERTAIN, Coder};
use crate::error::Result;
use crate::memory::Buffer;

/// A set of bytes: for each high nibble, a bit for each low one.
pub(super) type ByteSet = [u16; 16];

#[inline(always)]
pub(super) fn insert(set: &mut ByteSet, byte: u8) {
    set[usize::from(byte >> 4)] |= 1 << (byte & 15);
}

/// The chance of a yes, as a distance from even, so that zeroed memory is a fresh flag.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Flag {
    lean: i16,
    seen: u16,
}

impl Flag {
    /// How many different values [`Self::grade`] has.
    pub const GRADES: usize = 48;

    #[inline(always)]
    fn chance(self) -> u32 {
        (i32::from(self.lean) + CERTAIN as i32 / 2) as u32
    }

    /// The chance and how well it is founded, coarsely.
    #[inline(always)]
    pub fn grade(self) -> usize {
        (self.chance() >> 12) as usize
            + 16 * (usize::from(self.seen > 1) + usize::from(self.seen > 4))
    }

    /// Moves towards `flag`: by half at first, and in the end by one part in `2^slowest`.
    #[inline(always)]
    pub fn learn(&mut self, flag: bool, slowest: u32) {
        let (goal, shift) = (
            if flag { 32767 } else { -32767 },
            (self.seen + 2).ilog2().min(slowest),
        );
        self.lean = (i32::from(self.lean) + ((goal - i32::from(self.lean)) >> shift)) as i16;
        self.seen += u16::from(self.seen < 255);
    }

    #[inline(always)]
    pub fn code(&mut self, coder: &mut impl Coder, flag: bool) -> bool {
        let flag = coder.flag(self.chance(), flag);
        self.learn(flag, 7);
        flag
    }
}

/// How often each of 16 symbols came lately. They sum to at most 64,000.
pub(super) type Counts = [u16; 16];

/// Codes one of 16 symbols by `weights`, less those whose bit is set in `ruled_out`. Every symbol
/// keeps a share of one, so that any sequence of choices can be coded.
#[inline(always)]
pub(super) fn code_symbol(
    coder: &mut impl Coder,
    weights: &Counts,
    ruled_out: u16,
    symbol: usize,
) -> usize {
    let shares: Counts = from_fn(|symbol| {
        if ruled_out & 1 << symbol == 0 {
            weights[symbol] + 1
        } else {
            1
        }
    });
    coder.symbol(&running_sums(shares), symbol)
}

/// Sums four at a time by multiplying, which no carry disturbs, since the total fits 16 bits.
#[inline(always)]
fn running_sums(shares: Counts) -> Counts {
    let mut before = 0;
    let sums = bytemuck::cast::<_, [u64; 4]>(shares.map(u16::to_le)).map(|four| {
        let sums = (u64::from_le(four) + before).wrapping_mul(0x0001_0001_0001_0001);
        before = sums >> 48;
        sums.to_le()
    });
    bytemuck::cast::<_, Counts>(sums).map(u16::from_le)
}

#[inline(always)]
pub(super) fn count(counts: &mut Counts, symbol: usize) {
    const STEPS: [Counts; 16] = {
        let (mut steps, mut symbol) = ([[0; 16]; 16], 0);
        while symbol < 16 {
            steps[symbol][symbol] = 500;
            symbol += 1;
        }
        steps
    };
    let step = &STEPS[symbol % 16];
    *counts = from_fn(|other| counts[other] - ((counts[other] + 127) >> 7) + step[other]);
}

/// Predicts a byte, a nibble at a time, from the one and the two bytes before it.
#[derive(Default)]
pub(super) struct ByteModel {
    /// For each byte, the counts of the high nibble and then of the low after each high.
    after_one: Buffer<Counts>,
    /// The same for pairs of bytes, hashed.
    after_two: Buffer<Counts>,
    hash_bits: u32,
}

impl ByteModel {
    const NODES: usize = 17;

    pub fn memory(hash_bits: u32) -> u64 {
        (size_of::<Counts>() * (256 * Self::NODES + (1 << hash_bits))) as u64
    }

    pub fn start(&mut self, hash_bits: u32) -> Result<()> {
        self.hash_bits = hash_bits;
        self.after_one.reset(256 * Self::NODES)?;
        self.after_two.reset(1 << hash_bits)
    }

    /// `context` holds the last byte, and above it the one before.
    #[inline(always)]
    pub fn code(
        &mut self,
        coder: &mut impl Coder,
        context: u16,
        ruled_out: &ByteSet,
        byte: u8,
    ) -> u8 {
        let full_rows = ruled_out.iter().enumerate().fold(0, |rows, (row, &bits)| {
            rows | u16::from(bits == u16::MAX) << row
        });
        let high = self.code_nibble(coder, context, 0, full_rows, usize::from(byte >> 4));
        let low = self.code_nibble(
            coder,
            context,
            1 + high,
            ruled_out[high % 16],
            usize::from(byte & 15),
        );
        (high << 4 | low) as u8
    }

    #[inline(always)]
    fn code_nibble(
        &mut self,
        coder: &mut impl Coder,
        context: u16,
        node: usize,
        ruled_out: u16,
        nibble: usize,
    ) -> usize {
        let slot =
            (u32::from(context).wrapping_mul(0x9E37_79B1) >> (32 - self.hash_bits)) as usize ^ node;
        let (one, two) = (
            &mut self.after_one[usize::from(context & 255) * Self::NODES + node],
            &mut self.after_two[slot],
        );
        // The shorter context weighs as much as 16 sightings in the longer.
        let nibble = code_symbol(
            coder,
            &from_fn(|symbol| (two[symbol] >> 1) + (one[symbol] >> 4)),
            ruled_out,
            nibble,
        );
        count(one, nibble);
        count(two, nibble);
        nibble
    }
}
