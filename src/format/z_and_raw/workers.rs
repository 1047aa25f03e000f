//! Decodes `.Z` on several threads, which start on the pieces that a scanner cuts.
//!
//! A piece may expand thousands of times, so a worker stops at a fixed amount and the caller's
//! thread finishes it.

use super::dialect::Dialect;
use super::scanner::{LONGEST_PIECE, Piece, Scanner};
use super::stream::{self, Halt, Stream};
use crate::error::{Error, Result};
use crate::format::input::AnyInput;
use crate::memory::HUGE_PAGE;
use crate::options::DecodeOptions;
use crate::pipeline::{Job, Pipeline};
use crate::threads::{ThreadBudget, Work};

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

pub(super) struct Workers {
    pipeline: Pipeline<PieceJob>,
    scanner: Scanner,
    /// A failure to read, which waits for the output before it.
    error: Option<Error>,
    spare: Vec<PieceJob>,
    /// Until it is set, each read is a piece for the caller's thread, and no other starts.
    pub may_read_ahead: bool,
}

impl Workers {
    /// Workers for the codes from `offset` of the input on, if they can be cut and threads fit.
    pub fn new(dialect: Dialect, offset: u64, options: &DecodeOptions) -> Option<Self> {
        if !dialect.is_unix || dialect.clear_code().is_none() || dialect.space.max_width == 9 {
            return None;
        }
        let threads = ThreadBudget::new(options.threads, options.memory_limit).threads(WORK);
        (threads > 1).then(|| Self {
            pipeline: Pipeline::new(threads),
            scanner: Scanner::new(dialect, offset),
            error: None,
            spare: Vec::new(),
            may_read_ahead: false,
        })
    }

    /// Hands out pieces until the pipeline is full, or the input has no more for now. An incomplete
    /// piece with none before it is left for the caller's thread.
    fn read_ahead(&mut self, input: &mut AnyInput) -> Result<()> {
        while !self.pipeline.is_full() && !self.scanner.is_finished() {
            self.pipeline.expect_more();
            let is_complete = self.scanner.scan();
            if !self.may_read_ahead && self.scanner.has_codes() {
                break;
            }
            if is_complete {
                self.hand_out()?;
            } else if !self.read(input)? {
                let has_news = self.scanner.has_codes() || self.scanner.is_at_end();
                if has_news && !self.pipeline.is_empty() && !self.pipeline.oldest_is_done() {
                    self.hand_out()?;
                }
                break;
            }
        }
        Ok(())
    }

    /// Reads once, unless that might keep output from the caller. Returns whether more came.
    fn read(&mut self, input: &mut AnyInput) -> Result<bool> {
        let holds_codes = !self.pipeline.is_empty() || self.scanner.has_codes();
        if holds_codes && input.may_wait(!self.pipeline.oldest_is_done()) {
            return Ok(false);
        }
        match self.scanner.read(input) {
            Err(error) if error.is_stall() && holds_codes => Ok(false),
            result => result,
        }
    }

    fn hand_out(&mut self) -> Result<()> {
        let mut job = self.spare.pop().unwrap_or_default();
        self.scanner.cut(&mut job.piece)?;
        self.pipeline.push(job);
        Ok(())
    }

    /// Replaces `piece` with the next. If a worker has started on it, `stream` is replaced too,
    /// and the result says where it stopped.
    pub fn next(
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

    /// Adds all that was read ahead to the current `piece`, so that one thread can go on alone.
    pub fn give_back(mut self, piece: &mut Piece) -> Result<()> {
        // A piece shares its first byte with the one before.
        let mut append = |bytes: &[u8], base: u64| {
            let shared = (piece.end() - base) as usize;
            piece.bytes.extend(&bytes[shared..])
        };
        while let Some(job) = self.pipeline.pop()? {
            append(&job.piece.bytes, job.piece.base)?;
        }
        if !self.scanner.is_finished() {
            append(&self.scanner.bytes, self.scanner.base)?;
        }
        self.error.map_or(Ok(()), Err)
    }
}
