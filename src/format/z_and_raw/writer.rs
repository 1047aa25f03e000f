//! Writes `.Z` and raw streams, as blocks that are encoded apart and joined by CLEAR.

use std::io::Write;

use super::runs::{Codes, RunEncoder};
use super::settings::StreamSettings;
use super::stream;
use crate::error::Result;
use crate::format::batch::{Batch, Boundary};
use crate::options::Options;

pub(crate) struct StreamWriter {
    pub settings: StreamSettings,
    /// The bits that are not written yet.
    stream: Codes,
    /// Whether the first byte of `stream` is written all the same, from before it was whole.
    is_ahead: bool,
}

impl StreamWriter {
    pub fn new(options: &Options) -> Result<Self> {
        let settings = StreamSettings::new(options)?;
        let mut stream = Codes::default();
        stream.begin_stream(settings.dialect);
        Ok(Self {
            settings,
            stream,
            is_ahead: false,
        })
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
        self.write(out)
    }

    /// In `.Z` a run is followed by the end or by CLEAR, whose low eight bits are zeros. Either way
    /// zeros fill its last byte, so that is written at once, and the output is always a whole file.
    fn write(&mut self, out: &mut dyn Write) -> Result<()> {
        let bits = &mut self.stream.bits;
        if !bits.bytes().is_empty() {
            out.write_all(&bits.bytes()[usize::from(self.is_ahead)..])?;
            bits.drop_bytes();
            let last = bits
                .partial_byte()
                .filter(|_| self.settings.dialect.is_unix);
            out.write_all(last.as_slice())?;
            self.is_ahead = last.is_some();
        }
        Ok(())
    }
}
