//! The last bytes before a block, from which long-range matches are copied.

use crate::error::Result;
use crate::memory::{Buffer, ZEROS};

/// The ring is allocated in chunks of this size, each when it is first needed.
const CHUNK: usize = 8 << 20;

/// A ring that holds the last `window` bytes that were added.
#[derive(Default)]
pub(crate) struct History {
    chunks: Vec<Buffer<u8>>,
    window: usize,
    len: usize,
    /// Where in the ring the next byte goes.
    end: usize,
    /// How many bytes were added.
    total: u64,
}

impl History {
    /// Forgets all, and keeps `window` bytes from now on.
    pub fn restart(&mut self, window: usize) {
        if window != self.window {
            self.chunks.clear();
        }
        self.window = window;
        self.len = 0;
        self.end = 0;
        self.total = 0;
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Adds zeros for lost bytes until `total` were added, and returns how many that took. If it
    /// would take over `most`, or push out all that it holds, it only forgets that.
    pub fn pad_to(&mut self, total: u64, most: u64) -> Result<u64> {
        let gap = total.saturating_sub(self.total);
        if gap > most || gap >= self.window as u64 {
            self.restart(self.window);
            self.total = total;
            return Ok(0);
        }
        while self.total < total {
            self.extend(&ZEROS[..ZEROS.len().min((total - self.total) as usize)])?;
        }
        Ok(gap)
    }

    pub fn extend(&mut self, bytes: &[u8]) -> Result<()> {
        self.total += bytes.len() as u64;
        let mut bytes = &bytes[bytes.len().saturating_sub(self.window)..];
        while !bytes.is_empty() {
            let (index, offset) = (self.end / CHUNK, self.end % CHUNK);
            if index == self.chunks.len() {
                let mut chunk = Buffer::default();
                chunk.grow(CHUNK.min(self.window - self.end), 0)?;
                self.chunks.push(chunk);
            }
            let room = &mut self.chunks[index][offset..];
            let (now, later) = bytes.split_at(room.len().min(bytes.len()));
            room[..now.len()].copy_from_slice(now);
            bytes = later;

            self.end += now.len();
            self.len = self.len.max(self.end);
            if self.end == self.window {
                self.end = 0;
            }
        }
        Ok(())
    }

    /// At least one of the last `back` bytes, from the first on. `None` if there are not that many.
    pub(super) fn starting(&self, back: usize) -> Option<&[u8]> {
        let (chunk, offset) = self.place(back)?;
        Some(&chunk[offset..chunk.len().min(offset + back)])
    }

    /// At least one of the bytes before the last `back`, up to the last. `None` if there are none.
    pub(super) fn ending(&self, back: usize) -> Option<&[u8]> {
        let (chunk, offset) = self.place(back.saturating_add(1))?;
        Some(&chunk[(offset + 1).saturating_sub(self.len - back)..=offset])
    }

    /// The chunk with the byte that lies `back` before the end, and where in it that is.
    fn place(&self, back: usize) -> Option<(&[u8], usize)> {
        if back > self.len {
            return None;
        }
        let at = match self.end.checked_sub(back) {
            Some(at) => at,
            None => self.window - (back - self.end),
        };
        Some((&self.chunks[at / CHUNK], at % CHUNK))
    }
}
