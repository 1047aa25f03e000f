//! Coders for many small GIF, TIFF or PDF streams, which keep their memory between calls.

use crate::error::Result;
use crate::format::classic::Dialect;
use crate::format::classic::stream::{Halt, Stream};
use crate::format::classic::writer::{Codes, RunEncoder};
use crate::format::settings::{Layout, Settings};
use crate::options::{Format, Options};

/// The most output that the decoder holds at a time.
const STEP: usize = 128 << 10;

/// Compresses one raw stream after another, on the caller's thread.
///
/// Below level 7 it allocates only for an input that is larger than any before.
///
/// ```
/// use lzw::{Format, Options, RawDecoder, RawEncoder};
///
/// let mut encoder = RawEncoder::new(&Options::new().format(Format::Tiff))?;
/// let mut decoder = RawDecoder::new(Format::Tiff)?;
/// let (image, mut back) = (vec![7; 80_000], [0; 8000]);
/// for strip in image.chunks(8000) {
///     let packed = encoder.encode(strip)?;
///     assert_eq!(decoder.decode(packed, &mut back)?, 8000);
///     assert_eq!(back, strip);
/// }
/// # Ok::<(), lzw::Error>(())
/// ```
pub struct RawEncoder {
    settings: Settings,
    dialect: Dialect,
    encoder: RunEncoder,
    run: Codes,
    stream: Codes,
}

impl RawEncoder {
    /// The format of `options` must be GIF, TIFF or PDF.
    pub fn new(options: &Options) -> Result<Self> {
        let settings = Settings::new(options)?;
        let for_reading = Dialect::raw(options.format)?;
        let dialect = if let Layout::Classic(dialect) = settings.layout {
            dialect
        } else {
            for_reading
        };
        Ok(Self {
            settings,
            dialect,
            encoder: RunEncoder::default(),
            run: Codes::default(),
            stream: Codes::default(),
        })
    }

    /// Returns the whole stream for `input`, from its first CLEAR to its end code.
    pub fn encode(&mut self, input: &[u8]) -> Result<&[u8]> {
        // Room for a 12-bit code a byte, so that the content cannot make a later call allocate.
        let most_bits = 13 * input.len().min(self.settings.block_size);
        for codes in [&mut self.run, &mut self.stream] {
            codes.bits.reserve(most_bits);
        }
        self.stream.begin_stream(self.dialect);
        for (block, offset) in input
            .chunks(self.settings.block_size)
            .zip((0..).step_by(self.settings.block_size))
        {
            self.encoder
                .encode(block, offset, self.dialect, &self.settings, &mut self.run)?;
            self.stream.join(&self.run);
        }
        self.stream.end_stream();
        Ok(self.stream.bits.bytes())
    }
}

/// Decompresses one raw stream after another, into buffers of the size that the container gives.
///
/// See [`RawEncoder`] for an example. For a stream of unknown size, use [`Decoder`](crate::Decoder).
pub struct RawDecoder {
    format: Format,
    stream: Stream,
}

impl RawDecoder {
    /// `format` must be GIF, TIFF or PDF.
    pub fn new(format: Format) -> Result<Self> {
        Dialect::raw(format)?;
        Ok(Self {
            format,
            stream: Stream::default(),
        })
    }

    /// Decodes until the stream ends or `output` is full, and returns how many bytes it filled.
    /// What follows a full output is not looked at, so a botched end code does no harm.
    pub fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Result<usize> {
        self.stream
            .start(Dialect::raw_starting(self.format, input)?)?;
        let mut filled = 0;
        while filled < output.len() {
            let rest = &mut output[filled..];
            let halt = self.stream.run(input, rest.len().min(STEP))?;
            let count = self.stream.output().len().min(rest.len());
            rest[..count].copy_from_slice(&self.stream.output()[..count]);
            filled += count;
            match halt {
                Halt::Output => {}
                Halt::ImpossibleCode if filled < output.len() => {
                    return Err(self.stream.impossible_code(0));
                }
                _ => break,
            }
        }
        Ok(filled)
    }
}
