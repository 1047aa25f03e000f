//! Decodes `.Z` and raw streams from a reader.

use super::cursor::STRAY_BYTE;
use super::dialect::Dialect;
use super::scanner::{Piece, READ};
use super::stream::{self, Halt, NINE_BITS_TRIAL_LEN, Stream};
use super::workers::Workers;
use crate::error::{Error, Result, require_memory};
use crate::format::chunks::Chunks;
use crate::format::input::AnyInput;
use crate::memory::ZEROS;
use crate::options::DecodeOptions;

/// Output at a time on the caller's thread, small enough to stay in the cache.
const STEP: usize = 192 << 10;
/// Workers start once this much may be decoded ahead, which is about what one piece holds.
const LEAST_HORIZON: u64 = 1 << 20;
/// More bytes than this after an end code are padding only if they are zeros.
const LONGEST_LINE_END: usize = 2;

pub(crate) struct CodeReader {
    pub(super) piece: Piece,
    pub(super) stream: Stream,
    /// Where the stream stopped last.
    pub(super) halt: Halt,
    workers: Option<Workers>,
    /// Whether what follows an end code is the caller's, and so is not read.
    stops_at_first_end: bool,
}

impl CodeReader {
    /// A reader of the codes that start at `offset` of the input.
    pub fn new(dialect: Dialect, offset: u64, options: &DecodeOptions) -> Result<Self> {
        require_memory(stream::MEMORY, options.memory_limit)?;
        let mut stream = Stream::default();
        stream.start(dialect)?;
        Ok(Self {
            piece: Piece {
                base: offset,
                ..Piece::default()
            },
            stream,
            halt: Halt::NeedsInput,
            workers: Workers::new(dialect, offset, options),
            stops_at_first_end: !options.count_bytes_after_end,
        })
    }

    /// Deals with what the stream halted for. Returns false at the end of the data.
    pub(super) fn resume(&mut self, input: &mut AnyInput) -> Result<bool> {
        match self.halt {
            Halt::Output => {}
            Halt::NeedsInput if self.piece.is_last => {
                self.stream.check_end(&self.piece.bytes, self.piece.base)?;
                return Ok(false);
            }
            Halt::NeedsInput => self.refill(input)?,
            Halt::NineBitsFull => {
                self.look_ahead(input, NINE_BITS_TRIAL_LEN)?;
                self.stream.settle_nine_bits(&self.piece.bytes);
            }
            Halt::EndCode if self.stops_at_first_end => return Ok(false),
            Halt::EndCode => return self.check_rest(input).map(|()| false),
            Halt::ImpossibleCode(code) => {
                if self.is_at_stray_byte(input)? {
                    return Ok(false);
                }
                let Piece { bytes, base, .. } = &self.piece;
                return Err(self.stream.impossible_code(code, bytes, *base));
            }
            Halt::ZeroRun => {
                if !self.only_zeros_follow(input)? {
                    return Err(self.corrupt("a run of zeros, as from a wiped sector"));
                }
                // Padding is decoded, as by gzip, since the first of its codes may be data.
                self.stream.takes_zero_runs = true;
            }
            Halt::DoubtfulZero => {
                return Err(self.corrupt(
                    "a 9-bit code of 0 in a full table, which a faulty ncompress wrote for 512",
                ));
            }
        }
        Ok(true)
    }

    fn corrupt(&self, reason: &'static str) -> Error {
        Error::corrupt(self.piece.base + self.stream.cursor.position / 8, reason)
    }

    /// Fails unless only padding follows the end code.
    fn check_rest(&mut self, input: &mut AnyInput) -> Result<()> {
        self.look_ahead(input, LONGEST_LINE_END + 1)?;
        self.stream.check_rest(&self.piece.bytes, self.piece.base)?;
        if !input.pass_zeros()? {
            return Err(self.stream.bytes_after_end(self.piece.base));
        }
        Ok(())
    }

    /// Whether an impossible code of `.Z` is only the last code's padding, and a stray last byte.
    fn is_at_stray_byte(&mut self, input: &mut AnyInput) -> Result<bool> {
        if !self.stream.dialect.is_unix || self.untouched() != [STRAY_BYTE] {
            return Ok(false);
        }
        self.look_ahead(input, 2)?;
        Ok(self.untouched().len() == 1)
    }

    /// Consumes the zeros after the last code, and returns whether they run to the end of the input.
    fn only_zeros_follow(&mut self, input: &mut AnyInput) -> Result<bool> {
        self.look_ahead(input, 0)?;
        Ok(self.untouched().iter().all(|&byte| byte == 0) && input.pass_zeros()?)
    }

    /// The bytes of the piece that follow the last code.
    fn untouched(&self) -> &[u8] {
        let touched = self.stream.bytes_touched();
        self.piece.bytes.get(touched..).unwrap_or_default()
    }

    /// Makes the piece hold all that was read, and `len` bytes after the last code if there are so
    /// many. Any workers end here.
    fn look_ahead(&mut self, input: &mut AnyInput, len: usize) -> Result<()> {
        if let Some(workers) = self.workers.take() {
            workers.give_back(&mut self.piece)?;
        }
        while self.untouched().len() < len && !self.piece.is_last {
            self.refill(input)?;
        }
        Ok(())
    }

    /// Drops the bytes that are decoded, and reads once more.
    pub(super) fn refill(&mut self, input: &mut AnyInput) -> Result<()> {
        let decoded = self.stream.cursor.rebase();
        self.piece.bytes.remove_front(decoded);
        self.piece.base += decoded as u64;
        // Zeros that were passed to see what follows them are not kept, since they may be many.
        match (input.offset() - self.piece.end()).min(ZEROS.len() as u64) {
            0 => self.piece.is_last = input.read_some(&mut self.piece.bytes, READ)? == 0,
            passed => self.piece.bytes.extend(&ZEROS[..passed as usize])?,
        }
        Ok(())
    }
}

impl Chunks for CodeReader {
    fn advance(&mut self, input: &mut AnyInput) -> Result<bool> {
        self.stream.discard_output();
        match &mut self.workers {
            Some(workers) if self.halt == Halt::NeedsInput && !self.piece.is_last => {
                if let Some(halt) = workers.next(&mut self.piece, &mut self.stream, input)? {
                    self.halt = halt;
                    return Ok(true);
                }
            }
            _ => {
                if !self.resume(input)? {
                    return Ok(false);
                }
            }
        }
        self.halt = self.stream.run(&self.piece.bytes, STEP)?;
        Ok(true)
    }

    fn set_horizon(&mut self, horizon: u64) {
        if let Some(workers) = &mut self.workers {
            workers.may_read_ahead |= horizon >= LEAST_HORIZON;
        }
    }

    fn chunk(&self) -> &[u8] {
        self.stream.output()
    }

    fn stop_at_first_end(&mut self) {
        self.stops_at_first_end = true;
    }

    fn read_past_end(&self) -> &[u8] {
        match self.halt {
            Halt::EndCode => self.untouched(),
            _ => &[],
        }
    }
}
