//! The slots of the hash tables, whose keys are the first few bytes of a string.
//!
//! The textbook table takes a step for each byte of a string. These go straight to the newest
//! strings whose text starts like the input, and the comparison that finds the extension proves them.

use bytemuck::{Pod, Zeroable};

/// The width of a slot's code, and of its start. No block has more bytes than that can count.
const FIELD_BITS: u32 = 28;
const FIELD_MASK: u64 = (1 << FIELD_BITS) - 1;

/// A string: some bits of its hash, its code, and where it was defined.
///
/// ```text
/// | tag 8 | code 28 | start 28 |
/// ```
///
/// Codes count up through the block. So zero is the block's first string, and an empty slot is
/// only a poor candidate.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Slot(u64);

impl Slot {
    #[inline(always)]
    pub fn new(code: usize, start: usize) -> Self {
        Self((code as u64) << FIELD_BITS | start as u64)
    }

    #[inline(always)]
    pub fn tagged(self, key: Key) -> Self {
        Self(self.0 | u64::from(key.tag) << (2 * FIELD_BITS))
    }

    #[inline(always)]
    pub fn code(self) -> usize {
        (self.0 >> FIELD_BITS & FIELD_MASK) as usize
    }

    #[inline(always)]
    pub fn start(self) -> usize {
        (self.0 & FIELD_MASK) as usize
    }

    /// Whether the string probably has this key. It saves a load from the input where it has not.
    #[inline(always)]
    pub fn has_tag_of(self, key: Key) -> bool {
        (self.0 >> (2 * FIELD_BITS)) as u8 == key.tag
    }

    /// The age of this string where the `newer` one is defined. If their tags differ, it is beyond
    /// any table's capacity, so that one comparison tests both.
    #[inline(always)]
    pub fn age_at(self, newer: Self) -> usize {
        let age = (newer.0.wrapping_sub(self.0) >> FIELD_BITS).wrapping_sub(1);
        usize::try_from(age).unwrap_or(usize::MAX)
    }
}

/// Where strings that start in one way are kept.
#[derive(Clone, Copy, Default)]
pub(crate) struct Key {
    pub row: usize,
    pub tag: u8,
}

impl Key {
    /// For the first `hash_len` bytes of `text`, in a table of `2^row_bits` rows.
    #[inline(always)]
    pub fn new(text: u64, hash_len: usize, row_bits: u32) -> Self {
        let hash = (text << (64 - 8 * hash_len)).wrapping_mul(0x9E37_79B1_85EB_CA87);
        let bits = hash >> (64 - 8 - row_bits);
        Self {
            row: (bits >> 8) as usize,
            tag: bits as u8,
        }
    }
}
