//! The byte shuffle, which deals records out to *planes*: the first byte of every record, then the
//! second of every record, and so on. Each plane has statistics of its own, and is coded apart.
//! HDF5 and Blosc do the same.

use super::delta;
pub(crate) use super::delta::Word;
use crate::simd::with_simd;

/// The most bytes in a record.
pub(crate) const MOST_PLANES: usize = 256;
/// The most differences that are taken.
pub(crate) const MOST_STRIDES: usize = 3;
/// The most bytes that are filtered together, and so the most that a stride may reach back.
pub(crate) const LONGEST_SHUFFLE: usize = 4 << 20;
/// Records are transformed this many bytes at a time, which stay in the first-level cache.
const CHUNK: usize = 8 << 10;

/// How records are turned into planes. Each value of this type can be stated in the format and can
/// be undone, since the writer and the reader both get theirs from [`Shuffle::new`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shuffle {
    record: usize,
    word: Word,
    /// The unused ones come last, and are zero.
    strides: [usize; MOST_STRIDES],
}

impl Shuffle {
    /// Bytes that are only set apart, so that they do not pass through the coder.
    pub const INCOMPRESSIBLE: Self = Self::new(1, Word::BYTE, &[]).unwrap();

    /// A shuffle for records of `record` bytes. For each of the `strides` a difference is taken,
    /// with the word that lies so many words back. `None` if there is no such filter.
    pub const fn new(record: usize, word: Word, strides: &[usize]) -> Option<Self> {
        let is_sound = matches!(word.len, 1 | 2 | 4 | 8)
            && matches!(record, 1..=MOST_PLANES)
            && record.is_multiple_of(word.len)
            && strides.len() <= MOST_STRIDES;
        if !is_sound {
            return None;
        }

        let mut checked = [0; MOST_STRIDES];
        let mut index = 0;
        while index < strides.len() {
            // At a stride of zero, each word would be taken from itself.
            if strides[index] == 0 || strides[index] > LONGEST_SHUFFLE / word.len {
                return None;
            }
            checked[index] = strides[index];
            index += 1;
        }
        Some(Self {
            record,
            word,
            strides: checked,
        })
    }

    /// The bytes in a record, which is also the number of planes.
    pub const fn record(&self) -> usize {
        self.record
    }

    pub fn word(&self) -> Word {
        self.word
    }

    /// For each difference that is taken, how many words back the other word lies.
    pub fn strides(&self) -> &[usize] {
        &self.strides[..self
            .strides
            .iter()
            .take_while(|&&stride| stride > 0)
            .count()]
    }

    /// Writes the planes of `input` from byte `from` on, which is whole records, one after another
    /// to `planes`.
    pub fn apply(&self, input: &[u8], from: usize, planes: &mut [u8]) {
        let mut buffer = [0; CHUNK];
        let step = CHUNK - CHUNK % self.record;
        for start in (from..input.len()).step_by(step) {
            let records = &mut buffer[..step.min(input.len() - start)];
            delta::encode(self.word, self.strides(), input, start, records);
            let first = (start - from) / self.record;
            match self.record {
                2 => split::<2>(records, planes, first),
                3 => split::<3>(records, planes, first),
                4 => split::<4>(records, planes, first),
                8 => split::<8>(records, planes, first),
                record => split_any(records, record, planes, first),
            }
        }
    }

    /// Undoes [`Self::apply`].
    pub fn undo(&self, planes: &[u8], out: &mut [u8]) {
        match self.record {
            1 => out.copy_from_slice(planes),
            2 => join::<2>(planes, 0, out),
            3 => join::<3>(planes, 0, out),
            4 => join::<4>(planes, 0, out),
            8 => join::<8>(planes, 0, out),
            record => join_any(planes, record, out),
        }
        delta::decode(self.word, self.strides(), out);
    }
}

/// Deals `records` out to the `planes`, in which they start at `first`. For the usual sizes `N`, the
/// compiler makes vector code.
fn split<const N: usize>(records: &[u8], planes: &mut [u8], first: usize) {
    with_simd!(|_| {
        let records = records.as_chunks::<N>().0;
        for (index, plane) in planes.chunks_exact_mut(planes.len() / N).enumerate() {
            for (byte, record) in plane[first..].iter_mut().zip(records) {
                *byte = record[index % N];
            }
        }
    });
}

fn split_any(records: &[u8], record: usize, planes: &mut [u8], first: usize) {
    for (index, plane) in planes.chunks_exact_mut(planes.len() / record).enumerate() {
        for (byte, record) in plane[first..].iter_mut().zip(records.chunks_exact(record)) {
            *byte = record[index];
        }
    }
}

/// Fills `records` from the `planes`, in which they start at `first`.
fn join<const N: usize>(planes: &[u8], first: usize, records: &mut [u8]) {
    with_simd!(|_| {
        let records = records.as_chunks_mut::<N>().0;
        let count = records.len();
        let plane = |index: usize| &planes[index * (planes.len() / N) + first..][..count];
        let planes: [&[u8]; N] = std::array::from_fn(plane);
        for at in 0..count {
            for index in 0..N {
                records[at][index] = planes[index][at];
            }
        }
    });
}

/// Joins eight planes at a time into a column of the records, and the last few byte by byte.
fn join_any(planes: &[u8], record: usize, out: &mut [u8]) {
    let count = out.len() / record;
    let in_columns = record - record % 8;
    let mut column = [[0; 8]; CHUNK / 8];
    let step = CHUNK / record;
    for (first, records) in (0..).step_by(step).zip(out.chunks_mut(step * record)) {
        for index in (0..in_columns).step_by(8) {
            let column = &mut column[..records.len() / record];
            let eight = &planes[index * count..][..8 * count];
            join::<8>(eight, first, column.as_flattened_mut());
            for (record, word) in records.chunks_exact_mut(record).zip(column) {
                record[index..][..8].copy_from_slice(word);
            }
        }
        for index in in_columns..record {
            let plane = &planes[index * count + first..];
            for (record, byte) in records.chunks_exact_mut(record).zip(plane) {
                record[index] = *byte;
            }
        }
    }
}
