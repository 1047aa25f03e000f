//! Encodes a block of `.Z` or a raw stream as a run of codes, which starts on an empty table.

use super::dialect::{BLOCK_MODE, Dialect, UNIX_MAGIC};
use super::search::Search;
use super::settings::StreamSettings;
use crate::bits::BitWriter;
use crate::codec::lzw::{CodeEncoder, CodeSink, LANES, Rules};
use crate::error::{Error, Result};

/// Codes as bits, from an empty table on.
#[derive(Default)]
pub(crate) struct Codes {
    dialect: Dialect,
    pub bits: BitWriter,
    /// The index of the next code.
    pub(super) index: u64,
}

impl CodeSink for Codes {
    fn put(&mut self, codes: &[u32], index: u64) -> Result<()> {
        self.bits.reserve(0)?;
        self.write(codes, index);
        Ok(())
    }
}

impl Codes {
    fn write(&mut self, codes: &[u32], index: u64) {
        let width = self.dialect.space.width(index);
        self.bits.put_all(codes, width);
        self.index = index + codes.len() as u64;
        if codes == [self.dialect.space.clear_code()] {
            for _ in 0..self.dialect.padding_after(index) / width {
                self.bits.put(0, width);
            }
            self.index = 0;
        }
    }

    pub fn restart(&mut self, dialect: Dialect) {
        self.dialect = dialect;
        self.index = 0;
        self.bits.restart(dialect.order);
    }

    /// Restarts with what opens a stream: the `.Z` header, or a CLEAR.
    pub fn begin_stream(&mut self, dialect: Dialect) {
        self.restart(dialect);
        if dialect.is_unix {
            let flags = BLOCK_MODE | dialect.space.max_width as u8;
            self.bits.put(
                u32::from_le_bytes([UNIX_MAGIC[0], UNIX_MAGIC[1], flags, 0]),
                24,
            );
        } else {
            self.write(&[dialect.space.clear_code()], 0);
        }
    }

    /// Adds `run`, after a CLEAR unless the table is empty.
    pub fn join(&mut self, run: &Self) -> Result<()> {
        if run.bits.bit_len() == 0 {
            return Ok(());
        }
        self.bits.reserve(run.bits.bytes().len())?;
        if self.index > 0 {
            self.write(&[self.dialect.space.clear_code()], self.index);
        }
        self.bits.append(&run.bits);
        self.index = run.index;
        Ok(())
    }

    pub fn end_stream(&mut self) {
        if !self.dialect.is_unix {
            self.write(&[self.dialect.space.end_code()], self.index);
        }
        self.bits.pad_to_byte();
    }

    /// The length with the cheapest thing that can follow: the end of the stream.
    fn least_cost(&self) -> u64 {
        let end_code = if self.dialect.is_unix {
            0
        } else {
            self.dialect.space.width(self.index)
        };
        self.bits.bit_len() + u64::from(end_code)
    }

    /// The length with the dearest thing that can follow: a CLEAR and its padding.
    fn most_cost(&self) -> u64 {
        let clear = self.dialect.space.width(self.index) + self.dialect.padding_after(self.index);
        self.bits.bit_len() + u64::from(clear)
    }

    /// Whether these codes make a shorter stream than `other`, whatever follows.
    pub(super) fn beats(&self, other: &Self) -> bool {
        self.least_cost() < other.least_cost() && self.most_cost() <= other.most_cost()
    }
}

/// The tables for encoding, kept from run to run.
#[derive(Default)]
pub(crate) struct RunEncoder {
    encoder: CodeEncoder,
    pieces: [Codes; LANES],
    search: Search,
}

impl RunEncoder {
    /// The most memory that it takes.
    pub fn memory(settings: &StreamSettings) -> u64 {
        let table = CodeEncoder::memory(settings.dialect.space.capacity.into());
        // The first piece is the run. The others hold two thirds of a block, in up to 16 bits a byte.
        let pieces = 4 * settings.block_size as u64 / 3;
        table + pieces + u64::from(settings.thorough) * Search::memory(settings)
    }

    /// Makes `out` the codes of `content`, which starts at `offset` of the whole input.
    pub fn encode(
        &mut self,
        content: &[u8],
        offset: u64,
        settings: &StreamSettings,
        out: &mut Codes,
    ) -> Result<()> {
        let dialect = settings.dialect;
        out.restart(dialect);
        if content.is_empty() {
            return Ok(());
        }
        check_symbols(content, offset, dialect.space.symbols)?;

        // Room at once, so that the content does not decide when to allocate.
        out.bits.reserve(usual_most_len(content))?;
        for piece in &mut self.pieces[1..] {
            piece.restart(dialect);
            piece.bits.reserve(usual_most_len(content) / 2)?;
        }
        std::mem::swap(out, &mut self.pieces[0]);
        let rules = Rules::greedy(dialect.space, settings.policy);
        let count = self
            .encoder
            .encode_pieces(content, rules, &mut self.pieces)?
            .count();
        std::mem::swap(out, &mut self.pieces[0]);
        for piece in &self.pieces[1..count] {
            out.join(piece)?;
        }
        if settings.thorough {
            self.search
                .improve(out, content, settings, &mut self.encoder)?;
        }
        Ok(())
    }
}

/// The length of a 12-bit code for each byte of `content`, with their CLEARs.
pub(crate) fn usual_most_len(content: &[u8]) -> usize {
    13 * content.len() / 8
}

fn check_symbols(content: &[u8], offset: u64, symbols: u32) -> Result<()> {
    let too_large = |byte: u8| u32::from(byte) >= symbols;
    if symbols >= 256 || !too_large(content.iter().fold(0, |all, byte| all | byte)) {
        return Ok(());
    }
    let place = content.iter().take_while(|&&byte| !too_large(byte)).count();
    Err(Error::SymbolTooLarge {
        byte: content[place],
        offset: offset + place as u64,
        width: symbols.ilog2() as u8,
    })
}
