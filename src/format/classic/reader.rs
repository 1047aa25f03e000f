//! Decodes `.Z` and raw streams from a reader.
//!
//! With several threads, workers start on the pieces that a scanner cuts. A piece may expand
//! thousands of times, so a worker stops at a fixed amount and the caller's thread finishes it.

use std::io::BufRead;

use super::cursor::Cursor;
use super::scanner::{LONGEST_PIECE, Piece, Scanner};
use super::stream::{self, Halt, Stream};
use super::{BLOCK_MODE, Dialect, RESERVED_MASK, WIDTH_MASK};
use crate::error::{Error, Result, Warning};
use crate::format::Chunks;
use crate::format::detect::looks_like;
use crate::format::input::AnyInput;
use crate::options::{DecodeOptions, thread_count};
use crate::pipeline::{Job, Pipeline};

/// Output and input at a time on the caller's thread, small enough to stay in the cache.
const STEP: usize = 192 << 10;
const READ: usize = 64 << 10;
/// The most that a worker decodes of a piece.
const WORKER_STEP: usize = (4 << 20) - (128 << 10);
const JOB_MEMORY: u64 = stream::MEMORY + 2 * LONGEST_PIECE as u64;

#[derive(Default)]
struct PieceJob {
    piece: Piece,
    stream: Stream,
    halt: Halt,
    /// Where the piece goes on with the table of the one before, unless a worker has rebuilt that.
    continues: Option<Cursor>,
    error: Option<Error>,
}

impl Job for PieceJob {
    type Scratch = ();

    fn run(&mut self, (): &mut ()) {
        if self.error.is_none() {
            self.error = self.decode().err();
        }
    }
}

impl PieceJob {
    fn decode(&mut self) -> Result<()> {
        if let Some(start) = self.continues {
            if self.stream.run(&self.piece.primer, WORKER_STEP / 2)? != Halt::NeedsInput {
                return Ok(());
            }
            (self.stream.cursor, self.continues) = (start, None);
        }
        self.halt = self
            .stream
            .run(&self.piece.bytes, WORKER_STEP - self.stream.output().len())?;
        Ok(())
    }
}

struct Workers {
    pipeline: Pipeline<PieceJob>,
    /// `None` once the input has ended or failed.
    scanner: Option<Scanner>,
    spare: Vec<PieceJob>,
}

pub(crate) struct Reader {
    current: PieceJob,
    workers: Option<Workers>,
}

/// Consumes a `.Z` header.
pub(crate) fn read_unix_header(
    input: &mut AnyInput,
    warnings: &mut Vec<Warning>,
) -> Result<Dialect> {
    let Some(&flags) = input.peek(3)?.get(2) else {
        return Err(input.unexpected_end());
    };
    if flags & RESERVED_MASK != 0 {
        warnings.push(Warning::ReservedBits);
    }
    input.consume(3);
    unix_dialect(flags)
}

/// The dialect that the third byte of `.Z` stands for.
pub(crate) fn unix_dialect(flags: u8) -> Result<Dialect> {
    match flags & WIDTH_MASK {
        max_width @ 9..=16 => Ok(Dialect::unix(max_width.into(), flags & BLOCK_MODE != 0)),
        _ => Err(Error::corrupt(
            2,
            "the .Z header's code width is not from 9 to 16",
        )),
    }
}

/// The dialect of a raw stream. A whole file in its place is refused, though its bytes might decode.
pub(crate) fn raw_dialect(input: &mut AnyInput, options: &DecodeOptions) -> Result<Dialect> {
    let front = input.peek(8)?;
    match looks_like(front) {
        Some(name) if name.starts_with("a whole") => Err(Error::UnknownFormat {
            looks_like: Some(name),
        }),
        _ => Dialect::raw_starting(options.format, front),
    }
}

impl Reader {
    /// A reader of the codes from where `input` stands.
    pub fn new(dialect: Dialect, input: &mut AnyInput, options: &DecodeOptions) -> Result<Self> {
        if options.memory_limit < stream::MEMORY {
            return Err(Error::MemoryLimit {
                needed: stream::MEMORY,
                limit: options.memory_limit,
            });
        }
        let mut current = PieceJob {
            halt: Halt::NeedsInput,
            ..PieceJob::default()
        };
        current.piece.base = input.offset();
        current.stream.start(dialect)?;
        let splits =
            dialect.is_unix && dialect.clear_code().is_some() && dialect.space.max_width > 9;
        let affordable = (options.memory_limit / JOB_MEMORY).saturating_sub(2) / 2;
        let threads = if splits && input.peek(READ)?.len() >= READ {
            affordable.min(thread_count(options.threads) as u64) as usize
        } else {
            1
        };
        let workers = (threads > 1).then(|| Workers {
            pipeline: Pipeline::new(threads),
            scanner: Some(Scanner::new(dialect)),
            spare: Vec::new(),
        });
        Ok(Self { current, workers })
    }

    /// Drops the bytes that are decoded, and reads more.
    fn refill(&mut self, input: &mut AnyInput) -> Result<()> {
        let PieceJob { piece, stream, .. } = &mut self.current;
        let decoded = stream.cursor.rebase();
        piece.bytes.remove_front(decoded);
        piece.base += decoded as u64;
        piece.is_last = !input.read_into(&mut piece.bytes, READ)?;
        Ok(())
    }
}

impl Workers {
    /// Makes the next piece the current one. Returns whether a worker has started on it.
    fn next(&mut self, current: &mut PieceJob, input: &mut AnyInput) -> Result<bool> {
        while let Some(scanner) = self.scanner.as_mut().filter(|_| !self.pipeline.is_full()) {
            let mut job = self.spare.pop().unwrap_or_default();
            job.error = scanner
                .next(input, &mut job.piece)
                .and_then(|start| {
                    job.continues = (start.index > 0).then_some(start);
                    job.stream.start(current.stream.dialect)?;
                    job.stream.cursor = if start.index > 0 {
                        Cursor::default()
                    } else {
                        start
                    };
                    Ok(())
                })
                .err();
            if job.error.is_some() || job.piece.is_last {
                self.scanner = None;
            }
            self.pipeline.push(job);
        }
        let mut job = self.pipeline.pop()?.ok_or(Error::WorkerFailed)?;
        if let Some(error) = job.error.take() {
            return Err(error);
        }
        let continues = job.continues;
        match continues {
            Some(start) => {
                std::mem::swap(&mut current.piece, &mut job.piece);
                current.stream.cursor = start;
            }
            None => std::mem::swap(current, &mut job),
        }
        self.spare.push(job);
        Ok(continues.is_none())
    }
}

impl Chunks for Reader {
    fn advance(&mut self, input: &mut AnyInput, warnings: &mut Vec<Warning>) -> Result<bool> {
        let PieceJob {
            piece,
            stream,
            halt,
            ..
        } = &mut self.current;
        stream.discard_output();
        match *halt {
            Halt::Output => {}
            Halt::EndCode => return Ok(false),
            Halt::ImpossibleCode => return Err(stream.impossible_code(piece.base)),
            Halt::NeedsInput if piece.is_last => {
                if stream.dialect.is_unix && stream.cursor.seems_cut(piece.bytes.len()) {
                    warnings.push(Warning::EndsInsideCode);
                }
                return Ok(false);
            }
            Halt::NeedsInput => match &mut self.workers {
                Some(workers) => {
                    if workers.next(&mut self.current, input)? {
                        return Ok(true);
                    }
                }
                None => self.refill(input)?,
            },
            Halt::NineBitsFull => {
                self.refill(input)?;
                if self
                    .current
                    .stream
                    .settle_nine_bits(&self.current.piece.bytes)
                {
                    warnings.push(Warning::StaysAtNineBits);
                }
            }
        }
        self.current.halt = self.current.stream.run(&self.current.piece.bytes, STEP)?;
        Ok(true)
    }

    fn chunk(&self) -> &[u8] {
        self.current.stream.output()
    }
}
