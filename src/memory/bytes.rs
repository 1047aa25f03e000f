//! Bytes that arrive from a reader.

use std::ops::{Deref, DerefMut};

use super::buffer::{Buffer, HUGE_FROM, HUGE_PAGE};
use crate::error::Result;

/// Bytes at the front of a [`Buffer`], which grows only as data arrives.
#[derive(Default)]
pub(crate) struct Bytes {
    buffer: Buffer<u8>,
    len: usize,
}

impl Bytes {
    const FIRST_SIZE: usize = 32 << 10;

    /// Free room at the end: at most `most` bytes, and at least one if `most` is not zero.
    /// [`Self::advance`] keeps what is written there.
    pub fn room(&mut self, most: usize) -> Result<&mut [u8]> {
        let free = self.buffer.len() - self.len;
        // A buffer that was made for a few bytes would else keep all later reads as short.
        if free == 0 || (free < most && self.buffer.len() < Self::FIRST_SIZE) {
            // Steps of eight keep the copies small; rounding up lets the next block fit too.
            let enough = self.len.saturating_add(most);
            let enough = enough
                .saturating_add(enough.min(HUGE_PAGE) / 2)
                .max(self.len * 2);
            let size = match (self.len * 8).max(Self::FIRST_SIZE).min(enough) {
                // It takes a whole huge page anyway, and to outgrow it would cost another.
                HUGE_FROM..HUGE_PAGE => HUGE_PAGE,
                size => size,
            };
            self.buffer.grow(size, self.len)?;
        }
        let end = self.buffer.len().min(self.len.saturating_add(most));
        Ok(&mut self.buffer[self.len..end])
    }

    /// How many bytes fit without growing.
    pub fn capacity(&self) -> usize {
        self.buffer.len()
    }

    pub fn advance(&mut self, count: usize) {
        self.len += count;
    }

    pub fn extend(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let room = self.room(bytes.len())?;
            let (now, later) = bytes.split_at(room.len());
            room.copy_from_slice(now);
            self.advance(now.len());
            bytes = later;
        }
        Ok(())
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    pub fn remove_front(&mut self, count: usize) {
        self.buffer.copy_within(count..self.len, 0);
        self.len -= count;
    }

    /// Appends what one successful `read` of at most `most` bytes gives; zero means the end.
    pub fn read_once(&mut self, reader: &mut impl std::io::Read, most: usize) -> Result<usize> {
        loop {
            match reader.read(self.room(most)?) {
                Ok(count) => {
                    self.advance(count);
                    return Ok(count);
                }
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.buffer[..self.len]
    }
}

impl DerefMut for Bytes {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.buffer[..self.len]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_first_piece_does_not_keep_later_reads_short() {
        let mut bytes = Bytes::default();
        bytes.extend(b"few").unwrap();
        bytes.remove_front(2);
        assert!(bytes.room(1 << 20).unwrap().len() >= Bytes::FIRST_SIZE - 1);
    }
}
