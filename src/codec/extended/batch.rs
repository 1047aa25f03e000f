//! Turns tokens into the places and lengths of copies.
//!
//! Each step is a loop of its own over a few hundred tokens. Most of them compile to vector code,
//! and those that miss the cache do nothing else, so their misses overlap.

use super::batch_ops::BatchOps;
use super::section::Growth;
use super::strings::Strings;
use super::token::Token;
use crate::codec::fault::{IMPOSSIBLE_CODE, TOO_LONG};
use crate::codec::matching::matches::{CODE, LEAST_REP, Recent, STRING_LEN};

/// The most tokens in a batch. Its arrays then stay in the first-level cache.
pub(super) const BATCH_TOKENS: usize = 512;
/// How many tokens ahead a source is prefetched.
pub(super) const SOURCES_AHEAD: usize = 24;
/// How many matches back a rep match may look.
const REPS: usize = 3;

/// The numbers of a section that no token has taken yet.
pub(super) struct Numbers<'a> {
    pub runs: &'a [u32],
    pub extensions: &'a [u32],
    pub ages: &'a [u32],
}

/// An entry in each array for each token.
#[repr(C, align(64))]
pub(super) struct Batch {
    /// How many literals it has.
    pub runs: [u32; BATCH_TOKENS],
    /// The length of its match.
    pub lens: [u32; BATCH_TOKENS],
    /// Where its match is copied from.
    pub sources: [u32; BATCH_TOKENS + SOURCES_AHEAD],
    /// One more than its code's age, or zero for a rep match.
    ages: [u32; BATCH_TOKENS],
    /// Where it starts in the block. One more entry says where the last one ends.
    pub starts: [u32; BATCH_TOKENS + 1],
    /// Follows the distances of the three matches before the batch.
    distances: [u32; REPS + BATCH_TOKENS],
    pub len: usize,
}

pub(super) const MISCOUNTED: &str = "a section's streams do not match its tokens";

impl Batch {
    /// For the start of a block.
    pub fn new() -> Self {
        let mut distances = [0; REPS + BATCH_TOKENS];
        distances[..REPS].copy_from_slice(&Recent::default().0.map(|distance| distance as u32));
        Self {
            runs: [0; BATCH_TOKENS],
            lens: [0; BATCH_TOKENS],
            sources: [0; BATCH_TOKENS + SOURCES_AHEAD],
            ages: [0; BATCH_TOKENS],
            starts: [0; BATCH_TOKENS + 1],
            distances,
            len: 0,
        }
    }

    /// Finds the lengths and places of `tokens`, which must all lie in `room`.
    /// Returns how many literals they take.
    #[inline(always)]
    pub fn measure(
        &mut self,
        simd: impl BatchOps,
        tokens: &[u8],
        numbers: &mut Numbers,
        room: std::ops::Range<usize>,
    ) -> Result<usize, &'static str> {
        // The last distances of the batch before are the first of this one.
        self.distances.copy_within(self.len..self.len + REPS, 0);
        self.len = tokens.len();
        self.unpack(simd, tokens, numbers)?;
        self.place(simd, room)
    }

    /// Sets each token's run, age and, in `lens`, its extension.
    #[inline(always)]
    fn unpack(
        &mut self,
        simd: impl BatchOps,
        tokens: &[u8],
        numbers: &mut Numbers,
    ) -> Result<(), &'static str> {
        let len = tokens.len();
        let runs = &mut self.runs[..len];
        let lens = &mut self.lens[..len];
        let ages = &mut self.ages[..len];
        for nth in 0..len {
            let token = Token(tokens[nth]);
            runs[nth] = token.run() as u32;
            lens[nth] = token.extension() as u32;
            ages[nth] = u32::from(token.kind() == CODE);
        }
        complete(simd, runs, Token::LONG_RUN, &mut numbers.runs)?;
        complete(simd, lens, Token::LONG_EXTENSION, &mut numbers.extensions)?;
        complete(simd, ages, 1, &mut numbers.ages)
    }

    /// Turns extensions into lengths, and those into starts. Returns how many literals there are.
    #[inline(always)]
    fn place(
        &mut self,
        simd: impl BatchOps,
        room: std::ops::Range<usize>,
    ) -> Result<usize, &'static str> {
        let len = self.len;
        let runs = &self.runs[..len];
        let lens = &mut self.lens[..len];
        let ages = &self.ages[..len];
        self.starts[0] = room.start as u32;
        let ends = &mut self.starts[1..=len];
        // The total is summed in two halves, so that it cannot overflow and still fills a vector.
        let mut low = 0;
        let mut high = 0;
        let mut literals = 0u32;
        for nth in 0..len {
            lens[nth] += if ages[nth] > 0 { STRING_LEN } else { LEAST_REP } as u32;
            ends[nth] = runs[nth] + lens[nth];
            low += ends[nth] & 0xFFFF;
            high += ends[nth] >> 16;
            literals = literals.wrapping_add(runs[nth]);
        }
        if (u64::from(high) << 16) + u64::from(low) > room.len() as u64 {
            return Err(TOO_LONG);
        }
        simd.running_sums(room.start as u32, ends);
        Ok(literals as usize)
    }

    /// Defines the strings of the measured `tokens`, and finds where their matches come from.
    /// Each source then lies before its match.
    #[inline(always)]
    pub fn find_sources(
        &mut self,
        simd: impl BatchOps,
        tokens: &[u8],
        strings: &mut Strings,
        growth: Growth,
    ) -> Result<(), &'static str> {
        self.define_strings(simd, strings, growth);
        self.look_up_codes(strings)?;
        self.follow_reps(simd, tokens)
    }

    /// Defines the batch's strings, and leaves in `sources` how many there are before each match.
    #[inline(always)]
    fn define_strings(&mut self, simd: impl BatchOps, strings: &mut Strings, growth: Growth) {
        let len = self.len;
        let runs = &self.runs[..len];
        let sources = &mut self.sources[..len];
        if growth == Growth::Learning {
            for nth in 0..len {
                sources[nth] = runs[nth] + 1;
            }
            sources[0] -= 1;
            simd.running_sums(strings.len() as u32, sources);
            strings.define_tokens(simd, self.starts[0], sources, &self.lens[..len]);
        } else {
            sources.fill(strings.len() as u32);
        }
    }

    /// Turns those counts into the sources of the codes. A rep match gets a useless one.
    #[inline(always)]
    fn look_up_codes(&mut self, strings: &Strings) -> Result<(), &'static str> {
        let len = self.len;
        let ages = &self.ages[..len];
        let sources = &mut self.sources[..len];
        let capacity = strings.capacity() as u32;
        let mut impossible = false;
        for nth in 0..len {
            impossible |= ages[nth] > sources[nth].min(capacity);
            sources[nth] = sources[nth].wrapping_sub(ages[nth]);
        }
        if impossible {
            return Err(IMPOSSIBLE_CODE);
        }
        strings.look_up(sources);
        Ok(())
    }

    /// Gives the rep matches their sources, by way of every match's distance.
    #[inline(always)]
    fn follow_reps(&mut self, simd: impl BatchOps, tokens: &[u8]) -> Result<(), &'static str> {
        let len = tokens.len();
        let runs = &self.runs[..len];
        let starts = &self.starts[..len];
        let sources = &mut self.sources[..len];
        let distances = &mut self.distances[..REPS + len];
        for nth in 0..len {
            distances[REPS + nth] = (starts[nth] + runs[nth]).wrapping_sub(sources[nth]);
        }
        resolve_reps(simd, tokens, distances);
        let mut impossible = false;
        for nth in 0..len {
            let at = starts[nth] + runs[nth];
            sources[nth] = at.wrapping_sub(distances[REPS + nth]);
            impossible |= sources[nth] >= at;
        }
        if impossible {
            return Err("a repeat reaches before the start of its block");
        }
        Ok(())
    }
}

/// Gives each rep match the distance of an earlier match. Token `nth` has `distances[REPS + nth]`.
#[inline(always)]
fn resolve_reps(simd: impl BatchOps, tokens: &[u8], distances: &mut [u32]) {
    // A code's kind is zero, so it would keep its own distance.
    let mut resolve = |nth: usize| {
        let back = usize::from(Token(tokens[nth]).kind());
        distances[REPS + nth] = distances[REPS + nth - back];
    };
    let groups = tokens.as_chunks::<64>().0;
    for (group, first) in groups.iter().zip((0..).step_by(64)) {
        let mut reps = simd.mask_where(group, |token| Token(token).kind() != CODE);
        while reps != 0 {
            resolve(first + reps.trailing_zeros() as usize);
            reps &= reps - 1;
        }
    }
    (64 * groups.len()..tokens.len()).for_each(resolve);
}

/// Adds an excess to each of the `fields` that is `full`.
#[inline(always)]
fn complete(
    simd: impl BatchOps,
    fields: &mut [u32],
    full: usize,
    excesses: &mut &[u32],
) -> Result<(), &'static str> {
    let taken = simd.add_excesses(fields, full as u32, excesses);
    *excesses = excesses.get(taken..).ok_or(MISCOUNTED)?;
    Ok(())
}
