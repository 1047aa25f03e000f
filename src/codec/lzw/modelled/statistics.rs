//! Adaptive estimates of flags and bytes.

use bytemuck::{Pod, Zeroable};

use crate::codec::entropy::counts::{CountOps, Counts};
use crate::codec::entropy::range::{CERTAIN, Coder};
use crate::codec::hash::hash;
use crate::error::Result;
use crate::memory::Buffer;
use crate::simd::prefetch;

/// The ways in which the last three guesses can have fared.
const HISTORIES: usize = 8;

/// The chance of a yes, as a distance from even, so that zeroed memory is a fresh flag.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
struct Flag(i16);

impl Flag {
    #[inline(always)]
    fn chance(self) -> u32 {
        (i32::from(self.0) + CERTAIN as i32 / 2) as u32
    }

    /// Moves one part in `2^shift` of the way towards `flag`.
    #[inline(always)]
    fn learn(&mut self, flag: bool, shift: u32) {
        let goal = 2 * 32767 * i32::from(flag) - 32767;
        self.0 = (i32::from(self.0) + ((goal - i32::from(self.0)) >> shift)) as i16;
    }
}

/// Predicts a phrase's first byte from the two bytes before it. Its `context` arguments hold
/// the last byte, and above it the one before.
#[derive(Default)]
pub(super) struct ByteModel {
    /// Whether a guess is right, by the hash of the guess and its context.
    guesses: Buffer<Flag>,
    /// The same, by what `guesses` says and how the latest guesses fared.
    refined: Buffer<Flag>,
    history: usize,
    /// For each last byte, the counts of the high nibble and then of the low after each high.
    after_one: Buffer<Counts>,
    /// The same for the last two bytes, hashed.
    after_two: Buffer<Counts>,
    hash_bits: u32,
}

impl ByteModel {
    const NODES: usize = 17;
    const MOST_HASH_BITS: u32 = 14;
    /// A little more than all its tables take.
    pub const MEMORY: u64 = 1 << 20;

    pub fn start(&mut self, block_size: usize) -> Result<()> {
        // Tables follow the block's size, so that a small block clears little.
        self.hash_bits = (block_size.max(1 << 10).ilog2() - 2).min(Self::MOST_HASH_BITS);
        self.history = 0;
        self.guesses.reset(1 << self.hash_bits)?;
        self.refined.reset(32 * HISTORIES)?;
        self.after_one.reset(256 * Self::NODES)?;
        self.after_two.reset(1 << self.hash_bits)
    }

    /// Codes whether `guess` is right.
    #[inline(always)]
    pub fn code_guess(
        &mut self,
        coder: &mut impl Coder,
        context: u16,
        guess: u8,
        right: bool,
    ) -> bool {
        // Loads the node for the high nibble, in case the guess is wrong.
        prefetch(&self.after_two, hash(context.into(), self.hash_bits));
        let rough =
            &mut self.guesses[hash(u32::from(context) << 8 | u32::from(guess), self.hash_bits)];
        let refined = &mut self.refined[(rough.chance() >> 11) as usize * HISTORIES + self.history];
        let right = coder.flag(refined.chance(), right);
        rough.learn(right, 3);
        refined.learn(right, 6);
        self.history = (2 * self.history + usize::from(right)) % HISTORIES;
        right
    }

    /// Codes a byte, a nibble at a time. For a high nibble, `ruled_out` gives the low nibbles that
    /// cannot follow it, as bits.
    #[inline(always)]
    pub fn code_byte(
        &mut self,
        coder: &mut impl Coder,
        simd: impl CountOps,
        context: u16,
        byte: u8,
        ruled_out: impl FnOnce(usize) -> u16,
    ) -> u8 {
        let high = self.code_nibble(coder, simd, context, 0, 0, usize::from(byte >> 4));
        let low = self.code_nibble(
            coder,
            simd,
            context,
            1 + high,
            ruled_out(high),
            usize::from(byte & 15),
        );
        (high << 4 | low) as u8
    }

    #[inline(always)]
    fn code_nibble(
        &mut self,
        coder: &mut impl Coder,
        simd: impl CountOps,
        context: u16,
        node: usize,
        ruled_out: u16,
        nibble: usize,
    ) -> usize {
        let short = &mut self.after_one[usize::from(context & 255) * Self::NODES + node];
        let long = &mut self.after_two[hash(context.into(), self.hash_bits) ^ node];
        let nibble = coder.symbol(
            simd,
            &simd.bounds(&simd.mix(long, short), ruled_out),
            nibble,
        );
        simd.count(short, nibble);
        simd.count(long, nibble);
        nibble
    }
}
