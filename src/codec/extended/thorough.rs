//! The thorough parse: the best of many phrases, and literals first where that pays.

use std::hint::select_unpredictable;

use super::compare::Compare;
use super::finder::{Choice, Finder, Keys, LONG_ENOUGH, Place};
use super::parse::Parse;
use super::phrase::{CODE, Phrase, STRING_LEN};
use super::section::Growth;
use super::table::Slot;
use crate::bits::cpu::with_simd;

/// After each this many literals in a row, the search steps over one byte more.
const PATIENCE: usize = 256;

// Prices, in bits.
const BYTE_WORTH: i64 = 5;
/// Beside the raw bits of its age.
const CODE_COST: i64 = 9;
const REPEAT_COST: i64 = 5;
/// What a literal costs beyond the worth of its byte.
const LITERAL_COST: i64 = 1;

/// Fills the section.
pub(super) fn fill(parse: &mut Parse, finder: Finder) {
    with_simd!(|simd| fill_with(simd, parse, finder))
}

#[inline(always)]
fn fill_with(simd: impl Compare, parse: &mut Parse, finder: Finder) {
    let mut at = parse.progress.done;
    while at < parse.limit() {
        let mut keys = finder.keys(parse.slots, parse.input, at);
        let mut next_keys = finder.keys(parse.slots, parse.input, at + 1);
        let mut choice = best(simd, parse, finder, keys, at);
        loop {
            if parse.growth == Growth::Learning {
                finder.insert(parse.slots, keys, Slot::new(parse.strings_at(at), at));
            }
            if choice.gain == 0 || choice.phrase.len >= LONG_ENOUGH || at + 1 == parse.limit() {
                break;
            }
            finder.keys(parse.slots, parse.input, at + choice.phrase.len);
            let later = best(simd, parse, finder, next_keys, at + 1);
            if later.gain <= choice.gain + LITERAL_COST {
                break;
            }
            at += 1;
            choice = later;
            keys = next_keys;
            next_keys = finder.keys(parse.slots, parse.input, at + 1);
        }
        if choice.gain == 0 {
            at += 1 + (at - parse.progress.done) / PATIENCE;
        } else {
            parse.take_phrase(at, choice.phrase);
            at = parse.progress.done;
        }
    }
    parse.take_last_literals();
}

#[inline(always)]
fn best(simd: impl Compare, parse: &Parse, finder: Finder, keys: Keys, at: usize) -> Choice {
    let place = Place {
        input: parse.input,
        at,
        strings: parse.strings_at(at),
        ages: parse.capacity,
        recent: parse.progress.recent,
    };
    finder.best(simd, parse.slots, keys, place, gain)
}

/// About how many bits a phrase saves.
#[inline(always)]
fn gain(phrase: Phrase) -> i64 {
    let is_code = phrase.kind == CODE;
    let cost = select_unpredictable(
        is_code,
        CODE_COST + i64::from((phrase.age + 1).ilog2()),
        REPEAT_COST + i64::from(phrase.kind),
    );
    let gain = BYTE_WORTH * phrase.len as i64 - cost;
    select_unpredictable(is_code & (phrase.len < STRING_LEN), 0, gain)
}
