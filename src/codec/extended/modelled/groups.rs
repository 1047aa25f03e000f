//! The table's strings, in groups by their first byte and the byte before it.

use crate::error::Result;
use crate::simd::prefetch;

/// Only the low bits of the byte before count. They tell letters apart, and with fewer groups
/// their ends stay in the cache.
pub(super) const CONTEXT_MASK: u8 = 31;
const GROUPS: usize = 256 * (CONTEXT_MASK as usize + 1);

/// The byte at `at`, and above it the one before.
#[inline(always)]
pub(super) fn pair(input: &[u8], at: usize) -> u16 {
    let before = input.get(at.wrapping_sub(1)).copied().unwrap_or(0);
    u16::from_be_bytes([before, input[at]])
}

/// The group of the strings that start with the low byte of `pair`, after its high byte.
#[inline(always)]
pub(super) fn group(pair: u16) -> usize {
    usize::from(pair) % GROUPS
}

/// Where a string starts, and the length class of the match there.
#[derive(Clone, Copy)]
pub(super) struct Member(u32);

impl Member {
    #[inline(always)]
    pub fn new(start: usize, class: usize) -> Self {
        Self((start << 4 | class) as u32)
    }

    #[inline(always)]
    pub fn start(self) -> usize {
        self.0 as usize >> 4
    }

    #[inline(always)]
    pub fn class(self) -> usize {
        self.0 as usize & 15
    }
}

#[derive(Default)]
pub(super) struct Groups {
    /// Each is oldest first.
    groups: Vec<Vec<Member>>,
    /// Those that are not empty, so that clearing a small table is quick.
    used: Vec<u16>,
    strings: usize,
}

impl Groups {
    /// The most memory that `strings` strings take, in lists that double and leave their old
    /// places behind.
    pub fn memory(strings: usize) -> u64 {
        16 * strings as u64 + 64 * GROUPS as u64
    }

    pub fn start(&mut self) -> Result<()> {
        self.clear();
        self.used.try_reserve(GROUPS)?;
        self.groups.try_reserve(GROUPS - self.groups.len())?;
        self.groups.resize_with(GROUPS, Vec::new);
        Ok(())
    }

    pub fn clear(&mut self) {
        for pair in self.used.drain(..) {
            self.groups[group(pair)] = Vec::new();
        }
        self.strings = 0;
    }

    /// How many strings there are.
    #[inline(always)]
    pub fn strings(&self) -> usize {
        self.strings
    }

    #[inline(always)]
    pub fn prefetch(&self, pair: u16) {
        prefetch(&self.groups, group(pair));
    }

    #[inline(always)]
    pub fn members(&self, pair: u16) -> &[Member] {
        &self.groups[group(pair)]
    }

    #[inline(always)]
    pub fn add(&mut self, pair: u16, member: Member) -> Result<()> {
        let members = &mut self.groups[group(pair)];
        if members.len() == members.capacity() {
            if members.is_empty() {
                self.used.push(pair);
            }
            members.try_reserve(1)?;
        }
        members.push(member);
        // Loads the place for this group's next few strings.
        prefetch(members, members.len() + 4);
        self.strings += 1;
        Ok(())
    }
}
