//! The parse for tables of counters: row numbers, times, addresses and numbered names.
//!
//! Each row equals an earlier one but for a digit or two, so the cheap parse is a literal for the
//! digit and then a rep match. The other parses go by the length of the next match, and that loses
//! the distance again and again. This one goes by *reach*: how far a recent distance carries if one
//! byte is forgiven. A code must get further than that.
//!
//! The best distance is a far one. A thousand rows back, the digit that differs stays the same for a
//! thousand rows, and so costs a bit or two as a literal. No price of a single step shows that. So
//! now and then the parse takes a code from further back, though a rep match would be cheaper.

use super::compare::{COMPARED, Compare};
use super::greedy::{PAYING_REP, SKIP_AFTER, Sink};
use super::matches::{CODE, Kind, Match, STRING_LEN};
use super::table::{Key, Slot};
use crate::simd;

/// The table has this many bits at every level, so that all levels give a table the same parse.
pub(crate) const ROW_BITS: u32 = 16;
/// Short enough for rows of bare numbers.
const HASH_LEN: usize = 5;
/// A code must be this much longer than a rep match, to pay for its age.
const LEAD: usize = 2;
/// After this many rep matches in a row, the parse looks for a further distance.
const PATIENCE: usize = 128;
/// The code that leads there may fall this far short of the reach.
const SHORTFALL: usize = 3;

/// What a recent distance offers at some place, within the next [`COMPARED`] bytes.
#[derive(Clone, Copy)]
struct Prospect {
    /// Where the first byte differs.
    len: usize,
    /// Where the second does, if a rep match lies between. Zero if there is no rep match at all.
    reach: usize,
}

impl Prospect {
    /// `differing` has a bit for each byte that differs.
    #[inline(always)]
    fn of(differing: u32) -> Self {
        let len = differing.trailing_zeros() as usize;
        let second = (differing & differing.wrapping_sub(1)).trailing_zeros() as usize;
        let reach = if second > len + PAYING_REP {
            second
        } else if len >= PAYING_REP {
            len
        } else {
            0
        };
        Self { len, reach }
    }
}

/// The best that the recent distances offer at some place.
#[derive(Default)]
struct BestRep {
    rep: Match,
    score: usize,
    /// The furthest of all their reaches.
    reach: usize,
}

impl BestRep {
    #[inline(always)]
    fn consider(&mut self, kind: Kind, distance: usize, differing: u32) {
        let Prospect { len, reach } = Prospect::of(differing);
        // Of two that reach about as far, the one that needs its literal later is the better.
        let score = 3 * reach + len;
        let rep = Match {
            kind,
            len,
            distance,
            age: 0,
        };
        self.rep = self.rep.or_if(score > self.score, rep);
        self.score = self.score.max(score);
        self.reach = self.reach.max(reach);
    }
}

/// Whether the `code`'s distance carries over twice as far as the `rep`'s reach, where both go beyond
/// [`COMPARED`]. That happens where whole rows come again, and a small gain is not worth the distance.
#[inline(always)]
fn outruns(simd: impl Compare, input: &[u8], at: usize, code: usize, rep: usize) -> bool {
    let rep_len = simd.common_len(input, at, rep);
    let forgiven = input.len().min(at + rep_len + 1);
    let reach = rep_len + 1 + simd.common_len(input, forgiven, rep);
    simd.common_len(input, at, code) > 2 * reach
}

/// Gives `sink` matches until its limit. The number of slots must be a power of two.
#[inline(always)]
pub(crate) fn parse(simd: impl Compare, input: &[u8], slots: &mut [Slot], sink: &mut impl Sink) {
    let row_bits = slots.len().ilog2().min(ROW_BITS);
    let mut reps_in_a_row = 0;
    let mut at = sink.done().max(1);
    let mut end = at;
    loop {
        if at >= end {
            end = sink
                .sure_limit(at)
                .min(input.len().saturating_sub(COMPARED));
            if at >= end {
                return;
            }
        }
        let differing = |distance: usize| {
            assert!(distance <= at);
            // SAFETY: `COMPARED` bytes follow each place before `end`.
            unsafe { simd.differing(simd::load(input, at), simd::load(input, at - distance)) }
        };

        let [last, second, third] = sink.recent().0;
        let mut best = BestRep::default();
        best.consider(1, last, differing(last));
        // In a steady table they are all the same.
        if (second ^ last) | (third ^ last) != 0 {
            best.consider(2, second, differing(second));
            best.consider(3, third, differing(third));
        }
        let BestRep { rep, reach, .. } = best;
        let has_rep = rep.len >= PAYING_REP;

        // SAFETY: as above.
        let text = u64::from_le_bytes(unsafe { simd::load(input, at) });
        let key = Key::new(text, HASH_LEN, row_bits);
        let new = Slot::new(sink.strings_at(at), at).tagged(key);
        let old = slots[key.row];
        if sink.learns() {
            slots[key.row] = new;
        }
        let mut chosen = rep;
        let age = old.age_at(new);
        if age < sink.capacity() && old.start() < at {
            let distance = at - old.start();
            let len = differing(distance).trailing_zeros() as usize;
            let is_longer = if len == COMPARED && reach == COMPARED {
                distance != rep.distance && outruns(simd, input, at, distance, rep.distance)
            } else {
                len > reach && len >= rep.len + LEAD
            };
            let is_further = reps_in_a_row >= PATIENCE
                && !has_rep
                && distance > last
                && len + SHORTFALL >= reach;
            if len > STRING_LEN && (is_longer || is_further) {
                chosen = Match {
                    kind: CODE,
                    len,
                    distance,
                    age,
                };
            }
        }
        if chosen.len < PAYING_REP {
            at += 1 + (at - sink.done()) / SKIP_AFTER;
            continue;
        }

        reps_in_a_row = if chosen.kind == CODE {
            0
        } else {
            reps_in_a_row + 1
        };
        if chosen.len == COMPARED {
            chosen.len += simd.common_len(input, at + COMPARED, chosen.distance);
        }
        sink.take_match(at, chosen);
        at += chosen.len;
    }
}
