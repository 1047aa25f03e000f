//! The decoder's output, which is also where its strings live.

use crate::error::Result;
use crate::memory::Buffer;

/// Strings up to this length are copied in one fixed-size move, which may write past their end.
pub(super) const WIDE_COPY: usize = 32;

/// ```text
/// | bytes 0 to 255 | unused | output ...   | room | WIDE_COPY spare bytes |
/// 0                         START          end
/// ```
///
/// With every byte value at the front, a single symbol is a string like any other.
#[derive(Default)]
pub(crate) struct Output {
    pub(super) bytes: Buffer<u8>,
    pub(super) end: usize,
}

impl Output {
    /// Where the output starts.
    pub const START: usize = 512;

    /// Where the output ends.
    pub fn end(&self) -> usize {
        self.end.max(Self::START)
    }

    /// Forgets the output from `end` on.
    pub fn rewind(&mut self, end: usize) {
        self.end = end;
    }

    /// The output from position `from` on.
    pub fn since(&self, from: usize) -> &[u8] {
        self.bytes.get(from..self.end).unwrap_or_default()
    }

    /// The same, to change.
    pub fn since_mut(&mut self, from: usize) -> &mut [u8] {
        self.bytes.get_mut(from..self.end).unwrap_or_default()
    }

    /// The furthest that the output can reach without [`Self::reserve`].
    pub fn capacity(&self) -> usize {
        self.bytes.len().saturating_sub(WIDE_COPY)
    }

    /// Makes room for the output to reach position `end`.
    pub fn reserve(&mut self, end: usize) -> Result<()> {
        if end > self.capacity() || self.bytes.is_empty() {
            let keep = if self.end > Self::START { self.end } else { 0 };
            self.bytes.grow(end.max(Self::START) + WIDE_COPY, keep)?;
            let every_byte: [u8; 256] = std::array::from_fn(|byte| byte as u8);
            self.bytes[..256].copy_from_slice(&every_byte);
        }
        self.end = self.end();
        Ok(())
    }

    /// Lengthens the output by `len` bytes, for the caller to fill.
    pub fn append(&mut self, len: usize) -> Result<&mut [u8]> {
        let start = self.end();
        self.reserve(start + len)?;
        self.end = start + len;
        Ok(&mut self.bytes[start..self.end])
    }
}
