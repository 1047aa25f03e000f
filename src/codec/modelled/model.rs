//! Splits a code into choices that can be predicted: its string's first byte, its second byte,
//! and its age among the strings that start with those two.

use super::dictionary::{Dictionary, Entry};
use super::range::Coder;
use super::statistics::{ByteModel, ByteSet, Counts, Flag, code_symbol, count, insert};
use crate::codec::space::CodeSpace;
use crate::error::Result;
use crate::memory::Buffer;

/// A CLEAR in a full table has a chance of this in 65,536.
const CLEAR_CHANCE: u32 = 4;
/// Outcomes of first guesses that are remembered.
const HISTORIES: usize = 8;
/// Groups are told apart by their length below 16, and by its logarithm above.
const GROUP_SIZES: usize = 42;

/// A longer string, as the choices that lead to it.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Name {
    /// The second byte, and above it the first.
    pair: u32,
    rank: u32,
}

/// The phrase before the one being coded.
#[derive(Clone, Copy)]
struct Previous {
    place: usize,
    /// Its length, counted up to three.
    len: u8,
    pair: u16,
}

/// Predicts whether a guessed byte is right: first from that byte and its context, and then from
/// how that prediction and the latest guesses fared.
#[derive(Default)]
struct Guesses {
    by_context: Buffer<Flag>,
    by_record: Buffer<Flag>,
    hash_bits: u32,
}

impl Guesses {
    fn start(&mut self, hash_bits: u32) -> Result<()> {
        self.hash_bits = hash_bits;
        self.by_context.reset(1 << hash_bits)?;
        self.by_record.reset(Flag::GRADES * HISTORIES)
    }

    #[inline(always)]
    fn code(
        &mut self,
        coder: &mut impl Coder,
        context: u16,
        guess: u8,
        history: usize,
        right: bool,
    ) -> bool {
        let key = u32::from(context) << 8 | u32::from(guess);
        let by_context =
            &mut self.by_context[(key.wrapping_mul(0x9E37_79B1) >> (32 - self.hash_bits)) as usize];
        let right = self.by_record[by_context.grade() * HISTORIES + history].code(coder, right);
        by_context.learn(right, 5);
        right
    }
}

/// All that the two sides learn in one block. Its memory is kept between blocks.
#[derive(Default)]
pub(crate) struct Model {
    space: CodeSpace,
    dictionary: Dictionary,
    /// For the encoder: each longer string by its code.
    names: Buffer<Name>,
    next_code: u32,
    previous: Option<Previous>,
    /// The last byte of the content, and above it the one before.
    context: u16,
    history: usize,
    bytes: [ByteModel; 2],
    guesses: [Guesses; 2],
    singles: Buffer<Flag>,
    ages: Buffer<Counts>,
}

/// Tables follow the block's size, so that a small block clears little.
fn hash_bits(block_size: usize) -> u32 {
    block_size.max(1).ilog2().clamp(10, 18) - 2
}

fn most_strings(space: &CodeSpace, block_size: usize) -> usize {
    space.full_at().min(block_size as u64) as usize
}

impl Model {
    /// The most memory that decoding a block takes.
    pub fn memory(space: &CodeSpace, block_size: usize) -> u64 {
        Dictionary::memory(most_strings(space, block_size) as u64)
            + 3 * ByteModel::memory(hash_bits(block_size))
    }

    pub(super) fn start(
        &mut self,
        space: CodeSpace,
        block_size: usize,
        encodes: bool,
    ) -> Result<()> {
        (
            self.space,
            self.next_code,
            self.previous,
            self.context,
            self.history,
        ) = (space, space.first_free, None, 0, 0);
        self.dictionary.start(most_strings(&space, block_size))?;
        self.names.grow(
            if encodes {
                space.codes_at(block_size as u64) as usize
            } else {
                0
            },
            0,
        )?;
        self.bytes
            .iter_mut()
            .try_for_each(|model| model.start(hash_bits(block_size)))?;
        self.guesses
            .iter_mut()
            .try_for_each(|model| model.start(hash_bits(block_size)))?;
        self.singles.reset(2 * 256)?;
        self.ages.reset(3 * GROUP_SIZES)
    }

    /// Starts the encoder's loads for the codes that come in a while and soon.
    #[inline(always)]
    pub(super) fn prefetch(&self, later: u32, soon: u32) {
        crate::bits::cpu::prefetch(&self.names, later as usize);
        if (self.space.first_free..self.next_code).contains(&soon) {
            let name = self.names[soon as usize];
            crate::bits::cpu::prefetch(
                &self.dictionary.entries,
                self.dictionary.place(name.pair as u16, name.rank),
            );
        }
    }

    /// Codes one code. A decoder gets `None` for a string that does not exist.
    #[inline(always)]
    pub(super) fn code<C: Coder>(&mut self, coder: &mut C, code: u32) -> Result<Option<u32>> {
        let growing = self.next_code < self.space.capacity;
        // The last string is defined by the code after which the encoder's table is full.
        if self.next_code + 1 >= self.space.capacity
            && coder.flag(CLEAR_CHANCE, code == self.space.clear_code())
        {
            self.dictionary.clear();
            (self.next_code, self.previous) = (self.space.first_free, None);
            return Ok(Some(self.space.clear_code()));
        }
        let before = self.previous.map_or_else(Entry::default, |previous| {
            self.dictionary.entries[previous.place]
        });
        let first = match self.previous {
            _ if !C::ENCODES || code < 256 => code as u8,
            Some(previous) if code == self.next_code => (previous.pair >> 8) as u8,
            _ => (self.names[code as usize].pair >> 8) as u8,
        };

        // Had the first byte extended the previous phrase, that phrase would have been longer.
        let (first, first_guessed) =
            self.code_byte(coder, 0, before.guess(0), first, |dictionary| {
                dictionary.children(&before)
            });
        if before.guess(0).is_some() {
            self.history = (2 * self.history + usize::from(first_guessed)) % HISTORIES;
        }
        let defined = match self.previous.filter(|_| growing) {
            Some(previous) => Some(self.define::<C>(previous, &before, first)?),
            None => None,
        };
        self.context = self.context << 8 | u16::from(first);

        let after_single = self.previous.is_none_or(|previous| previous.len == 1);
        if self.singles[2 * usize::from(first) + usize::from(after_single)].code(coder, code < 256)
        {
            self.previous = Some(Previous {
                place: first.into(),
                len: 1,
                pair: u16::from(first) << 8,
            });
            return Ok(Some(first.into()));
        }

        let name = if C::ENCODES {
            self.names[code as usize]
        } else {
            Name::default()
        };
        let guess = before.guess(1).filter(|_| first_guessed);
        let (second, second_guessed) =
            self.code_byte(coder, 1, guess, name.pair as u8, |dictionary| {
                dictionary.unused_seconds(first)
            });
        let pair = u16::from_be_bytes([first, second]);
        let Some(rank) = self.code_rank(
            coder,
            pair,
            usize::from(first_guessed) + usize::from(second_guessed),
            name.rank,
        ) else {
            return Ok(None);
        };

        let (place, len) = (self.dictionary.place(pair, rank), 2 + u8::from(rank > 0));
        let entry = self.dictionary.entries[place];
        if let Some(defined) = defined {
            self.dictionary.entries[defined].set_guesses([second, entry.third], len - 1);
        }
        (self.previous, self.context) = (Some(Previous { place, len, pair }), entry.tail);
        Ok(Some(entry.code))
    }

    /// Codes the first or second byte of a phrase, and also returns whether `guess` was right.
    #[inline(always)]
    fn code_byte(
        &mut self,
        coder: &mut impl Coder,
        nth: usize,
        guess: Option<u8>,
        byte: u8,
        ruled_out: impl FnOnce(&Dictionary) -> ByteSet,
    ) -> (u8, bool) {
        if let Some(guess) = guess
            && self.guesses[nth].code(coder, self.context, guess, self.history, byte == guess)
        {
            return (guess, true);
        }
        let mut ruled_out = ruled_out(&self.dictionary);
        if let Some(guess) = guess {
            insert(&mut ruled_out, guess);
        }
        (
            self.bytes[nth].code(coder, self.context, &ruled_out, byte),
            false,
        )
    }

    /// Adds the previous phrase followed by `byte` to the dictionary, and returns its place.
    #[inline(always)]
    fn define<C: Coder>(&mut self, previous: Previous, before: &Entry, byte: u8) -> Result<usize> {
        let pair = if previous.len == 1 {
            previous.pair | u16::from(byte)
        } else {
            previous.pair
        };
        let entry = Entry::new(
            self.next_code,
            self.context << 8 | u16::from(byte),
            if previous.len == 3 {
                before.third
            } else {
                byte
            },
        );
        self.dictionary.add_child(previous.place, byte)?;
        let rank = self.dictionary.add(pair, entry)?;
        if C::ENCODES {
            self.names[self.next_code as usize] = Name {
                pair: pair.into(),
                rank,
            };
        }
        self.next_code += 1;
        Ok(self.dictionary.place(pair, rank))
    }

    /// Codes a string's age in its group: whether it lies in the older half, the next quarter and
    /// so on, and then where in that band.
    #[inline(always)]
    fn code_rank<C: Coder>(
        &mut self,
        coder: &mut C,
        pair: u16,
        guessed: usize,
        rank: u32,
    ) -> Option<u32> {
        let len = self.dictionary.group_len(pair);
        let magnitude = len.checked_ilog2()?;
        let age = len - 1 - rank;
        let band = if C::ENCODES {
            let near = magnitude - (age + 1).ilog2();
            (near - u32::from(age >= len >> near)).min(15)
        } else {
            0
        };
        let counts =
            &mut self.ages[3 * (if len < 16 { len } else { 12 + magnitude }) as usize + guessed];
        let band = code_symbol(coder, counts, (!1u32 << magnitude) as u16, band as usize);
        count(counts, band);
        let (newest, end) = (if band == 15 { 0 } else { len >> (band + 1) }, len >> band);
        (newest < end)
            .then(|| len - 1 - newest - coder.uniform(end - newest, age.wrapping_sub(newest)))
    }
}
