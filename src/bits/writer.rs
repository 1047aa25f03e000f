//! Writes values of up to 32 bits into a buffer, singly or in batches.

use super::order::BitOrder;
use crate::error::Result;
use crate::simd::with_simd;

/// A growing string of bits, which can be used again without allocating.
#[derive(Default)]
pub(crate) struct BitWriter {
    /// Whole bytes up to `len`; the rest is room for word-sized stores.
    buffer: Vec<u8>,
    len: usize,
    /// The `pending_bits` (under eight) that make no whole byte yet, at the low end.
    pending: u64,
    pending_bits: u32,
    order: BitOrder,
}

impl BitWriter {
    /// Forgets all that was written.
    pub fn restart(&mut self, order: BitOrder) {
        (self.len, self.pending, self.pending_bits, self.order) = (0, 0, 0, order);
    }

    /// The whole bytes written.
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[..self.len]
    }

    /// The bits after the whole bytes, if there are any, as the low end of a byte.
    pub fn partial_byte(&self) -> Option<u8> {
        (self.pending_bits > 0).then_some(self.pending as u8)
    }

    /// Forgets the whole bytes, and keeps the bits after them.
    pub fn drop_bytes(&mut self) {
        self.len = 0;
    }

    /// Makes room for `len` more bytes, and for one batch of codes after them. Writing grows the
    /// buffer too, but aborts where memory runs out.
    pub fn reserve(&mut self, len: usize) -> Result<()> {
        let room = self.len + len + (32 << 10);
        Ok(self
            .buffer
            .try_reserve(room.saturating_sub(self.buffer.len()))?)
    }

    pub fn bit_len(&self) -> u64 {
        self.len as u64 * 8 + u64::from(self.pending_bits)
    }

    /// Writes `value`, which must fit `width` bits.
    pub fn put(&mut self, value: u32, width: u32) {
        self.put_each(std::iter::once((value, width)));
    }

    pub fn put_all(&mut self, values: &[u32], width: u32) {
        // As many as fit a word with seven pending bits go in one store.
        match 56 / width {
            4.. => self.put_joined::<4>(values, width),
            3 => self.put_joined::<3>(values, width),
            2 => self.put_joined::<2>(values, width),
            _ => self.put_joined::<1>(values, width),
        }
    }

    fn put_joined<const N: usize>(&mut self, values: &[u32], width: u32) {
        let mut shifts: [u32; N] = std::array::from_fn(|nth| nth as u32 * width);
        if self.order == BitOrder::MsbFirst {
            shifts.reverse();
        }
        let (groups, rest) = values.as_chunks::<N>();
        self.put_each(groups.iter().map(move |group| {
            let joined = (0..N).fold(0, |all, nth| all | u64::from(group[nth]) << shifts[nth]);
            (joined, N as u32 * width)
        }));
        self.put_each(rest.iter().map(|&value| (value, width)));
    }

    /// Writes pairs of a value and its width, which is at most 56 bits and may be zero.
    #[inline]
    pub fn put_each<V: Into<u64>>(&mut self, items: impl ExactSizeIterator<Item = (V, u32)>) {
        let room = self.len + 7 * items.len() + 8;
        if self.buffer.len() < room {
            self.buffer.resize(room, 0);
        }
        with_simd!(|_| match self.order {
            BitOrder::LsbFirst => self.store::<true, V>(items),
            BitOrder::MsbFirst => self.store::<false, V>(items),
        });
    }

    /// Stores a whole word after each value, so that no branch depends on how many bits wait.
    #[inline(always)]
    fn store<const LSB_FIRST: bool, V: Into<u64>>(
        &mut self,
        items: impl Iterator<Item = (V, u32)>,
    ) {
        let (buffer, mut len, mut pending, mut bits) = (
            &mut self.buffer[..],
            self.len,
            self.pending,
            self.pending_bits,
        );
        for (value, width) in items {
            pending = if LSB_FIRST {
                pending | value.into() << bits
            } else {
                pending << width | value.into()
            };
            bits += width;
            let word = if LSB_FIRST {
                pending.to_le_bytes()
            } else {
                pending.rotate_right(bits).to_be_bytes()
            };
            buffer[len..len + 8].copy_from_slice(&word);
            len += bits as usize / 8;
            if LSB_FIRST {
                pending >>= bits & !7;
            }
            bits %= 8;
        }
        (self.len, self.pending, self.pending_bits) = (len, pending & ((1 << bits) - 1), bits);
    }

    /// Writes all the bits of `other`, which must have the same order.
    pub fn append(&mut self, other: &Self) {
        if self.pending_bits == 0 {
            self.buffer.truncate(self.len);
            self.buffer.extend_from_slice(other.bytes());
            self.len = self.buffer.len();
        } else {
            let (words, tail) = other.bytes().as_chunks();
            self.put_words(words);
            self.put_each(tail.iter().map(|&byte| (byte, 8)));
        }
        self.put(other.pending as u32, other.pending_bits);
    }

    /// Writes whole `words`, which must not start on a byte.
    fn put_words(&mut self, words: &[[u8; 8]]) {
        let start = self.len;
        self.len += 8 * words.len();
        self.buffer.resize(self.buffer.len().max(self.len), 0);
        let places = self.buffer[start..].as_chunks_mut().0.iter_mut().zip(words);
        let (order, bits) = (self.order, self.pending_bits);
        let mut pending = self.pending;
        self.pending = with_simd!(move |_| {
            for (place, &word) in places {
                if order == BitOrder::LsbFirst {
                    let word = u64::from_le_bytes(word);
                    *place = (pending | word << bits).to_le_bytes();
                    pending = word >> (64 - bits);
                } else {
                    let word = u64::from_be_bytes(word);
                    *place = (pending << (64 - bits) | word >> bits).to_be_bytes();
                    pending = word & ((1 << bits) - 1);
                }
            }
            pending
        });
    }

    /// Fills the last byte with zero bits.
    pub fn pad_to_byte(&mut self) {
        self.put(0, (8 - self.pending_bits) % 8);
    }
}
