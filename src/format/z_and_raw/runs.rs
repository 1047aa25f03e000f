//! Encodes a block of `.Z` or a raw stream as a run of codes, which starts on an empty table.

use super::dialect::{BLOCK_MODE, Dialect, UNIX_MAGIC};
use super::settings::Settings;
use crate::bits::BitWriter;
use crate::codec::lzw::encoder::{CodeSink, Encoder, Parsing};
use crate::codec::lzw::planner::{RUNNERS, plan_clears};
use crate::codec::policy::Policy;
use crate::error::{Error, Result};

/// libarchive misreads a first CLEAR among the 256 codes of 9 bits.
const EARLIEST_UNIX_CLEAR: u64 = 256;

/// Codes as bits, from an empty table on.
#[derive(Default)]
pub(crate) struct Codes {
    dialect: Dialect,
    pub bits: BitWriter,
    /// The index of the next code.
    index: u64,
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

    /// Becomes the codes of `content`.
    fn encode(
        &mut self,
        encoder: &mut Encoder,
        content: &[u8],
        policy: Policy,
        parsing: Parsing,
    ) -> Result<()> {
        self.restart(self.dialect);
        encoder.start(self.dialect.space, content.len())?;
        encoder.encode(content, policy, parsing, self)
    }

    /// Adds `run`, after a CLEAR unless the table is empty.
    pub fn join(&mut self, run: &Self) -> Result<()> {
        if run.bits.bit_len() == 0 {
            return Ok(());
        }
        // Out of step with the bytes, a run is written a word at a time, with room for seven bytes each.
        self.bits.reserve(2 * run.bits.bytes().len())?;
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
    fn beats(&self, other: &Self) -> bool {
        self.least_cost() < other.least_cost() && self.most_cost() <= other.most_cost()
    }
}

/// The tables for encoding, kept from run to run.
#[derive(Default)]
pub(crate) struct RunEncoder {
    encoder: Encoder,
    searched: Codes,
    /// The best codes so far for one segment between CLEARs.
    segment: Codes,
    trial: Codes,
}

impl RunEncoder {
    /// The most memory that it takes.
    pub fn memory(settings: &Settings) -> u64 {
        // With its rounding to huge pages, a 16-bit table takes 8 MiB.
        let table = 128 * u64::from(settings.dialect.space.capacity);
        if settings.thorough {
            // The search races more tables, and keeps three more runs of codes.
            (1 + RUNNERS as u64) * table + 8 * settings.block_size as u64
        } else {
            table
        }
    }

    /// Makes `out` the codes of `content`, which starts at `offset` of the whole input.
    pub fn encode(
        &mut self,
        content: &[u8],
        offset: u64,
        settings: &Settings,
        out: &mut Codes,
    ) -> Result<()> {
        let Settings {
            dialect, policy, ..
        } = *settings;
        out.restart(dialect);
        if content.is_empty() {
            return Ok(());
        }
        check_symbols(content, offset, dialect.space.symbols)?;
        out.encode(&mut self.encoder, content, policy, Parsing::Greedy)?;
        if settings.thorough {
            self.search(content, dialect, policy)?;
            if self.searched.beats(out) {
                std::mem::swap(out, &mut self.searched);
            }
        }
        Ok(())
    }

    /// Clears where the planner says, and parses each segment in the way that suits it best.
    fn search(&mut self, content: &[u8], dialect: Dialect, policy: Policy) -> Result<()> {
        let earliest_clear = if dialect.is_unix {
            EARLIEST_UNIX_CLEAR.min(dialect.space.full_at())
        } else {
            1
        };
        // The search takes the monitor's place, but cannot excuse a format from resetting.
        let between_clears = if policy == Policy::Reset {
            policy
        } else {
            Policy::Freeze
        };
        let clears = if policy == Policy::Freeze {
            Vec::new()
        } else {
            plan_clears(content, dialect.space, between_clears, earliest_clear)?
        };

        let Self {
            encoder,
            searched,
            segment,
            trial,
        } = self;
        searched.restart(dialect);
        segment.restart(dialect);
        trial.restart(dialect);
        let mut start = 0;
        for end in clears.into_iter().chain([content.len()]) {
            let bytes = &content[start..end];
            segment.encode(encoder, bytes, between_clears, Parsing::Greedy)?;
            for parsing in [Parsing::AheadWhenFull, Parsing::Ahead] {
                trial.encode(encoder, bytes, between_clears, parsing)?;
                if trial.beats(segment) && trial.index >= earliest_clear.min(segment.index) {
                    std::mem::swap(segment, trial);
                }
            }
            searched.join(segment)?;
            start = end;
        }
        Ok(())
    }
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
