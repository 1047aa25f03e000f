//! A block's bytes to a modelled payload of extended codes.

use super::contexts::History;
use super::groups::{CONTEXT_MASK, pair};
use super::model::{Model, Step};
use super::nodes::NodeOps;
use super::prices::{CachedLengths, PricedBlock};
use crate::codec::entropy::range::RangeEncoder;
use crate::codec::matching::coding::Coding;
use crate::codec::matching::compare::Compare;
use crate::codec::matching::matches::{Match, capacity};
use crate::codec::matching::optimal::{Optimal, SearchDepth};
use crate::codec::matching::rows::Rows;
use crate::codec::matching::table::HashTables;
use crate::codec::policy::{Policy, PolicyState};
use crate::codec::space::CodeSpace;
use crate::error::Result;
use crate::memory::narrow;
use crate::simd::with_simd;

/// The most bytes that a step takes: nine choices of at most 16 bits, and two of 28.
const LONGEST_STEP: usize = 32;
/// How many steps pass between two looks at the policy and at the room for output.
const ROUND: usize = 1024;
/// With the byte before the string. Shorter codes are seldom cheaper than their literals.
const HASH_LENS: [usize; 3] = [6, 10, 24];

/// An encoder whose memory is kept between blocks.
#[derive(Default)]
pub(crate) struct Encoder {
    model: Model,
    /// A slot's code is the string's place in its group.
    table: HashTables,
}

impl Encoder {
    /// Appends the payload for `input` to `out`.
    pub fn encode(
        &mut self,
        input: &[u8],
        space: CodeSpace,
        policy: Policy,
        depth: SearchDepth,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        // Groups cannot give up their oldest strings, so here a full table starts again.
        let policy = if policy == Policy::Recycle {
            Policy::Reset
        } else {
            policy
        };
        let rows = Rows {
            context_mask: CONTEXT_MASK,
            hash_lens: HASH_LENS,
            ways: depth.ways,
            row_bits: depth.row_bits,
        }
        .for_strings(capacity(space.max_width).min(input.len()));
        self.model.start(space.max_width, input.len())?;
        self.table.start(rows.slots())?;
        let mut parse = Optimal::new(input, depth, rows, self.table.slots());
        let mut block = Block {
            model: &mut self.model,
            coder: RangeEncoder::new(out),
            input,
            at: 0,
            steps: 0,
        };
        let mut lengths = CachedLengths::all();

        let mut state = PolicyState::new(policy, &space);
        while block.at < input.len() {
            // The last span may pass the round, by less than another.
            block.coder.out.try_reserve(LONGEST_STEP * 2 * ROUND)?;
            if block.model.is_full() && state.wants_reset() {
                block.model.code_clear(&mut block.coder, true);
                parse.clear();
                state = PolicyState::new(policy, &space);
            }
            let full = block.model.is_full();
            let start = block.at;
            let steps = block.steps;
            let written = block.coder.out.len();
            with_simd!(|simd| code_round(simd, &mut parse, &mut block, &mut lengths))?;
            let bits = 8 * (block.coder.out.len() - written) as u64;
            state.record_bits(block.at - start, block.steps - steps, bits, full);
        }
        block.coder.finish(narrow(block.steps));
        Ok(())
    }
}

/// Codes spans until they have [`ROUND`] steps, the input ends or the table fills.
#[inline(always)]
fn code_round(
    simd: impl NodeOps + Compare,
    parse: &mut Optimal<History>,
    block: &mut Block,
    lengths: &mut [CachedLengths],
) -> Result<()> {
    let enough = block.steps + ROUND;
    let mut coding = PricedBlock {
        simd,
        learns: !block.model.is_full(),
        block,
        lengths,
    };
    while coding.block.steps < enough && coding.has_room() {
        parse.advance(simd, &mut coding)?;
    }
    Ok(())
}

/// A block that is being encoded.
pub(super) struct Block<'a> {
    pub model: &'a mut Model,
    coder: RangeEncoder<'a>,
    pub input: &'a [u8],
    /// Where the coded steps end.
    pub at: usize,
    pub steps: usize,
}

impl Block<'_> {
    #[inline(always)]
    pub fn code_step(&mut self, simd: impl NodeOps, matched: Option<Match>) -> Result<()> {
        if self.model.is_full() {
            self.model.code_clear(&mut self.coder, false);
        }
        let text = self
            .at
            .checked_sub(1)
            .map_or(0, |last| pair(self.input, last));
        let step = Step {
            first: self.input[self.at],
            matched,
        };
        self.model
            .code_step(&mut self.coder, simd, &self.input[..self.at], text, step)?;
        self.at += matched.map_or(1, |matched| matched.len);
        self.steps += 1;
        Ok(())
    }
}
