//! Gathers a section's literals and matches, and writes them as streams.
//!
//! ```text
//! | 2 × size of raw bits + frozen | raw bits | literals | tokens | runs | extensions | ages |
//! ```
//!
//! The last three hold classes of numbers: the excess of each long run and of each long extension,
//! and the age of each code.

use super::numbers::Scale;
use super::token::{MOST_LITERALS, MOST_TOKENS, Token, least_len};
use crate::bits::{BitOrder, BitWriter};
use crate::codec::entropy::huffman::stream::{self, LeastSaving};
use crate::codec::entropy::varint;
use crate::codec::matching::matches::{CODE, Match};
use crate::error::Result;
use crate::memory::Buffer;
use crate::simd;

/// Bytes are copied in moves of this size, which may go past their end.
pub(super) const WIDE: usize = 32;
/// The first move of a run of literals, which is seldom longer.
pub(super) const WIDE_RUN: usize = 16;
/// More than a section can take: raw streams, and for each token three numbers.
const LONGEST_SECTION: usize = MOST_LITERALS + 16 * MOST_TOKENS;

/// A section's contents, before or after their coding.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Streams {
    pub literals: [u8; MOST_LITERALS + WIDE],
    pub tokens: [u8; MOST_TOKENS],
    pub runs: [u32; MOST_TOKENS],
    pub extensions: [u32; MOST_TOKENS],
    pub ages: [u32; MOST_TOKENS],
    pub classes: [[u8; MOST_TOKENS]; 3],
}

impl Default for Streams {
    fn default() -> Self {
        bytemuck::Zeroable::zeroed()
    }
}

/// How much each of the [`Streams`] holds.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct StreamLens {
    pub literals: usize,
    pub tokens: usize,
    pub runs: usize,
    pub extensions: usize,
    pub ages: usize,
}

/// A section that is being filled.
pub(super) struct Section<'a> {
    streams: &'a mut Streams,
    pub lens: StreamLens,
}

impl Section<'_> {
    #[inline(always)]
    pub fn reborrow(&mut self) -> Section<'_> {
        Section {
            streams: self.streams,
            lens: self.lens,
        }
    }

    /// How many more literals fit: none, once the section has all its tokens.
    #[inline(always)]
    pub fn literal_room(&self) -> usize {
        if self.lens.tokens < MOST_TOKENS {
            MOST_LITERALS - self.lens.literals
        } else {
            0
        }
    }

    /// Adds the first `run` bytes of `input` as literals.
    #[inline(always)]
    pub fn push_literals(&mut self, input: &[u8], run: usize) {
        let room = &mut self.streams.literals[self.lens.literals..];
        match input.first_chunk::<WIDE_RUN>() {
            Some(wide) if run <= WIDE_RUN => room[..WIDE_RUN].copy_from_slice(wide),
            _ => room[..run].copy_from_slice(&input[..run]),
        }
        self.lens.literals += run;
    }

    /// Adds a match that follows `run` literals. Each number is stored whether it is needed or
    /// not, and only then counted or not, so that no branch depends on it.
    #[inline(always)]
    pub fn push_match(&mut self, run: usize, matched: Match) {
        let Self { streams, lens } = self;
        let extension = matched.len - least_len(matched.kind);
        streams.tokens[lens.tokens % MOST_TOKENS] = Token::new(matched.kind, run, extension).0;
        lens.tokens += 1;
        streams.runs[lens.runs % MOST_TOKENS] = run.wrapping_sub(Token::LONG_RUN) as u32;
        lens.runs += usize::from(run >= Token::LONG_RUN);
        streams.extensions[lens.extensions % MOST_TOKENS] =
            extension.wrapping_sub(Token::LONG_EXTENSION) as u32;
        lens.extensions += usize::from(extension >= Token::LONG_EXTENSION);
        streams.ages[lens.ages % MOST_TOKENS] = matched.age as u32;
        lens.ages += usize::from(matched.kind == CODE);
    }
}

/// Whether a section's literals and matches define strings.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Growth {
    Learning = 0,
    Frozen = 1,
}

/// The memory for writing sections, kept between blocks.
#[derive(Default)]
pub(super) struct SectionWriter {
    streams: Buffer<Streams>,
    bits: BitWriter,
}

impl SectionWriter {
    pub fn begin(&mut self) -> Result<Section<'_>> {
        self.streams.grow(1, 0)?;
        Ok(Section {
            streams: &mut self.streams[0],
            lens: StreamLens::default(),
        })
    }

    /// Appends the section that was filled to these `lens` to `out`. Returns how many bytes its
    /// literals took.
    pub fn finish(
        &mut self,
        lens: StreamLens,
        growth: Growth,
        saving: LeastSaving,
        out: &mut Vec<u8>,
    ) -> Result<usize> {
        out.try_reserve(LONGEST_SECTION)?;
        let streams = &mut self.streams[0];
        let bits = &mut self.bits;
        let [runs, extensions, ages] = &mut streams.classes;
        bits.restart(BitOrder::LsbFirst);
        bits.reserve(LONGEST_SECTION)?;
        Scale::EXCESSES.split(&mut streams.runs[..lens.runs], runs, bits);
        Scale::EXCESSES.split(&mut streams.extensions[..lens.extensions], extensions, bits);
        Scale::AGES.split(&mut streams.ages[..lens.ages], ages, bits);
        bits.pad_to_byte();
        varint::write(2 * bits.bytes().len() + growth as usize, out);
        out.extend_from_slice(bits.bytes());

        let literals_at = out.len();
        stream::write(&streams.literals[..lens.literals], saving, bits, out);
        let literals_len = out.len() - literals_at;
        stream::write(&streams.tokens[..lens.tokens], saving, bits, out);
        stream::write(&runs[..lens.runs], saving, bits, out);
        stream::write(&extensions[..lens.extensions], saving, bits, out);
        stream::write(&ages[..lens.ages], saving, bits, out);
        Ok(literals_len)
    }
}

/// Takes a section off the front of `payload`, or says what is wrong with it.
pub(super) fn read(
    payload: &mut &[u8],
    streams: &mut Streams,
) -> std::result::Result<(StreamLens, Growth), &'static str> {
    const SHORT: &str = "a block's codes end too soon";
    let head = varint::read(payload).ok_or(SHORT)?;
    let growth = [Growth::Learning, Growth::Frozen][head % 2];
    let raw_bits = *payload;
    let raw_len = payload.split_off(..head / 2).ok_or(SHORT)?.len();

    let [runs, extensions, ages] = &mut streams.classes;
    let literals = stream::read(payload, &mut streams.literals[..MOST_LITERALS])?;
    let tokens = stream::read(payload, &mut streams.tokens)?;
    let lens = StreamLens {
        literals,
        tokens,
        runs: stream::read(payload, &mut runs[..tokens])?,
        extensions: stream::read(payload, &mut extensions[..tokens])?,
        ages: stream::read(payload, &mut ages[..tokens])?,
    };

    let used_bits = simd::accelerated(
        #[inline(always)]
        || {
            let at = Scale::EXCESSES.join(&runs[..lens.runs], raw_bits, 0, &mut streams.runs)?;
            let extensions = &extensions[..lens.extensions];
            let at = Scale::EXCESSES.join(extensions, raw_bits, at, &mut streams.extensions)?;
            Scale::AGES.join(&ages[..lens.ages], raw_bits, at, &mut streams.ages)
        },
    );
    if used_bits.map(|bits| bits.div_ceil(8)) != Some(raw_len) {
        return Err("a section holds an impossible number");
    }
    Ok((lens, growth))
}
