//! Reads the members of chosen frames, and holds them against the index.

use std::io::{self, BufRead, Read, Seek, SeekFrom, Take};
use std::ops::Range;

use anyhow::Result;
use lzw::{DecodeOptions, Decoder};

use super::member::Member;
use super::tar::entry::{Entry, Unreadable};
use super::tar::input::{BadTar, padding, skip};
use super::tar::reader::{Next, Reader};

const DISAGREES: BadTar = BadTar::Malformed("the index disagrees with the tar headers");

/// Every failure to read is an [`Unreadable`], whose offsets count from the first frame.
pub(crate) struct FrameReader<R: Read> {
    tar: Reader<Decoder<Take<R>>>,
    /// The data and padding of the last member, as far as they are unread.
    ahead: u64,
}

impl<R: Read + Seek> FrameReader<R> {
    /// `bytes` is where one or more whole frames lie in `archive`.
    pub fn open(mut archive: R, bytes: Range<u64>, options: &DecodeOptions) -> Result<Self> {
        archive.seek(SeekFrom::Start(bytes.start))?;
        let frames = archive.take(bytes.end - bytes.start);
        let mut decoder =
            Decoder::new(frames, options).map_err(|error| Unreadable(error.into()))?;
        decoder.expect_end(u64::MAX);
        Ok(Self {
            tar: Reader::new(decoder, options.get_memory_limit()),
            ahead: 0,
        })
    }

    /// Shows the next member to `visit`, with its stored data, if it is the one `expected`.
    pub fn read_member(
        &mut self,
        expected: &Member,
        visit: impl FnOnce(Entry, &mut dyn BufRead) -> Result<()>,
    ) -> Result<()> {
        let entry = self.read_headers(expected)?;
        let stored = entry.stored;
        let mut data = (&mut self.tar.input).take(stored);
        visit(entry, &mut data)?;
        self.ahead = data.limit() + padding(stored);
        self.pass_data()
    }

    /// The headers of the next member, if it is the one `expected`. Its data is not decoded yet.
    pub fn read_headers(&mut self, expected: &Member) -> Result<Entry> {
        self.pass_data()?;
        match self.tar.next().map_err(Unreadable)? {
            Next::Entry(entry) if entry.member == *expected && entry.fault.is_none() => {
                self.ahead = entry.stored + padding(entry.stored);
                Ok(entry)
            }
            _ => Err(Unreadable(DISAGREES.into()).into()),
        }
    }

    fn pass_data(&mut self) -> Result<()> {
        let len = std::mem::take(&mut self.ahead);
        Ok(skip(&mut self.tar.input, len).map_err(Unreadable)?)
    }

    /// Makes sure that no member is left, and that the rest passes its checks.
    pub fn finish(&mut self) -> Result<()> {
        if let Next::Entry(_) = self.tar.next().map_err(Unreadable)? {
            return Err(Unreadable(DISAGREES.into()).into());
        }
        self.check_rest()
    }

    /// Decodes all that is left, for the sake of its checks.
    pub fn check_rest(&mut self) -> Result<()> {
        io::copy(&mut self.tar.input, &mut io::sink()).map_err(Unreadable)?;
        Ok(())
    }

    /// How many bytes of tar data have been read.
    pub fn decoded(&self) -> u64 {
        self.tar.input.inner.total_out()
    }
}
