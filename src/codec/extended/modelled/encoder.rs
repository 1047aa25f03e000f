//! A block's bytes to a modelled payload of extended codes.

use super::block::Block;
use super::contexts::RecentSteps;
use super::groups::CONTEXT_MASK;
use super::model::Model;
use super::nodes::NodeOps;
use super::prices::{CachedLengths, PricedBlock};
use crate::codec::entropy::range::RangeEncoder;
use crate::codec::matching::compare::Compare;
use crate::codec::matching::matches::capacity;
use crate::codec::matching::optimal::{Optimal, SearchDepth};
use crate::codec::matching::pricing::Pricing;
use crate::codec::matching::rows::Rows;
use crate::codec::matching::table::Slot;
use crate::codec::policy::{Policy, PolicyState};
use crate::codec::space::CodeSpace;
use crate::error::Result;
use crate::memory::{Buffer, footprint, narrow};
use crate::simd::with_simd;

/// The most bytes that a step takes: nine choices of at most 16 bits, and two of 28.
const LONGEST_STEP: usize = 32;
/// How many steps pass between two looks at the policy and at the room for output.
const ROUND: usize = 1024;
/// With the byte before the string. Shorter codes are seldom cheaper than their literals.
const HASH_LENS: [usize; 3] = [6, 10, 24];

/// An encoder whose memory is kept between blocks.
#[derive(Default)]
pub(crate) struct ModelledEncoder {
    model: Model,
    /// A slot's code is the string's place in its group.
    slots: Buffer<Slot>,
}

impl ModelledEncoder {
    /// The most memory that it takes for a table of so many `strings`: the hash tables and the
    /// model, and the groups.
    pub fn memory(strings: u64) -> u64 {
        footprint((48 << 20) + 16 * strings, 8)
    }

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
        self.slots.reset(rows.slots())?;
        let mut parse = Optimal::new(input, depth, rows, &mut self.slots[..rows.slots()]);
        let mut block = Block {
            model: &mut self.model,
            coder: RangeEncoder::new(out)?,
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
    parse: &mut Optimal<RecentSteps>,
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
