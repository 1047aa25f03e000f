//! Prices for the optimal parse, read off the model as it stands.

use super::block::Block;
use super::contexts::{Context, LENGTH_CONTEXTS, LengthContext, RecentSteps};
use super::groups::pair;
use super::model::{LITERAL, Model, OLDEST_BUCKET};
use super::nodes::{Node, NodeOps, symbol_price};
use crate::codec::entropy::price::{self, Price};
use crate::codec::matching::matches::{CODE, Kind, LEAST_REP, Match, Recent};
use crate::codec::matching::pricing::{LengthPrices, Pricing};
use crate::error::Result;

/// How many places ahead the hashed nodes are loaded.
const NODES_AHEAD: usize = 3;

/// The prices of the lengths in one context. They are dear to work out, and change slowly.
#[derive(Clone, Copy)]
pub(super) struct CachedLengths {
    prices: LengthPrices,
    /// They are good until the block has this many steps.
    good_until: usize,
}

impl CachedLengths {
    /// One for each context, all out of date.
    pub fn all() -> Vec<Self> {
        let stale = Self {
            prices: [0; _],
            good_until: 0,
        };
        vec![stale; LENGTH_CONTEXTS]
    }
}

/// A block as the optimal parse sees it, until its table fills.
pub(super) struct PricedBlock<'a, 'b, S> {
    pub simd: S,
    pub block: &'a mut Block<'b>,
    pub lengths: &'a mut [CachedLengths],
    /// Whether the table had room at the start.
    pub learns: bool,
}

/// What the steps from one node share.
pub(super) struct FirstByte {
    /// That byte, and above it the one before.
    pair: u16,
    history: RecentSteps,
    price: Price,
    /// The bounds of the kinds of step that may follow.
    kinds: Node,
}

impl<S: NodeOps> Pricing for PricedBlock<'_, '_, S> {
    type State = RecentSteps;
    type Context = FirstByte;
    const LEAST_CODE: usize = LEAST_REP;

    #[inline(always)]
    fn settled(&self) -> (usize, RecentSteps, Recent) {
        let Block { at, model, .. } = &*self.block;
        (*at, model.history, model.recent)
    }

    #[inline(always)]
    fn after(history: RecentSteps, step: Option<Match>) -> RecentSteps {
        history.after(step)
    }

    #[inline(always)]
    fn has_room(&self) -> bool {
        let has_just_filled = self.learns && self.block.model.is_full();
        self.block.at < self.block.input.len() && !has_just_filled
    }

    #[inline(always)]
    fn learns(&self) -> bool {
        self.learns
    }

    /// Few of the unsettled steps are of this group, so they are not counted.
    #[inline(always)]
    fn strings(&self, at: usize, _: usize) -> usize {
        self.block
            .model
            .groups
            .members(pair(self.block.input, at))
            .len()
    }

    #[inline(always)]
    fn ages(&self) -> usize {
        usize::MAX
    }

    #[inline(always)]
    fn context(&self, at: usize, history: RecentSteps, recent: Recent) -> FirstByte {
        let input = self.block.input;
        let model = &*self.block.model;
        if let Some(&later) = input.get(at + NODES_AHEAD) {
            model.prefetch_step(pair(input, at + NODES_AHEAD - 1), later);
        }

        let text = at.checked_sub(1).map_or(0, |last| pair(input, last));
        let context = Context::new(&input[..at], text, history, recent);
        let first = input[at];
        let high = usize::from(first >> 4);
        let highs = model
            .nodes
            .bounds(self.simd, model.nibble_nodes(context, 0));
        let lows = model
            .nodes
            .bounds(self.simd, model.nibble_nodes(context, 1 + high));
        FirstByte {
            pair: text << 8 | u16::from(first),
            history,
            price: symbol_price(&highs, high) + symbol_price(&lows, usize::from(first & 15)),
            kinds: model.nodes.bounds(self.simd, context.kind_nodes(first)),
        }
    }

    #[inline(always)]
    fn literal_price(&self, first: &FirstByte) -> Price {
        first.price + symbol_price(&first.kinds, LITERAL)
    }

    #[inline(always)]
    fn match_price(&mut self, first: &FirstByte, kind: Kind, age: usize) -> (Price, &LengthPrices) {
        let Block { model, steps, .. } = &*self.block;
        let (price, context) = if kind == CODE {
            code_price(model, first, age)
        } else {
            let price = symbol_price(&first.kinds, kind.into());
            (price, LengthContext::of_rep(kind, first.history))
        };
        let cached = &mut self.lengths[context.index()];
        if *steps >= cached.good_until {
            // The model learns fastest at first.
            cached.good_until = steps + (steps / 8).clamp(16, 4096);
            model.price_lengths(self.simd, context, &mut cached.prices);
        }
        (first.price + price, &cached.prices)
    }

    #[inline(always)]
    fn settle(&mut self, step: Option<Match>) -> Result<()> {
        self.block.code_step(self.simd, step)
    }
}

/// The price of a code's bucket and age, and the context of its length.
#[inline(always)]
fn code_price(model: &Model, first: &FirstByte, age: usize) -> (Price, LengthContext) {
    // A string of the parse's span is not in its group yet, which may then be empty.
    let mut buckets = model.buckets(first.pair);
    buckets.strings = buckets.strings.max(1);
    let bucket = buckets.of(age as u32);
    let price = symbol_price(&first.kinds, OLDEST_BUCKET + bucket)
        + price::uniform(buckets.ages(bucket).len() as u32);
    // The class of the string's match would cost a cache miss, and change few choices.
    (price, LengthContext::of_code(age, 0))
}
