//! The encoder: takes the longest string in the table, emits its code, and learns that string with
//! the next byte. Codes leave in batches.

use std::hint::select_unpredictable;

use super::table::{StringTable, TableView};
use super::{BATCH, lookahead};
use crate::codec::policy::{Policy, PolicyState};
use crate::codec::space::CodeSpace;
use crate::error::Result;
use crate::memory::footprint;
use crate::simd;

/// Where phrases have fewer bytes than this, a mispredicted branch at the end of each costs more
/// than the extra work of [`find_slots_branchless`].
const SHORT_PHRASE: usize = 6;

/// Turns codes into bits.
pub(crate) trait CodeSink {
    /// Takes codes from `index` on, all within one [`CodeSpace::run`]. A CLEAR comes alone.
    fn put(&mut self, codes: &[u32], index: u64) -> Result<()>;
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

/// An LZW encoder whose memory is kept between inputs.
#[derive(Default)]
pub(crate) struct Encoder {
    table: StringTable,
    batch: Vec<u32>,
    space: CodeSpace,
    /// Codes since the last CLEAR.
    index: u64,
}

impl Encoder {
    /// The most memory that it takes for a table of so many `strings`, with its codes or their model.
    pub fn memory(strings: u64) -> u64 {
        footprint(64 * strings, 6)
    }

    /// Starts on an empty table, for at most `input_len` bytes.
    pub fn start(&mut self, space: CodeSpace, input_len: usize) -> Result<()> {
        self.space = space;
        self.index = 0;
        self.batch.resize(BATCH, 0);
        self.table.prepare(&space, input_len)
    }

    /// The index of the next code.
    pub fn index(&self) -> u64 {
        self.index
    }

    /// Encodes all of `input`, in which every byte must be a symbol of the code space.
    pub fn encode(
        &mut self,
        mut input: &[u8],
        policy: Policy,
        parsing: Parsing,
        sink: &mut impl CodeSink,
    ) -> Result<()> {
        let mut state = PolicyState::new(policy, &self.space);
        let mut has_short_phrases = false;
        while !input.is_empty() {
            let full = self.index >= self.space.full_at();
            if full && state.wants_reset() {
                sink.put(&[self.space.clear_code()], self.index)?;
                self.table.clear();
                self.index = 0;
                state = PolicyState::new(policy, &self.space);
                continue;
            }
            let until_check = if full {
                state.codes_until_check()
            } else {
                BATCH
            };
            let most = self.space.run(self.index, until_check.min(BATCH));
            let table = &mut self.table;
            let batch = &mut self.batch[..most];
            let next_code = self.space.codes_at(self.index);
            let (bytes, codes) = match (parsing, full) {
                (Parsing::Ahead, _) | (Parsing::AheadWhenFull, true) => {
                    lookahead::parse(table, input, batch, (!full).then_some(next_code))
                }
                (_, true) => parse(table, input, batch, next_code, find_slots::<false>),
                _ if has_short_phrases && table.is_small() => {
                    parse(table, input, batch, next_code, find_slots_branchless)
                }
                _ => parse(table, input, batch, next_code, find_slots::<true>),
            };
            sink.put(&batch[..codes], self.index)?;
            state.record(bytes, codes, self.space.width(self.index), full);
            self.index += codes as u64;
            has_short_phrases = bytes < SHORT_PHRASE * codes;
            input = &input[bytes..];
        }
        Ok(())
    }
}

/// Fills `batch` with the codes of the longest matches, until it or the input ends. Returns the
/// bytes and the codes done.
fn parse(
    table: &mut StringTable,
    input: &[u8],
    batch: &mut [u32],
    next_code: u32,
    find_slots: impl FnOnce(&mut TableView, &[u8], &mut [u32], u32) -> (usize, usize),
) -> (usize, usize) {
    let mut strings = table.strings();
    simd::accelerated(
        #[inline(always)]
        move || {
            let (bytes, codes) = find_slots(&mut strings, input, batch, next_code);
            // Apart from the search, these cache misses overlap instead of holding it up.
            batch[..codes]
                .iter_mut()
                .for_each(|slot| *slot = strings.code(*slot as usize));
            (bytes, codes)
        },
    )
}

/// Like [`parse`], but leaves each phrase's slot in the place of its code. If `GROW`, each phrase
/// and the byte after it become a string.
#[inline(always)]
fn find_slots<const GROW: bool>(
    strings: &mut TableView,
    input: &[u8],
    batch: &mut [u32],
    next_code: u32,
) -> (usize, usize) {
    let mut at = 0;
    for (done, phrase) in batch.iter_mut().enumerate() {
        let mut slot = strings.root(input[at]);
        let vacancy = loop {
            at += 1;
            let Some(&byte) = input.get(at) else {
                *phrase = slot as u32;
                return (at, done + 1);
            };
            match strings.find(slot, byte) {
                Ok(longer) => slot = longer,
                Err(vacancy) => break vacancy,
            }
        };
        *phrase = slot as u32;
        if GROW {
            strings.insert(vacancy, next_code + done as u32);
        }
    }
    (at, batch.len())
}

/// The same for a growing table, with no branch on where a phrase ends. At each byte it reads the
/// slot that either outcome would need next, and then keeps one of the two.
#[inline(always)]
fn find_slots_branchless(
    strings: &mut TableView,
    input: &[u8],
    batch: &mut [u32],
    next_code: u32,
) -> (usize, usize) {
    let byte_at = |at: usize| input.get(at).copied().unwrap_or(0);
    let mut done = 0;
    let mut at = 1;
    let mut byte = byte_at(at);
    let mut slot = strings.root(input[0]);
    let mut probe = strings.probe(slot, byte);
    while let Some(phrase) = batch.get_mut(done) {
        // It is written over until the phrase ends.
        *phrase = slot as u32;
        if at >= input.len() {
            return (at, done + 1);
        }
        let (longer, has_ended) = strings.find_or_insert(probe, byte, next_code + done as u32);
        let root = strings.root(byte);
        done += usize::from(has_ended);
        slot = select_unpredictable(has_ended, root, longer);

        at += 1;
        byte = byte_at(at);
        let after_root = strings.probe(root, byte);
        let after_longer = strings.probe(longer, byte);
        probe = select_unpredictable(has_ended, after_root, after_longer);
    }
    (at - 1, done)
}
