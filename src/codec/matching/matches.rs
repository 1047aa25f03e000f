//! What a block is cut into.

use std::hint::select_unpredictable;

/// The length of each string in the table, and so the least that a code stands for.
pub(crate) const STRING_LEN: usize = 4;
/// The least that a rep match stands for.
pub(crate) const LEAST_REP: usize = 2;

/// How many strings a table of codes `width` bits wide holds, beside the single bytes.
pub(crate) fn capacity(width: u32) -> usize {
    // No block defines more than 2^28 strings, so wider tables need not be told apart.
    ((1 << width.min(29)) - 256).min(1 << 28)
}

/// Where a match comes from: a code, or for a *rep match* how many matches back its distance was used.
pub(crate) type Kind = u8;
pub(crate) const CODE: Kind = 0;

/// Bytes that occurred before: in LZ77, a match.
#[derive(Clone, Copy, Default)]
pub(crate) struct Match {
    pub kind: Kind,
    pub len: usize,
    /// How far back they occurred.
    pub distance: usize,
    /// For a code, how many strings are newer than its own.
    pub age: usize,
}

impl Match {
    #[inline(always)]
    pub fn new(kind: Kind, len: usize, distance: usize, age: usize) -> Self {
        Self {
            kind,
            len,
            distance,
            age,
        }
    }

    /// `other` if `better`, and else this one, without a branch.
    #[inline(always)]
    pub fn or_if(self, better: bool, other: Self) -> Self {
        Self {
            kind: select_unpredictable(better, other.kind, self.kind),
            len: select_unpredictable(better, other.len, self.len),
            distance: select_unpredictable(better, other.distance, self.distance),
            age: select_unpredictable(better, other.age, self.age),
        }
    }
}

/// The distances of the last three matches, newest first.
#[derive(Clone, Copy)]
pub(crate) struct Recent(pub [usize; 3]);

impl Default for Recent {
    fn default() -> Self {
        Self([1; 3])
    }
}

impl Recent {
    #[inline(always)]
    pub fn note(&mut self, distance: usize) {
        self.0 = [distance, self.0[0], self.0[1]];
    }
}

/// Copies a match and nothing more. Where it overlaps its source, each round doubles what there is
/// to copy from.
pub(crate) fn copy_match(out: &mut [u8], source: usize, at: usize, len: usize) {
    let mut done = 0;
    while done < len {
        let part = (at + done - source).min(len - done);
        out.copy_within(source..source + part, at + done);
        done += part;
    }
}
