//! A block's bytes to sections of extended codes.

use super::parse::{Parse, Parsed};
use super::section::{Growth, SectionWriter};
use super::strategy::{Parser, Strategy};
use crate::codec::matching::matches::capacity;
use crate::codec::matching::table::HashTables;
use crate::codec::policy::{Policy, PolicyState};
use crate::codec::space::CodeSpace;
use crate::error::Result;
use crate::memory::footprint;

/// The bounds on the sample that says whether a block holds counters.
const LEAST_SAMPLED: usize = 1 << 10;
const MOST_SAMPLED: usize = 8 << 10;

/// An encoder whose memory is kept between blocks.
#[derive(Default)]
pub(crate) struct ExtendedEncoder {
    table: HashTables,
    writer: SectionWriter,
}

impl ExtendedEncoder {
    /// The most memory that it takes for a table of so many `strings`.
    pub fn memory(strings: u64) -> u64 {
        footprint(16 * strings.min(1 << 20), 2)
    }

    /// Whether a sample from the middle of `input` is better left to the parse for counters.
    pub fn holds_counters(&mut self, input: &[u8], strategy: Strategy) -> Result<bool> {
        let sample = &input[input.len() / 2..][..MOST_SAMPLED.min(input.len() / 16)];
        if sample.len() < LEAST_SAMPLED {
            return Ok(false);
        }
        self.table.start(sample.len().next_power_of_two() / 2)?;
        let parse = Parse {
            input: sample,
            section: self.writer.begin()?,
            parsed: Parsed::default(),
            growth: Growth::Learning,
            capacity: sample.len(),
            most_strings: usize::MAX,
        };
        let (_, lens) = parse.fill_counters(self.table.slots()).close(0);
        Ok(strategy.yields_to_counters(sample, lens))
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
        parser.in_counters = self.holds_counters(input, strategy)?;
        self.table.start(parser.slots())?;
        let mut state = PolicyState::new(policy, &space);
        let mut parsed = Parsed::default();
        let mut full_at = if policy == Policy::Recycle {
            usize::MAX
        } else {
            capacity
        };
        while parsed.done < input.len() {
            if parsed.strings >= full_at && state.wants_reset() {
                self.table.clear();
                full_at = parsed.strings + capacity;
                state = PolicyState::new(policy, &space);
            }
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
            let parse = parser.fill(parse, self.table.slots())?;
            let (next, lens) = parse.close(parsed.done);
            let bytes = &input[parsed.done..next.done];
            parsed = next;

            let start = out.len();
            let saving = strategy.least_saving(bytes.len(), lens.literals);
            let packed_literals = self.writer.finish(lens, growth, saving, out)?;
            parser.learn(bytes, lens, packed_literals);
            let bits = 8 * (out.len() - start) as u64;
            state.record_bits(bytes.len(), lens.literals + lens.tokens, bits, full);
        }
        Ok(())
    }
}
