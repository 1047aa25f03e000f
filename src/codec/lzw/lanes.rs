//! Several greedy parses in one loop, with no branch on the data.
//!
//! One parse is a chain. With branches, a misprediction ends each phrase; without, each step waits
//! for the load of the last. So independent parses take turns here, as *lanes*, and the processor
//! works on the others while one waits. A step probes one slot, and takes the same instructions
//! whether it finds the string, finds that it is new, or meets another one.

use std::hint::select_unpredictable as select;
use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::write_volatile;
use std::slice;

use super::table::{EMPTY, PROBE, Phrase, StringTable, TableSize};
use crate::simd::{prefetch, with_simd};

/// A fourth is slower, since registers run out.
pub(crate) const LANES: usize = 3;
/// In a larger table a lane waits for main memory. Past 24, a [`Phrase`] would have no room for a tag.
pub(super) const MOST_SLOT_BITS: u32 = 21;
/// Tags of up to this size stay in or near the first-level cache.
const NEAR_SLOT_BITS: u32 = 16;
/// How many bytes past its key's a step may read.
const SIGHT: usize = 3;
/// Steps between checks. A tag counts up to 255 probes, so one that starts with at most 127 lasts.
const ROUND: usize = 128;
/// A shorter round does not pay for its checks.
pub(super) const LEAST_ROUND: usize = 8;
/// Which of the four 16-bit words of a [`Phrase`] has its spare bits.
const SPARE_BITS: usize = if cfg!(target_endian = "little") { 0 } else { 3 };

/// The arithmetic on keys. A *key* is a look-up under way: a [`Phrase`] whose extension has the
/// slot to probe, and whose spare bits have the tag to find there.
#[derive(Clone, Copy)]
pub(super) struct Keys {
    size: TableSize,
    /// Times a string's slot, plus the entry of `steps` for a byte: the key of their first probe.
    per_slot: u64,
    /// The same, times a single byte in place of the slot.
    per_root: u64,
    steps: [u64; 256],
    /// From one probe to the next.
    probe: u64,
}

impl Keys {
    pub fn new(table: &StringTable) -> Self {
        let size = table.size;
        let per_slot = 9 << size.new_shift | 1 << size.own_shift;
        let step = |byte| u64::from(table.steps[byte]) << size.new_shift;
        Self {
            size,
            per_slot,
            per_root: per_slot.wrapping_mul(size.root(1) as u64),
            steps: std::array::from_fn(|byte| step(byte) | u64::from(PROBE) | byte as u64),
            probe: 1 << size.new_shift | u64::from(PROBE),
        }
    }
}

/// A parse that can pause after any probe. It points into memory that is lent for `'a`.
struct Lane<'a> {
    key: u64,
    /// The key's byte.
    byte: *const u8,
    /// Where the next phrase goes.
    phrase: *mut Phrase,
    tags: *mut u16,
    input: Range<*const u8>,
    phrases: Range<*mut Phrase>,
    lent: PhantomData<&'a mut [Phrase]>,
}

impl<'a> Lane<'a> {
    fn new(keys: &Keys, tags: *mut u16, input: &'a [u8], phrases: &'a mut [Phrase]) -> Self {
        let root = u64::from(input[0]).wrapping_mul(keys.per_root);
        let phrases = phrases.as_mut_ptr_range();
        Self {
            key: root.wrapping_add(keys.steps[usize::from(input[1])]),
            byte: input[1..].as_ptr(),
            phrase: phrases.start,
            tags,
            input: input.as_ptr_range(),
            phrases,
            lent: PhantomData,
        }
    }

    /// The place of the key's byte in the input.
    fn at(&self) -> usize {
        self.byte.addr() - self.input.start.addr()
    }

    /// How many phrases it has found.
    fn count(&self) -> usize {
        (self.phrase.addr() - self.phrases.start.addr()) / size_of::<Phrase>()
    }

    /// How many steps it can surely take. Each looks ahead in the input, and may end a phrase.
    fn room(&self) -> usize {
        let is_probing_far = self.key as u16 > u16::MAX - ROUND as u16 * PROBE;
        let bytes = (self.input.end.addr() - self.byte.addr()).saturating_sub(SIGHT);
        let phrases = (self.phrases.end.addr() - self.phrase.addr()) / size_of::<Phrase>();
        if is_probing_far {
            0
        } else {
            bytes.min(phrases)
        }
    }
}

/// Where a lane stopped: after `count` phrases, and within one that has the string in `slot` so
/// far, and goes on at `input[at]`.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    pub count: usize,
    pub slot: usize,
    pub at: usize,
}

/// Parses each input, of two bytes or more, into its own growing table and list of phrases. Stops
/// when one is near the end of either, or after `rounds` rounds.
pub(super) fn grow<const N: usize>(
    keys: &Keys,
    parses: [(&mut StringTable, &[u8], &mut [Phrase]); N],
    mut rounds: usize,
) -> [Stop; N] {
    let lanes = parses.map(|(table, input, phrases)| {
        assert_eq!(table.tags.len(), 1 << keys.size.slot_bits);
        Lane::new(keys, table.tags.as_mut_ptr(), input, phrases)
    });
    let mut group = Group { keys: *keys, lanes };
    // SAFETY: each lane has tags of the size of `keys`, which are lent to it alone.
    unsafe {
        group.run::<true>(|_| {
            rounds -= 1;
            rounds == 0
        });
    }
    group.lanes.map(|lane| Stop {
        count: lane.count(),
        slot: (lane.key >> keys.size.own_shift) as usize & ((1 << keys.size.slot_bits) - 1),
        at: lane.at(),
    })
}

/// Parses the front of `input` with a full `table`, which does not change. Returns how many
/// `phrases` it found. Their spare bits say where they end, for [`len_between`].
///
/// A lane starts every `span` bytes, as if a phrase did. Such a parse soon ends a phrase where the
/// true one does, and from there the two agree. Where they do not meet, the later lanes are dropped.
pub(super) fn share(
    keys: &Keys,
    table: &StringTable,
    input: &[u8],
    span: usize,
    phrases: &mut [Phrase],
) -> usize {
    assert_eq!(table.tags.len(), 1 << keys.size.slot_bits);
    // Each lane runs so far into the span of the next, to meet it.
    let overlap = span / 12;
    let row_len = phrases.len() / LANES;
    let mut rows = phrases.chunks_exact_mut(row_len);
    let lanes: [Lane; LANES] = std::array::from_fn(|nth| {
        let row = rows.next().unwrap_or_default();
        Lane::new(
            keys,
            table.tags.as_ptr().cast_mut(),
            &input[nth * span..],
            row,
        )
    });
    let mut group = Group { keys: *keys, lanes };
    // SAFETY: the tags are of the size of `keys`, and are only read.
    unsafe {
        group.run::<false>(|lanes| lanes.iter().all(|lane| lane.at() >= span + overlap));
    }

    let counts = group.lanes.map(|lane| lane.count());
    let end = |phrase: &Phrase| len_between(input, *phrase);
    let mut count = counts[0];
    for (nth, &found) in counts.iter().enumerate().skip(1) {
        let row = nth * row_len..nth * row_len + found;
        let (known, guessed) = (&phrases[..count], &phrases[row.clone()]);
        let mut here = known.partition_point(|phrase| end(phrase) <= nth * span);
        let mut there = 0;
        loop {
            let (Some(ours), Some(theirs)) = (known.get(here), guessed.get(there)) else {
                return count;
            };
            here += usize::from(end(ours) <= end(theirs));
            there += usize::from(end(theirs) <= end(ours));
            if end(ours) == end(theirs) {
                break;
            }
        }
        phrases.copy_within(row.start + there..row.end, here);
        count = here + row.len() - there;
    }
    count
}

/// The bytes from the start of `input` to the end of a `phrase` that [`share`] found under 64 KiB on.
pub(super) fn len_between(input: &[u8], phrase: Phrase) -> usize {
    (phrase.0 as u16)
        .wrapping_sub(input.as_ptr().addr() as u16)
        .into()
}

/// All that the loop reads and writes, where one register reaches it.
struct Group<'a, const N: usize> {
    keys: Keys,
    lanes: [Lane<'a>; N],
}

impl<const N: usize> Group<'_, N> {
    /// Takes rounds of steps until a lane lacks room, or `is_done` says so.
    ///
    /// # Safety
    ///
    /// Each lane's tags must have the size that `keys` is for. If `GROW`, they must be its own to write.
    unsafe fn run<const GROW: bool>(&mut self, mut is_done: impl FnMut(&[Lane; N]) -> bool) {
        assert!(self.keys.size.slot_bits <= MOST_SLOT_BITS);
        while let steps @ LEAST_ROUND.. = self.lanes.iter().map(Lane::room).fold(ROUND, usize::min)
        {
            // SAFETY: the caller answers for the tags, and `room` for the input and the phrases.
            with_simd!(|_| unsafe { self.round::<GROW>(steps) });
            if is_done(&self.lanes) {
                break;
            }
        }
    }

    /// Takes so many `steps` in each lane.
    ///
    /// Registers are scarce. The volatile accesses leave in memory what no step waits for, and keep the
    /// compiler from mixing the lanes' steps, which would make it spill their keys.
    ///
    /// # Safety
    ///
    /// As for [`Self::run`], and each lane must have room for the steps.
    #[inline(always)]
    unsafe fn round<const GROW: bool>(&mut self, steps: usize) {
        let Self { keys, lanes } = self;
        let mut cursors: [_; N] = std::array::from_fn(|nth| (lanes[nth].key, lanes[nth].byte));
        let shift = keys.size.new_shift;
        let mut spare_tag = EMPTY;
        // SAFETY: the shift leaves a slot of the table. A step moves each pointer on by one at most,
        // and there is room for that, and to read `SIGHT` bytes ahead.
        unsafe {
            let step_at = |byte: *const u8| keys.steps[usize::from(*byte)];
            let after = |key: u64, step| {
                (key >> shift)
                    .wrapping_mul(load(&keys.per_slot))
                    .wrapping_add(step)
            };
            // A lone lane would wait for each step of the hash too, so it loads that a turn early.
            let mut lone_step = step_at(cursors[0].1.add(1));
            for _ in 0..steps {
                for nth in 0..N {
                    let lane = &mut lanes[nth];
                    let (key, byte) = cursors[nth];
                    let tags = load(&lane.tags);
                    let tag = tags.add((key >> shift) as usize);
                    let found = u32::from(*tag);

                    // The next key is one of three. If the string is new, its last byte starts a phrase.
                    let step = if N == 1 {
                        lone_step
                    } else {
                        step_at(byte.add(1))
                    };
                    let if_known = after(key, step);
                    let if_new = (key & 0xFF)
                        .wrapping_mul(load(&keys.per_root))
                        .wrapping_add(step);
                    let if_other = key.wrapping_add(load(&keys.probe));

                    // Only the first is often far from the cache. A lone lane has no others to fill its
                    // waits, so in a large table it looks further ahead.
                    let fetch = |key: u64| {
                        prefetch(slice::from_raw_parts(tags, 0), (key >> shift) as usize)
                    };
                    fetch(if_known);
                    if N == 1 && keys.size.slot_bits > NEAR_SLOT_BITS {
                        let known_twice = after(if_known, step_at(byte.add(2)));
                        fetch(known_twice);
                        fetch(after(known_twice, step_at(byte.add(SIGHT))));
                        fetch(if_new);
                        fetch(after(if_new, step_at(byte.add(2))));
                    }

                    // The phrase is written over until it ends.
                    let phrase = load(&lane.phrase);
                    phrase.write_volatile(Phrase(key));
                    if !GROW {
                        let end = phrase.cast::<u16>().add(SPARE_BITS);
                        end.write_volatile(byte.addr() as u16);
                    }
                    let is_new = found == EMPTY.into();
                    let settled = select(is_new, key as u32, found) as u16;
                    write_volatile(&mut lane.phrase, phrase.add(is_new.into()));
                    write_volatile(if GROW { tag } else { &mut spare_tag }, settled);

                    let moves_on = settled == key as u16;
                    let next = if N == 1 {
                        lone_step = select(moves_on, step_at(byte.add(2)), lone_step);
                        // An instruction more, and a cycle less to wait.
                        select(
                            is_new,
                            if_new,
                            select(found as u16 == key as u16, if_known, if_other),
                        )
                    } else {
                        select(moves_on, select(is_new, if_new, if_known), if_other)
                    };
                    write_volatile(&mut lane.key, next);
                    cursors[nth] = (next, byte.add(moves_on.into()));
                }
            }
        }
        for (lane, (_, byte)) in lanes.iter_mut().zip(cursors) {
            lane.byte = byte;
        }
    }
}

/// Reads `value` from memory each time.
#[inline(always)]
fn load<T: Copy>(value: &T) -> T {
    // SAFETY: a reference is valid to read.
    unsafe { std::ptr::read_volatile(value) }
}
