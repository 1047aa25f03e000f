//! The streaming decoder, for every format.

use std::fmt;
use std::io::{self, BufRead, Read};

use crate::error::{Error, Loss, Result, Warning};
use crate::format::chunks::{Chunks, horizon};
use crate::format::input::{Input, read_buffered};
use crate::format::{self, OpenReader};
use crate::memory::try_extend;
use crate::options::DecodeOptions;

/// Decompresses what it reads from `R`: `.lzw`, `.Z` or gzip by their magic numbers, or the raw
/// stream that [`DecodeOptions::format`] names.
///
/// From `.lzw` it hands out only bytes that passed their checksum. Its [`BufRead`] side gives
/// them without a copy. It may take more from `R` than it has decoded: the more is read from it,
/// the further it decodes ahead, on more threads. See [`expect_end`](Self::expect_end).
///
/// # Pipes and sockets
///
/// The decoder hands out all that it can decode before it waits for more input. A read that
/// gives less than was asked shows that the next may wait, so on a pipe it decodes one block at a
/// time. [`watch_input`](Self::watch_input) lets it use all its threads there too.
///
/// [`WouldBlock`](io::ErrorKind::WouldBlock) and [`TimedOut`](io::ErrorKind::TimedOut) from `R`
/// are passed on, and the read can be tried again: no byte is lost or repeated. Any other error
/// is final.
pub struct Decoder<R: Read> {
    input: Input<R>,
    options: DecodeOptions,
    open: OpenReader,
    /// `None` until enough has arrived to tell the format.
    chunks: Option<Box<dyn Chunks>>,
    /// That of the stream before a reset, kept for its memory.
    former: Option<Box<dyn Chunks>>,
    /// How much of the current chunk is not consumed yet.
    unread: usize,
    produced: u64,
    expected_end: Option<u64>,
    warnings: Vec<Warning>,
    state: DecoderState,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum DecoderState {
    Reading,
    Ended,
    Failed,
}

impl<R: Read> Decoder<R> {
    /// Reads as much of `reader` as it takes to tell the format. If `reader` would block or times
    /// out first, that is left to the first read.
    pub fn new(reader: R, options: &DecodeOptions) -> Result<Self> {
        Self::opened_by(format::reader, reader, options)
    }

    /// Like [`Self::new`], but goes on past damage in `.lzw`, and gives every block that is intact.
    /// Such damage is no error: ask [`Self::take_losses`] for it. Blocks that may be those of
    /// another `.lzw` file, stored in this one, are left out.
    ///
    /// In `.Z` it goes on from the next CLEAR that decodes. Where there is none, and in the other
    /// formats, it gives all that comes before the damage, and then an error for which
    /// [`Error::is_damage`] holds.
    pub fn recovering(reader: R, options: &DecodeOptions) -> Result<Self> {
        Self::opened_by(format::recovering_reader, reader, options)
    }

    pub(crate) fn opened_by(open: OpenReader, reader: R, options: &DecodeOptions) -> Result<Self> {
        let mut decoder = Self::unopened(open, reader, options);
        match decoder.advance() {
            Err(error) if !error.is_stall() => Err(error),
            _ => Ok(decoder),
        }
    }

    fn unopened(open: OpenReader, reader: R, options: &DecodeOptions) -> Self {
        Self {
            input: Input::new(reader),
            options: options.clone(),
            open,
            chunks: None,
            former: None,
            unread: 0,
            produced: 0,
            expected_end: None,
            warnings: Vec::new(),
            state: DecoderState::Reading,
        }
    }

    /// Starts on other data, of which nothing is read yet. For `.lzw` on one thread the memory is
    /// kept, which costs more to make than a megabyte does to decode.
    ///
    /// ```
    /// use std::io;
    ///
    /// let options = lzw::DecodeOptions::new().threads(1);
    /// let first = lzw::compress(b"one", &lzw::Options::new())?;
    /// let second = lzw::compress(b"two", &lzw::Options::new())?;
    /// let mut decoder = lzw::Decoder::new(&first[..], &options)?;
    /// assert_eq!(io::read_to_string(&mut decoder)?, "one");
    /// assert_eq!(io::read_to_string(decoder.reset(&second[..], &options))?, "two");
    /// # Ok::<(), lzw::Error>(())
    /// ```
    pub fn reset<S: Read>(self, reader: S, options: &DecodeOptions) -> Decoder<S> {
        Decoder {
            former: self.chunks.or(self.former),
            ..Decoder::unopened(self.open, reader, options)
        }
    }

    /// Names the pipe or socket that the reader takes its bytes from. The decoder can then see
    /// whether input is waiting, and reads ahead for all its threads for as long as it is.
    ///
    /// It keeps a duplicate of `descriptor` until it is dropped. A file needs no watching.
    #[cfg(unix)]
    pub fn watch_input(&mut self, descriptor: std::os::fd::BorrowedFd) -> Result<()> {
        self.input
            .set_watch(crate::watch::IdleProbe::new(descriptor)?);
        Ok(())
    }

    /// Says that reading will go on to offset `end` of the content, or with `u64::MAX` to its end.
    /// The decoder then uses its threads at once, and decodes no `.lzw` block ahead past `end`. It
    /// only saves time: any number of bytes can still be read.
    pub fn expect_end(&mut self, end: u64) {
        self.expected_end = Some(end);
    }

    /// What is odd about the data.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// What a [recovering](Self::recovering) decoder has lost since the last call, in order.
    ///
    /// A loss is listed as soon as `fill_buf` reaches its place in the output, and never lies in
    /// the middle of the bytes that one call returns.
    pub fn take_losses(&mut self) -> Vec<Loss> {
        self.chunks
            .as_mut()
            .map_or_else(Vec::new, |chunks| chunks.take_losses())
    }

    /// Whether what `fill_buf` last gave is the start of a `.lzw` frame's content, with none of it
    /// consumed. Only a [recovering](Self::recovering) decoder tells, for a caller that must find
    /// its place after a loss.
    pub fn is_at_frame_start(&self) -> bool {
        let chunks = self.chunks.as_deref();
        chunks.is_some_and(|chunks| chunks.starts_frame() && chunks.chunk().len() == self.unread)
    }

    /// How many decompressed bytes have been read.
    pub fn total_out(&self) -> u64 {
        self.produced
    }

    /// The reader.
    pub fn get_ref(&self) -> &R {
        self.input.reader()
    }

    /// The reader. Reading from it spoils the decoding.
    pub fn get_mut(&mut self) -> &mut R {
        self.input.reader_mut()
    }

    /// Gives the reader back. What the decoder has read ahead is lost.
    pub fn into_inner(self) -> R {
        self.input.into_reader()
    }

    /// Once the data has ended, the bytes after it that were taken from the reader, in two parts.
    pub(crate) fn read_past_end(&self) -> Option<[&[u8]; 2]> {
        let chunks = self
            .chunks
            .as_ref()
            .filter(|_| self.state == DecoderState::Ended)?;
        Some([chunks.read_past_end(), self.input.at_hand()])
    }

    /// Tells the format, or else moves to the next chunk.
    fn advance(&mut self) -> Result<()> {
        let Some(chunks) = &mut self.chunks else {
            let mut chunks = (self.open)(&mut self.input, &self.options, &mut self.warnings)?;
            if let Some(former) = self.former.take() {
                chunks.inherit(former);
            }
            self.chunks = Some(chunks);
            return Ok(());
        };
        chunks.set_horizon(horizon(self.produced, self.produced, self.expected_end));
        if chunks.advance(&mut self.input)? {
            self.unread = chunks.chunk().len();
        } else {
            self.state = DecoderState::Ended;
        }
        Ok(())
    }

    fn fill(&mut self) -> Result<&[u8]> {
        while self.state == DecoderState::Reading && self.unread == 0 {
            if let Err(error) = self.advance() {
                if !error.is_stall() {
                    self.state = DecoderState::Failed;
                }
                return Err(error);
            }
        }
        if self.state == DecoderState::Failed {
            return Err(Error::already_failed());
        }
        let chunk = self.chunks.as_deref().map_or(&[][..], Chunks::chunk);
        let unread = &chunk[chunk.len() - self.unread..];
        within_limit(unread, self.produced, self.options.max_output)
    }
}

/// As much of `bytes` as may follow `produced` bytes of output.
pub(crate) fn within_limit(bytes: &[u8], produced: u64, limit: u64) -> Result<&[u8]> {
    match limit.saturating_sub(produced) {
        0 if !bytes.is_empty() => Err(Error::OutputLimit { limit }),
        allowed => Ok(&bytes[..allowed.min(bytes.len() as u64) as usize]),
    }
}

impl<R: Read> fmt::Debug for Decoder<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Decoder")
            .field("state", &self.state)
            .field("total_out", &self.produced)
            .field("warnings", &self.warnings)
            .finish_non_exhaustive()
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, out)
    }

    fn read_to_end(&mut self, out: &mut Vec<u8>) -> io::Result<usize> {
        self.expect_end(u64::MAX);
        let before = out.len();
        while let chunk @ [_, ..] = self.fill()? {
            let len = chunk.len();
            try_extend(out, chunk)?;
            self.consume(len);
        }
        Ok(out.len() - before)
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.fill()?)
    }

    fn consume(&mut self, count: usize) {
        let count = count.min(self.unread);
        self.unread -= count;
        self.produced += count as u64;
    }
}
