//! The encoder's string table: a hash table from (prefix, byte) to code, with linear probing.
//!
//! A string is named by its slot, and its extension by `byte` has the home slot
//! `9 * slot + step(byte)`. Three things follow.
//!
//! - While look-ups hit at home, the next slot comes from the input and not from a load, so the
//!   processor has all of a phrase's loads in flight at once.
//! - The formula can be inverted: a slot, its byte and its distance from home give the prefix.
//!   A 16-bit tag of byte and distance therefore matches the (prefix, byte) pair exactly.
//! - A search needs no codes. It touches only the tags, and notes each [`Phrase`] by its slots.
//!   A pass afterwards reads and writes the codes, and there the cache misses overlap.

use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

use bytemuck::{Pod, Zeroable, cast_slice_mut};

use crate::codec::space::CodeSpace;
use crate::simd::with_simd;

/// Drawn anew in each process, so that input cannot be built to collide. The table is exact, so
/// the codes do not depend on them.
static STEPS: LazyLock<[u32; 256]> = LazyLock::new(|| {
    let random = RandomState::new();
    std::array::from_fn(|byte| random.hash_one(byte) as u32)
});

pub(super) const EMPTY: u16 = 0;
/// The tag of a single symbol, which no look-up asks for.
const ROOT: u16 = 1;
/// A tag is its byte, plus this for each slot probed.
pub(super) const PROBE: u16 = 1 << 8;
/// A slot that no string has. It takes the code of a phrase that makes no new string.
const SPARE: usize = 1;

/// A phrase that is found, and has no code yet.
///
/// ```text
/// | the slot of the phrase and its next byte | unused | the slot of the phrase | 16 spare bits |
/// ```
///
/// Both fields are as wide as the table needs. Where they take over 48 bits, fewer are spare.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Phrase(pub u64);

/// How large a table is.
#[derive(Clone, Copy)]
pub(super) struct TableSize {
    pub slot_bits: u32,
    /// Where a [`Phrase`] has its own slot.
    pub own_shift: u32,
    /// Where it has the slot of its extension.
    pub new_shift: u32,
    /// Whether codes take four bytes, and not two.
    is_wide: bool,
}

impl TableSize {
    /// For `input_len` bytes, so that a small input clears little. `is_first` says that the memory
    /// is still untouched.
    pub fn alone(space: &CodeSpace, input_len: usize, is_first: bool) -> Self {
        // Only 65,536 new strings can cost one byte of input; the others cost at least two.
        let strings = (input_len.min(input_len / 2 + (1 << 15)) + 256).min(space.capacity as usize);
        let can_fill = strings == space.capacity as usize;
        // Small tables are an eighth or a quarter full at worst, since each collision is a
        // mispredicted branch. Large ones are half full, since there cache misses cost more.
        let mut slot_bits = match strings.next_power_of_two().ilog2() {
            bits @ ..=10 if can_fill => bits + 3,
            bits @ ..=17 => bits + 2,
            bits => bits + 1,
        };
        if is_first && !can_fill {
            // Page faults cost more still, so only as much as half full is touched.
            slot_bits = slot_bits.min((2 * (strings - 256)).max(4096).next_power_of_two().ilog2());
        }
        Self::new(space, slot_bits)
    }

    /// For one of several lanes. They share the cache, and a collision costs them only a step.
    pub fn in_lane(space: &CodeSpace) -> Self {
        let bits = space.capacity.next_power_of_two().ilog2();
        Self::new(space, if bits <= 14 { bits + 2 } else { bits + 1 })
    }

    fn new(space: &CodeSpace, slot_bits: u32) -> Self {
        Self {
            slot_bits,
            own_shift: (64 - 2 * slot_bits).min(16),
            new_shift: 64 - slot_bits,
            is_wide: space.capacity > 1 << 16,
        }
    }

    /// The memory that the table takes, in words.
    pub fn words(self) -> usize {
        (1 << self.slot_bits) / 4 * (2 + usize::from(self.is_wide))
    }

    /// The slot of the string that is just `byte`.
    #[inline(always)]
    pub fn root(self, byte: u8) -> usize {
        usize::from(byte) << (self.slot_bits - 8)
    }
}

/// A table of (prefix, byte, code), in memory that is lent to it.
pub(super) struct StringTable<'a> {
    pub size: TableSize,
    pub steps: &'static [u32; 256],
    /// One for each slot.
    pub tags: &'a mut [u16],
    codes: &'a mut [u64],
}

/// The longest string of the table at some place in the input.
#[derive(Clone, Copy)]
pub(super) struct Match {
    pub end: usize,
    slot: usize,
    /// Where the string would go with its next byte.
    vacancy: usize,
    tag: u16,
}

impl<'a> StringTable<'a> {
    /// Takes `size.words()` of `memory`. Call [`Self::clear`] before use.
    pub fn new(size: TableSize, memory: &'a mut [u64]) -> Self {
        let (tags, codes) = memory[..size.words()].split_at_mut((1 << size.slot_bits) / 4);
        Self {
            size,
            steps: &STEPS,
            tags: cast_slice_mut(tags),
            codes,
        }
    }

    /// The table for a search, as a local value. Through a reference, each store of a tag would make
    /// the compiler load the fields again.
    #[inline(always)]
    pub fn in_registers(&mut self) -> StringTable<'_> {
        StringTable {
            tags: self.tags,
            codes: self.codes,
            ..*self
        }
    }

    /// Leaves only the single symbols.
    pub fn clear(&mut self) {
        self.tags.fill(EMPTY);
        self.tags[SPARE] = ROOT;
        for byte in 0..=u8::MAX {
            let slot = self.size.root(byte);
            self.tags[slot] = ROOT;
            if self.size.is_wide {
                cast_slice_mut::<_, u32>(self.codes)[slot] = byte.into();
            } else {
                cast_slice_mut::<_, u16>(self.codes)[slot] = byte.into();
            }
        }
    }

    /// The longest string that starts at `input[at]`.
    #[inline(always)]
    pub fn longest(&self, input: &[u8], at: usize) -> Match {
        self.extend(self.size.root(input[at]), input, at + 1)
    }

    /// The longest string that is the one in `slot`, followed by bytes from `input[end]` on.
    #[inline(always)]
    pub fn extend(&self, mut slot: usize, input: &[u8], mut end: usize) -> Match {
        let mask = self.tags.len() - 1;
        // Slots are masked only on use, which shortens the chain from one byte to the next.
        'bytes: while let Some(&byte) = input.get(end) {
            let step = self.steps[usize::from(byte)] as usize;
            let mut probe = slot.wrapping_mul(9).wrapping_add(step);
            let mut tag = PROBE + u16::from(byte);
            loop {
                // SAFETY: `new` cut the tags to a power of two, so the mask keeps the index in range.
                match unsafe { *self.tags.get_unchecked(probe & mask) } {
                    found if found == tag => break,
                    EMPTY => {
                        return Match {
                            end,
                            slot: slot & mask,
                            vacancy: probe & mask,
                            tag,
                        };
                    }
                    // 255 probes in a half-full table do not happen by chance (about 10^-21). If
                    // they did, the string would not be learned, and the output still be valid.
                    _ if tag > u16::MAX - PROBE => break 'bytes,
                    _ => tag += PROBE,
                }
                probe = probe.wrapping_add(1);
            }
            slot = probe;
            end += 1;
        }
        Match {
            end,
            slot: slot & mask,
            vacancy: SPARE,
            tag: ROOT,
        }
    }

    /// Makes `found` a phrase. If the table `grows`, it learns the phrase with its next byte.
    #[inline(always)]
    pub fn take(&mut self, found: Match, grows: bool) -> Phrase {
        if grows {
            self.tags[found.vacancy] = found.tag;
        }
        let vacancy = (found.vacancy as u64) << self.size.new_shift;
        Phrase(vacancy | (found.slot as u64) << self.size.own_shift)
    }

    /// Fills `codes` with those of the `phrases`. If the table grew by them, their new strings get
    /// the codes from `next_code` on.
    pub fn look_up(&mut self, phrases: &[Phrase], next_code: Option<u32>, codes: &mut [u32]) {
        let (size, stored) = (self.size, &mut *self.codes);
        if size.is_wide {
            look_up(
                size,
                cast_slice_mut(stored),
                |code| code,
                phrases,
                next_code,
                codes,
            );
        } else {
            look_up(
                size,
                cast_slice_mut(stored),
                |code| code as u16,
                phrases,
                next_code,
                codes,
            );
        }
    }
}

fn look_up<C: Copy + Into<u32>>(
    size: TableSize,
    stored: &mut [C],
    narrow: impl Fn(u32) -> C,
    phrases: &[Phrase],
    next_code: Option<u32>,
    codes: &mut [u32],
) {
    with_simd!(move |_| {
        // There is a code for each slot, and a mask that follows from that needs no check.
        let Some(mask) = stored.len().checked_sub(1) else {
            return;
        };
        let slot = |phrase: &Phrase, shift: u32| (phrase.0 >> shift) as usize & mask;
        let pairs = phrases.iter().zip(codes);
        let Some(next_code) = next_code else {
            return pairs
                .for_each(|(phrase, code)| *code = stored[slot(phrase, size.own_shift)].into());
        };
        for (nth, (phrase, code)) in pairs.enumerate() {
            *code = stored[slot(phrase, size.own_shift)].into();
            stored[slot(phrase, size.new_shift)] = narrow(next_code + nth as u32);
        }
    })
}
