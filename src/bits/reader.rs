//! Reads values of up to 32 bits from a slice, singly or in batches of one width.

use super::order::BitOrder;

/// A position in a slice of bits. Bits past the end read as zeros, so callers
/// ask [`Self::overran`] afterwards, or [`Self::remaining`] first.
#[derive(Clone, Copy)]
pub(crate) struct BitReader<'a> {
    bytes: &'a [u8],
    position: u64,
    order: BitOrder,
}

impl<'a> BitReader<'a> {
    /// A reader that starts at bit `position`.
    pub fn at(bytes: &'a [u8], position: u64, order: BitOrder) -> Self {
        Self {
            bytes,
            position,
            order,
        }
    }

    /// A reader of all of `bytes`, least significant bit first.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self::at(bytes, 0, BitOrder::LsbFirst)
    }

    /// How many bits lie before the next.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Whether more bits were taken than there are.
    pub fn overran(&self) -> bool {
        self.position > self.bytes.len() as u64 * 8
    }

    pub fn remaining(&self) -> u64 {
        (self.bytes.len() as u64 * 8).saturating_sub(self.position)
    }

    #[inline(always)]
    pub fn skip(&mut self, bits: u32) {
        self.position += u64::from(bits);
    }

    /// At least the next 57 bits, from the low end up (LSB first) or the high end down (MSB first).
    #[inline(always)]
    pub fn peek(&self) -> u64 {
        let rest = self.rest();
        let word = rest.first_chunk().copied().unwrap_or_else(|| padded(rest));
        match self.order {
            BitOrder::LsbFirst => u64::from_le_bytes(word) >> (self.position % 8),
            BitOrder::MsbFirst => u64::from_be_bytes(word) << (self.position % 8),
        }
    }

    /// Reads one value of 1 to 32 bits.
    #[inline(always)]
    pub fn read(&mut self, width: u32) -> u32 {
        let value = match self.order {
            BitOrder::LsbFirst => self.peek() & ((1 << width) - 1),
            BitOrder::MsbFirst => self.peek() >> (64 - width),
        };
        self.skip(width);
        value as u32
    }

    /// Fills `values` with values of one width.
    pub fn read_all(&mut self, width: u32, values: &mut [u32]) {
        #[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
        let values = {
            let done = super::avx2::unpack(
                self.rest(),
                (self.position % 8) as u32,
                width,
                self.order,
                values,
            );
            self.position += done as u64 * u64::from(width);
            &mut values[done..]
        };
        values
            .iter_mut()
            .for_each(|value| *value = self.read(width));
    }

    /// Completes phased codes. Value `i`, if it is at least `short - i`, takes one more bit from
    /// this (LSB-first) reader, and grows by `step + i` if that bit is set.
    pub fn read_extra_bits(&mut self, short: u32, step: u32, values: &mut [u32]) {
        #[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
        let done = {
            let peek = |taken: u32| {
                let mut ahead = *self;
                ahead.skip(taken);
                ahead.peek()
            };
            let (done, taken) = super::avx2::add_extra_bits(peek, short, step, values);
            self.skip(taken);
            done
        };
        #[cfg(not(all(target_arch = "x86_64", not(lzw_portable))))]
        let done = 0;
        let mut index = done as u32;
        for group in values[done..].chunks_mut(56) {
            let (bits, mut taken) = (self.peek(), 0);
            for value in group {
                let long = u32::from(*value + index >= short);
                *value += ((bits >> taken) as u32 & long) * (step + index);
                taken += long;
                index += 1;
            }
            self.skip(taken);
        }
    }

    #[inline(always)]
    fn rest(&self) -> &'a [u8] {
        self.bytes
            .get((self.position / 8) as usize..)
            .unwrap_or_default()
    }
}

#[cold]
fn padded(tail: &[u8]) -> [u8; 8] {
    let mut word = [0; 8];
    word[..tail.len()].copy_from_slice(tail);
    word
}
