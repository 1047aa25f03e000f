//! The contexts of each choice, and the nodes that they select.

use super::nodes::Area;
use crate::codec::matching::matches::{CODE, LEAST_REP, Match, Recent};

/// Extensions below this are a class of their own.
pub(super) const EXACT: usize = 12;
/// The three classes after those hold 16 extensions each, and this one the rest.
pub(super) const LONG: usize = 15;
pub(super) const LEAST_LONG: usize = EXACT + 3 * 16;

/// A byte takes a node for its high nibble, and one for the low nibble after each high.
const BYTE_NODES: usize = 17;
/// A length takes a node for its class, and one for the next symbol after each wide class.
const LENGTH_NODES: usize = 5;

// Contexts of the first byte.
const AFTER_BYTE: Area = Area::first(2 * 256 * BYTE_NODES);
const EXPECTING: Area = AFTER_BYTE.then(9 * 256 * BYTE_NODES);
// Of what follows it.
const BY_HISTORY: Area = EXPECTING.then(8 * 27);
const BY_FIRST: Area = BY_HISTORY.then(4 * 256);
// Of the length.
const BY_AGE: Area = BY_FIRST.then((3 + 32) * LENGTH_NODES);
const BY_SOURCE: Area = BY_AGE.then(2 * 16 * LENGTH_NODES);
pub(super) const BY_WIDTH: Area = BY_SOURCE.then(32);
/// The nodes for two bytes of text share the rest, by their hash.
pub(super) const HASHED_FROM: usize = BY_WIDTH.end().next_multiple_of(32);
pub(super) const MOST_HASH_BITS: u32 = 17;

/// What the contexts keep of the steps so far.
#[derive(Clone, Copy, Default)]
pub(super) struct RecentSteps {
    /// The last three steps, newest first: 0 for a literal, 1 for a rep match and 2 for a code.
    kinds: [u8; 3],
    /// The length class of the last match.
    pub last_class: u8,
}

impl RecentSteps {
    #[inline(always)]
    pub fn after(self, step: Option<Match>) -> Self {
        let kind = step.map_or(0, |matched| 1 + u8::from(matched.kind == CODE));
        Self {
            kinds: [kind, self.kinds[0], self.kinds[1]],
            last_class: step.map_or(self.last_class, |matched| {
                class_of(matched.len - LEAST_REP) as u8
            }),
        }
    }
}

/// What is known before a step.
#[derive(Clone, Copy)]
pub(super) struct Context {
    /// The last byte, and above it the one before.
    pub text: u16,
    /// The byte that each rep match would start with.
    expected: [u8; 3],
    kinds: [usize; 3],
}

impl Context {
    /// After the bytes that are `done`, of which `text` holds the last two.
    #[inline(always)]
    pub fn new(done: &[u8], text: u16, history: RecentSteps, recent: Recent) -> Self {
        let mut expected = [0; 3];
        for (byte, distance) in expected.iter_mut().zip(recent.0) {
            *byte = done
                .get(done.len().wrapping_sub(distance))
                .copied()
                .unwrap_or(0);
        }
        let [last, before_last, oldest] = history.kinds;
        Self {
            text,
            expected,
            kinds: [last.into(), before_last.into(), oldest.into()],
        }
    }

    /// The nodes for the `nth` nibble that need no hash.
    #[inline(always)]
    pub fn nibble_nodes(self, nth: usize) -> [usize; 2] {
        let [last, before_last, _] = self.kinds;
        let byte = usize::from(self.text as u8) + 256 * last.min(1);
        let expecting = usize::from(self.expected[0]) + 256 * (last + 3 * before_last);
        [
            AFTER_BYTE.node(byte * BYTE_NODES + nth),
            EXPECTING.node(expecting * BYTE_NODES + nth),
        ]
    }

    /// The nodes for the kind of step that starts with `first`.
    #[inline(always)]
    pub fn kind_nodes(self, first: u8) -> [usize; 2] {
        let hits = self
            .expected
            .iter()
            .rev()
            .fold(0, |hits, &byte| 2 * hits + usize::from(byte == first));
        let [last, before_last, oldest] = self.kinds;
        [
            BY_HISTORY.node(hits + 8 * (last + 3 * before_last + 9 * oldest)),
            BY_FIRST.node(usize::from(first) + 256 * (hits.min(1) + 2 * last.min(1))),
        ]
    }
}

/// Three rep matches and 32 widths of an age, each with 16 classes.
pub(super) const LENGTH_CONTEXTS: usize = (3 + 32) * 16;

/// What is known of a match before its length.
#[derive(Clone, Copy)]
pub(super) struct LengthContext {
    by_age: usize,
    by_source: usize,
}

impl LengthContext {
    #[inline(always)]
    pub fn of_rep(kind: u8, history: RecentSteps) -> Self {
        Self {
            by_age: usize::from(kind) - 1,
            by_source: history.last_class.into(),
        }
    }

    /// For a code whose string started a match of this `class`.
    #[inline(always)]
    pub fn of_code(age: usize, class: usize) -> Self {
        Self {
            by_age: 3 + bit_len(age as u32),
            by_source: 16 + class,
        }
    }

    /// A number below [`LENGTH_CONTEXTS`] that no other context has.
    #[inline(always)]
    pub fn index(self) -> usize {
        16 * self.by_age + self.by_source % 16
    }

    /// The nodes for the class if `nth` is zero, and else for the symbol after the `nth` wide class.
    #[inline(always)]
    pub fn nodes(self, nth: usize) -> [usize; 2] {
        [
            BY_AGE.node(self.by_age * LENGTH_NODES + nth),
            BY_SOURCE.node(self.by_source * LENGTH_NODES + nth),
        ]
    }
}

#[inline(always)]
pub(super) fn class_of(extension: usize) -> usize {
    (extension.min(EXACT) + extension.saturating_sub(EXACT) / 16).min(LONG)
}

#[inline(always)]
fn bit_len(number: u32) -> usize {
    (u32::BITS - number.leading_zeros()) as usize
}
