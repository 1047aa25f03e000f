//! Decodes `.Z` and raw streams from a reader.
//!
//! With several threads, workers start on the pieces that a scanner cuts. A piece may expand
//! thousands of times, so a worker stops at a fixed amount and the caller's thread finishes it.

use super::dialect::Dialect;
use super::scanner::{LONGEST_PIECE, Piece, READ, Scanner};
use super::stream::{self, Halt, MOST_PADDING, NINE_BITS_TRIAL_LEN, Stream};
use crate::codec::lzw::explainer::PlacedCode;
use crate::codec::space::CodeSpace;
use crate::error::{Error, Result, Warning, require_memory};
use crate::format::chunks::Chunks;
use crate::format::input::{AnyInput, Waiting};
use crate::memory::HUGE_PAGE;
use crate::options::DecodeOptions;
use crate::pipeline::{Job, Pipeline};
use crate::threads::{ThreadBudget, Work};

/// Output at a time on the caller's thread, small enough to stay in the cache.
const STEP: usize = 192 << 10;
/// The most that a worker decodes of a piece.
const WORKER_STEP: usize = (4 << 20) - (128 << 10);
/// Each job has a stream of its own, and the scanner holds about as much as one. A piece and its
/// primer each take a huge page.
const WORK: Work = Work {
    job: stream::MEMORY + 2 * LONGEST_PIECE.next_multiple_of(HUGE_PAGE) as u64,
    tables: 0,
    shared: stream::MEMORY,
};

#[derive(Default)]
struct PieceJob {
    piece: Piece,
    stream: Stream,
    /// Where the worker stopped. `None` if it could not rebuild the piece's table, so that the
    /// stream of the piece before must go on.
    halt: Option<Halt>,
    error: Option<Error>,
}

impl Job for PieceJob {
    type Scratch = ();

    fn run(&mut self, (): &mut ()) {
        match self.decode() {
            Ok(halt) => self.halt = halt,
            Err(error) => self.error = Some(error),
        }
    }
}

impl PieceJob {
    fn decode(&mut self) -> Result<Option<Halt>> {
        let Self { piece, stream, .. } = self;
        stream.start(piece.dialect)?;
        stream.expect_output(WORKER_STEP)?;
        if piece.start.index > 0
            && (piece.primer.is_empty()
                || stream.run(&piece.primer, WORKER_STEP / 2)? != Halt::NeedsInput)
        {
            return Ok(None);
        }
        stream.cursor = piece.start;
        let step = WORKER_STEP - stream.output().len();
        stream.run(&piece.bytes, step).map(Some)
    }
}

struct Workers {
    pipeline: Pipeline<PieceJob>,
    scanner: Scanner,
    /// A failure to read, which waits for the output before it.
    error: Option<Error>,
    spare: Vec<PieceJob>,
}

impl Workers {
    /// Hands out pieces until the oldest is due, or the input has no more for now. An incomplete
    /// piece with none before it is left for the caller's thread.
    fn read_ahead(&mut self, input: &mut AnyInput) -> Result<()> {
        while !(self.pipeline.is_full() || self.pipeline.oldest_is_done()) {
            let waiting = if self.pipeline.is_empty() && !self.scanner.has_codes() {
                Waiting::Allowed
            } else {
                Waiting::Refused
            };
            self.pipeline.expect_more();
            match input.with_waiting(waiting, |input| self.scanner.scan(input)) {
                Ok(true) => self.hand_out()?,
                Ok(false) if self.scanner.is_at_end() => {
                    if !self.pipeline.is_empty() && !self.scanner.is_finished() {
                        self.hand_out()?;
                    }
                    break;
                }
                Ok(false) => {}
                Err(error) if error.is_stall() && waiting == Waiting::Refused => {
                    if !self.pipeline.is_empty() && self.scanner.has_codes() {
                        self.hand_out()?;
                    }
                    break;
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    fn hand_out(&mut self) -> Result<()> {
        let mut job = self.spare.pop().unwrap_or_default();
        self.scanner.cut(&mut job.piece)?;
        self.pipeline.push(job);
        Ok(())
    }

    /// Replaces `piece` with the next. If a worker has started on it, `stream` is replaced too,
    /// and the result says where it stopped.
    fn next(
        &mut self,
        piece: &mut Piece,
        stream: &mut Stream,
        input: &mut AnyInput,
    ) -> Result<Option<Halt>> {
        if self.error.is_none() {
            self.error = self.read_ahead(input).err();
        }
        let Some(mut job) = self.pipeline.pop()? else {
            if let Some(error) = self.error.take() {
                return Err(error);
            }
            self.scanner.cut(piece)?;
            stream.cursor = piece.start;
            return Ok(None);
        };
        if let Some(error) = job.error.take() {
            return Err(error);
        }
        let halt = job.halt;
        std::mem::swap(piece, &mut job.piece);
        match halt {
            Some(_) => std::mem::swap(stream, &mut job.stream),
            None => stream.cursor = piece.start,
        }
        self.spare.push(job);
        Ok(halt)
    }
}

pub(crate) struct Reader {
    pub(super) piece: Piece,
    pub(super) stream: Stream,
    /// Where the stream stopped last.
    pub(super) halt: Halt,
    workers: Option<Workers>,
    /// Whether what follows an end code is the caller's, and so is not read.
    stops_at_first_end: bool,
}

impl Reader {
    /// A reader of the codes that start at `offset` of the input.
    pub fn new(dialect: Dialect, offset: u64, options: &DecodeOptions) -> Result<Self> {
        require_memory(stream::MEMORY, options.memory_limit)?;
        let mut stream = Stream::default();
        stream.start(dialect)?;

        let splits =
            dialect.is_unix && dialect.clear_code().is_some() && dialect.space.max_width > 9;
        let threads = if splits {
            ThreadBudget::new(options.threads, options.memory_limit).threads(WORK)
        } else {
            1
        };
        let workers = (threads > 1).then(|| Workers {
            pipeline: Pipeline::new(threads),
            scanner: Scanner::new(dialect, offset),
            error: None,
            spare: Vec::new(),
        });
        Ok(Self {
            piece: Piece {
                base: offset,
                ..Piece::default()
            },
            stream,
            halt: Halt::NeedsInput,
            workers,
            stops_at_first_end: !options.count_bytes_after_end,
        })
    }

    /// In place of decoding, gives the next code with its position in the input, and the code space
    /// that it is of. The reader must have one thread.
    pub fn next_code(
        &mut self,
        input: &mut AnyInput,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<(CodeSpace, PlacedCode)>> {
        let mut code = None;
        while code.is_none() && self.resume(input, warnings)? {
            (code, self.halt) = self.stream.pass_code(&self.piece.bytes);
        }
        let Stream {
            dialect, cursor, ..
        } = &mut self.stream;
        if self.halt == Halt::NeedsInput && cursor.ends_narrowly(dialect, &self.piece.bytes) {
            // No more input has come to make another code of it.
            code = Some(cursor.pass_narrow_end(dialect));
            self.halt = Halt::EndCode;
        }
        Ok(code.map(|mut code| {
            code.position += 8 * self.piece.base;
            (dialect.space, code)
        }))
    }

    /// Deals with what the stream halted for. Returns false at the end of the data.
    fn resume(&mut self, input: &mut AnyInput, warnings: &mut Vec<Warning>) -> Result<bool> {
        let Piece {
            bytes,
            base,
            is_last,
            ..
        } = &self.piece;
        match self.halt {
            Halt::Output => {}
            Halt::EndCode if self.stops_at_first_end => return Ok(false),
            Halt::EndCode => {
                warnings.extend(self.pass_rest(input)?);
                return Ok(false);
            }
            Halt::ImpossibleCode(code) => {
                return Err(self.stream.impossible_code(code, bytes, *base));
            }
            Halt::NineBitsFull => warnings.extend(self.settle_nine_bits(input)?),
            Halt::NeedsInput if *is_last => {
                warnings.extend(self.stream.doubt_about_end(bytes));
                return Ok(false);
            }
            Halt::NeedsInput => self.refill(input)?,
        }
        Ok(true)
    }

    /// Reads all that follows the end code, and returns the warning for it, if any.
    fn pass_rest(&mut self, input: &mut AnyInput) -> Result<Option<Warning>> {
        let end = self.stream.bytes_touched();
        while !self.piece.is_last {
            self.piece.bytes.truncate(end + MOST_PADDING);
            self.piece.is_last = input.read_some(&mut self.piece.bytes, READ)? == 0;
        }
        let len = input.offset() - self.piece.base - end as u64;
        Ok(self.stream.doubt_about_rest(self.read_past_end(), len))
    }

    /// Drops the bytes that are decoded, and reads once more.
    pub(super) fn refill(&mut self, input: &mut AnyInput) -> Result<()> {
        let decoded = self.stream.cursor.rebase();
        self.piece.bytes.remove_front(decoded);
        self.piece.base += decoded as u64;
        self.piece.is_last = input.read_some(&mut self.piece.bytes, READ)? == 0;
        Ok(())
    }

    fn settle_nine_bits(&mut self, input: &mut AnyInput) -> Result<Option<Warning>> {
        let undecoded = |this: &Self| {
            let decoded = this.stream.cursor.position as usize / 8;
            this.piece.bytes.len().saturating_sub(decoded)
        };
        while undecoded(self) < NINE_BITS_TRIAL_LEN && !self.piece.is_last {
            self.refill(input)?;
        }
        let stays = self.stream.settle_nine_bits(&self.piece.bytes);
        Ok(stays.then_some(Warning::StaysAtNineBits))
    }
}

impl Chunks for Reader {
    fn advance(&mut self, input: &mut AnyInput, warnings: &mut Vec<Warning>) -> Result<bool> {
        self.stream.discard_output();
        match &mut self.workers {
            Some(workers) if self.halt == Halt::NeedsInput && !self.piece.is_last => {
                if let Some(halt) = workers.next(&mut self.piece, &mut self.stream, input)? {
                    self.halt = halt;
                    return Ok(true);
                }
            }
            _ => {
                if !self.resume(input, warnings)? {
                    return Ok(false);
                }
            }
        }
        self.halt = self.stream.run(&self.piece.bytes, STEP)?;
        Ok(true)
    }

    fn chunk(&self) -> &[u8] {
        self.stream.output()
    }

    fn stop_at_first_end(&mut self) {
        self.stops_at_first_end = true;
    }

    fn read_past_end(&self) -> &[u8] {
        match self.halt {
            Halt::EndCode => &self.piece.bytes[self.stream.bytes_touched()..],
            _ => &[],
        }
    }
}
