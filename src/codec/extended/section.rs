//! Gathers a section's literals and matches, and writes them as streams.
//!
//! ```text
//! | 2 × size of raw bits + frozen | raw bits | literals | tokens | runs | extensions | ages |
//! ```
//!
//! The last three hold classes of numbers: the excess of each long run and of each long extension,
//! and the age of each code.

use super::batch_ops::BatchOps;
use super::numbers::Scale;
use super::token::{MOST_LITERALS, MOST_TOKENS, Token, least_len};
use crate::bits::{BitOrder, BitWriter};
use crate::codec::entropy::huffman::stream::{self, LeastSaving};
use crate::codec::entropy::varint;
use crate::codec::fault::TOO_SHORT;
use crate::codec::matching::matches::{CODE, Match};
use crate::error::Result;
use crate::memory::Buffer;
use crate::simd::{self, with_simd};

/// Bytes are copied in moves of this size, which may go past their end.
pub(super) const WIDE: usize = 32;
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

/// A section that is being filled. To keep the parse's loop small, it only notes each match whole,
/// at one index in each of the streams. [`Section::close`] then makes the real streams.
pub(super) struct Section<'a> {
    streams: &'a mut Streams,
    matches: usize,
    literals: usize,
}

impl Section<'_> {
    /// How many more matches fit.
    #[inline(always)]
    pub fn match_room(&self) -> usize {
        MOST_TOKENS - self.matches
    }

    /// How many more literals fit: none, once the section has all its matches.
    #[inline(always)]
    pub fn literal_room(&self) -> usize {
        if self.match_room() > 0 {
            MOST_LITERALS - self.literals
        } else {
            0
        }
    }

    /// Adds a match that follows `run` literals.
    #[inline(always)]
    pub fn push_match(&mut self, run: usize, matched: Match) {
        debug_assert!(matched.len >= least_len(matched.kind));
        let nth = self.matches % MOST_TOKENS;
        self.streams.tokens[nth] = matched.kind;
        self.streams.runs[nth] = run as u32;
        self.streams.extensions[nth] = matched.len as u32;
        self.streams.ages[nth] = matched.age as u32;
        self.matches += 1;
        self.literals += run;
    }

    /// Makes the streams for the `bytes` of the section, of which those after the last match are
    /// literals too.
    pub fn close(self, bytes: &[u8]) -> StreamLens {
        let literals = with_simd!(|_| gather_literals(self.streams, self.matches, bytes));
        let tokens = &mut self.streams.tokens[..self.matches];
        let runs = &mut self.streams.runs[..self.matches];
        let extensions = &mut self.streams.extensions[..self.matches];
        let ages = &mut self.streams.ages[..self.matches];
        with_simd!(|simd| {
            make_tokens(tokens, runs, extensions, ages);
            StreamLens {
                literals,
                tokens: tokens.len(),
                runs: simd.keep_excesses(runs, Token::LONG_RUN as u32),
                extensions: simd.keep_excesses(extensions, Token::LONG_EXTENSION as u32),
                ages: simd.keep_excesses(ages, 1),
            }
        })
    }
}

/// Turns kinds into tokens, and lengths into extensions. Each code's age grows by one, so that zero
/// can mark a rep match.
#[inline(always)]
fn make_tokens(kinds: &mut [u8], runs: &[u32], lens: &mut [u32], ages: &mut [u32]) {
    for (((token, &run), len), age) in kinds.iter_mut().zip(runs).zip(lens).zip(ages) {
        let kind = *token;
        *len -= least_len(kind) as u32;
        *age = if kind == CODE { *age + 1 } else { 0 };
        *token = Token::new(kind, run, *len).0;
    }
}

/// Copies the literals of `bytes` to the front of their stream, and returns how many there are.
#[inline(always)]
fn gather_literals(streams: &mut Streams, matches: usize, bytes: &[u8]) -> usize {
    let mut count = 0;
    let mut at = 0;
    for (&run, &len) in std::iter::zip(&streams.runs[..matches], &streams.extensions) {
        let run = run as usize;
        if run <= WIDE && at + WIDE <= bytes.len() && count <= MOST_LITERALS {
            // SAFETY: that test found room for a wide move at both places.
            unsafe { simd::store(&mut streams.literals, count, simd::load::<WIDE>(bytes, at)) };
        } else {
            copy_exactly(&bytes[at..at + run], &mut streams.literals[count..]);
        }
        count += run;
        at += run + len as usize;
    }
    copy_exactly(&bytes[at..], &mut streams.literals[count..]);
    count + bytes.len() - at
}

/// Out of line, or the compiler would turn the wide move into a call too.
#[cold]
#[inline(never)]
fn copy_exactly(bytes: &[u8], room: &mut [u8]) {
    room[..bytes.len()].copy_from_slice(bytes);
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
            matches: 0,
            literals: 0,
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
    let head = varint::read(payload).ok_or(TOO_SHORT)?;
    let growth = [Growth::Learning, Growth::Frozen][head % 2];
    let raw_bits = *payload;
    let raw_len = payload.split_off(..head / 2).ok_or(TOO_SHORT)?.len();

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

    let used_bits = with_simd!(|_| {
        let at = Scale::EXCESSES.join(&runs[..lens.runs], raw_bits, 0, &mut streams.runs)?;
        let extensions = &extensions[..lens.extensions];
        let at = Scale::EXCESSES.join(extensions, raw_bits, at, &mut streams.extensions)?;
        Scale::AGES.join(&ages[..lens.ages], raw_bits, at, &mut streams.ages)
    });
    if used_bits.map(|bits| bits.div_ceil(8)) != Some(raw_len) {
        return Err("a section holds an impossible number");
    }
    Ok((lens, growth))
}
