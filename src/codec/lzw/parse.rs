//! One parse: takes the longest string in the table, emits its code, and learns that string with
//! the next byte. It goes a batch at a time, by whichever loop suits the input there.

use bytemuck::cast_slice_mut;

use super::lanes::{self, Keys, LANES, LEAST_ROUND, MOST_SLOT_BITS};
use super::table::{Phrase, StringTable, TableSize};
use super::{BATCH, lookahead};
use crate::codec::policy::{Policy, PolicyState};
use crate::codec::space::CodeSpace;
use crate::error::Result;
use crate::simd::with_simd;

/// The most phrases that wait for their codes. They are many, so that the codes seldom push the tags
/// out of the cache.
const MOST_HELD: usize = 64 << 10;
/// So many lanes beat the loop with branches where phrases are shorter than this. That loop pays for
/// each phrase, and a lane for each byte.
const SHORT_PHRASE: [usize; LANES] = [9, 14, 18];
/// Lanes stop after so many rounds, to see whether the phrases are still short.
const MOST_ROUNDS: usize = 64;
/// The bytes for each lane in a full table. With fewer, their overlap would eat the gain.
const LEAST_SPAN: usize = 512;
const MOST_SPAN: usize = 4 << 10;

/// Turns codes into bits.
pub(crate) trait CodeSink {
    /// Takes codes from `index` on, all within one [`CodeSpace::run`]. A CLEAR comes alone.
    fn put(&mut self, codes: &[u32], index: u64) -> Result<()>;
}

impl CodeSink for &mut (dyn CodeSink + '_) {
    fn put(&mut self, codes: &[u32], index: u64) -> Result<()> {
        (**self).put(codes, index)
    }
}

/// How the input is cut into phrases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Parsing {
    /// Always the longest string in the table.
    Greedy,
    /// Looks ahead once the table is full, where it cannot lose.
    AheadWhenFull,
    /// Looks ahead throughout, though each shortened phrase wastes a table entry.
    Ahead,
}

/// All that decides the codes for an input.
#[derive(Clone, Copy)]
pub(crate) struct Rules {
    pub space: CodeSpace,
    pub policy: Policy,
    pub parsing: Parsing,
}

impl Rules {
    pub fn greedy(space: CodeSpace, policy: Policy) -> Self {
        Self {
            space,
            policy,
            parsing: Parsing::Greedy,
        }
    }
}

/// A table, and how far it has come in its input. Between batches it stands at the end of a phrase.
pub(super) struct Parse<'a, S> {
    rules: Rules,
    table: StringTable<'a>,
    /// What is left to parse.
    pub input: &'a [u8],
    pub sink: S,
    /// The first `held` have yet to go to the sink.
    phrases: &'a mut [Phrase],
    held: usize,
    batch: &'a mut [u32],
    /// The index of the next phrase.
    pub index: u64,
    state: PolicyState,
    /// Whether the policy wants a CLEAR before the next phrase.
    pub is_reset_due: bool,
    /// The mean length of the latest phrases. It chooses the loop, and has no say in the codes.
    phrase_len: usize,
}

/// The memory for a [`Parse`] with a table of this `size`, in words.
pub(super) fn words(size: TableSize) -> usize {
    size.words() + most_held(size) + BATCH / 2
}

fn most_held(size: TableSize) -> usize {
    MOST_HELD.min((1 << size.slot_bits) / 4)
}

impl<'a, S: CodeSink> Parse<'a, S> {
    /// Starts on an empty table, in [`words`] of `memory`.
    pub fn new(
        rules: Rules,
        size: TableSize,
        memory: &'a mut [u64],
        input: &'a [u8],
        sink: S,
    ) -> Self {
        let (batch, memory) = memory.split_at_mut(BATCH / 2);
        let (phrases, memory) = memory.split_at_mut(most_held(size));
        let mut table = StringTable::new(size, memory);
        table.clear();
        Self {
            rules,
            table,
            input,
            sink,
            phrases: cast_slice_mut(phrases),
            held: 0,
            batch: cast_slice_mut(batch),
            index: 0,
            state: PolicyState::new(rules.policy, &rules.space),
            is_reset_due: false,
            phrase_len: usize::MAX,
        }
    }

    pub fn keys(&self) -> Keys {
        Keys::new(&self.table)
    }

    /// Goes on with an empty table.
    pub fn restart(&mut self) {
        self.table.clear();
        self.index = 0;
        self.state = PolicyState::new(self.rules.policy, &self.rules.space);
        self.is_reset_due = false;
    }

    /// Tells the sink that the table is emptied.
    pub fn put_clear(&mut self) -> Result<()> {
        self.sink.put(&[self.rules.space.clear_code()], self.index)
    }

    /// Resets, if that is due, or else parses a batch with no other parse beside it. The input must
    /// not be empty.
    pub fn advance(&mut self, keys: &Keys) -> Result<()> {
        if self.is_reset_due {
            self.put_clear()?;
            self.restart();
            Ok(())
        } else if self.fits_lanes(1) {
            grow_together([self], keys)
        } else if let Some(span) = self.span() {
            self.share_table(keys, span)
        } else {
            self.parse_with_branches()
        }
    }

    fn grows(&self) -> bool {
        self.index < self.rules.space.full_at()
    }

    /// How many phrases may follow before the table fills, the policy has its say, or the list is full.
    fn room(&self) -> usize {
        let until_change = match self.rules.space.full_at().saturating_sub(self.index) {
            0 => self.state.codes_until_check(),
            until_full => until_full as usize,
        };
        until_change.min(self.phrases.len() - self.held)
    }

    fn suits_lanes(&self, count: usize) -> bool {
        self.phrase_len < SHORT_PHRASE[count - 1] && self.table.size.slot_bits <= MOST_SLOT_BITS
    }

    /// Whether it can grow as one of `count` lanes, and would gain by it.
    fn fits_lanes(&self, count: usize) -> bool {
        self.grows()
            && self.rules.parsing != Parsing::Ahead
            && self.suits_lanes(count)
            && self.room().min(self.input.len()) > 2 * LEAST_ROUND
    }

    /// The bytes for each lane, if lanes should share the full table. What they parse past a reset
    /// is wasted, so they go no further than a few checks of the policy.
    fn span(&self) -> Option<usize> {
        let room = self.phrases.len().min(self.input.len()) / (LANES + 1);
        let span = room
            .min(MOST_SPAN)
            .min(self.rules.space.capacity as usize / 4);
        let pays =
            !self.grows() && self.rules.parsing == Parsing::Greedy && self.suits_lanes(LANES);
        (pays && span >= LEAST_SPAN).then_some(span)
    }

    fn parse_with_branches(&mut self) -> Result<()> {
        let grows = self.grows();
        let looks_ahead = match self.rules.parsing {
            Parsing::Greedy => false,
            Parsing::AheadWhenFull => !grows,
            Parsing::Ahead => true,
        };
        let most = self.rules.space.run(self.index, self.room().min(BATCH));
        let (table, input) = (&mut self.table, self.input);
        let phrases = &mut self.phrases[self.held..][..most];
        let (bytes, count) = match (looks_ahead, grows) {
            (false, true) => find_phrases::<false, true>(table, input, phrases),
            (false, false) => find_phrases::<false, false>(table, input, phrases),
            (true, true) => find_phrases::<true, true>(table, input, phrases),
            (true, false) => find_phrases::<true, false>(table, input, phrases),
        };
        self.took(bytes, count)
    }

    fn share_table(&mut self, keys: &Keys, span: usize) -> Result<()> {
        // The ends of phrases are noted in 16 bits.
        let input = &self.input[..self.input.len().min(u16::MAX.into())];
        let mut left = lanes::share(keys, &self.table, input, span, self.phrases);
        if left == 0 {
            return self.parse_with_branches();
        }
        while left > 0 && !self.is_reset_due {
            let count = left.min(self.room());
            let bytes = lanes::len_between(self.input, self.phrases[count - 1]);
            self.took(bytes, count)?;
            self.phrases.copy_within(count..left, 0);
            left -= count;
        }
        Ok(())
    }

    /// Moves past `count` new phrases of so many `bytes`.
    fn took(&mut self, bytes: usize, count: usize) -> Result<()> {
        let was_full = !self.grows();
        self.input = &self.input[bytes..];
        self.index += count as u64;
        self.held += count;
        // A few bytes say little.
        if bytes >= 128 {
            self.phrase_len = bytes / count;
        }
        self.state.record_bits(bytes, 0, 0, was_full);
        if !self.grows() || self.input.is_empty() || 2 * self.held > self.phrases.len() {
            self.pass_on()?;
        }
        self.is_reset_due = !self.grows() && self.state.wants_reset();
        Ok(())
    }

    /// Gives the sink the codes of the phrases that are held.
    fn pass_on(&mut self) -> Result<()> {
        let space = self.rules.space;
        let mut rest = &self.phrases[..std::mem::take(&mut self.held)];
        while !rest.is_empty() {
            let index = self.index - rest.len() as u64;
            let (phrases, later) = rest.split_at(space.run(index, rest.len().min(BATCH)));
            let codes = &mut self.batch[..phrases.len()];
            let is_full = index >= space.full_at();
            self.table
                .look_up(phrases, (!is_full).then(|| space.codes_at(index)), codes);
            self.sink.put(codes, index)?;
            self.state
                .record(0, codes.len(), space.width(index), is_full);
            rest = later;
        }
        Ok(())
    }
}

/// Fills `phrases` until they or the input end. Returns the bytes and the phrases done.
fn find_phrases<const AHEAD: bool, const GROW: bool>(
    table: &mut StringTable,
    input: &[u8],
    phrases: &mut [Phrase],
) -> (usize, usize) {
    with_simd!(move |_| {
        let mut table = table.in_registers();
        let mut at = 0;
        for (done, phrase) in phrases.iter_mut().enumerate() {
            if at >= input.len() {
                return (at, done);
            }
            let found = if AHEAD {
                lookahead::best_match(&table, input, at, GROW)
            } else {
                table.longest(input, at)
            };
            *phrase = table.take(found, GROW);
            at = found.end;
        }
        (at, phrases.len())
    })
}

/// Takes all `parses`, whose tables have one size, to the ends of their inputs.
pub(super) fn finish_all<S: CodeSink>(parses: &mut [Parse<S>]) -> Result<()> {
    let keys = &parses[0].keys();
    loop {
        let busy = parses
            .iter()
            .filter(|parse| !parse.input.is_empty())
            .count()
            .min(LANES);
        for parse in parses.iter_mut() {
            while !parse.input.is_empty() && (busy == 1 || !parse.fits_lanes(busy)) {
                parse.advance(keys)?;
            }
        }
        let mut ready = parses.iter_mut().filter(|parse| !parse.input.is_empty());
        match std::array::from_fn::<_, LANES, _>(|_| ready.next()) {
            [Some(a), Some(b), Some(c)] => grow_together([a, b, c], keys)?,
            [Some(a), Some(b), None] => grow_together([a, b], keys)?,
            [Some(_), ..] => {}
            [None, ..] => return Ok(()),
        }
    }
}

/// Runs the `parses` as lanes for a batch, and then each to the end of its phrase.
fn grow_together<S: CodeSink, const N: usize>(
    mut parses: [&mut Parse<S>; N],
    keys: &Keys,
) -> Result<()> {
    let lanes = parses.each_mut().map(|parse| {
        let places = parse.held..parse.held + parse.room() - 1;
        (&mut parse.table, parse.input, &mut parse.phrases[places])
    });
    let stops = lanes::grow(keys, lanes, MOST_ROUNDS);
    for (parse, stop) in parses.into_iter().zip(stops) {
        let last = parse.table.extend(stop.slot, parse.input, stop.at);
        parse.phrases[parse.held + stop.count] = parse.table.take(last, true);
        parse.took(last.end, stop.count + 1)?;
    }
    Ok(())
}
