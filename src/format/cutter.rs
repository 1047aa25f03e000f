//! Decides where blocks end: at a fixed size, or where the content says.

use super::z_and_raw::settings::LEAST_UNIX_BLOCK_SIZE;
use crate::options::{Format, Options};

/// The hash forgets a byte once it has been shifted this many times.
const HASH_SPAN: usize = u64::BITS as usize;

/// What each byte adds to the hash: any numbers that look random will do, but other ones would
/// move every block's end.
const BYTE_HASHES: [u64; 256] = {
    let mut hashes = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        let mut mixed = (byte as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        mixed = (mixed ^ mixed >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93);
        hashes[byte] = mixed ^ mixed >> 32;
        byte += 1;
    }
    hashes
};

pub(crate) struct Cutter {
    /// From this size on, the content may end a block.
    least_size: usize,
    most_size: usize,
    /// A block ends where the hash of its last bytes is below this.
    threshold: u64,
    /// The open block does not end within this many bytes.
    searched: usize,
}

impl Cutter {
    /// What is read past a block's end must be moved to the next, so it is kept short.
    const SEARCH_STEP: usize = 128 << 10;

    pub fn new(options: &Options, block_size: usize) -> Self {
        let least_size = match options.format {
            _ if !options.rsyncable => block_size,
            Format::Z => LEAST_UNIX_BLOCK_SIZE.max(block_size / 4),
            _ => block_size / 4,
        };
        // Past the least size, an end comes every quarter of the greatest on average. That leaves
        // few blocks to end for their size alone, which is where two versions can fall out of step.
        let spacing = block_size as u64 / 4;
        Self {
            least_size,
            most_size: block_size,
            threshold: u64::MAX / spacing,
            searched: 0,
        }
    }

    /// How many bytes to add to an open block of `len` bytes before [`Self::find_end`] is asked.
    pub fn room(&self, len: usize) -> usize {
        let surely_open = self.least_size.saturating_sub(len);
        surely_open.max(Self::SEARCH_STEP).min(self.most_size - len)
    }

    /// Where the block that starts with `open` ends, if that is within `open`. The answer depends
    /// on the bytes alone, however they arrive.
    pub fn find_end(&mut self, open: &[u8]) -> Option<usize> {
        let first = self.least_size.max(self.searched + 1);
        let end = if first < self.most_size {
            self.search(open, first)
        } else {
            None
        };
        self.searched = open.len();
        end.or((open.len() >= self.most_size).then_some(self.most_size))
    }

    /// Says that a new block is open.
    pub fn restart(&mut self) {
        self.searched = 0;
    }

    /// The least length from `first` on at which the content ends a block.
    fn search(&self, open: &[u8], first: usize) -> Option<usize> {
        let roll = |hash: u64, byte: &u8| (hash << 1).wrapping_add(BYTE_HASHES[usize::from(*byte)]);
        let (before, candidates) = open.split_at_checked(first - 1)?;
        let mut hash = before[first - HASH_SPAN..].iter().fold(0, roll);
        let place = candidates.iter().position(|byte| {
            hash = roll(hash, byte);
            hash < self.threshold
        })?;
        Some(first + place)
    }
}
