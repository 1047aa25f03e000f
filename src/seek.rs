//! Random access to `.lzw` data.

use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom};

use crate::error::{Result, require};
use crate::format::chunks::{Chunks, horizon};
use crate::format::detect::{FileFormat, detect};
use crate::format::input::{Input, read_buffered};
use crate::format::lzw::reader::FrameReader;
use crate::format::lzw::records::Records;
use crate::options::DecodeOptions;
use crate::read::within_limit;

/// The least content between two remembered places.
const CHECKPOINT_SPACING: u64 = 1 << 20;

/// Reads `.lzw` data from any offset, across concatenated frames.
///
/// It hops over block headers, and decodes and verifies only the blocks that are read. After an
/// error, a seek can still reach the other blocks, as long as the headers before them are whole.
/// But a frame with [long-range matches](crate::Options::long) is decoded from its start.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
///
/// let packed = lzw::compress(b"one two three", &lzw::Options::new())?;
/// let mut reader = lzw::SeekableDecoder::new(Cursor::new(packed), &lzw::DecodeOptions::new())?;
/// reader.seek(SeekFrom::End(-5))?;
/// let mut tail = String::new();
/// reader.read_to_string(&mut tail)?;
/// assert_eq!(tail, "three");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SeekableDecoder<R: Read + Seek> {
    input: Input<R>,
    reader: FrameReader,
    /// Places between records, in order, each with its offset in the input.
    checkpoints: Vec<(Records, u64)>,
    position: u64,
    /// Where the reader's chunk starts in the content. `None` if the reader has lost its place.
    chunk_start: Option<u64>,
    /// Where the reader last started after a seek.
    landed_at: u64,
    expected_end: Option<u64>,
    produced: u64,
    max_output: u64,
}

impl<R: Read + Seek> SeekableDecoder<R> {
    /// The data starts where `reader` stands. Any format but `.lzw` is an error.
    pub fn new(reader: R, options: &DecodeOptions) -> Result<Self> {
        let mut input = Input::new(reader);
        let is_lzw = detect(&mut input)? == FileFormat::Lzw;
        require(is_lzw, "only .lzw data can be read from any offset")?;
        Ok(Self {
            input,
            reader: FrameReader::new(options),
            checkpoints: vec![(Records::default(), 0)],
            position: 0,
            chunk_start: None,
            landed_at: 0,
            expected_end: None,
            produced: 0,
            max_output: options.max_output,
        })
    }

    /// As [`Decoder::expect_end`](crate::Decoder::expect_end). It holds across seeks.
    pub fn expect_end(&mut self, end: u64) {
        self.expected_end = Some(end);
    }

    /// The reader.
    pub fn get_ref(&self) -> &R {
        self.input.reader()
    }

    /// The reader. Reading from it or moving it spoils the decoding.
    pub fn get_mut(&mut self) -> &mut R {
        self.input.reader_mut()
    }

    /// Gives the reader back, at no particular position.
    pub fn into_inner(self) -> R {
        self.input.into_reader()
    }

    /// Moves the reader to where it must start to reach `target`: the block that holds it, the
    /// start of that block's frame if it has long-range matches, or the end. Returns where that is.
    fn hop_to(&mut self, target: u64) -> Result<u64> {
        self.chunk_start = None;
        let passed = self
            .checkpoints
            .partition_point(|(place, _)| place.content_size <= target);
        let (mut records, offset) = self.checkpoints[passed - 1];
        self.input.seek_to(offset)?;
        loop {
            let before = records;
            let offset = self.input.offset();
            let remembered = self
                .checkpoints
                .last()
                .map_or(0, |(last, _)| last.content_size);
            if before.content_size.saturating_sub(remembered) >= CHECKPOINT_SPACING {
                self.checkpoints.push((before, offset));
            }
            match records.next_block(&mut self.input)? {
                Some(block) if records.content_size <= target => {
                    self.input.hop(block.packed_size.into())?
                }
                _ => {
                    let (place, offset) = records.before_linked_frame().unwrap_or((before, offset));
                    self.input.seek_to(offset)?;
                    self.reader.resume(place);
                    self.landed_at = place.content_size;
                    self.chunk_start = Some(place.content_size);
                    return Ok(place.content_size);
                }
            }
        }
    }

    fn fill(&mut self) -> Result<&[u8]> {
        // In a frame with long-range matches, going on may well be faster than starting it again.
        let reach = self
            .reader
            .linked_len()
            .max(self.reader.chunk().len() as u64);
        let may_go_on = |start: u64| (start..=start.saturating_add(reach)).contains(&self.position);
        let mut start = match self.chunk_start {
            Some(start) if may_go_on(start) => start,
            _ => self.hop_to(self.position)?,
        };
        while self.position - start >= self.reader.chunk().len() as u64 {
            start += self.reader.chunk().len() as u64;
            self.chunk_start = None;
            let in_a_row = self.position - self.landed_at;
            self.reader
                .set_horizon(horizon(self.position, in_a_row, self.expected_end));
            let more = self.reader.advance(&mut self.input)?;
            self.chunk_start = Some(start);
            if !more {
                return Ok(&[]);
            }
        }
        within_limit(
            &self.reader.chunk()[(self.position - start) as usize..],
            self.produced,
            self.max_output,
        )
    }
}

impl<R: Read + Seek> fmt::Debug for SeekableDecoder<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("SeekableDecoder")
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}

impl<R: Read + Seek> Read for SeekableDecoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, out)
    }
}

impl<R: Read + Seek> BufRead for SeekableDecoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.fill()?)
    }

    fn consume(&mut self, count: usize) {
        self.position = self.position.saturating_add(count as u64);
        self.produced = self.produced.saturating_add(count as u64);
    }
}

impl<R: Read + Seek> Seek for SeekableDecoder<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
            SeekFrom::End(distance) => self.hop_to(u64::MAX)?.checked_add_signed(distance),
        };
        self.position = position.ok_or_else(|| {
            io::Error::new(
                io::ErrorKind::InvalidInput,
                "a seek to a negative or overflowing position",
            )
        })?;
        Ok(self.position)
    }
}
