//! The choices that make up a step. Both directions run this code: an
//! encoder is told the step, and a decoder passes any.

use super::contexts::{
    BY_WIDTH, Context, EXACT, HASHED_FROM, LEAST_LONG, LONG, LengthContext, MOST_HASH_BITS,
    RecentSteps, class_of,
};
use super::groups::{Groups, Member};
use super::nodes::{Node, NodeOps, Nodes, Rate, symbol_price};
use crate::codec::entropy::buckets::Buckets;
use crate::codec::entropy::price::{BIT, Price};
use crate::codec::entropy::range::{CLEAR_CHANCE, Coder};
use crate::codec::hash::hash;
use crate::codec::matching::matches::{CODE, LEAST_REP, Match, Recent, capacity};
use crate::codec::matching::pricing::LengthPrices;
use crate::error::Result;
use crate::simd::prefetch;

/// The symbol for a literal. The next three are rep matches.
pub(super) const LITERAL: usize = 0;
/// The symbol for the older half of a group. Each later one is half as large, and newer.
pub(super) const OLDEST_BUCKET: usize = 4;
const NEWEST_BUCKET: usize = 11;

/// About what a long extension costs beside its class.
const LONG_PRICE: Price = 5 * BIT;

/// For the nodes after one byte, after an expected byte, and after two bytes.
const BYTE_RATES: [Rate; 3] = [Rate::new(64, 6), Rate::new(64, 7), Rate::new(384, 7)];
/// For the nodes by history and by first byte.
const KIND_RATES: [Rate; 2] = [Rate::new(256, 6), Rate::new(256, 7)];
const LENGTH_RATE: Rate = Rate::new(192, 7);

/// A byte alone, or a match that starts with it.
#[derive(Clone, Copy, Default)]
pub(super) struct Step {
    pub first: u8,
    /// A code's age counts only the strings of its group.
    pub matched: Option<Match>,
}

/// All that the two sides learn in one block. Its memory is kept between blocks.
#[derive(Default)]
pub(super) struct Model {
    pub nodes: Nodes,
    hash_bits: u32,
    pub groups: Groups,
    capacity: usize,
    pub recent: Recent,
    pub history: RecentSteps,
}

impl Model {
    /// The most memory that a block of so many steps takes.
    pub fn memory(width: u32, steps: usize) -> u64 {
        let nodes = HASHED_FROM + (1 << MOST_HASH_BITS);
        (nodes * size_of::<Node>()) as u64 + Groups::memory(steps.min(capacity(width)))
    }

    pub fn start(&mut self, width: u32, size: usize) -> Result<()> {
        self.hash_bits = (size.max(1).ilog2() + 2).clamp(12, MOST_HASH_BITS);
        self.capacity = capacity(width);
        self.recent = Recent::default();
        self.history = RecentSteps::default();
        self.nodes.start(HASHED_FROM + (1 << self.hash_bits))?;
        self.groups.start()
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.groups.strings() == self.capacity
    }

    /// Codes whether a full table is emptied before the next step.
    #[inline(always)]
    pub fn code_clear(&mut self, coder: &mut impl Coder, clear: bool) {
        if coder.flag(CLEAR_CHANCE, clear) {
            self.groups.clear();
        }
    }

    /// Codes the step after the bytes that are `done`, of which `text` holds the last two.
    /// A decoder gets `None` for a code that does not exist.
    #[inline(always)]
    pub fn code_step(
        &mut self,
        coder: &mut impl Coder,
        simd: impl NodeOps,
        done: &[u8],
        text: u16,
        told: Step,
    ) -> Result<Option<Step>> {
        let context = Context::new(done, text, self.history, self.recent);
        let first = self.code_first(coder, simd, context, told.first);
        let pair = text << 8 | u16::from(first);
        let symbol = self.code_kind(coder, simd, context, pair, told.matched);
        let told = told.matched.unwrap_or_default();

        let mut matched = None;
        if symbol != LITERAL {
            let Some((mut found, lengths)) = self.code_source(coder, done, pair, symbol, told.age)
            else {
                return Ok(None);
            };
            found.len = LEAST_REP
                + self.code_extension(coder, simd, lengths, told.len.saturating_sub(LEAST_REP));
            self.recent.note(found.distance);
            matched = Some(found);
        }
        self.history = self.history.after(matched);
        let class = matched.map_or(0, |_| self.history.last_class.into());
        if !self.is_full() {
            self.groups.add(pair, Member::new(done.len(), class))?;
        }
        Ok(Some(Step { first, matched }))
    }

    /// The `nth` of 32 nodes for two bytes of text.
    #[inline(always)]
    fn after_pair(&self, pair: u16, nth: usize) -> usize {
        HASHED_FROM + (hash(pair.into(), self.hash_bits) ^ nth)
    }

    #[inline(always)]
    fn code_first(
        &mut self,
        coder: &mut impl Coder,
        simd: impl NodeOps,
        context: Context,
        told: u8,
    ) -> u8 {
        let high = self.code_nibble(coder, simd, context, 0, told >> 4);
        high << 4 | self.code_nibble(coder, simd, context, 1 + usize::from(high), told & 15)
    }

    #[inline(always)]
    fn code_nibble(
        &mut self,
        coder: &mut impl Coder,
        simd: impl NodeOps,
        context: Context,
        nth: usize,
        told: u8,
    ) -> u8 {
        let nodes = self.nibble_nodes(context, nth);
        self.nodes.code(coder, simd, nodes, BYTE_RATES, told.into()) as u8
    }

    /// The nodes for a first byte's high nibble if `nth` is zero, and else for the low after `nth - 1`.
    #[inline(always)]
    pub fn nibble_nodes(&self, context: Context, nth: usize) -> [usize; 3] {
        let [after_byte, expecting] = context.nibble_nodes(nth);
        [after_byte, expecting, self.after_pair(context.text, nth)]
    }

    /// Starts to load the nodes and the group of a step with the byte `first` after `text`, for when
    /// the parse prices it.
    #[inline(always)]
    pub fn prefetch_step(&self, text: u16, first: u8) {
        self.groups.prefetch(text << 8 | u16::from(first));
        self.nodes.prefetch(self.after_pair(text, 0));
        self.nodes
            .prefetch(self.after_pair(text, 1 + usize::from(first >> 4)));
    }

    /// Sets what [`Self::code_extension`] would charge for each length.
    #[inline(always)]
    pub fn price_lengths(
        &self,
        simd: impl NodeOps,
        context: LengthContext,
        prices: &mut LengthPrices,
    ) {
        let classes = self.nodes.bounds(simd, context.nodes(0));
        let (exact, wide) = prices[LEAST_REP..].split_at_mut(EXACT);
        for (class, price) in exact.iter_mut().enumerate() {
            *price = symbol_price(&classes, class) as u16;
        }
        for (class, prices) in (EXACT..).zip(wide.chunks_mut(16)) {
            let within = self.nodes.bounds(simd, context.nodes(1 + class - EXACT));
            for (symbol, price) in prices.iter_mut().enumerate() {
                let rest = if class == LONG {
                    LONG_PRICE
                } else {
                    symbol_price(&within, symbol)
                };
                *price = (symbol_price(&classes, class) + rest) as u16;
            }
        }
    }

    /// Codes whether the step is a literal, a rep match or a code, and for a code the bucket of its
    /// age.
    #[inline(always)]
    fn code_kind(
        &mut self,
        coder: &mut impl Coder,
        simd: impl NodeOps,
        context: Context,
        pair: u16,
        told: Option<Match>,
    ) -> usize {
        // Loads the node for the next byte in case this is a literal, and the group for the end of
        // this step.
        self.nodes.prefetch(self.after_pair(pair, 0));
        self.groups.prefetch(pair);
        let told = match told {
            None => LITERAL,
            Some(matched) if matched.kind == CODE => {
                OLDEST_BUCKET + self.buckets(pair).of(matched.age as u32)
            }
            Some(matched) => matched.kind.into(),
        };
        self.nodes.code(
            coder,
            simd,
            context.kind_nodes(pair as u8),
            KIND_RATES,
            told,
        )
    }

    #[inline(always)]
    pub fn buckets(&self, pair: u16) -> Buckets {
        Buckets {
            strings: self.groups.members(pair).len() as u32,
            newest: NEWEST_BUCKET,
        }
    }

    /// Finds the match that `symbol` tells of, and the nodes for its length.
    #[inline(always)]
    fn code_source(
        &self,
        coder: &mut impl Coder,
        done: &[u8],
        pair: u16,
        symbol: usize,
        told_age: usize,
    ) -> Option<(Match, LengthContext)> {
        let Some(bucket) = symbol.checked_sub(OLDEST_BUCKET) else {
            let rep = Match {
                kind: symbol as u8,
                distance: self.recent.0[symbol - 1],
                ..Match::default()
            };
            return Some((rep, LengthContext::of_rep(rep.kind, self.history)));
        };
        let members = self.groups.members(pair);
        let age = self
            .buckets(pair)
            .code_age(coder, bucket, told_age as u32)? as usize;
        let member = members[members.len() - 1 - age];
        // Loads the source for the copy, while the length is decoded.
        prefetch(done, member.start());
        let code = Match {
            kind: CODE,
            len: 0,
            distance: done.len() - member.start(),
            age,
        };
        Some((code, LengthContext::of_code(age, member.class())))
    }

    #[inline(always)]
    fn code_extension(
        &mut self,
        coder: &mut impl Coder,
        simd: impl NodeOps,
        context: LengthContext,
        told: usize,
    ) -> usize {
        let wide = told.saturating_sub(EXACT);
        let class = self.nodes.code(
            coder,
            simd,
            context.nodes(0),
            [LENGTH_RATE; 2],
            class_of(told),
        );
        if class < EXACT {
            return class;
        }
        let nodes = context.nodes(1 + class - EXACT);
        if class < LONG {
            return EXACT
                + 16 * (class - EXACT)
                + self
                    .nodes
                    .code(coder, simd, nodes, [LENGTH_RATE; 2], wide % 16);
        }

        // Like a floating-point number: how many low bits there are, the four bits above them
        // (under a fifth that is always set), and the low bits.
        let number = told.saturating_sub(LEAST_LONG) as u32 + 16;
        let told_width = number.ilog2() - 4;
        let mut width = self.nodes.code(
            coder,
            simd,
            nodes,
            [LENGTH_RATE; 2],
            told_width.min(15) as usize,
        ) as u32;
        if width == 15 {
            width += coder.uniform(9, told_width.saturating_sub(15));
        }
        let by_width = [BY_WIDTH.node(width as usize)];
        let high = self.nodes.code(
            coder,
            simd,
            by_width,
            [LENGTH_RATE],
            (number >> width) as usize % 16,
        );
        let low = coder.uniform(1 << width, number % (1 << width));
        ((16 + high) << width) + low as usize - 16 + LEAST_LONG
    }
}
