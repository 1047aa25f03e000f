//! Decodes plain codes from slices, in bounded memory, however long the stream.

use super::cursor::Cursor;
use super::dialect::Dialect;
use super::zero_run::ZeroRun;
use crate::codec::lzw::BATCH;
use crate::codec::lzw::decoder::{CodeDecoder, Stop};
use crate::codec::lzw::explainer::PlacedCode;
use crate::codec::lzw::output::Output;
use crate::codec::lzw::packing::find_code;
use crate::codec::space::CodeRole;
use crate::error::{Error, ImpossibleCode, Result};
use crate::options::Format;

/// No string of a 16-bit table is longer.
const LONGEST_STRING: usize = 64 << 10;
/// The most output that a table's strings may keep in the buffer.
const MOST_PINNED: usize = 6 << 20;
/// The most memory that a stream takes, with the copy made while its buffer grows.
pub(super) const MEMORY: u64 = 2 * MOST_PINNED as u64;

/// The sizes through which the buffer grows: few, since each is a copy. They leave room for the
/// allocator's own bytes.
const OUTPUT_SIZES: [usize; 6] = [
    (4 << 10) - 128,
    (64 << 10) - 128,
    (512 << 10) - 4096,
    (2 << 20) - 4096,
    (4 << 20) - 4096,
    MOST_PINNED + (1 << 20),
];
const NINE_BITS_TRIAL_CODES: usize = 256;
/// The most bytes that [`Stream::settle_nine_bits`] looks at: a CLEAR takes up to ten.
pub(super) const NINE_BITS_TRIAL_LEN: usize = 10 * NINE_BITS_TRIAL_CODES;
/// How much of a stream is read in the other formats, to find one that fits.
const FORMAT_TRIAL_LEN: usize = 8 << 10;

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
    ImpossibleCode(u32),
    /// Too many zero codes come next, in a `.Z` table that is still growing.
    ZeroRun,
    /// A zero code comes next, in a full table that stays at 9 bits. A faulty ncompress had a code
    /// 512 there, and wrote it so.
    DoubtfulZero,
}

#[derive(Default)]
pub(crate) struct Stream {
    pub dialect: Dialect,
    pub cursor: Cursor,
    decoder: CodeDecoder,
    batch: Vec<u32>,
    output: Output,
    /// Where the output of the last run starts in the buffer.
    output_start: usize,
    nine_bits_unsettled: bool,
    zero_run: ZeroRun,
    /// Whether to decode the codes that would give [`Halt::ZeroRun`].
    pub(super) takes_zero_runs: bool,
    /// Whether to decode the codes that would give [`Halt::DoubtfulZero`].
    pub(super) takes_doubtful_zeros: bool,
}

impl Stream {
    /// Starts at bit zero with an empty table.
    pub fn start(&mut self, dialect: Dialect) -> Result<()> {
        self.dialect = dialect;
        self.cursor = Cursor::default();
        self.zero_run = ZeroRun::default();
        self.nine_bits_unsettled = dialect.is_unix && dialect.space.max_width == 9;
        if self.nine_bits_unsettled {
            self.dialect.space.max_width = 10;
        }
        self.takes_zero_runs = false;
        self.takes_doubtful_zeros = false;
        self.batch.resize(BATCH, 0);
        self.discard_output();
        self.decoder.start(dialect.space, u64::MAX)
    }

    /// Goes on with an empty table from byte `at`.
    pub(super) fn restart_at(&mut self, at: usize) {
        self.cursor = Cursor::at_byte(at);
        self.zero_run = ZeroRun::default();
        self.decoder.clear();
    }

    /// Makes room for `len` bytes of output at once, which saves growing in steps.
    pub fn expect_output(&mut self, len: usize) -> Result<()> {
        self.grow_output(Output::START + len)
    }

    fn grow_output(&mut self, least: usize) -> Result<()> {
        let size = OUTPUT_SIZES.into_iter().find(|&size| size >= least);
        self.output.reserve(size.unwrap_or(least + LONGEST_STRING))
    }

    /// The output of the last run.
    pub fn output(&self) -> &[u8] {
        self.output.since(self.output_start)
    }

    pub fn discard_output(&mut self) {
        self.output_start = self.output.end();
    }

    /// Decodes until there are `step` bytes of output, or up to a string more. It stops sooner at
    /// a CLEAR that lets the buffer start over.
    pub fn run(&mut self, bytes: &[u8], step: usize) -> Result<Halt> {
        self.output.rewind(self.decoder.pinned_end(&self.output));
        if self.output.end() > MOST_PINNED {
            self.decoder.stop_growing_in_output(&self.output)?;
        }
        self.discard_output();
        let dialect = self.dialect;
        let goal = self.output_start + step;
        // A guess at the output, so that a small stream has a small buffer.
        let unread = bytes
            .len()
            .saturating_sub(self.cursor.position as usize / 8);
        self.grow_output(self.output_start + step.min(3 * unread))?;
        loop {
            let codes = match self.unpack(bytes, BATCH) {
                Ok(count) => &self.batch[..count],
                Err(halt) => return Ok(halt),
            };
            let (done, stop) = self.decoder.decode(codes, &mut self.output, goal);
            self.zero_run.pass(&codes[..done]);
            self.cursor.advance(&dialect, done);
            match stop {
                None => {}
                Some(Stop::Full) if self.output.end() >= goal => return Ok(Halt::Output),
                Some(Stop::Full) => self.grow_output(self.output.capacity() + 1)?,
                Some(Stop::Code(code)) => match self.cursor.step(&dialect, bytes) {
                    Some((_, Some(CodeRole::Clear))) => {
                        self.decoder.clear();
                        self.zero_run = ZeroRun::default();
                        if self.output.end() > Output::START + step / 4 * 3 {
                            return Ok(Halt::Output);
                        }
                    }
                    Some((_, Some(CodeRole::End))) => return Ok(Halt::EndCode),
                    _ => return Ok(Halt::ImpossibleCode(code)),
                },
            }
        }
    }

    /// Like [`Self::run`], but only passes one code, and decodes nothing.
    pub(super) fn pass_code(&mut self, bytes: &[u8]) -> (Option<PlacedCode>, Halt) {
        if let Err(halt) = self.unpack(bytes, 1) {
            return (None, halt);
        }
        self.zero_run.pass(&self.batch[..1]);
        match self.cursor.step(&self.dialect, bytes) {
            None => (None, Halt::NeedsInput),
            Some((code, None)) => (None, Halt::ImpossibleCode(code.value)),
            Some((code, Some(CodeRole::End))) => (Some(code), Halt::EndCode),
            Some((code, Some(_))) => (Some(code), Halt::Output),
        }
    }

    /// Puts up to `most` codes in the batch, and returns how many, or else why none may be decoded.
    fn unpack(&mut self, bytes: &[u8], most: usize) -> std::result::Result<usize, Halt> {
        let space = self.dialect.space;
        if self.nine_bits_unsettled && space.width(self.cursor.index) == 10 {
            return Err(Halt::NineBitsFull);
        }
        let batch = &mut self.batch[..most];
        let codes = self.cursor.peek(&self.dialect, bytes, batch);
        if codes.is_empty() || self.cursor.ends_narrowly(&self.dialect, bytes) {
            return Err(Halt::NeedsInput);
        }

        let is_growing = self.cursor.index < space.full_at();
        let (suspect, halt) = if !self.dialect.is_unix {
            return Ok(codes.len());
        } else if is_growing && !self.takes_zero_runs {
            (self.zero_run.find(codes), Halt::ZeroRun)
        } else if !is_growing && space.max_width == 9 && !self.takes_doubtful_zeros {
            (find_code(codes, 0), Halt::DoubtfulZero)
        } else {
            return Ok(codes.len());
        };
        match suspect {
            Some(0) => Err(halt),
            _ => Ok(suspect.unwrap_or(codes.len())),
        }
    }

    /// Fails unless an input may end at [`Halt::NeedsInput`] in `bytes`, which start at offset `base`.
    pub fn check_end(&self, bytes: &[u8], base: u64) -> Result<()> {
        let (is_whole, sign) = if self.dialect.is_unix {
            let is_whole = !self.cursor.seems_cut(bytes);
            (is_whole, "the data ends in the middle of a code")
        } else {
            let is_whole = self.cursor.ends_narrowly(&self.dialect, bytes);
            (is_whole, "the stream has no end code")
        };
        is_whole.then_some(()).ok_or(Error::UnexpectedEnd {
            offset: base + bytes.len() as u64,
            sign: Some(sign),
        })
    }

    /// How many bytes the codes so far lie in.
    pub fn bytes_touched(&self) -> usize {
        self.cursor.position.div_ceil(8) as usize
    }

    /// Fails unless all that follows [`Halt::EndCode`] in `bytes` is padding: zeros, or too few bits
    /// for a CLEAR and a code, such as a line end.
    pub fn check_rest(&self, bytes: &[u8], base: u64) -> Result<()> {
        let rest = &bytes[self.bytes_touched()..];
        let is_short = 4 * rest.len() < self.dialect.space.min_width as usize;
        if is_short || rest.iter().all(|&byte| byte == 0) {
            return Ok(());
        }
        Err(self.bytes_after_end(base))
    }

    /// The error for more than padding after [`Halt::EndCode`].
    pub(super) fn bytes_after_end(&self, base: u64) -> Error {
        Error::corrupt(
            base + self.bytes_touched() as u64,
            "bytes follow the end code; they may be another stream, or the format or symbol width may be wrong",
        )
    }

    /// The error for [`Halt::ImpossibleCode`], in `bytes` that start at offset `base`.
    pub fn impossible_code(&self, code: u32, bytes: &[u8], base: u64) -> Error {
        // Only a raw stream starts at zero.
        let front = (base == 0).then(|| &bytes[..bytes.len().min(FORMAT_TRIAL_LEN)]);
        Error::Corrupt {
            offset: base + self.cursor.position / 8,
            reason: "an impossible code",
            code: Some(ImpossibleCode {
                likely_format: front.and_then(|front| likely_format(front, self.cursor.position)),
                ..self.dialect.space.impossible(code, self.cursor.index)
            }),
        }
    }

    /// Chooses between the two 9-bit dialects. Read as 10 bits, codes that stay at 9 soon show an
    /// impossible one.
    pub(super) fn settle_nine_bits(&mut self, bytes: &[u8]) {
        let trial = self.cursor.walk(&self.dialect, bytes);
        let stays = trial
            .take(NINE_BITS_TRIAL_CODES)
            .any(|(_, role)| role.is_none());
        if stays {
            self.dialect.space.max_width = 9;
            self.cursor.position -= u64::from(std::mem::take(&mut self.cursor.padding));
        }
        self.nine_bits_unsettled = false;
    }
}

/// The raw format in which `front` starts with a CLEAR, has no impossible code, and reaches bit `fault`.
fn likely_format(front: &[u8], fault: u64) -> Option<Format> {
    let fits = |dialect: Dialect| {
        let mut codes = Cursor::default().walk(&dialect, front);
        let starts_with_clear = matches!(codes.next(), Some((_, Some(CodeRole::Clear))));
        starts_with_clear
            && codes
                .last()
                .is_some_and(|(code, role)| role.is_some() && code.position >= fault)
    };
    let gifs = (2..=8).map(|symbol_width| Format::Gif { symbol_width });
    let mut formats = gifs.chain([
        Format::Tiff,
        Format::Pdf {
            early_change: false,
        },
    ]);
    formats.find(|&format| Dialect::raw(format).is_ok_and(fits))
}
