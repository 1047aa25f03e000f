//! Compresses raw streams, whole or piece by piece.

use std::fmt;

use super::progress::Progress;
use crate::error::{Result, require};
use crate::format::z_and_raw::dialect::Dialect;
use crate::format::z_and_raw::runs::{Codes, RunEncoder, usual_most_len};
use crate::format::z_and_raw::settings::StreamSettings;
use crate::format::z_and_raw::verifier::RunVerifier;
use crate::memory::try_extend;
use crate::options::Options;

/// Compresses one raw stream after another, on the caller's thread.
///
/// Below level 7 it allocates only for an input that is larger than any before.
///
/// ```
/// use lzw::{Format, Options, RawDecoder, RawEncoder};
///
/// let mut encoder = RawEncoder::new(&Options::new().format(Format::Tiff))?;
/// let mut decoder = RawDecoder::new(Format::Tiff)?;
/// let image = vec![7; 80_000];
/// let mut back = [0; 8000];
/// for strip in image.chunks(8000) {
///     let packed = encoder.encode(strip)?;
///     assert_eq!(decoder.decode(packed, &mut back)?, 8000);
///     assert_eq!(back, strip);
/// }
/// # Ok::<(), lzw::Error>(())
/// ```
pub struct RawEncoder {
    settings: StreamSettings,
    encoder: RunEncoder,
    verifier: RunVerifier,
    /// The codes of the latest block.
    run: Codes,
    stream: Codes,
    /// How much of the stream's input is encoded.
    offset: u64,
    /// The input that makes no full block yet.
    open_block: Vec<u8>,
    /// How many of the stream's bytes at hand the caller has had.
    delivered: usize,
    state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Fresh,
    Open,
    Finished,
}

impl RawEncoder {
    /// The format of `options` must be GIF, TIFF or PDF.
    pub fn new(options: &Options) -> Result<Self> {
        Ok(Self {
            settings: check(options)?,
            encoder: RunEncoder::default(),
            verifier: RunVerifier::default(),
            run: Codes::default(),
            stream: Codes::default(),
            offset: 0,
            open_block: Vec::new(),
            delivered: 0,
            state: State::Fresh,
        })
    }

    /// Drops any stream under way, and starts another with `options`. The memory is kept.
    pub fn reset(&mut self, options: &Options) -> Result<()> {
        self.settings = check(options)?;
        self.state = State::Fresh;
        Ok(())
    }

    /// Returns the whole stream for `input`, from its first CLEAR to its end code. Any stream under
    /// way is dropped.
    pub fn encode(&mut self, input: &[u8]) -> Result<&[u8]> {
        self.state = State::Fresh;
        self.begin();
        for block in input.chunks(self.settings.block_size) {
            self.add(block)?;
        }
        self.stream.end_stream();
        Ok(self.stream.bits.bytes())
    }

    /// Takes any piece of a stream's input, and gives any piece of its output. It returns once
    /// `input` is used up or `output` is full. End the stream with [`Self::finish`].
    ///
    /// The stream has the same bytes as from [`Self::encode`], however it is split. Input is
    /// gathered and encoded a block at a time, so [`Options::block_size`] bounds both the memory
    /// and how far the output lags.
    ///
    /// ```
    /// use lzw::{Format, Options, RawEncoder};
    ///
    /// let options = Options::new().format(Format::Gif { symbol_width: 4 });
    /// let mut encoder = RawEncoder::new(&options)?;
    /// let image = [3; 64 * 64];
    /// let mut sub_block = [0; 255];
    /// let mut stream = Vec::new();
    /// for mut row in image.chunks(64) {
    ///     while !row.is_empty() {
    ///         let progress = encoder.encode_some(row, &mut sub_block)?;
    ///         row = &row[progress.consumed..];
    ///         stream.extend_from_slice(&sub_block[..progress.written]);
    ///     }
    /// }
    /// loop {
    ///     let progress = encoder.finish(&mut sub_block)?;
    ///     stream.extend_from_slice(&sub_block[..progress.written]);
    ///     if progress.ended {
    ///         break;
    ///     }
    /// }
    /// assert_eq!(stream, lzw::compress(&image, &options)?);
    /// # Ok::<(), lzw::Error>(())
    /// ```
    pub fn encode_some(&mut self, input: &[u8], output: &mut [u8]) -> Result<Progress> {
        require(
            self.state != State::Finished,
            "the stream is finished; reset the encoder to start another",
        )?;
        self.begin_if_fresh();
        let mut progress = Progress::default();
        loop {
            let room = self.settings.block_size - self.open_block.len();
            let rest = &input[progress.consumed..];
            let taken = &rest[..rest.len().min(room)];
            try_extend(&mut self.open_block, taken)?;
            progress.consumed += taken.len();

            let all_delivered = self.deliver(&mut progress, output);
            if !all_delivered || taken.len() < room {
                return Ok(progress);
            }
            self.end_block()?;
        }
    }

    /// Ends the stream that [`Self::encode_some`] was given, and gives any piece of the remaining
    /// output. Call it until [`Progress::ended`], and then [`Self::reset`] for another stream.
    pub fn finish(&mut self, output: &mut [u8]) -> Result<Progress> {
        self.begin_if_fresh();
        if self.state == State::Open {
            self.end_block()?;
            self.stream.end_stream();
            self.state = State::Finished;
        }
        let mut progress = Progress::default();
        progress.ended = self.deliver(&mut progress, output);
        Ok(progress)
    }

    fn begin(&mut self) {
        self.stream.begin_stream(self.settings.dialect);
        self.offset = 0;
        self.open_block.clear();
        self.delivered = 0;
    }

    fn begin_if_fresh(&mut self) {
        if self.state == State::Fresh {
            self.begin();
            self.state = State::Open;
        }
    }

    /// Encodes `block`, and joins it to the stream.
    fn add(&mut self, block: &[u8]) -> Result<()> {
        let Self { settings, run, .. } = self;
        // So that the content cannot make a later call allocate.
        self.stream.bits.reserve(usual_most_len(block))?;
        self.encoder.encode(block, self.offset, settings, run)?;
        if settings.verify {
            self.verifier
                .verify(run, settings.dialect, block, self.offset)?;
        }
        self.offset += block.len() as u64;
        self.stream.join(run)
    }

    fn end_block(&mut self) -> Result<()> {
        let block = std::mem::take(&mut self.open_block);
        let result = self.add(&block);
        self.open_block = block;
        result.map(|()| self.open_block.clear())
    }

    /// Moves the stream's bytes to `output`, and returns whether all of them fit.
    fn deliver(&mut self, progress: &mut Progress, output: &mut [u8]) -> bool {
        let bits = &mut self.stream.bits;
        self.delivered += progress.write(&bits.bytes()[self.delivered..], output);
        let all_fit = self.delivered == bits.bytes().len();
        if all_fit {
            bits.drop_bytes();
            self.delivered = 0;
        }
        all_fit
    }
}

fn check(options: &Options) -> Result<StreamSettings> {
    Dialect::raw(options.format)?;
    StreamSettings::new(options)
}

impl fmt::Debug for RawEncoder {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("RawEncoder")
            .field("state", &self.state)
            .finish_non_exhaustive()
    }
}
