//! The greedy parse, of levels 1 to 4 and of tables at every level.
//!
//! At each place it hashes the next few bytes, and takes from that slot the newest string that
//! started the same way. It leaves the new string there. If the old one matches, that is the match,
//! and if not, the byte is a literal. This is the parse of LZ4 and of zstd's fast levels, but that
//! it learns only where a step starts. A *lazy* style also tries the next byte, as zlib does.
//!
//! Each match waits for the last: for its length, the hash, the slot, a branch that is often
//! mispredicted, and the source. That chain sets the speed, and the count of instructions hardly does.
//! So whatever saves bytes goes in its shadow: the recent distances, the lazy look, and loads of the
//! slots that may come next. Trying two to four places at once without branches is 4 to 12% slower,
//! since the selects lengthen the chain. Parses cannot run side by side as textbook LZW's do, since
//! each would have to learn the other's strings.
//!
//! In a table, each row equals an earlier one but for a digit or two in each counter. The cheap
//! parse is a literal for each digit, and rep matches at one distance between them. The first match
//! that the hash finds is mostly longer, and is a trap: it pays for a code, and after three such the
//! distance is lost. So while rep matches win, the same loop chooses with a [`bias`] to them.

mod bias;

use std::hint::select_unpredictable;

use super::compare::{COMPARED, Compare};
use super::matches::{CODE, Match, Recent, STRING_LEN};
use super::table::{Key, Slot};
use crate::simd;
pub(crate) use bias::Bias;

/// Skip acceleration: after each this many literals in a row, a search steps over one byte more.
pub(super) const SKIP_AFTER: usize = 256;
/// A code must be this much longer than a rep match, to pay for its age.
const LEAD: usize = 3;
/// About what it costs to put off a match by one literal.
const LITERAL_BITS: usize = 5;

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
    /// Whether to keep to a distance while it fits, by the rules of [`bias`].
    const BIASED: bool = false;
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
    bias: &mut Bias,
) {
    let row_bits = (slots.len() / S::TABLES).ilog2();
    let mut at = sink.done().max(1);
    assert!(sink.recent().0.iter().all(|&distance| distance <= at));
    let mut search = Search {
        simd,
        input,
        slots,
        row_bits,
        bias: *bias,
    };

    let last = input.len().saturating_sub(COMPARED + 1);
    while let end = sink.sure_limit(at).min(last)
        && at < end
    {
        while at < end {
            // SAFETY: `at` is before `last`, and only grows. Each recent distance was checked above,
            // or is that of a match which started before `at`.
            let Some(mut matched) = (unsafe { search.find::<S>(sink, &mut at, end) }) else {
                continue;
            };
            if matched.len == COMPARED {
                matched.len += simd.common_len(input, at + COMPARED, matched.distance);
            }
            sink.take_match(at, matched);
            at += matched.len;
        }
    }
    *bias = search.bias;
}

/// A rough measure in bits, by which two matches can be compared: a longer one covers more, and an
/// older one costs more.
#[inline(always)]
fn worth(matched: Match) -> usize {
    3 * matched.len + (matched.age as u32 | 15).leading_zeros() as usize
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
    bias: Bias,
}

/// A string from a table.
#[derive(Clone, Copy)]
struct Candidate {
    start: usize,
    /// Beyond the table's capacity, unless the string probably matches and still has a code.
    age: usize,
}

impl<C: Compare> Search<'_, C> {
    /// Moves `at` on to a match, and learns the strings on the way. It gives up after a few bytes, or
    /// at `end`.
    #[inline(always)]
    unsafe fn find<S: Style>(
        &mut self,
        sink: &impl Sink,
        at: &mut usize,
        end: usize,
    ) -> Option<Match> {
        let step = 1 + (*at - sink.done()) / S::SKIP_AFTER;
        // SAFETY: the type's conditions, for each place before `end` and the byte after it.
        unsafe {
            if S::BIASED {
                let candidate = self.look_up_and_learn::<S>(sink, *at);
                let matched = self.find_with_bias(sink, *at, candidate);
                *at += if matched.is_some() { 0 } else { step };
                return matched;
            }

            // One comparison shows the next rep match, which leaves only the table to the loop.
            let [last, before_last, _] = sink.recent().0;
            let mut rep_starts = self.rep_starts(*at, last);
            if S::SECOND_REP {
                rep_starts |= self.rep_starts(*at, before_last);
            }
            let rep_at = *at + rep_starts.trailing_zeros() as usize;
            let stop = rep_at.min(end).min(*at + COMPARED - 2);
            while *at < stop {
                let candidate = self.look_up_and_learn::<S>(sink, *at);
                if candidate.age < sink.capacity() {
                    // Loads the slots for the search after this match, at its likeliest lengths.
                    for len in S::HASH_LEN..S::HASH_LEN + if S::LAZY { 4 } else { 2 } {
                        self.prefetch::<S>(*at + len);
                    }
                    if let Some(code) = self.code(*at, candidate)
                        && code.len >= self.least_code(*at, last)
                    {
                        return Some(self.this_or_next::<S>(sink, at, code));
                    }
                }
                *at += step;
            }
            if rep_at != stop || stop == end {
                return None;
            }

            *at = rep_at;
            let candidate = self.look_up_and_learn::<S>(sink, rep_at);
            let second = S::SECOND_REP && self.rep_starts(rep_at, last) & 1 == 0;
            let distance = select_unpredictable(second, before_last, last);
            let rep = Match::new(
                1 + u8::from(second),
                self.agreeing(rep_at, distance),
                distance,
                0,
            );
            let code = self.code_if_likely(sink, rep_at, candidate);
            let least = (rep.len + LEAD).max(self.least_code(rep_at, last));
            Some(self.this_or_next::<S>(sink, at, rep.or_if(code.len >= least, code)))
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

    /// The `matched` at `at`, unless the style is lazy and a better code starts a byte later. Then
    /// `at` moves there.
    #[inline(always)]
    unsafe fn this_or_next<S: Style>(
        &mut self,
        sink: &impl Sink,
        at: &mut usize,
        matched: Match,
    ) -> Match {
        if !S::LAZY {
            return matched;
        }
        let next_at = *at + 1;
        let hash_len = S::LONG_HASH_LEN.unwrap_or(S::HASH_LEN);
        let new = Slot::new(sink.strings_at(next_at), next_at);
        // SAFETY: the type's conditions, and the style has this table.
        unsafe {
            let key = self.key(next_at, hash_len, S::TABLES - 1);
            let candidate = self.exchange(key, new, false);
            let next = self.code_if_likely(sink, next_at, candidate);
            if next.len < STRING_LEN || worth(next) <= worth(matched) + LITERAL_BITS {
                return matched;
            }
            // Only if the match waits does a string start at the next byte.
            self.exchange(key, new, sink.learns());
            *at = next_at;
            next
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
        // SAFETY: the type's conditions, and the distance is at most `at`.
        let len = unsafe { self.agreeing(at, distance) };
        Some(Match::new(CODE, len, distance, candidate.age))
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

    /// A bit for each of the next places at which three bytes agree with those `distance` before.
    /// A shorter rep match seldom pays for its token.
    #[inline(always)]
    unsafe fn rep_starts(&self, at: usize, distance: usize) -> u32 {
        // SAFETY: the type's conditions.
        let equal = !unsafe { self.differing(at, distance) };
        equal & equal >> 1 & equal >> 2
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

    #[inline(always)]
    unsafe fn differing(&self, at: usize, distance: usize) -> u32 {
        // SAFETY: the type's conditions.
        unsafe {
            let source = simd::load(self.input, at - distance);
            self.simd.differing(simd::load(self.input, at), source)
        }
    }
}
