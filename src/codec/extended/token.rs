//! The byte that tells of a run of literals and a match, and how many fit a section.

use std::hint::select_unpredictable;

use crate::codec::matching::matches::{CODE, Kind, LEAST_REP, STRING_LEN};

/// The most tokens in a section. With half as many, the Huffman codes follow the data better
/// and save up to 0.5%, but building their tables slows decoding by 3%.
pub(super) const MOST_TOKENS: usize = 1 << 14;
/// The most literals in a section.
pub(super) const MOST_LITERALS: usize = 1 << 16;

/// A run of literals and the match after it, as a byte.
///
/// ```text
/// bit  7 6    5 4   3 2 1 0
///    | kind | run | extension |
/// ```
///
/// A field that is all ones stands for that much and an *excess*, which is sent apart.
#[derive(Clone, Copy)]
pub(super) struct Token(pub u8);

impl Token {
    pub const LONG_RUN: usize = 3;
    pub const LONG_EXTENSION: usize = 15;

    #[inline(always)]
    pub fn new(kind: Kind, run: u32, extension: u32) -> Self {
        let run = run.min(Self::LONG_RUN as u32) as u8;
        Self(kind << 6 | run << 4 | extension.min(Self::LONG_EXTENSION as u32) as u8)
    }

    #[inline(always)]
    pub fn kind(self) -> Kind {
        self.0 >> 6
    }

    #[inline(always)]
    pub fn run(self) -> usize {
        usize::from(self.0 >> 4 & 3)
    }

    #[inline(always)]
    pub fn extension(self) -> usize {
        usize::from(self.0 & 15)
    }
}

/// The length of a match with no extension.
#[inline(always)]
pub(super) fn least_len(kind: Kind) -> usize {
    select_unpredictable(kind == CODE, STRING_LEN, LEAST_REP)
}
