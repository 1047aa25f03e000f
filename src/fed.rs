//! The decoder that is handed its input, and does no I/O.

use std::io::{self, BufRead, Read};

use crate::error::{Loss, Result, Warning, require};
use crate::format;
use crate::format::feed::Feed;
use crate::memory::try_extend;
use crate::options::DecodeOptions;
use crate::read::Decoder;

/// Decompresses one stream from pieces that the caller feeds it, in any format that [`Decoder`] reads.
///
/// Reading gives [`WouldBlock`](io::ErrorKind::WouldBlock) when it needs more input, and zero bytes
/// at the end of the stream. A stream is a `.lzw` frame, a whole archive, a gzip member, or a raw
/// stream up to its end code. `.Z` has no end mark, so it runs until [`Self::end_input`].
///
/// ```
/// use std::io::{ErrorKind, Read};
///
/// let mut message = lzw::compress(b"hello", &lzw::Options::new())?;
/// message.extend(b"and more");
///
/// let mut decoder = lzw::FedDecoder::new(&lzw::DecodeOptions::new())?;
/// let mut content = Vec::new();
/// for packet in message.chunks(10) {
///     decoder.feed(packet)?;
///     match decoder.read_to_end(&mut content) {
///         Err(error) if error.kind() == ErrorKind::WouldBlock => {}
///         result => drop(result?),
///     }
/// }
/// assert_eq!(content, b"hello");
/// assert_eq!(decoder.unused_input()?, b"and more");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct FedDecoder(Decoder<Feed>);

impl FedDecoder {
    /// A decoder that has had no input yet.
    pub fn new(options: &DecodeOptions) -> Result<Self> {
        Decoder::opened_by(format::one_stream_reader, Feed::default(), options).map(Self)
    }

    /// Like [`Decoder::recovering`]. Damage may hide the end of a stream, so this one decodes all
    /// that it is fed, until [`Self::end_input`].
    pub fn recovering(options: &DecodeOptions) -> Result<Self> {
        Decoder::recovering(Feed::default(), options).map(Self)
    }

    /// Keeps a copy of `input` until it is decoded. Nothing is decoded before the next read.
    pub fn feed(&mut self, input: &[u8]) -> Result<()> {
        let feed = self.0.get_mut();
        require(!feed.is_closed, "no input can follow its end")?;
        feed.bytes.try_reserve(input.len())?;
        feed.bytes.extend(input);
        Ok(())
    }

    /// Says that no more input will come. Reading then gives the rest of the output, and an error
    /// if the stream is cut short.
    pub fn end_input(&mut self) {
        self.0.get_mut().is_closed = true;
    }

    /// A copy of the bytes that were fed after the stream. It is empty until a read has met the end.
    pub fn unused_input(&self) -> Result<Vec<u8>> {
        let mut unused = Vec::new();
        if let Some([in_reader, in_buffer]) = self.0.read_past_end() {
            let (front, back) = self.0.get_ref().bytes.as_slices();
            for part in [in_reader, in_buffer, front, back] {
                try_extend(&mut unused, part)?;
            }
        }
        Ok(unused)
    }

    /// What is odd about the data.
    pub fn warnings(&self) -> &[Warning] {
        self.0.warnings()
    }

    /// As [`Decoder::take_losses`].
    pub fn take_losses(&mut self) -> Vec<Loss> {
        self.0.take_losses()
    }
}

impl Read for FedDecoder {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out)
    }
}

impl BufRead for FedDecoder {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.0.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.0.consume(count);
    }
}
