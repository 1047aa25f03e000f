//! Lazy matching, as in zlib: before it takes the best match at a place, the parse looks a byte
//! further. If a better one starts there, the byte becomes a literal, and it looks again.
//!
//! It goes by rough costs for the Huffman streams, in eighths of a bit.

use std::hint::select_unpredictable;

use super::compare::Compare;
use super::greedy::{SKIP_AFTER, Sink};
use super::matches::{CODE, LEAST_REP, Match, STRING_LEN};
use super::rows::{Keys, Likely, Rows};
use super::table::Slot;

/// A match this long is taken at once, which keeps the time linear.
const LONG_ENOUGH: usize = 128;
/// Beside the raw bits of its age.
const CODE_COST: i64 = 72;
const REP_COST: i64 = 40;
/// What a literal costs beyond the worth of its byte.
const LITERAL_COST: i64 = 8;

/// A match, and what it saves.
#[derive(Clone, Copy, Default)]
struct Choice {
    matched: Match,
    /// Zero if there is no match worth taking.
    gain: i64,
}

pub(crate) struct Lazy<'a> {
    input: &'a [u8],
    rows: Rows,
    slots: &'a mut [Slot],
    likely: Likely,
    /// What a match saves for each of its bytes.
    byte_worth: i64,
}

impl<'a> Lazy<'a> {
    /// For data in which a literal costs about `literal_cost`.
    pub fn new(input: &'a [u8], rows: Rows, slots: &'a mut [Slot], literal_cost: usize) -> Self {
        Self {
            input,
            rows,
            slots,
            likely: Likely::default(),
            // Not all of a dear literal's cost, since another match might have covered the byte.
            byte_worth: literal_cost.clamp(24, 48) as i64,
        }
    }

    /// Gives `sink` matches until its limit.
    #[inline(always)]
    pub fn parse(&mut self, simd: impl Compare, sink: &mut impl Sink) {
        let mut at = sink.done();
        while at < sink.limit() {
            let mut keys = self.keys(at);
            let mut next_keys = self.keys(at + 1);
            let mut choice = self.best(simd, sink, keys, at);
            loop {
                if sink.learns() {
                    self.rows
                        .insert(self.slots, keys, Slot::new(sink.strings_at(at), at));
                }
                if choice.gain == 0 || choice.matched.len >= LONG_ENOUGH || at + 1 == sink.limit() {
                    break;
                }
                // Loads the rows for the step after the match, in case it is taken.
                self.keys(at + choice.matched.len);
                let later = self.best(simd, sink, next_keys, at + 1);
                if later.gain <= choice.gain + LITERAL_COST {
                    break;
                }
                at += 1;
                choice = later;
                keys = next_keys;
                next_keys = self.keys(at + 1);
            }
            if choice.gain == 0 {
                at += 1 + (at - sink.done()) / SKIP_AFTER;
            } else {
                sink.take_match(at, choice.matched);
                at = sink.done();
            }
        }
    }

    #[inline(always)]
    fn keys(&self, at: usize) -> Keys {
        self.rows.keys(self.slots, self.input, at)
    }

    /// The rep match or code at `at` that gains most.
    #[inline(always)]
    fn best(&mut self, simd: impl Compare, sink: &impl Sink, keys: Keys, at: usize) -> Choice {
        let mut best = Choice::default();
        if at == 0 {
            return best;
        }
        self.rows
            .list(self.slots, self.input, keys, &mut self.likely);
        for (distance, kind) in sink.recent().0.into_iter().zip(1..) {
            let len = simd.common_len(self.input, at, distance);
            if len >= LEAST_REP {
                let gain = self.byte_worth * len as i64 - REP_COST - 8 * i64::from(kind);
                best.consider(Match::new(kind, len, distance, 0), gain);
            }
        }
        for slot in self.likely.slots() {
            let age = sink.strings_at(at) - 1 - slot.code();
            if age < sink.capacity() {
                let distance = at - slot.start();
                let len = simd.common_len(self.input, at, distance);
                let gain =
                    self.byte_worth * len as i64 - CODE_COST - 8 * i64::from((age + 1).ilog2());
                let gain = select_unpredictable(len < STRING_LEN, 0, gain);
                best.consider(Match::new(CODE, len, distance, age), gain);
            }
        }
        best
    }
}

impl Choice {
    #[inline(always)]
    fn consider(&mut self, matched: Match, gain: i64) {
        self.matched = self.matched.or_if(gain > self.gain, matched);
        self.gain = self.gain.max(gain);
    }
}
