//! The steps of one block, as they go through the model into the range coder.

use super::groups::pair;
use super::model::{Model, Step};
use super::nodes::NodeOps;
use crate::codec::entropy::range::RangeEncoder;
use crate::codec::matching::matches::Match;
use crate::error::Result;

/// A block that is being encoded.
pub(super) struct Block<'a> {
    pub model: &'a mut Model,
    pub coder: RangeEncoder<'a>,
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
