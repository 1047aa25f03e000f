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

use super::compare::{Compare, STRIDE};
use super::greedy::{SKIP_AFTER, Sink};
use super::matches::{CODE, Match, STRING_LEN};
use super::table::{Key, Slot};

/// The table has this many bits at every level, so that all levels give a table the same parse.
pub(crate) const ROW_BITS: u32 = 16;
/// Short enough for rows of bare numbers.
const HASH_LEN: usize = 5;
/// A shorter rep match seldom pays for its token.
const LEAST_REP: usize = 3;
/// A code must be this much longer than a rep match, to pay for its age.
const LEAD: usize = 2;
/// After this many rep matches in a row, the parse looks for a further distance.
const PATIENCE: usize = 128;
/// The code that leads there may fall this far short of the reach.
const SHORTFALL: usize = 3;

/// What a recent distance offers at some place, within the next [`STRIDE`] bytes.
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
        let reach = if second > len + LEAST_REP {
            second
        } else if len >= LEAST_REP {
            len
        } else {
            0
        };
        Self { len, reach }
    }
}

/// Gives `sink` matches until its limit. The number of slots must be a power of two.
#[inline(always)]
pub(crate) fn parse(simd: impl Compare, input: &[u8], slots: &mut [Slot], sink: &mut impl Sink) {
    let row_bits = slots.len().ilog2().min(ROW_BITS);
    let bytes_at = |at: usize| input[at..].first_chunk::<STRIDE>().copied();
    let mut reps_in_a_row = 0;
    let mut at = sink.done().max(1);
    while at < sink.limit()
        && let Some(text) = bytes_at(at)
    {
        let differing =
            |distance| bytes_at(at - distance).map_or(!0, |source| simd.differing(text, source));

        let mut rep = Match::default();
        let mut best_score = 0;
        let mut reach = 0;
        for (distance, kind) in sink.recent().0.into_iter().zip(1..) {
            let prospect = Prospect::of(differing(distance));
            // Of two that reach about as far, the one that needs its literal later is the better.
            let score = 3 * prospect.reach + prospect.len;
            let other = Match {
                kind,
                len: prospect.len,
                distance,
                age: 0,
            };
            rep = rep.or_if(score > best_score, other);
            best_score = best_score.max(score);
            reach = reach.max(prospect.reach);
        }
        let has_rep = rep.len >= LEAST_REP;

        let key = Key::new(
            u64::from_le_bytes(text.as_chunks().0[0]),
            HASH_LEN,
            row_bits,
        );
        let slot = slots[key.row];
        if sink.learns() {
            slots[key.row] = Slot::new(sink.strings_at(at), at).tagged(key);
        }
        let age = sink.strings_at(at) - 1 - slot.code();
        let mut code = Match {
            kind: CODE,
            len: 0,
            distance: at - slot.start(),
            age,
        };
        if slot.has_tag_of(key) && age < sink.capacity() {
            code.len = differing(code.distance).trailing_zeros() as usize;
        }

        let is_longer = code.len > reach && code.len >= rep.len + LEAD;
        let is_further = reps_in_a_row >= PATIENCE
            && !has_rep
            && code.distance > sink.recent().0[0]
            && code.len + SHORTFALL >= reach;
        let mut chosen = if code.len > STRING_LEN && (is_longer || is_further) {
            reps_in_a_row = 0;
            code
        } else if has_rep {
            reps_in_a_row += 1;
            rep
        } else {
            at += 1 + (at - sink.done()) / SKIP_AFTER;
            continue;
        };
        if chosen.len == STRIDE {
            chosen.len += simd.common_len(input, at + STRIDE, chosen.distance);
        }
        sink.take_match(at, chosen);
        at = sink.done();
    }
}
