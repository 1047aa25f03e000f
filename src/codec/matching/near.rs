//! Candidates within the span of the optimal parse, where no step is settled yet.
//!
//! Every place that is searched goes on a hash chain. It is a candidate only for the paths that
//! have a step there.

use super::rows::Keys;

/// The most places that are searched before a path is settled.
pub(super) const SPAN: usize = 256;
/// How many places of a chain are tried.
const DEPTH: usize = 4;

/// The places of the span at which a path has a step.
#[derive(Clone, Copy, Default)]
pub(super) struct Starts([u64; SPAN / 64]);

impl Starts {
    #[inline(always)]
    pub fn with(mut self, place: usize) -> Self {
        for (nth, word) in self.0.iter_mut().enumerate() {
            *word |= u64::from(nth == place / 64) << (place % 64);
        }
        self
    }

    #[inline(always)]
    pub fn has(&self, place: usize) -> bool {
        self.0[place / 64] >> (place % 64) & 1 == 1
    }

    /// How many steps start at `place` or before it.
    #[inline(always)]
    pub fn count_up_to(&self, place: usize) -> usize {
        let whole: u32 = self.0[..place / 64]
            .iter()
            .map(|word| word.count_ones())
            .sum();
        (whole + (self.0[place / 64] << (63 - place % 64)).count_ones()) as usize
    }
}

/// The chains are never cleared: a link from an earlier span is only a poor candidate.
pub(super) struct Near {
    /// The last place with each hash.
    heads: [u8; 256],
    /// For each place, the one before it with the same hash.
    links: [u8; SPAN],
    /// For each place with a settled step, the number of its string.
    codes: [u32; SPAN],
}

impl Default for Near {
    fn default() -> Self {
        Self {
            heads: [u8::MAX; _],
            links: [u8::MAX; _],
            codes: [0; _],
        }
    }
}

impl Near {
    /// Adds `place`, and returns the earlier places that may match it, nearest first.
    #[inline(always)]
    pub fn insert(&mut self, keys: Keys, place: usize) -> impl Iterator<Item = usize> + use<> {
        self.links[place] = std::mem::replace(&mut self.heads[keys.short_hash()], place as u8);
        let mut found = [0; DEPTH];
        let mut count = 0;
        let mut later = place;
        while count < DEPTH && usize::from(self.links[later]) < later {
            later = self.links[later].into();
            found[count] = later;
            count += 1;
        }
        found.into_iter().take(count)
    }

    #[inline(always)]
    pub fn settle(&mut self, place: usize, code: usize) {
        self.codes[place] = code as u32;
    }

    #[inline(always)]
    pub fn code(&self, place: usize) -> usize {
        self.codes[place] as usize
    }
}
