//! Sections of extended codes to a block's bytes.

use super::batch::{BATCH_TOKENS, Batch, MISCOUNTED, Numbers};
use super::batch_ops::BatchOps;
use super::copier;
use super::section::{self, Growth, StreamLens, Streams, WIDE};
use super::strings::Strings;
use crate::codec::fault::TOO_LONG;
use crate::error::{Error, Result};
use crate::memory::Buffer;
use crate::simd::with_simd;

/// A decoder whose memory is kept between blocks.
#[derive(Default)]
pub(crate) struct ExtendedDecoder {
    streams: Buffer<Streams>,
    strings: Strings,
}

impl ExtendedDecoder {
    /// The most memory that the tables for a block of `size` bytes take.
    pub fn memory(width: u32, size: usize) -> u64 {
        4 * Strings::room(width, size) as u64 + size_of::<Streams>() as u64
    }

    /// Fills `out` from the `payload` of the block at `offset`. Each round goes to `finished`
    /// while it is still in the cache.
    pub fn decode(
        &mut self,
        mut payload: &[u8],
        offset: u64,
        width: u32,
        out: &mut [u8],
        mut finished: impl FnMut(&[u8]),
    ) -> Result<()> {
        self.streams.grow(1, 0)?;
        self.strings.start(width, out.len())?;
        let mut block = Block {
            strings: &mut self.strings,
            batch: Batch::new(),
            out,
            end: 0,
        };
        let streams = &mut self.streams[0];
        let corrupt = |reason| Error::corrupt(offset, reason);
        while block.end < block.out.len() {
            let start = block.end;
            let (lens, growth) = section::read(&mut payload, streams).map_err(corrupt)?;
            with_simd!(|simd| block.add_section(simd, streams, lens, growth)).map_err(corrupt)?;
            finished(&block.out[start..block.end]);
        }
        if payload.is_empty() {
            Ok(())
        } else {
            Err(corrupt(TOO_LONG))
        }
    }
}

/// A block that is being decoded.
struct Block<'a> {
    strings: &'a mut Strings,
    batch: Batch,
    out: &'a mut [u8],
    /// How much of `out` is done.
    end: usize,
}

impl Block<'_> {
    #[inline(always)]
    fn add_section(
        &mut self,
        simd: impl BatchOps,
        streams: &Streams,
        lens: StreamLens,
        growth: Growth,
    ) -> std::result::Result<(), &'static str> {
        if lens.literals + lens.tokens == 0 {
            return Err("a section is empty");
        }
        self.strings.make_room(lens.literals + lens.tokens);
        let mut numbers = Numbers {
            runs: &streams.runs[..lens.runs],
            extensions: &streams.extensions[..lens.extensions],
            ages: &streams.ages[..lens.ages],
        };
        let mut literals = &streams.literals[..lens.literals + WIDE];
        for tokens in streams.tokens[..lens.tokens].chunks(BATCH_TOKENS) {
            let taken = self
                .batch
                .measure(simd, tokens, &mut numbers, self.end..self.out.len())?;
            if taken + WIDE > literals.len() {
                return Err(MISCOUNTED);
            }
            self.batch
                .find_sources(simd, tokens, self.strings, growth)?;
            // SAFETY: `measure` kept the batch within the block, `find_sources` checked the
            // sources, and the literals were counted above.
            unsafe { copier::copy(&self.batch, literals, self.out) };
            literals = &literals[taken..];
            self.end = self.batch.starts[tokens.len()] as usize;
        }
        if numbers.runs.len() + numbers.extensions.len() + numbers.ages.len() > 0 {
            return Err(MISCOUNTED);
        }

        let last_run = &literals[..literals.len() - WIDE];
        let room = self.out[self.end..].get_mut(..last_run.len());
        room.ok_or(TOO_LONG)?.copy_from_slice(last_run);
        if growth == Growth::Learning {
            self.strings.define_run(self.end, last_run.len());
        }
        self.end += last_run.len();
        Ok(())
    }
}
