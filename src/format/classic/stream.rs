//! Decodes plain codes from slices, in bounded memory, however long the stream.

use super::Dialect;
use super::cursor::Cursor;
use crate::codec::BATCH;
use crate::codec::decoder::{Decoder, Stop};
use crate::codec::window::Window;
use crate::error::{Error, Result};

/// No string of a 16-bit table is longer.
const LONGEST_STRING: usize = 64 << 10;
/// The most output that a table's strings may keep in the window.
const MOST_PINNED: usize = 6 << 20;
/// The most memory that a stream takes, with the copy made while its window grows.
pub(super) const MEMORY: u64 = 2 * MOST_PINNED as u64;

/// Why [`Stream::run`] returned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Halt {
    /// There is enough output to hand over.
    #[default]
    Output,
    /// The bytes hold no more whole codes.
    NeedsInput,
    /// A 9-bit `.Z` table is full, and [`Stream::settle_nine_bits`] must say how it goes on.
    NineBitsFull,
    EndCode,
    ImpossibleCode,
}

#[derive(Default)]
pub(crate) struct Stream {
    pub(super) dialect: Dialect,
    pub(super) cursor: Cursor,
    decoder: Decoder,
    batch: Vec<u32>,
    window: Window,
    /// Where the output of the last run starts in the window.
    output_start: usize,
    nine_bits_unsettled: bool,
}

impl Stream {
    /// Starts at bit zero with an empty table.
    pub fn start(&mut self, dialect: Dialect) -> Result<()> {
        (self.dialect, self.cursor) = (dialect, Cursor::default());
        self.nine_bits_unsettled = dialect.is_unix && dialect.space.max_width == 9;
        if self.nine_bits_unsettled {
            self.dialect.space.max_width = 10;
        }
        self.batch.resize(BATCH, 0);
        self.discard_output();
        self.decoder.start(dialect.space, u64::MAX)
    }

    /// The output of the last run.
    pub fn output(&self) -> &[u8] {
        self.window.since(self.output_start)
    }

    pub fn discard_output(&mut self) {
        self.output_start = self.window.end();
    }

    /// Decodes until there are `step` bytes of output, or up to a string more. It stops sooner at
    /// a CLEAR that lets the window start over.
    pub fn run(&mut self, bytes: &[u8], step: usize) -> Result<Halt> {
        self.window.rewind(self.decoder.pinned_end(&self.window));
        if self.window.end() > MOST_PINNED {
            self.decoder.stop_growing_in_window(&self.window);
        }
        self.discard_output();
        let (dialect, goal) = (self.dialect, self.output_start + step);
        if goal + LONGEST_STRING > self.window.capacity() {
            // A few sizes only, since each is a copy.
            let size = [512 << 10, 2 << 20, 4 << 20]
                .into_iter()
                .map(|size| size - 4096)
                .find(|&size| size >= goal + LONGEST_STRING);
            self.window
                .reserve(size.unwrap_or((goal + LONGEST_STRING).max(MOST_PINNED + (1 << 20))))?;
        }
        loop {
            if self.nine_bits_unsettled && dialect.space.width(self.cursor.index) == 10 {
                return Ok(Halt::NineBitsFull);
            }
            let codes = self.cursor.peek(&dialect, bytes, &mut self.batch);
            if codes.is_empty() {
                return Ok(Halt::NeedsInput);
            }
            let (done, stop) = self.decoder.decode(codes, &mut self.window, goal);
            self.cursor.advance(&dialect, done);
            match stop {
                None => {}
                Some(Stop::Full) => return Ok(Halt::Output),
                Some(Stop::Code(code)) if Some(code) == dialect.clear_code() => {
                    self.cursor.pass_clear(&dialect);
                    self.decoder.clear();
                    if self.window.end() > Window::START + step / 4 * 3 {
                        return Ok(Halt::Output);
                    }
                }
                Some(Stop::Code(code)) if !dialect.is_unix && code == dialect.space.end_code() => {
                    return Ok(Halt::EndCode);
                }
                Some(Stop::Code(_)) => return Ok(Halt::ImpossibleCode),
            }
        }
    }

    /// The error for [`Halt::ImpossibleCode`], in bytes that start at offset `base`.
    pub fn impossible_code(&self, base: u64) -> Error {
        Error::corrupt(base + self.cursor.position / 8, "an impossible code")
    }

    /// Chooses between the two 9-bit dialects, and returns whether codes stay at 9 bits. Read as
    /// 10 bits, such codes soon show an impossible one.
    pub(super) fn settle_nine_bits(&mut self, bytes: &[u8]) -> bool {
        const TRIAL_CODES: usize = 256;
        let (mut trial, mut code) = (self.cursor, [0]);
        let mut stays = false;
        for _ in 0..TRIAL_CODES {
            match *trial.peek(&self.dialect, bytes, &mut code) {
                [code] if Some(code) == self.dialect.clear_code() => {
                    trial.pass_clear(&self.dialect)
                }
                [code] if code < self.dialect.space.codes_at(trial.index) => {
                    trial.advance(&self.dialect, 1)
                }
                [_] => stays = true,
                _ => break,
            }
        }
        if stays {
            self.dialect.space.max_width = 9;
            self.cursor.position -= u64::from(std::mem::take(&mut self.cursor.padding));
        }
        self.nine_bits_unsettled = false;
        stays
    }
}
