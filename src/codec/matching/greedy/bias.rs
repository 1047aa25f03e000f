//! The greedy parse's choice of a match while rep matches win, as they do in a table.
//!
//! A distance is judged by how many of the next 32 bytes differ at it, and not by the first that
//! does. That sees past the digits of several counters. The parse keeps to the recent distance that
//! fits best, and takes a code only if that fits far better or saves several literals.
//!
//! It also *climbs*. A thousand rows back, the digit that differs stays the same for a thousand rows,
//! so it costs a bit or nothing as a literal. No price of a single step shows that gain. So a steady
//! parse takes any code that is further and fits as well. Other columns often hide that code from the
//! hash table, so it keeps a bookmark on one changed digit, and waits for its text to come round.

use super::super::compare::{COMPARED, Compare};
use super::super::matches::{CODE, Kind, LEAST_REP, Match, STRING_LEN};
use super::super::table::Slot;
use super::{Candidate, Search, Sink};

/// What a code costs beyond a rep match, in eighths of a bit.
const CODE_COST: usize = 128;
/// How many cheap literals a code must save.
const MARGIN: u32 = 4;
/// After this many rep matches in a row, the parse looks for a further distance.
const PATIENCE: usize = 32;
/// Two distances that fit about as well are compared over this many bytes, which is a few rows.
const ROWS_LEN: usize = 256;
/// A bookmark is kept for this many times the distance. A digit has come round by then.
const MOST_BASE: usize = 64;

/// What the parse remembers of a table.
#[derive(Clone, Copy, Default)]
pub(crate) struct Bias {
    /// How many fewer literals than [`MARGIN`] a code must save, where those are dear.
    discount: u32,
    reps_in_a_row: usize,
    /// A string that starts with a changed digit. Where it comes again lies the next distance.
    bookmark: Slot,
}

impl Bias {
    /// Sets the margin for literals of so many eighths of a bit. Digits are cheap, and bytes are dear.
    pub fn set_literal_cost(&mut self, cost: usize) {
        self.discount = MARGIN - ((CODE_COST / (cost + 1)) as u32).clamp(2, MARGIN);
    }
}

/// How well a distance fits, by the bytes that are `differing` at it. Of two that need as many
/// literals, the one that needs them later is the better.
#[inline(always)]
fn fit(differing: u32) -> i32 {
    differing.trailing_zeros() as i32 - 4 * differing.count_ones() as i32
}

impl<C: Compare> Search<'_, C> {
    /// The rep match at `at` whose distance fits best, unless a code is worth leaving that for.
    #[inline(always)]
    pub(super) unsafe fn find_with_bias(
        &mut self,
        sink: &impl Sink,
        at: usize,
        mut candidate: Candidate,
    ) -> Option<Match> {
        // SAFETY: the type's conditions. The bookmark lies before `at`.
        unsafe {
            let (matched, differing) = self.best_rep(sink, at);
            let mut may_climb = false;
            if matched.len == 0 {
                let again = self.follow_bookmark(sink, at, matched.distance);
                may_climb = again.is_some() || self.bias.reps_in_a_row >= PATIENCE;
                candidate = again.unwrap_or(candidate);
            }

            if candidate.age < sink.capacity() && candidate.start < at {
                let distance = at - candidate.start;
                let own = self.differing(at, distance);
                let len = own.trailing_zeros() as usize;
                let margin = MARGIN - self.bias.discount;
                let fits_better = own.count_ones() + 2 * margin - 2 <= differing.count_ones();
                let saved = if len < COMPARED {
                    (differing & !(u32::MAX << len)).count_ones()
                } else {
                    let rows = &self.input[..self.input.len().min(at + ROWS_LEN)];
                    self.literals(
                        at,
                        self.simd.common_len(rows, at, distance),
                        matched.distance,
                    )
                };
                let climbs = may_climb
                    && distance > matched.distance
                    && self.literals(at, ROWS_LEN, distance)
                        <= self.literals(at, ROWS_LEN, matched.distance);
                if len >= STRING_LEN && (fits_better || saved >= margin || climbs) {
                    // Rows may take turns between two distances.
                    let nth = sink.recent().0.iter().position(|&other| other == distance);
                    let kind = nth.map_or(CODE, |nth| nth as Kind + 1);
                    self.bias.reps_in_a_row = 0;
                    return Some(Match::new(kind, len, distance, candidate.age));
                }
            }
            let has_rep = matched.len >= LEAST_REP;
            self.bias.reps_in_a_row += usize::from(has_rep);
            has_rep.then_some(matched)
        }
    }

    /// The rep match, perhaps of no bytes, whose distance fits best, and the bytes that differ at that.
    #[inline(always)]
    unsafe fn best_rep(&self, sink: &impl Sink, at: usize) -> (Match, u32) {
        let [last, second, third] = sink.recent().0;
        // SAFETY: the type's conditions.
        let mut best = (1, last, unsafe { self.differing(at, last) });
        // In a steady table they are all the same.
        if (second ^ last) | (third ^ last) != 0 {
            for (kind, distance) in [(2, second), (3, third)] {
                // SAFETY: the type's conditions.
                let differing = unsafe { self.differing(at, distance) };
                if fit(differing) > fit(best.2) {
                    best = (kind, distance, differing);
                }
            }
        }
        let (kind, distance, differing) = best;
        let len = differing.trailing_zeros() as usize;
        (Match::new(kind, len, distance, 0), differing)
    }

    /// The bookmark, if its text comes again at `at`, where a digit differs at `distance`. One that is
    /// stale moves here.
    #[inline(always)]
    unsafe fn follow_bookmark(
        &mut self,
        sink: &impl Sink,
        at: usize,
        distance: usize,
    ) -> Option<Candidate> {
        let here = Slot::new(sink.strings_at(at), at);
        let start = self.bias.bookmark.start();
        let age = self.bias.bookmark.age_at(here);
        if self.bias.reps_in_a_row == 0
            || age >= sink.capacity()
            || (at - start) / MOST_BASE > distance
        {
            if sink.learns() {
                self.bias.bookmark = here;
            }
            return None;
        }
        // SAFETY: the type's conditions, which hold for an earlier place too.
        let comes_again = unsafe { self.word(start) as u32 == self.word(at) as u32 };
        comes_again.then_some(Candidate { start, age })
    }

    /// How many literals a `distance` needs in the whole comparisons that fit `len` bytes.
    #[inline(always)]
    unsafe fn literals(&self, at: usize, len: usize, distance: usize) -> u32 {
        let mut count = 0;
        for nth in 0..len.min(self.input.len() - at) / COMPARED {
            // SAFETY: the type's conditions, and these bytes lie within the input.
            count += unsafe { self.differing(at + nth * COMPARED, distance) }.count_ones();
        }
        count
    }
}
