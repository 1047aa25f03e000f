//! Proves a run of codes: the reader's own decoder must make the input of it again.

use super::dialect::{Dialect, UNIX_MAGIC};
use super::runs::Codes;
use super::stream::{Halt, Stream};
use crate::error::{Result, verdict};

/// So much output is compared at a time, while it is in the cache.
const STEP: usize = 128 << 10;

/// The memory for verifying, kept from run to run.
#[derive(Default)]
pub(crate) struct RunVerifier {
    /// The run as a stream of its own.
    alone: Codes,
    stream: Stream,
}

impl RunVerifier {
    /// Fails unless `run` decodes to `content`, which starts at `offset` of the whole input.
    pub fn verify(
        &mut self,
        run: &Codes,
        dialect: Dialect,
        content: &[u8],
        offset: u64,
    ) -> Result<()> {
        verdict(self.decodes_to(run, dialect, content), offset)
    }

    fn decodes_to(&mut self, run: &Codes, dialect: Dialect, mut content: &[u8]) -> Result<bool> {
        self.alone.begin_stream(dialect);
        self.alone.join(run)?;
        self.alone.end_stream();
        let (header_len, last_halt) = if dialect.is_unix {
            (UNIX_MAGIC.len() + 1, Halt::NeedsInput)
        } else {
            (0, Halt::EndCode)
        };
        let codes = &self.alone.bits.bytes()[header_len..];

        self.stream.start(dialect)?;
        loop {
            let halt = self.stream.run(codes, STEP)?;
            let Some(rest) = content.strip_prefix(self.stream.output()) else {
                return Ok(false);
            };
            content = rest;
            match halt {
                Halt::Output => {}
                Halt::NineBitsFull => self.stream.settle_nine_bits(codes),
                _ => return Ok(halt == last_halt && content.is_empty()),
            }
        }
    }
}
