//! The optimal parse: the cheapest path through the block, as in LZMA and zstd's highest levels.
//!
//! Each place is a node, and each literal or match is an edge at the price that the coding would
//! charge for it now. One pass from left to right finds the cheapest way to each node. The last
//! distances, and whatever else a price depends on, are carried along each path.
//!
//! A code can name only the start of an earlier step, so the candidates depend on the parse. Hence
//! it works in short spans. Candidates come from the [`Rows`] of steps that are settled, and from
//! the span itself where the path at hand has a step there. Then the best path is settled: it
//! goes to the coding and into the rows.

use std::ops::Range;

use super::compare::Compare;
use super::matches::{CODE, Kind, LEAST_REP, Match, Recent};
use super::near::{Near, SPAN, Starts};
use super::pricing::Pricing;
use super::rows::{Keys, Likely, Rows};
use super::table::Slot;
use crate::codec::entropy::price::{BIT, Price};
use crate::error::Result;

/// A span ends early where all paths meet, but not before this place.
const LEAST_SPAN: usize = 16;
/// The steps that end this near the end of a full span were chosen without seeing what follows.
/// They are left to the next span.
const UNSURE: usize = 16;
/// How many places are searched from the start of a match, before the search skips to near its end.
const FIRST_PLACES: usize = 3;
/// A match counts as a new one for that if it reaches this much further than all before it.
const NEW_REACH: usize = 4;
/// How many places ahead the rows are loaded.
const ROWS_AHEAD: usize = 4;
/// What a byte is taken to be worth, to choose among matches that end the span.
const BYTE_WORTH: i64 = BIT as i64 / 2;

/// How hard the parse looks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SearchDepth {
    /// How many candidates a row holds: 2, 4 or 8.
    pub ways: usize,
    /// Each hash table has `2^row_bits` rows.
    pub row_bits: u32,
    /// A match this long is taken at once, which keeps the time linear. At most half a span.
    pub long_enough: usize,
    /// Within a match, only the first few places and this many of the last are searched.
    pub last_places: usize,
}

/// The end of the cheapest path to a place.
#[derive(Clone, Copy, Default)]
struct Node<S> {
    price: Price,
    /// The path's last step.
    edge: Edge,
    state: S,
    recent: Recent,
    steps: usize,
    starts: Starts,
}

/// A step, apart from its length.
#[derive(Clone, Copy, Default)]
struct Edge {
    /// The place in the span at which it starts.
    from: u16,
    kind: Kind,
    /// Zero for a literal.
    distance: u32,
    /// For a code whose string is settled, that string's number.
    code: u32,
}

impl Edge {
    #[inline(always)]
    fn step(self, len: usize) -> Option<Match> {
        (self.distance > 0).then_some(Match {
            kind: self.kind,
            len,
            distance: self.distance as usize,
            age: 0,
        })
    }
}

/// A price, and below it the number of an edge, so that the least is the cheapest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Offer(i64);

impl Offer {
    const NONE: Self = Self(i64::MAX);

    #[inline(always)]
    fn new(price: Price, edge: usize) -> Self {
        Self(i64::from(price) << 32 | edge as i64)
    }

    #[inline(always)]
    fn plus(self, price: u16) -> Self {
        Self(self.0 + (i64::from(price) << 32))
    }
}

/// A match that is long enough to end the span.
#[derive(Clone, Copy)]
struct SpanEnder {
    edge: Edge,
    len: usize,
    /// Its price, less the worth of its bytes.
    net_price: i64,
}

/// The parse of a block, or of a section of one. `S` is the [`Pricing::State`].
pub(crate) struct Optimal<'a, S> {
    input: &'a [u8],
    depth: SearchDepth,
    rows: Rows,
    slots: &'a mut [Slot],
    near: Near,
    /// Where the span starts in the block. The next three have an item for each of its places.
    start: usize,
    keys: Vec<Keys>,
    nodes: Vec<Node<S>>,
    /// The cheapest step so far that ends at each place.
    offers: Vec<Offer>,
    edges: Vec<Edge>,
    /// The furthest place at which a match ends.
    reach: usize,
    long: Option<SpanEnder>,
    /// The candidates for a place and for the one after, by the lowest bit of the place.
    likely: [Likely; 2],
    /// The chosen steps and their lengths, last first.
    path: Vec<(Edge, usize)>,
}

impl<'a, S: Copy + Default> Optimal<'a, S> {
    pub fn new(input: &'a [u8], depth: SearchDepth, rows: Rows, slots: &'a mut [Slot]) -> Self {
        let places = SPAN.min(input.len()) + 1;
        Self {
            input,
            depth,
            rows,
            slots,
            near: Near::default(),
            start: 0,
            keys: vec![Keys::default(); places + ROWS_AHEAD],
            nodes: vec![Node::default(); places],
            offers: vec![Offer::NONE; places + depth.long_enough],
            edges: Vec::new(),
            reach: 0,
            long: None,
            likely: Default::default(),
            path: Vec::new(),
        }
    }

    /// Forgets all strings.
    pub fn clear(&mut self) {
        self.slots.fill(Slot::default());
    }

    /// Parses a span, and settles at least one step. The coding must have room for that.
    #[inline(always)]
    pub fn advance(
        &mut self,
        simd: impl Compare,
        coding: &mut impl Pricing<State = S>,
    ) -> Result<()> {
        let (start, state, recent) = coding.settled();
        self.start = start;
        self.nodes[0] = Node {
            state,
            recent,
            ..Node::default()
        };
        self.edges.clear();
        self.reach = 0;
        self.long = None;

        let end = self.search(simd, coding);
        self.offers[..=self.reach.max(end + 1)].fill(Offer::NONE);
        self.trace_back(end);
        self.settle(coding)
    }

    /// Visits the places of the span in order, and returns the one at which it ends.
    #[inline(always)]
    fn search<C: Pricing<State = S>>(&mut self, simd: impl Compare, coding: &mut C) -> usize {
        let last = SPAN.min(self.input.len() - self.start);
        let mut place = 0;
        // Where the last match starts that reached clearly further than those before it.
        let mut leader = 0;
        self.start_loading(place);
        loop {
            self.load_ahead(place);
            let reach = self.reach;
            self.offer_steps(simd, coding, place);
            if self.long.is_some() {
                return place;
            }
            if self.reach >= reach + NEW_REACH {
                leader = place;
            }

            place += 1;
            let resume = self.reach.saturating_sub(self.depth.last_places).min(last);
            if place >= leader + FIRST_PLACES
                && resume > place
                && self.offers[resume] != Offer::NONE
            {
                place = resume;
                self.start_loading(place);
            }
            self.arrive::<C>(place);
            if place == last || place > self.reach.max(LEAST_SPAN) {
                return place;
            }
        }
    }

    /// Does for `place` what [`Self::load_ahead`] would have done at the places before it.
    #[inline(always)]
    fn start_loading(&mut self, place: usize) {
        for ahead in place..place + ROWS_AHEAD {
            self.keys[ahead] = self.rows.keys(self.slots, self.input, self.start + ahead);
        }
        self.list(place);
    }

    /// Loads the rows for a place further on, and the text of the next place's candidates.
    #[inline(always)]
    fn load_ahead(&mut self, place: usize) {
        let ahead = place + ROWS_AHEAD;
        self.keys[ahead] = self.rows.keys(self.slots, self.input, self.start + ahead);
        self.list(place + 1);
    }

    #[inline(always)]
    fn list(&mut self, place: usize) {
        self.rows.list(
            self.slots,
            self.input,
            self.keys[place],
            &mut self.likely[place % 2],
        );
    }

    /// Makes the node at `place` from the best offer there.
    #[inline(always)]
    fn arrive<C: Pricing<State = S>>(&mut self, place: usize) {
        let Offer(offer) = self.offers[place];
        let edge = self.edges[offer as u32 as usize];
        let from = usize::from(edge.from);
        let step = edge.step(place - from);
        let before = &self.nodes[from];
        let mut recent = before.recent;
        if let Some(matched) = step {
            recent.note(matched.distance);
        }
        self.nodes[place] = Node {
            price: (offer >> 32) as Price,
            edge,
            state: C::after(before.state, step),
            recent,
            steps: before.steps + 1,
            starts: before.starts.with(from),
        };
    }

    /// Offers the literal, the rep matches and the codes that start at `place`.
    #[inline(always)]
    fn offer_steps<C: Pricing<State = S>>(
        &mut self,
        simd: impl Compare,
        coding: &mut C,
        place: usize,
    ) {
        let Node {
            price,
            state,
            recent,
            ..
        } = self.nodes[place];
        let at = self.start + place;
        let context = coding.context(at, state, recent);
        let edge = Edge {
            from: place as u16,
            ..Edge::default()
        };

        let literal = Offer::new(price + coding.literal_price(&context), self.edges.len());
        self.edges.push(edge);
        self.offers[place + 1] = self.offers[place + 1].min(literal);

        for (nth, distance) in recent.0.into_iter().enumerate() {
            if distance <= at && !recent.0[..nth].contains(&distance) {
                let len = simd.common_len(self.input, at, distance);
                if len >= LEAST_REP {
                    let edge = Edge {
                        kind: 1 + nth as Kind,
                        distance: distance as u32,
                        ..edge
                    };
                    self.offer_match(coding, &context, edge, LEAST_REP..len + 1, 0);
                }
            }
        }
        self.offer_codes(simd, coding, &context, place);
    }

    /// Candidates come newest first, so each is offered only at lengths that no newer one has.
    #[inline(always)]
    fn offer_codes<C: Pricing<State = S>>(
        &mut self,
        simd: impl Compare,
        coding: &mut C,
        context: &C::Context,
        place: usize,
    ) {
        let Node { steps, starts, .. } = self.nodes[place];
        let at = self.start + place;
        let strings = coding.strings(at, steps);
        let code = |distance: usize, code: usize| Edge {
            from: place as u16,
            kind: CODE,
            distance: distance as u32,
            code: code as u32,
        };
        let mut least = C::LEAST_CODE;

        if coding.learns() {
            for source in self.near.insert(self.keys[place], place) {
                if starts.has(source)
                    && let Some(len) =
                        self.rows
                            .match_len(simd, self.input, at, place - source, least)
                {
                    let age = strings - coding.strings(at, starts.count_up_to(source));
                    let edge = code(place - source, 0);
                    self.offer_match(coding, context, edge, least..len + 1, age);
                    least = len + 1;
                }
            }
        }

        for nth in 0..self.likely[place % 2].slots().len() {
            let slot = self.likely[place % 2].slots()[nth];
            let distance = at - slot.start();
            let age = strings.wrapping_sub(1 + slot.code());
            if age < coding.ages()
                && let Some(len) = self.rows.match_len(simd, self.input, at, distance, least)
            {
                let edge = code(distance, slot.code());
                self.offer_match(coding, context, edge, least..len + 1, age);
                least = len + 1;
            }
        }
    }

    /// Offers `edge` at each of the `lens`, or only at the last if that is long enough.
    #[inline(always)]
    fn offer_match<C: Pricing<State = S>>(
        &mut self,
        coding: &mut C,
        context: &C::Context,
        edge: Edge,
        lens: Range<usize>,
        age: usize,
    ) {
        let place = usize::from(edge.from);
        let len = lens.end - 1;
        let (price, lengths) = coding.match_price(context, edge.kind, age);
        let price = self.nodes[place].price + price;
        let length_price = |len: usize| lengths[len.min(lengths.len() - 1)];

        if len >= self.depth.long_enough {
            let net_price =
                i64::from(price) + i64::from(length_price(len)) - BYTE_WORTH * len as i64;
            if self.long.is_none_or(|best| net_price < best.net_price) {
                self.long = Some(SpanEnder {
                    edge,
                    len,
                    net_price,
                });
            }
            return;
        }
        let offer = Offer::new(price, self.edges.len());
        self.edges.push(edge);
        self.reach = self.reach.max(place + len);
        let offers = &mut self.offers[place..][..lens.end];
        for len in lens {
            offers[len] = offers[len].min(offer.plus(length_price(len)));
        }
    }

    /// Sets the path to the steps that lead to `end`, as far as they are sure.
    #[inline(always)]
    fn trace_back(&mut self, mut end: usize) {
        self.path.clear();
        self.path
            .extend(self.long.map(|long| (long.edge, long.len)));
        let is_cut_short = end == SPAN && end <= self.reach && self.start + end < self.input.len();
        let sure = if is_cut_short { end - UNSURE } else { end };
        while end > 0 {
            let edge = self.nodes[end].edge;
            let from = usize::from(edge.from);
            if end <= sure {
                self.path.push((edge, end - from));
            }
            end = from;
        }
    }

    /// Gives the path to the coding while it has room, and learns the strings.
    #[inline(always)]
    fn settle(&mut self, coding: &mut impl Pricing<State = S>) -> Result<()> {
        while let Some((edge, len)) = self.path.pop()
            && coding.has_room()
        {
            let place = usize::from(edge.from);
            let at = self.start + place;
            let strings = coding.strings(at, 0);
            if coding.learns() {
                self.near.settle(place, strings);
                self.rows
                    .insert(self.slots, self.keys[place], Slot::new(strings, at));
            }
            let mut step = edge.step(len);
            if let Some(matched) = &mut step
                && matched.kind == CODE
            {
                let code = match place.checked_sub(matched.distance) {
                    Some(source) => self.near.code(source),
                    None => edge.code as usize,
                };
                matched.age = strings - 1 - code;
            }
            coding.settle(step)?;
        }
        Ok(())
    }
}
