//! A block's bytes to sections of extended codes.

use super::parse::{Parse, Parsed};
use super::section::{Growth, SectionWriter};
use super::strategy::{InTable, Parser, Strategy, TableWatch};
use crate::codec::matching::greedy::Bias;
use crate::codec::matching::matches::capacity;
use crate::codec::matching::table::Slot;
use crate::codec::policy::{Policy, PolicyState};
use crate::codec::space::CodeSpace;
use crate::error::Result;
use crate::memory::{Buffer, footprint};

/// The trial for a table starts this far into a section, past any heading and the shortest numbers.
const TRIAL_OFFSET: usize = 32 << 10;
/// It ends after so many strings, or so many bytes.
const TRIAL_STRINGS: usize = 384;
const TRIAL_LEN: usize = 16 << 10;
/// Fewer matches tell nothing.
const TRIAL_MATCHES: usize = 24;

/// An encoder whose memory is kept between blocks.
#[derive(Default)]
pub(crate) struct ExtendedEncoder {
    slots: Buffer<Slot>,
    writer: SectionWriter,
}

impl ExtendedEncoder {
    /// The most memory that it takes for a table of so many `strings`.
    pub fn memory(strings: u64) -> u64 {
        footprint(16 * strings.min(1 << 20), 2)
    }

    /// Whether rep matches win in the first few rows that `bytes` may hold, if they get the bias.
    pub fn holds_table(&mut self, bytes: &[u8], strategy: Strategy) -> Result<bool> {
        // A run of one byte is one match, so the section will be mostly what follows it.
        let mut starts = (TRIAL_OFFSET.min(bytes.len() / 2)..bytes.len()).step_by(TRIAL_OFFSET);
        let start = starts.find(|&at| bytes[at..].iter().take(64).any(|&byte| byte != bytes[at]));
        let bytes = &bytes[start.unwrap_or(0)..];
        let parse = Parse {
            input: &bytes[..TRIAL_LEN.min(bytes.len())],
            section: self.writer.begin()?,
            parsed: Parsed::default(),
            growth: Growth::Learning,
            capacity: TRIAL_LEN,
            most_strings: TRIAL_STRINGS,
        };
        let slots = &mut [Slot::default(); 512];
        let (_, lens) = parse
            .fill_greedily::<InTable>(slots, &mut Bias::default())
            .close(0);
        Ok(lens.tokens >= TRIAL_MATCHES && strategy.reps_win(lens))
    }

    /// Appends the payload for `input` to `out`.
    pub fn encode(
        &mut self,
        input: &[u8],
        space: CodeSpace,
        policy: Policy,
        strategy: Strategy,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let capacity = capacity(space.max_width);
        let mut parser = Parser::new(strategy, input, capacity);
        self.slots.reset(parser.slots())?;
        let mut state = PolicyState::new(policy, &space);
        let mut tables = TableWatch::default();
        let mut parsed = Parsed::default();
        let mut full_at = if policy == Policy::Recycle {
            usize::MAX
        } else {
            capacity
        };
        while parsed.done < input.len() {
            if parsed.strings >= full_at && state.wants_reset() {
                self.slots.reset(parser.slots())?;
                full_at = parsed.strings + capacity;
                state = PolicyState::new(policy, &space);
            }
            let rest = &input[parsed.done..];
            let in_table = tables.expects_table(|| {
                Ok(rest.len() >= TRIAL_LEN && self.holds_table(rest, strategy)?)
            })?;

            let full = parsed.strings >= full_at;
            let growth = if full {
                Growth::Frozen
            } else {
                Growth::Learning
            };
            let parse = Parse {
                input,
                section: self.writer.begin()?,
                parsed,
                growth,
                capacity,
                most_strings: if full { usize::MAX } else { full_at },
            };
            let parse = parser.fill(parse, &mut self.slots, in_table)?;
            let (next, lens) = parse.close(parsed.done);
            let bytes = &input[parsed.done..next.done];
            parsed = next;

            let start = out.len();
            let saving = strategy.least_saving(bytes.len(), lens.literals);
            let packed_literals = self.writer.finish(lens, growth, saving, out)?;
            parser.learn(lens.literals, packed_literals);
            tables.learn(strategy.reps_win(lens));
            let bits = 8 * (out.len() - start) as u64;
            state.record_bits(bytes.len(), lens.literals + lens.tokens, bits, full);
        }
        Ok(())
    }
}
