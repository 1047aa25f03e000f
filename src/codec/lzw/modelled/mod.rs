//! Codes sent through a range coder, under a model that both sides build from the codes so far.

mod dictionary;
mod model;
mod statistics;

pub(crate) use model::Model;

use super::CodeSink;
use super::packing::CodeSource;
use crate::codec::entropy::counts::CountOps;
use crate::codec::entropy::range::{RangeDecoder, RangeEncoder, stated_count};
use crate::codec::space::CodeSpace;
use crate::error::Result;
use crate::memory::narrow;
use crate::simd::with_simd;

/// The most bytes that a code takes: five choices of at most 16 bits, and one of 28.
const LONGEST_CODE: usize = 16;

/// Appends one block's payload: the number of codes, and then the range coder's words.
pub(crate) struct ModelledSink<'a> {
    model: &'a mut Model,
    coder: RangeEncoder<'a>,
    count: usize,
}

impl<'a> ModelledSink<'a> {
    pub fn new(
        model: &'a mut Model,
        space: CodeSpace,
        block_size: usize,
        out: &'a mut Vec<u8>,
    ) -> Result<Self> {
        model.start(space, block_size, block_size)?;
        model.make_room_for_names(block_size)?;
        Ok(Self {
            model,
            coder: RangeEncoder::new(out)?,
            count: 0,
        })
    }

    pub fn finish(self) {
        self.coder.finish(narrow(self.count));
    }
}

impl CodeSink for ModelledSink<'_> {
    fn put(&mut self, codes: &[u32], _: u64) -> Result<()> {
        self.coder
            .out
            .try_reserve(LONGEST_CODE * (codes.len() + 1))?;
        self.count += codes.len();
        with_simd!(|simd| encode(self.model, &mut self.coder, simd, codes))
    }
}

#[inline(always)]
fn encode(
    model: &mut Model,
    coder: &mut RangeEncoder,
    simd: impl CountOps,
    codes: &[u32],
) -> Result<()> {
    for (nth, &code) in codes.iter().enumerate() {
        if let Some(ahead) = codes.get(nth..nth + 9) {
            model.prefetch(ahead[8], ahead[4], ahead[0]);
        }
        model.code(coder, simd, code)?;
    }
    Ok(())
}

/// A bound on the strings of a block, from the start of its payload. Each takes a code and a byte.
pub(crate) fn most_strings(payload: &[u8], block_size: usize) -> usize {
    block_size.min(stated_count(payload) as usize)
}

/// Reads one block's codes.
pub(crate) struct ModelledSource<'a> {
    model: &'a mut Model,
    coder: RangeDecoder<'a>,
    clear_code: u32,
    codes_left: usize,
    /// Each string takes a byte of content, which bounds the model's memory.
    strings_left: usize,
}

impl<'a> ModelledSource<'a> {
    pub fn new(
        model: &'a mut Model,
        space: CodeSpace,
        block_size: usize,
        payload: &'a [u8],
    ) -> Result<Self> {
        model.start(space, block_size, most_strings(payload, block_size))?;
        Ok(Self {
            model,
            coder: RangeDecoder::new(payload),
            clear_code: space.clear_code(),
            codes_left: stated_count(payload) as usize,
            strings_left: block_size,
        })
    }

    #[inline(always)]
    fn decode(&mut self, simd: impl CountOps, batch: &mut [u32]) -> Result<usize> {
        let mut coder = self.coder;
        let mut count = 0;
        let most = batch.len().min(self.codes_left).min(self.strings_left);
        for place in &mut batch[..most] {
            // No table holds this code, so the decoder reports it.
            *place = self.model.code(&mut coder, simd, 0)?.unwrap_or(u32::MAX);
            count += 1;
            if *place == self.clear_code || *place == u32::MAX {
                self.strings_left += 1;
                break;
            }
        }
        self.coder = coder;
        self.codes_left -= count;
        self.strings_left -= count;
        Ok(if coder.overran() { 0 } else { count })
    }
}

impl CodeSource for ModelledSource<'_> {
    fn next_batch(&mut self, batch: &mut [u32]) -> Result<usize> {
        with_simd!(|simd| self.decode(simd, batch))
    }
}
