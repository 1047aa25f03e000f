//! The search for long-range matches.
//!
//! A table of every position would be many times the size of the window. So only *anchors* are
//! entered: places that the content picks, one in 64 or fewer, and so the same in each copy of a
//! text. An anchor is looked up by a hash of the 32 bytes that start there, and a hit is extended in
//! both directions. A long match of a few times the spacing is nearly sure to hold an anchor.

use std::ops::Range;

use super::{History, LongMatch};
use crate::codec::analysis::{Kind, Region};
use crate::codec::matching::compare::{Compare, common_suffix};
use crate::codec::scan::find_anchors;
use crate::error::Result;
use crate::memory::{Buffer, footprint, narrow};
use crate::simd::{Portable, prefetch};

/// How many bytes are hashed at an anchor.
const HASH_LEN: usize = 32;
/// Anchors are gathered for this many bytes at a time, so that their slots arrive in the cache
/// before they are needed.
const CHUNK: usize = 8 << 10;
/// A shorter match does not pay for its entry in the list.
const FAR_LEN: usize = 40;
/// A coder may well find a long match within its block. Only from this length on is it better taken
/// out.
const NEAR_LEN: usize = 128;
/// A coder is sure to find what is nearer than this, and codes it for less.
const LEAST_DISTANCE: usize = 4 << 10;
/// How far back over earlier long matches a new one may grow. The bound keeps the time linear.
const MOST_OVERLAP: usize = 2 << 10;

/// Finds long matches in a stream of blocks, which it must see in order.
pub(crate) struct FarFinder {
    history: History,
    table: Table,
    window: usize,
    /// How many slots the table grows to.
    most_slots: usize,
    /// How many bytes it has seen.
    seen: u64,
}

impl FarFinder {
    const SPACING: usize = 64;

    /// For blocks of up to `block_size` bytes. Nothing is allocated yet.
    pub fn new(window: usize, block_size: usize) -> Self {
        Self {
            history: History::default(),
            table: Table::default(),
            window,
            most_slots: (window.max(block_size) / Self::SPACING).next_power_of_two(),
            seen: 0,
        }
    }

    /// The most memory that it takes, if it is used.
    pub fn memory(&self) -> u64 {
        match self.window {
            0 => 0,
            window => footprint(
                window as u64 + (self.most_slots * size_of::<Slot>()) as u64,
                2,
            ),
        }
    }

    /// Starts a frame: no long match may reach before the next block.
    pub fn restart(&mut self) {
        self.history.restart(self.window);
    }

    /// Lists the long matches of the next `block`.
    pub fn find(&mut self, block: &[u8], long_matches: &mut Vec<LongMatch>) -> Result<()> {
        // The table grows with the data, and has four slots for each anchor until it is whole.
        self.seen += block.len() as u64;
        let wanted = (4 * self.seen / Self::SPACING as u64).min(self.most_slots as u64);
        self.table.grow((wanted as usize).next_power_of_two())?;

        let mut search = Search::new(&self.history, block, long_matches);
        self.table
            .search::<{ Self::SPACING }>(&mut search, 0..block.len())?;
        self.table.base = self.table.base.wrapping_add(block.len() as u32);
        self.history.extend(block)
    }
}

/// Finds long matches within one block, in the parts where its coder would miss them.
#[derive(Default)]
pub(crate) struct NearFinder {
    table: Table,
}

impl NearFinder {
    const SPACING: usize = 256;
    /// Incompressible data is only stored, so the search would be much of its time.
    const SPACING_IF_INCOMPRESSIBLE: usize = 2048;

    /// Lists the long matches that have an anchor in the `regions` of `block`, but for its text. A coder
    /// hurries over incompressible data, and a filter hides a copy from it. In text it misses little.
    pub fn find(
        &mut self,
        block: &[u8],
        regions: &[Region],
        long_matches: &mut Vec<LongMatch>,
    ) -> Result<()> {
        let regions = regions.iter().filter(|region| region.kind != Kind::Text);
        let len: usize = regions.clone().map(|region| region.range.len()).sum();
        self.table.len = (2 * len / Self::SPACING).next_power_of_two();
        self.table.slots.reset(self.table.len)?;
        let history = History::default();
        let mut search = Search::new(&history, block, long_matches);
        for region in regions {
            let range = region.range.clone();
            if region.kind == Kind::Incompressible {
                self.table
                    .search::<{ Self::SPACING_IF_INCOMPRESSIBLE }>(&mut search, range)?;
            } else {
                self.table.search::<{ Self::SPACING }>(&mut search, range)?;
            }
        }
        Ok(())
    }
}

/// The latest anchor with some hash.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Slot {
    /// More bits of the hash, which spare most looks at the history.
    tag: u32,
    /// Its place in the stream, modulo 2^32. A stale one only fails the comparison.
    position: u32,
}

#[derive(Default)]
struct Table {
    slots: Buffer<Slot>,
    /// How many slots are in use: a power of two.
    len: usize,
    /// The position of the block.
    base: u32,
    /// The place and the hash of each anchor in a chunk.
    anchors: Vec<(usize, u64)>,
}

impl Table {
    /// Grows to `len` slots. An anchor's place depends on more bits of its hash then, which are not
    /// kept, so it is copied to each place that it might have.
    fn grow(&mut self, len: usize) -> Result<()> {
        self.slots.grow(len, self.len)?;
        while 0 < self.len && self.len < len {
            self.slots.copy_within(..self.len, self.len);
            self.len *= 2;
        }
        self.len = len;
        Ok(())
    }

    /// Enters the anchors of `range`, and tries what they replace.
    fn search<const SPACING: usize>(
        &mut self,
        search: &mut Search,
        range: Range<usize>,
    ) -> Result<()> {
        let block = search.block;
        let index_mask = self.len - 1;
        let slots = &mut self.slots[..];
        for start in range.clone().step_by(CHUNK) {
            self.anchors.clear();
            let chunk = &block[start..range.end.min(start + CHUNK + 3)];
            find_anchors::<SPACING>(
                chunk,
                #[inline(always)]
                |place| {
                    if let Some(bytes) = block[start + place..].first_chunk() {
                        let hash = hash(bytes);
                        // For the loop below.
                        prefetch(slots, hash as usize & index_mask);
                        self.anchors.push((start + place, hash));
                    }
                },
            );

            search.long_matches.try_reserve(self.anchors.len())?;
            for &(at, hash) in &self.anchors {
                let new = Slot {
                    tag: (hash >> 32) as u32,
                    position: self.base.wrapping_add(at as u32),
                };
                let old = std::mem::replace(&mut slots[hash as usize & index_mask], new);
                if old.tag == new.tag {
                    search.try_distance(at, new.position.wrapping_sub(old.position) as usize);
                }
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn hash(bytes: &[u8; HASH_LEN]) -> u64 {
    let words = bytes
        .as_chunks()
        .0
        .iter()
        .map(|word| u64::from_le_bytes(*word));
    let mix = |hash: u64, word: u64| {
        (hash ^ word)
            .wrapping_mul(0x9E37_79B9_7F4A_7C15)
            .rotate_left(29)
    };
    let hash = words.fold(0, mix).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    hash ^ hash >> 32
}

/// A block, what lies before it, and its long matches so far.
struct Search<'a> {
    history: &'a History,
    block: &'a [u8],
    long_matches: &'a mut Vec<LongMatch>,
    /// Up to here, anchors lie in a long match, whether that is listed or left to the coder.
    covered: usize,
}

impl<'a> Search<'a> {
    fn new(history: &'a History, block: &'a [u8], long_matches: &'a mut Vec<LongMatch>) -> Self {
        long_matches.clear();
        Self {
            history,
            block,
            long_matches,
            covered: 0,
        }
    }

    /// Lists the long match around the anchor `at`, if there is one at `distance` that pays.
    #[inline]
    fn try_distance(&mut self, at: usize, distance: usize) {
        if at < self.covered || distance == 0 || distance > at + self.history.len() {
            return;
        }
        let end = at + self.len_after(at, distance);
        if end - at < HASH_LEN {
            return;
        }
        self.covered = end;
        if distance < LEAST_DISTANCE {
            return;
        }
        let listed = self.long_matches.last().map_or(0, |last| last.end as usize);
        let mut start = at - self.len_before(at, distance, listed.saturating_sub(MOST_OVERLAP));
        let least_len = if distance > start { FAR_LEN } else { NEAR_LEN };
        if end - start < least_len {
            return;
        }

        // It takes the place of the long matches that it covers whole, and starts after any other.
        while self
            .long_matches
            .pop_if(|last| last.start as usize >= start)
            .is_some()
        {}
        start = start.max(self.long_matches.last().map_or(0, |last| last.end as usize));
        self.long_matches.push(LongMatch {
            start: narrow(start),
            end: narrow(end),
            distance: narrow(distance),
        });
    }

    /// How many bytes from `at` on are the same as those `distance` before them.
    fn len_after(&self, at: usize, distance: usize) -> usize {
        let mut end = at;
        loop {
            let source = match end.checked_sub(distance) {
                Some(source) => &self.block[source..],
                None => self.history.starting(distance - end).unwrap_or_default(),
            };
            let len = Portable.common_prefix(&self.block[end..], source);
            end += len;
            if len == 0 || len < source.len() {
                return end - at;
            }
        }
    }

    /// The same for the bytes before `at`, back to `floor` at most.
    fn len_before(&self, at: usize, distance: usize, floor: usize) -> usize {
        let mut start = at;
        loop {
            let source = match distance.checked_sub(start) {
                Some(back) => self.history.ending(back).unwrap_or_default(),
                None => &self.block[..start - distance],
            };
            let len = common_suffix(&self.block[floor..start], source);
            start -= len;
            if len == 0 || len < source.len() {
                return at - start;
            }
        }
    }
}
