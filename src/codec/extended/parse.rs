//! Fills a section from one of the parses.

use super::prices::Prices;
use super::section::{Growth, Section, StreamLens};
use crate::codec::entropy::price::Price;
use crate::codec::matching::compare::Compare;
use crate::codec::matching::greedy::{self, Bias, Sink, Style};
use crate::codec::matching::lazy::Lazy;
use crate::codec::matching::matches::{Kind, LEAST_REP, Match, Recent, STRING_LEN};
use crate::codec::matching::optimal::{Optimal, SearchDepth};
use crate::codec::matching::pricing::{LengthPrices, Pricing};
use crate::codec::matching::rows::Rows;
use crate::codec::matching::table::Slot;
use crate::error::Result;
use crate::simd::with_simd;

/// How far the parse of a block has come.
#[derive(Clone, Copy, Default)]
pub(super) struct Parsed {
    /// The bytes before this are in sections.
    pub done: usize,
    /// How many strings they define.
    pub strings: usize,
    pub recent: Recent,
}

/// The parse of one section.
pub(super) struct Parse<'a> {
    /// The whole block.
    pub input: &'a [u8],
    pub section: Section<'a>,
    pub parsed: Parsed,
    pub growth: Growth,
    /// Ages are below this.
    pub capacity: usize,
    /// The section ends once the block has defined this many strings.
    pub most_strings: usize,
}

impl Parse<'_> {
    /// Fills the section by the greedy parse.
    pub fn fill_greedily<S: Style>(self, slots: &mut [Slot], bias: &mut Bias) -> Self {
        // The growth is a constant in each of the two loops.
        match self.growth {
            Growth::Learning => {
                with_simd!(|simd| self.greedy::<S>(simd, slots, bias, Growth::Learning))
            }
            Growth::Frozen => {
                with_simd!(|simd| self.greedy::<S>(simd, slots, bias, Growth::Frozen))
            }
        }
    }

    #[inline(always)]
    fn greedy<S: Style>(
        self,
        simd: impl Compare,
        slots: &mut [Slot],
        bias: &mut Bias,
        growth: Growth,
    ) -> Self {
        let mut parse = Self { growth, ..self };
        greedy::parse::<S>(simd, parse.input, slots, &mut parse, bias);
        parse
    }

    /// Fills the section by lazy matching, where a literal costs about so many eighths of a bit.
    pub fn fill_lazily(mut self, rows: Rows, slots: &mut [Slot], literal_cost: usize) -> Self {
        let mut lazy = Lazy::new(self.input, rows, slots, literal_cost);
        with_simd!(|simd| lazy.parse(simd, &mut self));
        self
    }

    /// Fills the section by the optimal parse.
    pub fn fill_optimally(
        mut self,
        depth: SearchDepth,
        rows: Rows,
        slots: &mut [Slot],
        prices: &mut Prices,
    ) -> Result<Self> {
        let mut optimal = Optimal::new(self.input, depth, rows, slots);
        let mut section = PricedSection {
            at: self.done(),
            parse: &mut self,
            prices,
        };
        while section.has_room() {
            section.prices.refresh();
            with_simd!(|simd| optimal.advance(simd, &mut section))?;
        }
        Ok(self)
    }

    /// Ends the section, which began at `start`, with the literals up to its limit.
    pub fn close(self, start: usize) -> (Parsed, StreamLens) {
        let done = self.limit();
        let parsed = Parsed {
            done,
            strings: self.strings_at(done),
            ..self.parsed
        };
        (parsed, self.section.close(&self.input[start..done]))
    }
}

impl Sink for Parse<'_> {
    #[inline(always)]
    fn done(&self) -> usize {
        self.parsed.done
    }

    #[inline(always)]
    fn limit(&self) -> usize {
        let strings_left = self.most_strings.saturating_sub(self.parsed.strings);
        let room = self.section.literal_room().min(strings_left);
        self.input.len().min(self.parsed.done + room)
    }

    #[inline(always)]
    fn sure_limit(&self, at: usize) -> usize {
        // A match never lowers the limit, unless it is the last that fits.
        self.limit().min(at + LEAST_REP * self.section.match_room())
    }

    #[inline(always)]
    fn strings_at(&self, at: usize) -> usize {
        match self.growth {
            Growth::Learning => self.parsed.strings + (at - self.parsed.done),
            Growth::Frozen => self.parsed.strings,
        }
    }

    #[inline(always)]
    fn capacity(&self) -> usize {
        self.capacity
    }

    #[inline(always)]
    fn learns(&self) -> bool {
        self.growth == Growth::Learning
    }

    #[inline(always)]
    fn recent(&self) -> Recent {
        self.parsed.recent
    }

    #[inline(always)]
    fn take_match(&mut self, at: usize, matched: Match) {
        self.section.push_match(at - self.parsed.done, matched);
        self.parsed.strings = self.strings_at(at + 1);
        self.parsed.done = at + matched.len;
        self.parsed.recent.note(matched.distance);
    }
}

/// A section as the optimal parse sees it.
struct PricedSection<'a, 'b> {
    parse: &'a mut Parse<'b>,
    prices: &'a mut Prices,
    /// Where the settled steps end. The literals since the last match are not in the section yet.
    at: usize,
}

/// A place, and how many literals lead up to it.
struct AfterRun {
    at: usize,
    run: usize,
}

impl Pricing for PricedSection<'_, '_> {
    /// How many literals have come since the last match.
    type State = u32;
    type Context = AfterRun;
    const LEAST_CODE: usize = STRING_LEN;

    #[inline(always)]
    fn settled(&self) -> (usize, u32, Recent) {
        (
            self.at,
            (self.at - self.parse.done()) as u32,
            self.parse.recent(),
        )
    }

    #[inline(always)]
    fn after(run: u32, step: Option<Match>) -> u32 {
        if step.is_some() { 0 } else { run + 1 }
    }

    #[inline(always)]
    fn has_room(&self) -> bool {
        self.at < self.parse.limit()
    }

    #[inline(always)]
    fn learns(&self) -> bool {
        self.parse.learns()
    }

    #[inline(always)]
    fn strings(&self, _: usize, unsettled: usize) -> usize {
        self.parse.strings_at(self.at + unsettled)
    }

    #[inline(always)]
    fn ages(&self) -> usize {
        self.parse.capacity
    }

    #[inline(always)]
    fn context(&self, at: usize, run: u32, _: Recent) -> AfterRun {
        AfterRun {
            at,
            run: run as usize,
        }
    }

    #[inline(always)]
    fn literal_price(&self, &AfterRun { at, run }: &AfterRun) -> Price {
        self.prices.literal_price(self.parse.input[at], run)
    }

    #[inline(always)]
    fn match_price(
        &mut self,
        context: &AfterRun,
        kind: Kind,
        age: usize,
    ) -> (Price, &LengthPrices) {
        self.prices.match_price(context.run, kind, age)
    }

    #[inline(always)]
    fn settle(&mut self, step: Option<Match>) -> Result<()> {
        if let Some(matched) = step {
            self.prices
                .count_match(self.at - self.parse.done(), matched);
            self.parse.take_match(self.at, matched);
            self.at += matched.len;
        } else {
            self.prices.count_literal(self.parse.input[self.at]);
            self.at += 1;
        }
        Ok(())
    }
}
