//! Tar data as it is read: its records, its faults, and a look at the record that comes next.

use std::io::{self, BufRead, Read};

/// Tar headers, and the data after them, fill whole records of this length.
pub(crate) const RECORD: usize = 512;

/// The zeros that fill up the last record of `size` bytes.
pub(crate) fn padding(size: u64) -> u64 {
    size.wrapping_neg() % RECORD as u64
}

/// The tar data is at fault, though it decompressed well.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum BadTar {
    #[error("corrupt archive: the tar data ends too soon")]
    CutShort,
    #[error("corrupt archive: {0}")]
    Malformed(&'static str),
}

impl BadTar {
    /// The fault that `error` carries, if it is one of these.
    pub fn within(error: &io::Error) -> Option<Self> {
        error.get_ref()?.downcast_ref().copied()
    }
}

impl From<BadTar> for io::Error {
    fn from(fault: BadTar) -> Self {
        Self::new(io::ErrorKind::InvalidData, fault)
    }
}

/// Consumes `len` bytes.
pub(crate) fn skip(tar: &mut dyn BufRead, mut len: u64) -> io::Result<()> {
    while len > 0 {
        let count = len.min(tar.fill_buf()?.len() as u64);
        if count == 0 {
            return Err(BadTar::CutShort.into());
        }
        tar.consume(count as usize);
        len -= count;
    }
    Ok(())
}

/// Reads up to and including `delimiter`, but no more than `most` bytes.
pub(super) fn read_field(tar: &mut dyn BufRead, delimiter: u8, most: usize) -> io::Result<Vec<u8>> {
    let mut field = Vec::new();
    tar.take(most as u64).read_until(delimiter, &mut field)?;
    Ok(field)
}

/// Reads a decimal number, and the `delimiter` after it unless the data ends there.
pub(super) fn read_decimal(tar: &mut dyn BufRead, delimiter: u8) -> io::Result<Option<u64>> {
    const LONGEST: usize = 64;
    let field = read_field(tar, delimiter, LONGEST)?;
    if field.len() == LONGEST {
        return Ok(None);
    }
    let digits = field.strip_suffix(&[delimiter]).unwrap_or(&field);
    let number = str::from_utf8(digits.trim_ascii()).ok();
    Ok(number.and_then(|number| number.parse().ok()))
}

/// A reader whose next record can be looked at before it is read.
pub(crate) struct Lookahead<R> {
    pub inner: R,
    /// Taken from `inner`, and yet to be consumed.
    held: Vec<u8>,
}

impl<R: BufRead> Lookahead<R> {
    pub fn new(inner: R) -> Self {
        Self {
            inner,
            held: Vec::with_capacity(RECORD),
        }
    }

    /// The next record, or less at the end.
    pub fn peek_record(&mut self) -> io::Result<&[u8]> {
        let missing = (RECORD - self.held.len()) as u64;
        (&mut self.inner)
            .take(missing)
            .read_to_end(&mut self.held)?;
        Ok(&self.held)
    }

    /// How far `inner` is ahead.
    pub fn held_len(&self) -> usize {
        self.held.len()
    }

    /// Consumes all that was looked at.
    pub fn discard_held(&mut self) {
        self.held.clear();
    }
}

impl<R: BufRead> BufRead for Lookahead<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.held.is_empty() {
            self.inner.fill_buf()
        } else {
            Ok(&self.held)
        }
    }

    fn consume(&mut self, count: usize) {
        if self.held.is_empty() {
            self.inner.consume(count);
        } else {
            self.held.drain(..count);
        }
    }
}

impl<R: BufRead> Read for Lookahead<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.held.is_empty() {
            return self.inner.read(out);
        }
        let count = self.held.as_slice().read(out)?;
        self.consume(count);
        Ok(count)
    }
}
