//! The streaming decoder, for every format.

use std::io::{self, BufRead, Read};

use crate::error::{Error, Loss, Result, Warning};
use crate::format::classic::reader::{self as classic, raw_dialect, read_unix_header};
use crate::format::detect::{FileFormat, detect};
use crate::format::input::{AnyInput, Input, read_buffered};
use crate::format::native::salvage::Salvage;
use crate::format::{Chunks, gzip, native};
use crate::options::{DecodeOptions, Format};

/// Decompresses what it reads from `R`: `.lzw`, `.Z` or gzip by their magic numbers, or the raw
/// stream that [`DecodeOptions::format`] names.
///
/// From `.lzw` it hands out only bytes that passed their checksum. Its [`BufRead`] side gives
/// them without a copy. It reads ahead, so it may take more from `R` than it has decoded.
pub struct Decoder<R: Read> {
    input: Input<R>,
    chunks: Box<dyn Chunks>,
    /// How much of the current chunk is consumed.
    used: usize,
    produced: u64,
    max_output: u64,
    warnings: Vec<Warning>,
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Reading,
    Ended,
    Failed,
}

impl<R: Read> Decoder<R> {
    /// Reads as much of `reader` as it takes to tell the format.
    pub fn new(reader: R, options: &DecodeOptions) -> Result<Self> {
        Self::from_input(Input::new(reader), options)
    }

    fn from_input(mut input: Input<R>, options: &DecodeOptions) -> Result<Self> {
        let mut warnings = Vec::new();
        let chunks = open(&mut input, options, &mut warnings)?;
        Ok(Self {
            warnings,
            ..Self::with_chunks(input, chunks, options)
        })
    }

    /// Like [`Self::new`], but goes on past damage in `.lzw`, and gives every block that is intact.
    /// Such damage is no error: ask [`Self::take_losses`] for it.
    ///
    /// The other formats have no place to start again, so they give all that comes before the
    /// damage, and then an error for which [`Error::is_damage`] holds.
    pub fn recovering(reader: R, options: &DecodeOptions) -> Result<Self> {
        let mut input = Input::new(reader);
        if !matches!(options.format, Format::Lzw | Format::Z) {
            return Self::from_input(input, options);
        }
        let if_nothing_found = match detect(&mut input) {
            Ok(FileFormat::Lzw) => None,
            // The damage may have hit the magic number.
            Err(error @ Error::UnknownFormat { .. }) => Some(error),
            _ => return Self::from_input(input, options),
        };
        let salvage = Salvage::new(options.memory_limit, if_nothing_found);
        Ok(Self::with_chunks(input, Box::new(salvage), options))
    }

    /// What a [recovering](Self::recovering) decoder has lost since the last call, in order.
    ///
    /// A loss is listed as soon as `fill_buf` reaches its place in the output, and never lies in
    /// the middle of the bytes that one call returns.
    pub fn take_losses(&mut self) -> Vec<Loss> {
        self.chunks.take_losses()
    }

    fn with_chunks(input: Input<R>, chunks: Box<dyn Chunks>, options: &DecodeOptions) -> Self {
        Self {
            input,
            chunks,
            used: 0,
            produced: 0,
            max_output: options.max_output,
            warnings: Vec::new(),
            state: State::Reading,
        }
    }

    /// The reasons to doubt the data. The list is complete once all has been read.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// How many decompressed bytes have been read.
    pub fn total_out(&self) -> u64 {
        self.produced
    }

    fn fill(&mut self) -> Result<&[u8]> {
        while self.state == State::Reading && self.used == self.chunks.chunk().len() {
            (self.state, self.used) = (State::Failed, 0);
            let more = self.chunks.advance(&mut self.input, &mut self.warnings)?;
            self.state = if more { State::Reading } else { State::Ended };
        }
        match self.state {
            State::Reading => within_limit(
                &self.chunks.chunk()[self.used..],
                self.produced,
                self.max_output,
            ),
            State::Ended => Ok(&[]),
            State::Failed => Err(Error::already_failed()),
        }
    }
}

/// As much of `bytes` as may follow `produced` bytes of output.
pub(crate) fn within_limit(bytes: &[u8], produced: u64, limit: u64) -> Result<&[u8]> {
    match limit.saturating_sub(produced) {
        0 if !bytes.is_empty() => Err(Error::OutputLimit { limit }),
        allowed => Ok(&bytes[..allowed.min(bytes.len() as u64) as usize]),
    }
}

fn open(
    input: &mut AnyInput,
    options: &DecodeOptions,
    warnings: &mut Vec<Warning>,
) -> Result<Box<dyn Chunks>> {
    let dialect = match options.format {
        Format::Lzw | Format::Z => match detect(input)? {
            FileFormat::Lzw => return Ok(Box::new(native::reader::Reader::new(options))),
            FileFormat::Gzip => return Ok(Box::new(gzip::Reader::default())),
            FileFormat::Z => read_unix_header(input, warnings)?,
        },
        _ => raw_dialect(input, options)?,
    };
    Ok(Box::new(classic::Reader::new(dialect, input, options)?))
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, out)
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.fill()?)
    }

    fn consume(&mut self, count: usize) {
        let count = count.min(self.chunks.chunk().len().saturating_sub(self.used));
        self.used += count;
        self.produced += count as u64;
    }
}
