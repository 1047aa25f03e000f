//! The decoder's array of strings: for each code, where in the block its string starts.

use super::batch_ops::BatchOps;
use super::token::{MOST_LITERALS, MOST_TOKENS};
use crate::codec::matching::matches::capacity;
use crate::error::Result;
use crate::memory::Buffer;

/// The most strings that one section defines.
const MOST_IN_SECTION: usize = MOST_LITERALS + MOST_TOKENS;

#[derive(Default)]
pub(super) struct Strings {
    /// Oldest first. Those whose codes have gone to newer strings are dropped now and then.
    starts: Buffer<u32>,
    /// How much of `starts` a block may use.
    room: usize,
    len: usize,
    capacity: usize,
}

impl Strings {
    /// How many starts are kept at most, in a block of `size` bytes.
    pub fn room(width: u32, size: usize) -> usize {
        let capacity = capacity(width);
        size.min(capacity + capacity / 2 + 2 * MOST_IN_SECTION) + 1
    }

    pub fn start(&mut self, width: u32, size: usize) -> Result<()> {
        self.room = Self::room(width, size);
        self.capacity = capacity(width);
        self.len = 0;
        self.starts.grow(self.room, 0)
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Ages are below this.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Drops strings that have no code any more, if `count` new ones would not fit beside them.
    pub fn make_room(&mut self, count: usize) {
        if self.len + count >= self.room && self.len > self.capacity {
            self.starts
                .copy_within(self.len - self.capacity..self.len, 0);
            self.len = self.capacity;
        }
    }

    /// Defines a string at each of the first `count` bytes from `start`.
    pub fn define_run(&mut self, start: usize, count: usize) {
        for (place, start) in self.starts[self.len..][..count]
            .iter_mut()
            .zip(start as u32..)
        {
            *place = start;
        }
        self.len += count;
    }

    /// Defines the strings of some tokens from `start` on. Each literal is a byte after the string
    /// before it, so only the matches need be told: their places in the array, and their lengths.
    #[inline(always)]
    pub fn define_tokens(&mut self, simd: impl BatchOps, start: u32, places: &[u32], lens: &[u32]) {
        let Some(&last) = places.last() else {
            return;
        };
        // One more is written than is defined, which is where the next string will start.
        let starts = &mut self.starts[..=last as usize + 1];
        starts[self.len..].fill(1);
        starts[self.len] = 0;
        for (&place, &len) in places.iter().zip(lens) {
            starts[place as usize + 1] = len;
        }
        simd.running_sums(start, &mut starts[self.len..]);
        self.len = last as usize + 1;
    }

    /// Replaces each place in the array by the start there. A place past the end gets a useless one.
    #[inline(always)]
    pub fn look_up(&self, places: &mut [u32]) {
        let starts = &self.starts[..=self.len];
        for place in places.iter_mut() {
            *place = (*place).min(self.len as u32);
        }
        // With nothing else in this loop, many of its cache misses overlap.
        for place in places {
            // SAFETY: the loop above kept each place within `starts`.
            *place = unsafe { *starts.get_unchecked(*place as usize) };
        }
    }
}
