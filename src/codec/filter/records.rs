//! Finds out from a sample how records are built, and which [`Shuffle`] leaves least to code.
//!
//! The size of a record and the length of a row show as strides at which bytes are alike. The quietest
//! byte of a word is its highest, which leaves one alignment for each byte order. The few forms that
//! remain are ranked by the entropy of their planes.

use std::cmp::Reverse;
use std::ops::Range;

use super::delta;
use super::shuffle::{Shuffle, Word};
use crate::codec::entropy::price::{self, BIT};
use crate::codec::sample;
use crate::simd::{BitMask, with_simd};

/// The longest records that are looked for.
const STRIDES: usize = 64;
/// Records of this size or more are a table with wide fields, and no image or sound.
const TABLES_FROM: usize = 9;
/// The longest rows that are looked for.
const LONGEST_ROW: usize = 32 << 10;
/// A sample's probes have at least this many bytes, and this many records.
const PROBE_LEN: usize = 512;
const PROBE_RECORDS: usize = 16;

/// What bytes cost, in 256ths of a bit each.
pub(crate) type Cost = u32;
/// The cost of bytes that are stored.
pub(crate) const STORED: Cost = 8 * BIT as Cost;

/// For each stride up to `N`, how many bytes of a sample are within one of the byte that far on.
pub(crate) struct Likeness<const N: usize> {
    counts: [usize; N],
    /// The count of a stride that means nothing.
    usual: usize,
    /// How far above that a count means something.
    margin: usize,
}

impl<const N: usize> Likeness<N> {
    /// The last `N` bytes of each probe are only compared with.
    pub fn of<'a>(probes: impl Iterator<Item = &'a [u8]>) -> Self {
        let (mut counts, mut total) = ([0; N], 0);
        for probe in probes {
            let bytes = &probe[..probe.len().saturating_sub(N)];
            total += bytes.len();
            with_simd!(|_| {
                for (count, stride) in counts.iter_mut().zip(1..) {
                    *count += count_near(bytes, probe.get(stride..).unwrap_or_default());
                }
            });
        }
        let usual = *counts.clone().select_nth_unstable(N / 4).1;
        Self {
            counts,
            usual,
            margin: total / 48 + usual.min(total - usual) / 3,
        }
    }

    fn excess(&self, stride: usize) -> usize {
        self.counts[stride - 1].saturating_sub(self.usual)
    }

    fn best(&self) -> usize {
        (1..=N)
            .min_by_key(|&stride| Reverse(self.excess(stride)))
            .unwrap_or(1)
    }

    /// The least stride that is about as good as the best, if that stands out.
    pub fn period(&self) -> Option<usize> {
        let best = self.excess(self.best());
        (1..=N).find(|&stride| best > self.margin && 4 * self.excess(stride) >= 3 * best)
    }

    /// Whether records of this size are still a fair guess.
    pub fn fits(&self, record: usize) -> bool {
        let excess = self.excess(record);
        excess > self.margin / 2 && 2 * excess >= self.excess(self.best())
    }
}

/// Counts whole groups of 32 only, of which there must be under 256.
#[inline(always)]
fn count_near(a: &[u8], b: &[u8]) -> usize {
    let mut lanes = [0u8; 32];
    for (a, b) in std::iter::zip(a.as_chunks::<32>().0, b.as_chunks::<32>().0) {
        for lane in 0..32 {
            lanes[lane] += u8::from(a[lane].wrapping_sub(b[lane]).wrapping_add(1) <= 2);
        }
    }
    lanes.iter().map(|&count| u32::from(count)).sum::<u32>() as usize
}

/// The sum of the differences between the first `N` bytes of each.
#[inline(always)]
fn distance<const N: usize>(a: &[u8], b: &[u8]) -> u32 {
    std::iter::zip(&a[..N], &b[..N])
        .map(|(&a, &b)| (i32::from(a) - i32::from(b)).unsigned_abs())
        .sum()
}

/// A way to filter a piece.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Guess {
    pub shuffle: Shuffle,
    /// How many bytes come before the first whole word.
    pub offset: usize,
    pub cost: Cost,
}

/// Probes that are spread over a piece of a block.
pub(crate) struct Sample<'a> {
    piece: &'a [u8],
    probes: usize,
    residuals: Vec<u8>,
    counts: Vec<[u32; 256]>,
    /// All that were tried.
    pub guesses: Vec<Guess>,
}

impl<'a> Sample<'a> {
    pub fn new(piece: &'a [u8], probes: usize) -> Self {
        Self {
            piece,
            probes: probes.min(piece.len().div_ceil(PROBE_LEN)),
            residuals: Vec::new(),
            counts: Vec::new(),
            guesses: Vec::new(),
        }
    }

    /// The probes in the first `len` bytes, as whole records.
    fn ranges(&self, len: usize, record: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let each = (PROBE_RECORDS * record).max(PROBE_LEN);
        sample::ranges(len, self.probes * each, self.probes, record)
    }

    /// The bytes of the probes.
    pub fn probes(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        let piece = self.piece;
        self.ranges(piece.len(), 1).map(move |range| &piece[range])
    }

    /// Tries whole bytes, as they are and as differences, for the likely sizes of a record.
    pub fn try_bytes(&mut self) {
        let likeness = Likeness::<STRIDES>::of(self.probes());
        let mut records = vec![likeness.period().unwrap_or(1), likeness.best()];
        // Two channels of one sound are alike too, but a far multiple is only chance.
        if records[1] == records[0] || records[1] > 4 * records[0] {
            records.pop();
        }
        for record in records {
            if record > 1 {
                self.try_form(record, Word::BYTE, &[], 0);
            }
            self.try_form(record, Word::BYTE, &[record], 0);
        }
    }

    /// Tries the shuffle of the piece before, and returns its cost. It is favoured a little,
    /// since one long segment is coded better than two short ones.
    pub fn try_again(&mut self, shuffle: Shuffle) -> Option<Cost> {
        self.try_shuffle(shuffle, 0);
        let guess = self
            .guesses
            .last_mut()
            .filter(|guess| guess.shuffle == shuffle)?;
        guess.cost -= guess.cost / 128;
        Some(guess.cost)
    }

    /// Tries wider words in the best guess of whole bytes, and then more differences.
    pub fn refine(&mut self) {
        self.try_words();
        self.try_more_strides();
    }

    fn try_words(&mut self) {
        let of_bytes = self
            .guesses
            .iter()
            .filter(|guess| guess.shuffle.word().len == 1);
        let Some(&Guess { shuffle, .. }) = of_bytes.min_by_key(|guess| guess.rank()) else {
            return;
        };
        let record = shuffle.record();
        let activity = self.activity(record);
        let is_table = record >= TABLES_FROM;
        let words = if is_table { &[4, 8][..] } else { &[2, 4, 8] };
        for &word in words.iter().filter(|&&word| record.is_multiple_of(word)) {
            let activity_at =
                |place: usize| activity[place % word..].iter().step_by(word).sum::<u32>();
            // Of several quiet bytes, the highest is the one beside the next word's lowest.
            let highest = |to_lowest: usize| {
                let key =
                    |&place: &usize| (activity_at(place), Reverse(activity_at(place + to_lowest)));
                (0..word).min_by_key(key).unwrap_or(0)
            };
            for (big_endian, offset) in
                [(false, (highest(1) + 1) % word), (true, highest(word - 1))]
            {
                let words = Word {
                    len: word,
                    big_endian,
                };
                self.try_form(record, words, &[record / word], offset);
                if shuffle.strides().is_empty() {
                    self.try_form(record, words, &[], offset);
                }
            }
        }
    }

    fn try_more_strides(&mut self) {
        let with_strides = self
            .best()
            .filter(|best| !best.shuffle.strides().is_empty());
        let Some(Guess {
            shuffle, offset, ..
        }) = with_strides
        else {
            return;
        };
        let (record, word) = (shuffle.record(), shuffle.word());
        let is_table = record >= TABLES_FROM;
        let channels = record / word.len;
        let mut choices = vec![vec![channels, channels]];
        choices.extend((channels > 1 && !is_table).then(|| vec![channels, 1]));
        if !is_table && let Some(row_len) = self.row_len(record) {
            let row = row_len / word.len;
            choices.extend([vec![channels, row], vec![channels, channels, row]]);
            if channels > 1 {
                choices.extend([vec![1, row], vec![channels, 1, row]]);
            }
        }
        for strides in choices {
            self.try_form(record, word, &strides, offset);
        }
    }

    pub fn best(&self) -> Option<Guess> {
        self.guesses.iter().copied().min_by_key(Guess::rank)
    }

    /// Adds a guess, if the format has such a shuffle.
    pub fn try_form(&mut self, record: usize, word: Word, strides: &[usize], offset: usize) {
        if let Some(shuffle) = Shuffle::new(record, word, strides) {
            self.try_shuffle(shuffle, offset);
        }
    }

    /// Adds a guess, unless the piece is too short for it.
    fn try_shuffle(&mut self, shuffle: Shuffle, offset: usize) {
        let input = self.piece.get(offset..).unwrap_or_default();
        if self
            .guesses
            .iter()
            .any(|guess| (guess.shuffle, guess.offset) == (shuffle, offset))
        {
            return;
        }
        self.counts.clear();
        self.counts.resize(shuffle.record(), [0; 256]);
        let mut total = 0;
        for range in self.ranges(input.len(), shuffle.record()) {
            total += range.len() as u64;
            self.residuals.resize(range.len(), 0);
            delta::encode(
                shuffle.word(),
                shuffle.strides(),
                input,
                range.start,
                &mut self.residuals,
            );
            for record in self.residuals.chunks_exact(shuffle.record()) {
                for (counts, &byte) in self.counts.iter_mut().zip(record) {
                    counts[usize::from(byte)] += 1;
                }
            }
        }
        // Each plane has a header and tables to pay for.
        let overhead = (16 * shuffle.record()) as u64 * u64::from(STORED) / self.piece.len() as u64;
        if let Some(cost) = self
            .counts
            .iter()
            .map(entropy)
            .sum::<u64>()
            .checked_div(total)
        {
            self.guesses.push(Guess {
                shuffle,
                offset,
                cost: (cost + overhead) as Cost,
            });
        }
    }

    /// For each byte of a record, how much it changes. A float's sign must not count for much.
    fn activity(&self, record: usize) -> Vec<u32> {
        let mut sums = vec![0; record];
        for range in self.ranges(self.piece.len(), record) {
            let records = self.piece[range].chunks_exact(record);
            for (a, b) in records.clone().zip(records.skip(1)) {
                for (place, sum) in sums.iter_mut().enumerate() {
                    *sum += u32::from(
                        (a[place].wrapping_sub(b[place]) as i8)
                            .unsigned_abs()
                            .min(4),
                    );
                }
            }
        }
        sums
    }

    /// The far stride, in whole records, at which the bytes are most alike. A few bytes of each of a
    /// few probes make a short list, and more bytes decide.
    fn row_len(&self, record: usize) -> Option<usize> {
        const SHORT_LIST: usize = 16;

        let longest = LONGEST_ROW.min(self.piece.len() / 4);
        let spacing = (self.piece.len() - longest).checked_sub(PROBE_LEN)? / 8;
        let places: [&[u8]; 8] = std::array::from_fn(|nth| {
            &self.piece[nth * spacing + nth * nth * spacing / 64..][..longest + PROBE_LEN]
        });
        let mut ranked: Vec<(u32, u32)> = (16 * record..longest + 1)
            .step_by(record)
            .map(|stride| (0, stride as u32))
            .collect();
        with_simd!(|_| {
            for place in places.iter().skip(1).step_by(2) {
                for (sum, stride) in &mut ranked {
                    *sum += distance::<64>(place, &place[*stride as usize..]);
                }
            }
            if ranked.len() > SHORT_LIST {
                ranked.select_nth_unstable(SHORT_LIST);
                ranked.truncate(SHORT_LIST);
            }
            for (sum, stride) in &mut ranked {
                *sum = 0;
                for place in places {
                    *sum += distance::<PROBE_LEN>(place, &place[*stride as usize..]);
                }
            }
        });
        ranked.into_iter().min().map(|(_, stride)| stride as usize)
    }
}

impl Guess {
    /// The cost, and half a percent for each step that decoding has to undo.
    pub fn rank(&self) -> Cost {
        let steps = self.shuffle.strides().len() + usize::from(self.shuffle.word().len > 1);
        self.cost * (200 + steps as Cost)
    }
}

/// The 256ths of a bit that bytes with these `counts` take. A small sample seems more orderly than
/// its source, so each value that occurs adds 0.72 bits (Miller and Madow), and a lone one a bit more.
fn entropy(counts: &[u32; 256]) -> u64 {
    let total: u32 = counts.iter().sum();
    let whole = price::uniform(total.max(1));
    let mut bits = 0;
    with_simd!(|simd| {
        for group in counts.as_chunks().0 {
            let mut occurring = simd.mask_where(group, |count| count > 0);
            while occurring != 0 {
                let count = group[occurring.trailing_zeros() as usize];
                bits += u64::from(count) * (whole - price::uniform(count)) as u64;
                bits += if count == 1 { 440 } else { 184 };
                occurring &= occurring - 1;
            }
        }
    });
    bits.min(u64::from(total) * u64::from(STORED))
}
