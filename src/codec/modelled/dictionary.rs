//! The table's strings as the model sees them: in groups by their first two bytes, each with
//! what is known about the byte that may follow it.

use bytemuck::{Pod, Zeroable};

use super::statistics::{ByteSet, insert};
use crate::error::Result;
use crate::memory::Buffer;

/// Up to this many children are listed in their entry; more go in a [`ByteSet`].
const LISTED: u8 = 4;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Entry {
    pub code: u32,
    /// The last byte, and above it the one before.
    pub tail: u16,
    /// The third byte. Only the oldest string of a group lacks one.
    pub third: u8,
    /// How many strings are this one and a byte more, counted up to `LISTED + 1`.
    children: u8,
    /// With no children: two bytes that came after the string where it was defined, and how many
    /// of them are known. Else the children, or their set's number.
    next: [u8; 4],
}

impl Entry {
    #[inline(always)]
    pub fn new(code: u32, tail: u16, third: u8) -> Self {
        Self {
            code,
            tail,
            third,
            ..Self::default()
        }
    }

    /// The bytes that followed the string where it was defined, unless it has been used since.
    #[inline(always)]
    pub fn guess(&self, nth: u8) -> Option<u8> {
        (self.children == 0 && nth < self.next[2]).then_some(self.next[usize::from(nth)])
    }

    #[inline(always)]
    pub fn set_guesses(&mut self, bytes: [u8; 2], known: u8) {
        self.next = [bytes[0], bytes[1], known, 0];
    }
}

/// The strings that start with the same two bytes, oldest first. They lie in runs that double in
/// length, so that no entry ever moves.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Group {
    len: u32,
    pair: u32,
    /// Where each run starts among the entries.
    runs: [u32; 30],
}

#[derive(Default)]
pub(super) struct Dictionary {
    /// The 256 single bytes, and then the groups' runs.
    pub entries: Buffer<Entry>,
    entries_used: usize,
    most_entries: usize,
    groups: Vec<Group>,
    /// For each pair of bytes, its place in `groups`. Place zero is an empty group.
    group_of: Buffer<u32>,
    /// For each byte, the second bytes with which no string starts.
    unused_seconds: Vec<ByteSet>,
    child_sets: Vec<ByteSet>,
}

impl Dictionary {
    /// The most memory that `strings` strings take.
    pub fn memory(strings: u64) -> u64 {
        let sets = strings / u64::from(LISTED + 1) * size_of::<ByteSet>() as u64;
        2 * strings * size_of::<Entry>() as u64
            + sets
            + strings.min(1 << 16) * size_of::<Group>() as u64
            + (4 << 16)
    }

    pub fn start(&mut self, most_strings: usize) -> Result<()> {
        self.most_entries = 256 + 2 * most_strings;
        self.entries.grow(self.most_entries.min(1 << 14), 0)?;
        self.group_of.grow(1 << 16, 0)?;
        self.clear();
        Ok(())
    }

    pub fn clear(&mut self) {
        self.groups
            .drain(..)
            .for_each(|group| self.group_of[group.pair as usize] = 0);
        self.groups.push(Group::zeroed());
        self.child_sets.clear();
        self.unused_seconds.clear();
        self.unused_seconds.resize(256, [u16::MAX; 16]);
        self.entries
            .iter_mut()
            .zip(0..256)
            .for_each(|(entry, code)| {
                *entry = Entry {
                    code,
                    ..Entry::default()
                }
            });
        self.entries_used = 256;
    }

    #[inline(always)]
    pub fn unused_seconds(&self, first: u8) -> ByteSet {
        self.unused_seconds[usize::from(first)]
    }

    /// How many strings start with `pair`, which holds the second byte and above it the first.
    #[inline(always)]
    pub fn group_len(&self, pair: u16) -> u32 {
        self.group(pair).len
    }

    /// The place among the entries of the `rank`th oldest string that starts with `pair`.
    #[inline(always)]
    pub fn place(&self, pair: u16, rank: u32) -> usize {
        let run = (rank + 1).ilog2();
        (self.group(pair).runs[run as usize] + (rank + 1 - (1 << run))) as usize
    }

    #[inline(always)]
    fn group(&self, pair: u16) -> &Group {
        &self.groups[self.group_of[usize::from(pair)] as usize]
    }

    /// Adds `entry` to the group of `pair`, and returns its rank there.
    #[inline(always)]
    pub fn add(&mut self, pair: u16, entry: Entry) -> Result<u32> {
        let rank = self.group_len(pair);
        if (rank + 1).is_power_of_two() {
            self.add_run(pair, rank)?;
        }
        let place = self.place(pair, rank);
        self.entries[place] = entry;
        self.groups[self.group_of[usize::from(pair)] as usize].len += 1;
        Ok(rank)
    }

    #[cold]
    fn add_run(&mut self, pair: u16, rank: u32) -> Result<()> {
        if rank == 0 {
            self.group_of[usize::from(pair)] = self.groups.len() as u32;
            self.groups.try_reserve(1)?;
            self.groups.push(Group {
                pair: pair.into(),
                ..Group::zeroed()
            });
            self.unused_seconds[usize::from(pair >> 8)][usize::from(pair >> 4 & 15)] &=
                !(1 << (pair & 15));
        }
        let start = self.entries_used;
        self.entries_used += rank as usize + 1;
        if self.entries_used > self.entries.len() {
            self.entries
                .grow(self.most_entries.min(32 * self.entries_used), start)?;
        }
        self.groups[self.group_of[usize::from(pair)] as usize].runs[(rank + 1).ilog2() as usize] =
            start as u32;
        Ok(())
    }

    /// The bytes that extend the string of `entry` to another string of the table.
    #[inline(always)]
    pub fn children(&self, entry: &Entry) -> ByteSet {
        if entry.children > LISTED {
            return self.child_sets[u32::from_le_bytes(entry.next) as usize];
        }
        let mut set = ByteSet::default();
        if entry.children > 0 {
            entry.next.iter().for_each(|&byte| insert(&mut set, byte));
        }
        set
    }

    #[inline(always)]
    pub fn add_child(&mut self, place: usize, byte: u8) -> Result<()> {
        let mut entry = self.entries[place];
        if entry.children < LISTED {
            // The unused places repeat this child, so that reading them needs no count.
            let later = u32::MAX << (8 * entry.children);
            entry.next = (u32::from_le_bytes(entry.next) & !later
                | u32::from_le_bytes([byte; 4]) & later)
                .to_le_bytes();
        } else {
            if entry.children == LISTED {
                self.child_sets.try_reserve(1)?;
                self.child_sets.push(self.children(&entry));
                entry.next = (self.child_sets.len() as u32 - 1).to_le_bytes();
            }
            insert(
                &mut self.child_sets[u32::from_le_bytes(entry.next) as usize],
                byte,
            );
        }
        entry.children = (entry.children + 1).min(LISTED + 1);
        self.entries[place] = entry;
        Ok(())
    }
}
