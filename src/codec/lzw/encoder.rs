//! The encoder, from bytes to codes. It cuts an input into pieces where that costs little, so that
//! their parses can run as [`lanes`](super::lanes).
//!
//! A cut empties the table. Where the policy does so often anyway, a few more times hardly show in
//! the size. So one parse starts alone, and the rest is cut only once that has reset, into pieces
//! that are no shorter than its tables have lasted.

use super::lanes::LANES;
use super::parse::{self, CodeSink, Parse, Rules};
use super::table::TableSize;
use crate::error::Result;
use crate::memory::{Buffer, footprint};

/// A shorter piece is not worth a table of its own.
const LEAST_PIECE: usize = 8 << 10;
/// Lanes with larger tables would wait for memory.
const MOST_STRINGS_IN_A_LANE: u32 = 1 << 16;

/// An LZW encoder whose memory is kept between inputs. Every byte of an input must be a symbol of
/// the code space.
#[derive(Default)]
pub(crate) struct CodeEncoder {
    memory: Buffer<u64>,
}

impl CodeEncoder {
    /// The most memory that it takes for a table of so many `strings`, with its codes or their model.
    pub fn memory(strings: u64) -> u64 {
        footprint(64 * strings + (512 << 10), 5)
    }

    /// Gives `sink` the codes of `input`.
    pub fn encode(&mut self, input: &[u8], rules: Rules, sink: &mut dyn CodeSink) -> Result<()> {
        self.encode_head(input, rules, sink, 1).map(drop)
    }

    /// Cuts `input` into pieces, gives the codes of each to one of the `sinks`, and returns them. The
    /// cuts depend on the input and the rules alone.
    pub fn encode_pieces<'a, S: CodeSink>(
        &mut self,
        input: &'a [u8],
        rules: Rules,
        sinks: &mut [S; LANES],
    ) -> Result<impl Iterator<Item = &'a [u8]> + use<'a, S>> {
        let fits_lanes = rules.space.capacity <= MOST_STRINGS_IN_A_LANE;
        let most_pieces = if fits_lanes { LANES } else { 1 };
        let (rest, count) = self.encode_head(input, rules, &mut sinks[0], most_pieces)?;
        let mut chunks = rest.chunks(rest.len().div_ceil(count).max(1));
        let mut pieces: [&[u8]; LANES] = std::array::from_fn(|_| chunks.next().unwrap_or_default());
        if !rest.is_empty() {
            self.encode_together(pieces, rules, sinks.each_mut().map(|sink| sink as _))?;
        }
        // The first piece goes on from the head, after its CLEAR.
        pieces[0] = &input[..input.len() - rest.len() + pieces[0].len()];
        Ok(pieces.into_iter().filter(|piece| !piece.is_empty()))
    }

    fn encode_together(
        &mut self,
        pieces: [&[u8]; LANES],
        rules: Rules,
        sinks: [&mut dyn CodeSink; LANES],
    ) -> Result<()> {
        let size = TableSize::in_lane(&rules.space);
        let mut shares = self.memory.chunks_exact_mut(parse::words(size)).zip(pieces);
        parse::finish_all(&mut sinks.map(|sink| {
            let (memory, piece) = shares.next().unwrap_or_default();
            Parse::new(rules, size, memory, piece, sink)
        }))
    }

    /// Parses `input` up to a CLEAR after which it should be cut. Returns the rest, and into how
    /// many pieces. The memory for those is then ready.
    fn encode_head<'a>(
        &mut self,
        input: &'a [u8],
        rules: Rules,
        sink: &mut dyn CodeSink,
        most_pieces: usize,
    ) -> Result<(&'a [u8], usize)> {
        let size = TableSize::alone(&rules.space, input.len(), self.memory.is_empty());
        let mut words = parse::words(TableSize::alone(&rules.space, input.len(), false));
        // Whatever the content, so that only a longer input makes a later call allocate.
        if most_pieces > 1 && input.len() > 2 * LEAST_PIECE.max(rules.space.full_at() as usize) {
            words = words.max(LANES * parse::words(TableSize::in_lane(&rules.space)));
        }
        self.memory.grow(words, 0)?;

        let mut head = Parse::new(rules, size, &mut self.memory, input, sink);
        let keys = head.keys();
        let mut tables = 0;
        while !head.input.is_empty() {
            if head.is_reset_due {
                tables += 1;
                let done = input.len() - head.input.len();
                let pieces = most_pieces.min(head.input.len() / LEAST_PIECE.max(done / tables));
                if pieces > 1 {
                    head.put_clear()?;
                    return Ok((&input[done..], pieces));
                }
            }
            head.advance(&keys)?;
        }
        Ok((&[], 1))
    }
}
