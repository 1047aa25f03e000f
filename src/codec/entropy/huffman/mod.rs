//! Canonical, length-limited Huffman coding of bytes: of a whole block here, and of the streams of
//! extended codes in [`stream`].

mod code;
mod lengths;
pub(crate) mod stream;

use code::{Decoded, canonical_codes, code_lengths, count_bytes, fill_table};

use crate::bits::{BitOrder, BitReader, BitWriter};
use crate::simd::with_simd;

/// The longest code. The decoding table has an entry for each string of this many bits.
const MAX_LENGTH: usize = 12;
/// A payload starts with the 256 lengths, two to a byte.
const LENGTHS_LEN: usize = 128;

/// The code for one block.
pub(crate) struct Huffman {
    lengths: [u8; 256],
    bits: u64,
}

impl Huffman {
    /// Builds the code for `input`, which must not be empty.
    pub fn new(input: &[u8]) -> Self {
        let counts = count_bytes(input);
        let lengths = code_lengths(&counts, MAX_LENGTH);
        Self {
            lengths,
            bits: counts
                .iter()
                .zip(lengths)
                .map(|(&count, length)| u64::from(count) * u64::from(length))
                .sum(),
        }
    }

    /// The length of what [`Self::encode`] appends.
    pub fn payload_len(&self) -> usize {
        LENGTHS_LEN + self.bits.div_ceil(8) as usize
    }

    /// Appends the payload for the same `input` to `out`.
    pub fn encode(&self, input: &[u8], out: &mut Vec<u8>) {
        out.extend(self.lengths.chunks(2).map(|pair| pair[0] | pair[1] << 4));
        let codes = canonical_codes(&self.lengths);
        let mut writer = BitWriter::default();
        writer.restart(BitOrder::LsbFirst);
        for part in input.chunks(1 << 14) {
            writer.put_each(part.chunks(4).map(|bytes| {
                bytes
                    .iter()
                    .map(|&byte| usize::from(byte))
                    .fold((0, 0), |(bits, width), byte| {
                        (
                            bits | u64::from(codes[byte]) << width,
                            width + u32::from(self.lengths[byte]),
                        )
                    })
            }));
            out.extend_from_slice(writer.bytes());
            writer.drop_bytes();
        }
        writer.pad_to_byte();
        out.extend_from_slice(writer.bytes());
    }
}

/// The most bytes that a payload of this length can hold.
pub(crate) fn most_output(payload_len: usize) -> usize {
    payload_len.saturating_sub(LENGTHS_LEN).saturating_mul(8)
}

/// Fills `out` from `payload`, or says what is wrong with it.
// Inlined, its table would enlarge the stack frame of every block.
#[inline(never)]
pub(crate) fn decode(payload: &[u8], out: &mut [u8]) -> Result<(), &'static str> {
    const SHORT: &str = "the Huffman codes end too soon";
    let (packed, bits) = payload.split_first_chunk::<LENGTHS_LEN>().ok_or(SHORT)?;
    let lengths = std::array::from_fn(|byte| packed[byte / 2] >> (byte % 2 * 4) & 15);
    let table = decoding_table(&lengths).ok_or("impossible Huffman code lengths")?;
    let mut reader = BitReader::new(bits);
    let overran = with_simd!(move |_| {
        for group in out.chunks_mut(4) {
            let (mut bits, mut used) = (reader.peek(), 0);
            for place in group {
                let entry = table[bits as usize % table.len()];
                *place = entry.byte();
                bits >>= entry.length();
                used += entry.length();
            }
            reader.skip(used);
        }
        reader.overran()
    });
    if overran { Err(SHORT) } else { Ok(()) }
}

/// The byte and code length for each string of [`MAX_LENGTH`] bits. `None` unless the lengths
/// use every string exactly once, or give one byte the length 1.
fn decoding_table(lengths: &[u8; 256]) -> Option<[Decoded; 1 << MAX_LENGTH]> {
    let used = || {
        (0..=u8::MAX)
            .zip(*lengths)
            .filter(|&(_, length)| length > 0)
    };
    let shares = used()
        .map(|(_, length)| Some(1 << MAX_LENGTH.checked_sub(usize::from(length))?))
        .sum::<Option<usize>>()?;
    let first = used().next()?;
    if shares != 1 << MAX_LENGTH && (used().count(), first.1) != (1, 1) {
        return None;
    }
    let mut table = [Decoded::new(first.0, first.1); 1 << MAX_LENGTH];
    fill_table(lengths, &mut table);
    Some(table)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn round_trip(input: &[u8]) -> [u8; 256] {
        let (code, mut payload, mut back) = (Huffman::new(input), Vec::new(), vec![0; input.len()]);
        code.encode(input, &mut payload);
        assert_eq!(payload.len(), code.payload_len());
        decode(&payload, &mut back).unwrap();
        assert_eq!(back, input);
        code.lengths
    }

    #[test]
    fn one_symbol_takes_one_bit() {
        assert_eq!(round_trip(&[7; 1000])[7], 1);
    }

    #[test]
    fn equal_symbols_take_eight_bits() {
        assert_eq!(round_trip(&(0..=255).collect::<Vec<u8>>()), [8; 256]);
    }

    #[test]
    fn textbook_counts_get_textbook_lengths() {
        let input: Vec<u8> = [45, 13, 12, 16, 9, 5]
            .into_iter()
            .zip(0..)
            .flat_map(|(count, byte)| vec![byte; count])
            .collect();
        assert_eq!(round_trip(&input)[..6], [1, 3, 3, 3, 4, 4]);
    }

    #[test]
    fn fibonacci_counts_are_held_to_the_longest_length() {
        let counts =
            std::iter::successors(Some((1, 1)), |&(a, b)| Some((b, a + b))).map(|(count, _)| count);
        let mut input: Vec<u8> = counts
            .zip(0..26)
            .flat_map(|(count, byte)| vec![byte; count])
            .collect();
        assert_eq!(round_trip(&input).into_iter().max(), Some(12));
        input.extend(0..=255);
        assert_eq!(round_trip(&input).into_iter().max(), Some(12));
    }

    #[test]
    fn impossible_lengths_are_refused() {
        // None, too many, too few, a lone long code, too long.
        for front in [
            [0x00, 0x00],
            [0x11, 0x01],
            [0x21, 0x00],
            [0x02, 0x00],
            [0x11, 0x0D],
        ] {
            let mut payload = [0; 200];
            payload[..2].copy_from_slice(&front);
            assert_eq!(
                decode(&payload, &mut [0; 4]),
                Err("impossible Huffman code lengths")
            );
        }
    }
}
