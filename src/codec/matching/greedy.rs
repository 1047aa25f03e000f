//! The greedy parse: one candidate for each hash, and the first match found is taken.
//!
//! The loop waits on the table, then on a mispredicted branch, and then on the source, so it does as
//! little else as it can. A lazy style also looks at the next byte, in the shadow of those waits.

use std::hint::select_unpredictable;

use super::compare::{COMPARED, Compare};
use super::matches::{CODE, Match, Recent, STRING_LEN};
use super::table::{Key, Slot};
use crate::simd;

/// Skip acceleration: after each this many literals in a row, a search steps over one byte more.
pub(super) const SKIP_AFTER: usize = 256;
/// A shorter rep match seldom pays for its token.
pub(super) const PAYING_REP: usize = 3;
/// A code must be this much longer than a rep match, or than the match a byte before it, to pay for
/// its age or for the literal.
const LEAD: usize = 3;

/// What a greedy parse tries. Constants, so that each level's loop holds only its own work.
pub(crate) trait Style {
    /// How many bytes are hashed.
    const HASH_LEN: usize;
    /// The length of a second hash, whose table is preferred where it knows the text.
    const LONG_HASH_LEN: Option<usize> = None;
    /// Whether to repeat the distance of the last match but one as well as of the last.
    const SECOND_REP: bool = true;
    /// Whether to take a literal instead where a longer match starts after it.
    const LAZY: bool = false;
    /// Skip acceleration for this style.
    const SKIP_AFTER: usize = SKIP_AFTER;
    /// How many tables the slots are divided into.
    const TABLES: usize = if Self::LONG_HASH_LEN.is_some() { 2 } else { 1 };
}

/// Takes the matches of a greedy or lazy parse.
pub(crate) trait Sink {
    /// Where the last match ended.
    fn done(&self) -> usize;

    /// Matches must start before this.
    fn limit(&self) -> usize;

    /// A limit that holds whatever matches are found from `at` on, so a loop need not ask after each.
    fn sure_limit(&self, at: usize) -> usize;

    /// How many strings there are at `at`, if all the bytes up to it are literals.
    fn strings_at(&self, at: usize) -> usize;

    /// Ages are below this.
    fn capacity(&self) -> usize;

    /// Whether literals and matches define strings.
    fn learns(&self) -> bool;

    fn recent(&self) -> Recent;

    /// Takes the bytes up to `at` as literals, and then `matched`.
    fn take_match(&mut self, at: usize, matched: Match);
}

/// Gives `sink` matches until its limit. The number of slots must be a power of two.
#[inline(always)]
pub(crate) fn parse<S: Style>(
    simd: impl Compare,
    input: &[u8],
    slots: &mut [Slot],
    sink: &mut impl Sink,
) {
    let row_bits = (slots.len() / S::TABLES).ilog2();
    let mut at = sink.done().max(1);
    assert!(sink.recent().0.iter().all(|&distance| distance <= at));
    let mut search = Search {
        simd,
        input,
        slots,
        row_bits,
    };

    let last = input.len().saturating_sub(COMPARED + 1);
    while let end = sink.sure_limit(at).min(last)
        && at < end
    {
        while at < end {
            // SAFETY: `at` is before `last`, and only grows. Each recent distance was checked above,
            // or is that of a match which started before `at`.
            let Some((start, mut matched)) = (unsafe { search.find::<S>(sink, at) }) else {
                at += 1 + (at - sink.done()) / S::SKIP_AFTER;
                continue;
            };
            if matched.len == COMPARED {
                matched.len += simd.common_len(input, start + COMPARED, matched.distance);
            }
            sink.take_match(start, matched);
            at = start + matched.len;
        }
    }
}

/// The block and its hash tables, read without bounds checks. Lengths are counted up to [`COMPARED`].
///
/// For each method, `COMPARED` bytes must follow each place that it looks at, and each distance that
/// it is given or finds in the sink must be at most that place. The slots may hold anything.
struct Search<'a, C> {
    simd: C,
    input: &'a [u8],
    slots: &'a mut [Slot],
    /// Each table has `2^row_bits` slots.
    row_bits: u32,
}

/// A string from a table.
#[derive(Clone, Copy)]
struct Candidate {
    start: usize,
    /// Beyond the table's capacity, unless the string probably matches and still has a code.
    age: usize,
}

impl<C: Compare> Search<'_, C> {
    /// Learns the string at `at`, and returns the start of a match there or a byte later.
    #[inline(always)]
    unsafe fn find<S: Style>(&mut self, sink: &impl Sink, at: usize) -> Option<(usize, Match)> {
        // SAFETY: the type's conditions, for `at` and the byte after it.
        unsafe {
            let candidate = self.look_up_and_learn::<S>(sink, at);
            // A lazy style's table is too large for the nearer caches.
            if S::LAZY {
                self.prefetch::<S>(at + 2);
            }
            let [last, before_last, _] = sink.recent().0;
            let last_miss = self.rep_miss(at, last);
            let second_miss = if S::SECOND_REP {
                self.rep_miss(at, before_last)
            } else {
                1
            };

            // This branch does not wait on the table, so it costs less where it is mispredicted.
            let matched = if last_miss.min(second_miss) == 0 {
                let second = S::SECOND_REP && last_miss != 0;
                let distance = select_unpredictable(second, before_last, last);
                let rep = Match {
                    kind: 1 + u8::from(second),
                    len: self.agreeing(at, distance),
                    distance,
                    age: 0,
                };
                let code = self.code_if_likely(sink, at, candidate);
                let least = (rep.len + LEAD).max(self.least_code(at, last));
                rep.or_if(code.len >= least, code)
            } else {
                if candidate.age >= sink.capacity() {
                    return None;
                }
                // Loads the slots for the search after this match, at its likeliest lengths.
                for len in S::HASH_LEN..S::HASH_LEN + if S::LAZY { 4 } else { 2 } {
                    self.prefetch::<S>(at + len);
                }
                let code = self.code(at, candidate)?;
                if code.len < self.least_code(at, last) {
                    return None;
                }
                code
            };
            Some(if S::LAZY {
                self.this_or_next::<S>(sink, at, matched)
            } else {
                (at, matched)
            })
        }
    }

    /// The shortest code at `at` that is worth taking. Where only this byte has changed since the
    /// `last` distance matched, as in a counter, a code would lose that distance for no gain.
    #[inline(always)]
    unsafe fn least_code(&self, at: usize, last: usize) -> usize {
        // SAFETY: the type's conditions.
        STRING_LEN.max(unsafe { self.agreeing(at + 1, last) } + 2)
    }

    /// Takes the candidate for `at` from the tables, and leaves the string at `at` in its place.
    #[inline(always)]
    unsafe fn look_up_and_learn<S: Style>(&mut self, sink: &impl Sink, at: usize) -> Candidate {
        let new = Slot::new(sink.strings_at(at), at);
        // SAFETY: the type's conditions, and the style has these tables.
        unsafe {
            let short = self.exchange(self.key(at, S::HASH_LEN, 0), new, sink.learns());
            let Some(hash_len) = S::LONG_HASH_LEN else {
                return short;
            };
            let long = self.exchange(self.key(at, hash_len, 1), new, sink.learns());
            select_unpredictable(long.age < sink.capacity(), long, short)
        }
    }

    /// The `matched` at `at`, unless a code that is longer by [`LEAD`] starts a byte later.
    #[inline(always)]
    unsafe fn this_or_next<S: Style>(
        &mut self,
        sink: &impl Sink,
        at: usize,
        matched: Match,
    ) -> (usize, Match) {
        let hash_len = S::LONG_HASH_LEN.unwrap_or(S::HASH_LEN);
        let new = Slot::new(sink.strings_at(at + 1), at + 1);
        // SAFETY: the type's conditions, and the style has this table.
        unsafe {
            let key = self.key(at + 1, hash_len, S::TABLES - 1);
            let candidate = self.exchange(key, new, false);
            let next = self.code_if_likely(sink, at + 1, candidate);
            if next.len < matched.len + LEAD {
                return (at, matched);
            }
            // Only if the match waits does a string start at the next byte.
            self.exchange(key, new, sink.learns());
            (at + 1, next)
        }
    }

    /// The match that `candidate` gives, if it lies before `at`.
    #[inline(always)]
    unsafe fn code(&self, at: usize, candidate: Candidate) -> Option<Match> {
        if candidate.start >= at {
            std::hint::cold_path();
            return None;
        }
        let distance = at - candidate.start;
        Some(Match {
            kind: CODE,
            // SAFETY: the type's conditions, and the distance is at most `at`.
            len: unsafe { self.agreeing(at, distance) },
            distance,
            age: candidate.age,
        })
    }

    /// The same without a branch. The match is empty, and costs no cache miss, unless the string
    /// probably matches and still has a code.
    #[inline(always)]
    unsafe fn code_if_likely(&self, sink: &impl Sink, at: usize, candidate: Candidate) -> Match {
        let is_likely = candidate.age < sink.capacity();
        let start = select_unpredictable(is_likely, candidate.start, at - 1);
        // SAFETY: the type's conditions.
        let code = unsafe { self.code(at, Candidate { start, ..candidate }) }.unwrap_or_default();
        Match {
            len: select_unpredictable(is_likely, code.len, 0),
            ..code
        }
    }

    /// The key for `hash_len` bytes at `at` in the `nth` table, which must exist.
    #[inline(always)]
    unsafe fn key(&self, at: usize, hash_len: usize, nth: usize) -> Key {
        // SAFETY: the type's conditions.
        let mut key = Key::new(unsafe { self.word(at) }, hash_len, self.row_bits);
        key.row += nth << self.row_bits;
        key
    }

    /// Starts to load the slot for `at`.
    #[inline(always)]
    unsafe fn prefetch<S: Style>(&self, at: usize) {
        // SAFETY: the type's conditions, of which this needs only eight bytes.
        simd::prefetch(self.slots, unsafe { self.key(at, S::HASH_LEN, 0) }.row);
    }

    /// Returns the candidate for the string `new`, and puts that in its place if it is `wanted`.
    #[inline(always)]
    unsafe fn exchange(&mut self, key: Key, new: Slot, wanted: bool) -> Candidate {
        let new = new.tagged(key);
        // SAFETY: `Self::key` gives only rows that exist.
        let slot = unsafe { self.slots.get_unchecked_mut(key.row) };
        let old = *slot;
        if wanted {
            *slot = new;
        }
        Candidate {
            start: old.start(),
            age: old.age_at(new),
        }
    }

    /// Zero if the first [`PAYING_REP`] bytes at `at` agree with those `distance` before.
    #[inline(always)]
    unsafe fn rep_miss(&self, at: usize, distance: usize) -> u64 {
        // SAFETY: the type's conditions.
        unsafe { (self.word(at - distance) ^ self.word(at)) << (64 - 8 * PAYING_REP) }
    }

    #[inline(always)]
    unsafe fn word(&self, at: usize) -> u64 {
        // SAFETY: the type's conditions, of which this needs only eight bytes.
        u64::from_le_bytes(unsafe { simd::load(self.input, at) })
    }

    #[inline(always)]
    unsafe fn agreeing(&self, at: usize, distance: usize) -> usize {
        // SAFETY: the type's conditions.
        unsafe {
            let source = simd::load(self.input, at - distance);
            self.simd.agreeing(simd::load(self.input, at), source)
        }
    }
}
