//! Look-ahead parsing: take a shorter phrase when the next one then reaches further.
//!
//! Any decoder reads the result, since a shorter phrase is a string of the table too.

use super::table::{Match, StringTable};

/// How many bytes a phrase may give up. Bounded, so that time stays linear.
const MOST_SHORTENED: usize = 6;
/// While the table grows, a shortened phrase defines a string that exists already. It must
/// gain this many bytes to be worth the wasted code.
const GAIN_WHILE_GROWING: usize = 2;

/// The string to take at `input[at]`.
#[inline(always)]
pub(super) fn best_match(table: &StringTable, input: &[u8], at: usize, grows: bool) -> Match {
    let longest = table.longest(input, at);
    if longest.end == input.len() {
        return longest;
    }
    let least_gain = if grows { GAIN_WHILE_GROWING } else { 1 };
    let mut to_beat = table.longest(input, longest.end).end + least_gain - 1;
    let mut end = longest.end;
    for shorter in (longest.end.saturating_sub(MOST_SHORTENED).max(at + 1)..longest.end).rev() {
        let reached = table.longest(input, shorter).end;
        if reached > to_beat {
            end = shorter;
            to_beat = reached;
        }
    }
    if end < longest.end {
        table.longest(&input[..end], at)
    } else {
        longest
    }
}
