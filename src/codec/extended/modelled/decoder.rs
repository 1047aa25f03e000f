//! A modelled payload of extended codes to a block's bytes.

use super::model::{Model, Step};
use super::nodes::NodeOps;
use crate::codec::entropy::range::{RangeDecoder, stated_count};
use crate::codec::fault::{IMPOSSIBLE_CODE, TOO_LONG, TOO_SHORT};
use crate::codec::matching::matches::copy_match;
use crate::error::{Error, Result};
use crate::simd::with_simd;

/// A decoder whose memory is kept between blocks.
#[derive(Default)]
pub(crate) struct ModelledDecoder {
    model: Model,
}

impl ModelledDecoder {
    /// The most memory that the tables for a block of `size` bytes take, from the start of its payload.
    pub fn memory(width: u32, size: usize, payload: &[u8]) -> u64 {
        Model::memory(width, size.min(stated_count(payload) as usize))
    }

    /// Fills `out` from the `payload` of the block at `offset`.
    pub fn decode(
        &mut self,
        payload: &[u8],
        offset: u64,
        width: u32,
        out: &mut [u8],
    ) -> Result<()> {
        self.model.start(width, out.len())?;
        let steps = stated_count(payload);
        let coder = RangeDecoder::new(payload);
        with_simd!(|simd| self.decode_steps(simd, coder, steps, offset, out))
    }

    #[inline(always)]
    fn decode_steps(
        &mut self,
        simd: impl NodeOps,
        mut coder: RangeDecoder,
        steps: u32,
        offset: u64,
        out: &mut [u8],
    ) -> Result<()> {
        let corrupt = |reason| Err(Error::corrupt(offset, reason));
        let mut at = 0;
        // The last two bytes. Reading them back from the output would wait for its stores.
        let mut text = 0;
        for _ in 0..steps {
            if self.model.is_full() {
                self.model.code_clear(&mut coder, false);
            }
            let step = self
                .model
                .code_step(&mut coder, simd, &out[..at], text, Step::default())?;
            if coder.overran() {
                break;
            }
            let Some(Step { first, matched }) = step else {
                return corrupt(IMPOSSIBLE_CODE);
            };
            let len = matched.map_or(1, |matched| matched.len);
            if len > out.len() - at {
                return corrupt(TOO_LONG);
            }
            out[at] = first;
            text = text << 8 | u16::from(first);
            if let Some(matched) = matched {
                // A distance is at most `at`, or else the 1 that a block starts with.
                let source = at + 1 - matched.distance;
                copy_rest(out, source, at + 1, len - 1);
                let before_last = if len > 2 {
                    out[source + len - 3]
                } else {
                    first
                };
                text = u16::from_be_bytes([before_last, out[source + len - 2]]);
            }
            at += len;
        }
        if at < out.len() || coder.overran() {
            return corrupt(TOO_SHORT);
        }
        Ok(())
    }
}

/// Copies the bytes of a match after its first, mostly in one move.
#[inline(always)]
fn copy_rest(out: &mut [u8], source: usize, at: usize, len: usize) {
    const WIDE: usize = 32;
    if len <= WIDE.min(at - source) && at + WIDE <= out.len() {
        out.copy_within(source..source + WIDE, at);
    } else {
        copy_match(out, source, at, len);
    }
}
