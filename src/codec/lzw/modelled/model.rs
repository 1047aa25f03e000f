//! Splits a code into two choices that can be predicted: its string's first byte, and its age
//! among the strings that start with that byte.

use bytemuck::{Pod, Zeroable};

use super::dictionary::{Dictionary, Entry};
use super::statistics::ByteModel;
use crate::codec::entropy::buckets::Buckets;
use crate::codec::entropy::counts::{CountOps, Counts};
use crate::codec::entropy::range::{CLEAR_CHANCE, Coder};
use crate::codec::space::CodeSpace;
use crate::error::Result;
use crate::memory::Buffer;
use crate::simd::prefetch;

const NEWEST_BUCKET: usize = 14;
/// The symbol after the buckets: the first byte is the whole string.
const SINGLE: usize = 15;

/// A longer string, as the choices that lead to it.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Name {
    first: u32,
    rank: u32,
}

/// The phrase before the one being coded.
#[derive(Clone, Copy)]
struct Previous {
    /// Among the dictionary's entries, of which the first 256 are the single bytes.
    place: usize,
    first: u8,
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
    first_bytes: ByteModel,
    /// By the bits in the group's length, and whether the first byte was guessed.
    buckets: Buffer<Counts>,
}

fn table_len(space: &CodeSpace, most_strings: usize) -> usize {
    space.full_at().min(most_strings as u64) as usize
}

impl Model {
    /// The most memory that decoding a block takes.
    pub fn memory(space: &CodeSpace, most_strings: usize) -> u64 {
        Dictionary::memory(table_len(space, most_strings)) + ByteModel::MEMORY
    }

    pub(super) fn start(
        &mut self,
        space: CodeSpace,
        block_size: usize,
        most_strings: usize,
    ) -> Result<()> {
        self.space = space;
        self.next_code = space.first_free;
        self.previous = None;
        self.context = 0;
        self.dictionary.start(table_len(&space, most_strings))?;
        self.first_bytes.start(block_size)?;
        self.buckets.reset(2 * 32)
    }

    /// An encoder calls this after [`Self::start`].
    pub(super) fn make_room_for_names(&mut self, most_strings: usize) -> Result<()> {
        self.names
            .grow(self.space.codes_at(most_strings as u64) as usize, 0)
    }

    /// Starts the encoder's loads, each of which needs the one before: the name of a `later` code,
    /// the entry of one that comes `soon`, and the children of the `next`.
    #[inline(always)]
    pub(super) fn prefetch(&self, later: u32, soon: u32, next: u32) {
        let place = |code: u32| {
            (self.space.first_free..self.next_code)
                .contains(&code)
                .then(|| self.names[code as usize])
                .map(|name| self.dictionary.place(name.first as u8, name.rank))
        };
        prefetch(&self.names, later as usize);
        prefetch(&self.dictionary.entries, place(soon).unwrap_or(0));
        self.dictionary
            .prefetch_children(&self.dictionary.entries[place(next).unwrap_or(0)]);
    }

    /// Codes one code. A decoder gets `None` for a string that does not exist.
    #[inline(always)]
    pub(super) fn code<C: Coder>(
        &mut self,
        coder: &mut C,
        simd: impl CountOps,
        code: u32,
    ) -> Result<Option<u32>> {
        // The last string is defined by the first code that is chosen from a full table.
        if self.next_code + 1 >= self.space.capacity
            && coder.flag(CLEAR_CHANCE, code == self.space.clear_code())
        {
            self.dictionary.clear();
            self.next_code = self.space.first_free;
            self.previous = None;
            return Ok(Some(self.space.clear_code()));
        }

        let (told_first, told_rank) = if C::ENCODES {
            self.name(code)
        } else {
            (0, None)
        };
        let before = self.previous.map_or_else(Entry::default, |previous| {
            self.dictionary.entries[previous.place]
        });
        let (first, guessed) = self.code_first(coder, simd, &before, told_first);
        self.context = self.context << 8 | u16::from(first);

        // The string that this code is about to define can be chosen too.
        let unfinished = self
            .previous
            .filter(|_| self.next_code < self.space.capacity);
        let listed = self.dictionary.group_len(first);
        let len = listed + u32::from(unfinished.is_some_and(|previous| previous.first == first));
        let Some(rank) = self.code_rank(coder, simd, len, guessed, told_rank) else {
            return Ok(None);
        };

        // A decoder loads the chosen entry for `choose`, and the dictionary grows meanwhile.
        if let Some(rank) = rank.filter(|&rank| !C::ENCODES && rank < listed) {
            prefetch(&self.dictionary.entries, self.dictionary.place(first, rank));
        }
        let defined = match unfinished {
            Some(previous) => Some(self.define::<C>(previous, &before, first)?),
            None => None,
        };
        Ok(Some(self.choose(first, rank, defined)))
    }

    /// For the encoder: the first byte of `code` and, unless that is all, its rank in the group.
    #[inline(always)]
    fn name(&self, code: u32) -> (u8, Option<u32>) {
        match self.previous {
            _ if code < 256 => (code as u8, None),
            Some(Previous { first, .. }) if code == self.next_code => {
                (first, Some(self.dictionary.group_len(first)))
            }
            _ => {
                let name = self.names[code as usize];
                (name.first as u8, Some(name.rank))
            }
        }
    }

    /// Codes the first byte after the string `before`, and returns whether it was guessed too.
    #[inline(always)]
    fn code_first(
        &mut self,
        coder: &mut impl Coder,
        simd: impl CountOps,
        before: &Entry,
        told: u8,
    ) -> (u8, bool) {
        self.dictionary.prefetch_children(before);
        if let Some(guess) = before.guess()
            && self
                .first_bytes
                .code_guess(coder, self.context, guess, told == guess)
        {
            return (guess, true);
        }
        // Had the byte extended the previous phrase, that phrase would have been longer.
        let first = self.first_bytes.code_byte(
            coder,
            simd,
            self.context,
            told,
            #[inline(always)]
            |high| self.dictionary.known_after(before, high),
        );
        (first, false)
    }

    /// Makes the string with this name the previous one, and returns its code. Its second byte is
    /// the guess of the string that was just `defined`.
    #[inline(always)]
    fn choose(&mut self, first: u8, rank: Option<u32>, defined: Option<usize>) -> u32 {
        let place = rank.map_or(first.into(), |rank| self.dictionary.place(first, rank));
        self.previous = Some(Previous { place, first });
        if rank.is_none() {
            return first.into();
        }
        let entry = self.dictionary.entries[place];
        if let Some(defined) = defined {
            self.dictionary.entries[defined].set_guess(entry.second);
        }
        self.context = entry.tail;
        entry.code
    }

    /// Codes a rank in a group of `len` strings, where no rank means a single byte. A decoder gets
    /// the outer `None` for an empty bucket.
    #[inline(always)]
    fn code_rank(
        &mut self,
        coder: &mut impl Coder,
        simd: impl CountOps,
        len: u32,
        guessed: bool,
        rank: Option<u32>,
    ) -> Option<Option<u32>> {
        let age = rank.map(|rank| len - 1 - rank);
        let buckets = Buckets {
            strings: len,
            newest: NEWEST_BUCKET,
        };
        let len_bits = u32::BITS - len.leading_zeros();
        let counts = &mut self.buckets[2 * len_bits as usize + usize::from(guessed)];
        let empty_buckets = (u32::MAX << len_bits) as u16 & !(1 << SINGLE);
        let bucket = coder.symbol(
            simd,
            &simd.bounds(counts, empty_buckets),
            age.map_or(SINGLE, |age| buckets.of(age)),
        );
        simd.count(counts, bucket);
        if bucket == SINGLE {
            return Some(None);
        }
        let age = buckets.code_age(coder, bucket, age.unwrap_or(0))?;
        Some(Some(len - 1 - age))
    }

    /// Adds the previous phrase followed by `byte` to the dictionary, and returns its place.
    #[inline(always)]
    fn define<C: Coder>(&mut self, previous: Previous, before: &Entry, byte: u8) -> Result<usize> {
        let entry = Entry::new(
            self.next_code,
            self.context,
            if previous.place < 256 {
                byte
            } else {
                before.second
            },
        );
        self.dictionary.add_child(previous.place, byte)?;
        let rank = self.dictionary.add(previous.first, entry)?;
        if C::ENCODES {
            self.names[self.next_code as usize] = Name {
                first: previous.first.into(),
                rank,
            };
        }
        self.next_code += 1;
        Ok(self.dictionary.place(previous.first, rank))
    }
}
