//! Writes `.Z` and raw streams, as blocks that are encoded apart and joined by CLEAR.

use std::io::Write;

use super::runs::{Codes, RunEncoder};
use super::settings::Settings;
use super::stream;
use crate::error::Result;
use crate::format::batch::{Batch, Boundary};
use crate::options::Options;

pub(crate) struct Writer {
    pub settings: Settings,
    /// The bits that are not written yet.
    stream: Codes,
}

impl Writer {
    pub fn new(options: &Options) -> Result<Self> {
        let settings = Settings::new(options)?;
        let mut stream = Codes::default();
        stream.begin_stream(settings.dialect);
        Ok(Self { settings, stream })
    }

    /// The most memory that each thread's tables take.
    pub fn table_memory(&self) -> u64 {
        RunEncoder::memory(&self.settings) + u64::from(self.settings.verify) * stream::MEMORY
    }

    /// Adds the `runs` of `batch` to the stream.
    pub fn join(&mut self, batch: &Batch, runs: &[Codes], out: &mut dyn Write) -> Result<()> {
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
