//! The encoder's string table: a hash table from (prefix, byte) to code, with linear probing.
//!
//! A string is named by its slot, and its extension by `byte` has the home slot
//! `9 * slot + STEPS[byte]`. Two things follow.
//!
//! - While look-ups hit at home, the next slot comes from the input and not from a load, so the
//!   processor has all of a phrase's loads in flight at once.
//! - The formula can be inverted: a slot, its byte and its distance from home give the prefix.
//!   A 16-bit tag of byte and distance therefore matches the (prefix, byte) pair exactly.

use std::hash::{BuildHasher, RandomState};
use std::hint::select_unpredictable;
use std::sync::LazyLock;

use crate::codec::space::CodeSpace;
use crate::error::Result;
use crate::memory::Buffer;

/// Drawn anew in each process, so that input cannot be built to collide. The table is exact, so
/// the codes do not depend on them.
static STEPS: LazyLock<[u32; 256]> = LazyLock::new(|| {
    let random = RandomState::new();
    std::array::from_fn(|byte| random.hash_one(byte) as u32)
});

const EMPTY: u16 = 0;
/// The tag of a single symbol, which no look-up asks for.
const ROOT: u16 = 1;
/// A tag is its byte, plus this for each slot probed.
const PROBE: u16 = 1 << 8;

/// The memory of a table, kept between inputs.
#[derive(Default)]
pub(super) struct StringTable {
    tags: Buffer<u16>,
    /// Apart from the tags, as they are read once a phrase and the tags once a byte. A spare one
    /// at the end takes the writes that are not wanted.
    codes: Buffer<u32>,
    slot_bits: u32,
}

/// A table borrowed for a loop, in a form that stays in registers.
pub(super) struct TableView<'a> {
    tags: &'a mut [u16],
    codes: &'a mut [u32],
    steps: &'a [u32; 256],
    mask: usize,
    root_shift: u32,
}

/// Where a string that is not in the table would go.
#[derive(Clone, Copy)]
pub(super) struct Vacancy {
    slot: usize,
    tag: u16,
}

/// A slot that is read ahead of its look-up.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    slot: usize,
    /// The tag that is there.
    found: u32,
}

impl StringTable {
    /// Sizes the table for `input_len` bytes, so that a small input clears little, and empties it.
    pub fn prepare(&mut self, space: &CodeSpace, input_len: usize) -> Result<()> {
        // Only 65,536 new strings can cost one byte of input; the others cost at least two.
        let strings = (input_len.min(input_len / 2 + (1 << 15)) + 256).min(space.capacity as usize);
        let can_fill = strings == space.capacity as usize;
        // Small tables are an eighth or a quarter full at worst, since each collision is a
        // mispredicted branch. Large ones are half full, since there cache misses cost more.
        self.slot_bits = match strings.next_power_of_two().ilog2() {
            bits @ ..=13 if can_fill => bits + 3,
            bits @ ..=17 => bits + 2,
            bits => bits + 1,
        };
        let is_new = self.tags.is_empty();
        self.tags.grow(1 << self.slot_bits, 0)?;
        self.codes.grow((1 << self.slot_bits) + 1, 0)?;
        if is_new && !can_fill {
            // On first use page faults cost more still, so only as much as half full is touched.
            let least_bits = (2 * (strings - 256)).max(4096).next_power_of_two().ilog2();
            self.slot_bits = self.slot_bits.min(least_bits);
        }
        self.clear();
        Ok(())
    }

    /// Whether the tags are few enough to stay in or near the first-level cache.
    pub fn is_small(&self) -> bool {
        self.slot_bits <= 16
    }

    /// Leaves only the single symbols.
    pub fn clear(&mut self) {
        let strings = self.strings();
        strings.tags.fill(EMPTY);
        for byte in 0..=u8::MAX {
            let slot = strings.root(byte);
            (strings.tags[slot], strings.codes[slot]) = (ROOT, u32::from(byte));
        }
    }

    #[inline(always)]
    pub fn strings(&mut self) -> TableView<'_> {
        let mask = (1 << self.slot_bits) - 1;
        TableView {
            tags: &mut self.tags[..=mask],
            codes: &mut self.codes[..=mask + 1],
            steps: &STEPS,
            mask,
            root_shift: self.slot_bits - 8,
        }
    }
}

impl TableView<'_> {
    /// The slot of the string that is just `byte`.
    #[inline(always)]
    pub fn root(&self, byte: u8) -> usize {
        usize::from(byte) << self.root_shift
    }

    #[inline(always)]
    pub fn code(&self, slot: usize) -> u32 {
        self.codes[slot & self.mask]
    }

    #[inline(always)]
    fn home(&self, prefix: usize, byte: u8) -> usize {
        let step = self.steps[usize::from(byte)] as usize;
        prefix.wrapping_mul(9).wrapping_add(step) & self.mask
    }

    /// Looks up the string in slot `prefix` followed by `byte`.
    #[inline(always)]
    pub fn find(&self, prefix: usize, byte: u8) -> std::result::Result<usize, Vacancy> {
        let mut slot = self.home(prefix, byte);
        let mut tag = PROBE + u16::from(byte);
        loop {
            // SAFETY: `slot` is masked, and `strings` cut the tags to `mask + 1` items.
            let found = unsafe { *self.tags.get_unchecked(slot) };
            if found == tag {
                return Ok(slot);
            }
            if found == EMPTY {
                return Err(Vacancy { slot, tag });
            }
            let Some(next) = tag.checked_add(PROBE) else {
                // 255 probes in a half-full table do not happen by chance (about 10^-21). If they
                // did, this vacancy would change nothing and the output would still be valid.
                return Err(Vacancy {
                    slot: usize::MAX,
                    tag,
                });
            };
            (slot, tag) = ((slot + 1) & self.mask, next);
        }
    }

    #[inline(always)]
    pub fn insert(&mut self, Vacancy { slot, tag }: Vacancy, code: u32) {
        if slot <= self.mask {
            (self.tags[slot], self.codes[slot]) = (tag, code);
        }
    }

    /// Starts the look-up of the string in slot `prefix` followed by `byte`.
    #[inline(always)]
    pub fn probe(&self, prefix: usize, byte: u8) -> Probe {
        self.read(self.home(prefix, byte))
    }

    /// Ends a look-up, and inserts the string as `code` if it is new. Returns its slot, and whether
    /// it was new. Only a collision takes a branch.
    #[inline(always)]
    pub fn find_or_insert(&mut self, mut probe: Probe, byte: u8, code: u32) -> (usize, bool) {
        let mut tag = u32::from(PROBE) + u32::from(byte);
        // One of the two is zero if the slot is empty or has the tag.
        while probe.found.min(probe.found ^ tag) != 0 {
            probe = self.read(probe.slot + 1);
            tag += u32::from(PROBE);
            if tag > u16::MAX.into() {
                // As in `find`.
                return (0, true);
            }
        }
        let is_new = probe.found == u32::from(EMPTY);
        let spare = self.mask + 1;
        // SAFETY: `read` masked the slot. `strings` cut the tags to `mask + 1` items, and the
        // codes to one more.
        unsafe {
            *self.tags.get_unchecked_mut(probe.slot) = tag as u16;
            *self
                .codes
                .get_unchecked_mut(select_unpredictable(is_new, probe.slot, spare)) = code;
        }
        (probe.slot, is_new)
    }

    #[inline(always)]
    fn read(&self, slot: usize) -> Probe {
        let slot = slot & self.mask;
        // The read is volatile so that it is done at once. Of two probes, the compiler would
        // otherwise wait to learn which is kept, and read only that.
        // SAFETY: `slot` is masked, and `strings` cut the tags to `mask + 1` items.
        let found = unsafe { self.tags.as_ptr().add(slot).read_volatile() }.into();
        Probe { slot, found }
    }
}
