//! Decompresses raw streams, whole or piece by piece.

use std::fmt;

use super::progress::Progress;
use crate::error::Result;
use crate::format::z_and_raw::dialect::Dialect;
use crate::format::z_and_raw::stream::{Halt, Stream};
use crate::options::Format;

/// The most output that the decoder makes at a time.
const STEP: usize = 128 << 10;
/// The least, so that short rows do not cost a start and a stop each.
const LEAST_STEP: usize = 4 << 10;
/// The most input that is copied to follow the bits left over from the piece before.
const MOST_STAGED: usize = 4 << 10;

/// Decompresses one raw stream after another, into the caller's buffers.
///
/// It allocates only for a stream that needs more memory than any before. See
/// [`RawEncoder`](crate::RawEncoder) for whole streams, and [`Self::decode_some`] for pieces. To
/// read from an [`io::Read`](std::io::Read), use [`Decoder`](crate::Decoder).
pub struct RawDecoder {
    format: Format,
    stream: Stream,
    /// Where the stream stopped. `None` until enough has come to tell its dialect.
    halt: Option<Halt>,
    /// Input that is consumed, but not wholly decoded: a few bytes between calls.
    staged: Vec<u8>,
    /// The offset of `staged` in the stream.
    base: u64,
    /// How much of the stream's last output the caller has had.
    delivered: usize,
}

impl RawDecoder {
    /// `format` must be GIF, TIFF or PDF.
    pub fn new(format: Format) -> Result<Self> {
        Dialect::raw(format)?;
        Ok(Self {
            format,
            stream: Stream::default(),
            halt: None,
            staged: Vec::new(),
            base: 0,
            delivered: 0,
        })
    }

    /// Drops any stream under way, and starts another in `format`. The memory is kept.
    pub fn reset(&mut self, format: Format) -> Result<()> {
        Dialect::raw(format)?;
        self.format = format;
        self.halt = None;
        self.staged.clear();
        self.base = 0;
        self.delivered = 0;
        Ok(())
    }

    /// Decodes a stream whose size the caller knows, and returns how many bytes of `output` it
    /// filled. Fewer than that size mean that the stream is cut short; where the size is not known,
    /// use [`Self::decode_whole`].
    ///
    /// What follows a full output is not looked at, so a botched end code does no harm. Otherwise
    /// only padding may follow an end code. Any stream under way is dropped.
    pub fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Result<usize> {
        self.fill(input, output).map(|progress| progress.written)
    }

    /// Like [`Self::decode`], but a stream that does not fill `output` must have its end code.
    pub fn decode_whole(&mut self, input: &[u8], output: &mut [u8]) -> Result<usize> {
        let progress = self.fill(input, output)?;
        if !progress.ended && progress.written < output.len() {
            self.stream.check_end(input, 0)?;
        }
        Ok(progress.written)
    }

    fn fill(&mut self, input: &[u8], output: &mut [u8]) -> Result<Progress> {
        self.reset(self.format)?;
        self.stream
            .start(Dialect::raw_starting(self.format, input)?)?;
        self.stream.expect_output(output.len().min(STEP))?;
        let mut progress = Progress::default();
        while progress.written < output.len() {
            let step = (output.len() - progress.written).min(STEP);
            let halt = self.stream.run(input, step)?;
            progress.write(self.stream.output(), output);
            match halt {
                _ if progress.written == output.len() => {}
                Halt::Output => {}
                Halt::ImpossibleCode(code) => {
                    return Err(self.stream.impossible_code(code, input, 0));
                }
                Halt::EndCode => {
                    self.stream.check_rest(input, 0)?;
                    progress.ended = true;
                    break;
                }
                _ => break,
            }
        }
        Ok(progress)
    }

    /// Takes any piece of a stream, and gives any piece of its output. It returns once `output` is
    /// full, `input` is used up and all its output is written, or the stream has ended.
    ///
    /// No byte after the end code is consumed; call [`Self::reset`] for the next stream. Damage is
    /// an error only once all the output before it is written. A stream that lacks its end code
    /// never reports [`Progress::ended`], but gives all its bytes.
    ///
    /// ```
    /// use lzw::{Format, Options, RawDecoder};
    ///
    /// let format = Format::Gif { symbol_width: 8 };
    /// let image: Vec<u8> = (0..10_000).map(|place| (place % 251) as u8).collect();
    /// let stream = lzw::compress(&image, &Options::new().format(format))?;
    ///
    /// let mut decoder = RawDecoder::new(format)?;
    /// let mut row = [0; 100];
    /// let mut back = Vec::new();
    /// for mut sub_block in stream.chunks(255) {
    ///     loop {
    ///         let progress = decoder.decode_some(sub_block, &mut row)?;
    ///         sub_block = &sub_block[progress.consumed..];
    ///         back.extend_from_slice(&row[..progress.written]);
    ///         if progress.written < row.len() {
    ///             break;
    ///         }
    ///     }
    /// }
    /// assert_eq!(back, image);
    /// # Ok::<(), lzw::Error>(())
    /// ```
    pub fn decode_some(&mut self, input: &[u8], output: &mut [u8]) -> Result<Progress> {
        let mut progress = Progress::default();
        if self.halt.is_none() {
            progress.consumed = self.start(input)?;
        }
        while let Some(halt) = self.halt {
            let ready = self.stream.output();
            self.delivered += progress.write(&ready[self.delivered..], output);
            if self.delivered < ready.len() {
                break;
            }
            let rest = &input[progress.consumed..];
            match halt {
                Halt::EndCode => {
                    progress.ended = true;
                    break;
                }
                Halt::ImpossibleCode(code) if progress.written == 0 => {
                    return Err(self.stream.impossible_code(code, &self.staged, self.base));
                }
                Halt::ImpossibleCode(_) => break,
                Halt::NeedsInput if rest.is_empty() => break,
                _ => progress.consumed += self.run(rest, output.len() - progress.written)?,
            }
        }
        Ok(progress)
    }

    /// Gathers the bytes that tell the dialect, and starts the stream once they are there. Returns
    /// how many it took.
    fn start(&mut self, input: &[u8]) -> Result<usize> {
        let front_len = Dialect::front_len(self.format);
        let count = input.len().min(front_len - self.staged.len());
        self.staged.try_reserve(MOST_STAGED + 16)?;
        self.staged.extend_from_slice(&input[..count]);
        if self.staged.len() == front_len {
            self.stream
                .start(Dialect::raw_starting(self.format, &self.staged)?)?;
            self.halt = Some(Halt::Output);
        }
        Ok(count)
    }

    /// Decodes about `wanted` bytes from what is staged and `input`. Returns how much of `input`
    /// that took.
    fn run(&mut self, input: &[u8], wanted: usize) -> Result<usize> {
        let left_over = self.staged.len();
        self.staged
            .extend_from_slice(&input[..input.len().min(MOST_STAGED)]);
        let step = wanted.clamp(LEAST_STEP, STEP);
        let result = self.stream.run(&self.staged, step);
        let halt = result.inspect_err(|_| self.staged.truncate(left_over))?;
        self.halt = Some(halt);
        self.delivered = 0;

        if halt != Halt::NeedsInput {
            // The caller keeps the bytes that no code has touched, for they may follow the stream.
            let touched = self.stream.bytes_touched();
            self.staged.truncate(touched.max(left_over));
        }
        let consumed = self.staged.len() - left_over;
        let decoded = self.stream.cursor.rebase();
        self.staged.drain(..decoded);
        self.base += decoded as u64;
        Ok(consumed)
    }
}

impl fmt::Debug for RawDecoder {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("RawDecoder")
            .field("format", &self.format)
            .finish_non_exhaustive()
    }
}
