//! Writes `.Z` and raw streams, as blocks that are encoded apart and joined by CLEAR.

use std::io::Write;

use super::dialect::Dialect;
use super::runs::{Codes, RunEncoder};
use super::stream;
use super::verifier::Verifier;
use crate::error::Result;
use crate::format::blocks::{Batch, BlockFormat, Boundary};
use crate::format::settings::Settings;

pub(crate) struct Writer {
    dialect: Dialect,
    /// The bits that are not written yet.
    stream: Codes,
}

impl Writer {
    pub fn new(dialect: Dialect) -> Self {
        let mut stream = Codes::default();
        stream.begin_stream(dialect);
        Self { dialect, stream }
    }
}

impl BlockFormat for Writer {
    const HAS_FRAMES: bool = false;
    type Parameters = Dialect;
    type Tables = (RunEncoder, Verifier);
    /// The codes of each block. Any past the batch's last block are left from an earlier one.
    type Packed = Vec<Codes>;

    fn parameters(&self) -> Dialect {
        self.dialect
    }

    fn table_memory(&self, settings: &Settings) -> u64 {
        RunEncoder::memory(self.dialect, settings) + u64::from(settings.verify) * stream::MEMORY
    }

    fn pack(
        batch: &Batch,
        dialect: Dialect,
        settings: &Settings,
        (encoder, _): &mut Self::Tables,
        runs: &mut Vec<Codes>,
    ) -> Result<()> {
        runs.resize_with(runs.len().max(batch.cuts.len()), Codes::default);
        for ((start, content), run) in batch.blocks().zip(runs) {
            let offset = batch.offset + start as u64;
            encoder.encode(content, offset, dialect, settings, run)?;
        }
        Ok(())
    }

    fn verify(
        batch: &Batch,
        dialect: Dialect,
        (_, verifier): &mut Self::Tables,
        runs: &mut Vec<Codes>,
    ) -> Result<()> {
        for ((start, content), run) in batch.blocks().zip(runs) {
            verifier.verify(run, dialect, content, batch.offset + start as u64)?;
        }
        Ok(())
    }

    fn join(&mut self, batch: &Batch, runs: &mut Vec<Codes>, out: &mut dyn Write) -> Result<()> {
        for (cut, run) in batch.cuts.iter().zip(runs) {
            self.stream.join(run)?;
            if cut.boundary == Boundary::Stream {
                self.stream.end_stream();
            }
        }
        out.write_all(self.stream.bits.bytes())?;
        self.stream.bits.drop_bytes();
        Ok(())
    }
}
