//! The decoder's array of strings: for each code, where in the block its string starts.

use std::hint::black_box;

use super::lanes::Lanes;
use super::phrase::{MOST_LITERALS, MOST_TOKENS, capacity};
use crate::bits::cpu;
use crate::error::Result;
use crate::memory::Buffer;

/// Strings are defined this many at a time; the extra ones are overwritten later.
const GROUP: usize = 16;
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
        size.min(capacity + capacity / 2 + 2 * MOST_IN_SECTION) + 2 * GROUP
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
        if self.len + count + GROUP > self.room && self.len > self.capacity {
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

    /// Defines the strings of some tokens: one at each literal of a token's run, and one at its phrase.
    #[inline(always)]
    pub fn define_tokens(&mut self, lanes: impl Lanes, token_starts: &[u32], runs: &[u32]) {
        let starts = &mut self.starts[..];
        let count = runs.len() + runs.iter().map(|&run| run as usize).sum::<usize>();
        assert!(self.len + count + GROUP <= starts.len());
        // Hidden from the compiler, which would unroll a loop that seldom runs at all.
        let step = black_box(8);
        let mut len = self.len;
        for (&start, &run) in token_starts.iter().zip(runs) {
            // SAFETY: each store starts within the `count` new strings, and a group fits after them.
            unsafe {
                cpu::store(starts, len, lanes.count_from(start));
                cpu::store(starts, len + 8, lanes.count_from(start + 8));
            }
            let mut done = GROUP as u32;
            while done <= run {
                // SAFETY: as above.
                unsafe { cpu::store(starts, len + done as usize, lanes.count_from(start + done)) };
                done += step;
            }
            len += run as usize + 1;
        }
        self.len = len;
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
