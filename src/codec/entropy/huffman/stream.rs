//! A string of bytes in whichever form suits it: raw, one byte repeated, or Huffman codes.
//!
//! ```text
//! raw       | 4 × count + 0 | bytes |
//! repeated  | 4 × count + 1 | byte |
//! one lane  | 4 × count + 2 | lane size | code lengths | lane |
//! eight     | 4 × count + 3 | 8 lane sizes | code lengths | 8 lanes |
//! ```
//!
//! Each code waits for the one before it in its lane, so the bytes of a long stream are dealt to
//! eight lanes in turn.

use super::code::{Decoded, canonical_codes, code_lengths, count_bytes, fill_table};
use super::lengths::{self, MAX_STREAM_LENGTH};
use crate::bits::{BitOrder, BitReader, BitWriter};
use crate::codec::entropy::varint;
use crate::codec::fault::TOO_SHORT;
use crate::simd::{self, with_simd};

const RAW: usize = 0;
const REPEATED: usize = 1;
const ONE_LANE: usize = 2;
const EIGHT_LANES: usize = 3;

/// Fewer bytes do not earn the sizes of seven more lanes.
const EIGHT_LANES_FROM: usize = 768;
/// How many codes one load or store holds.
const GROUP: usize = 5;

type DecodingTable = [Decoded; 1 << MAX_STREAM_LENGTH];

/// Raw bytes are much quicker to read, so codes must save one byte in this many.
#[derive(Clone, Copy)]
pub(crate) enum LeastSaving {
    Slight = 64,
    Large = 6,
}

/// Appends the stream for `bytes` to `out`. `bits` is scratch space.
pub(crate) fn write(bytes: &[u8], saving: LeastSaving, bits: &mut BitWriter, out: &mut Vec<u8>) {
    if let [first, rest @ ..] = bytes {
        if rest.iter().all(|byte| byte == first) {
            varint::write(4 * bytes.len() + REPEATED, out);
            return out.push(*first);
        }
        let counts = count_bytes(bytes);
        let lengths = code_lengths(&counts, MAX_STREAM_LENGTH);
        bits.restart(BitOrder::LsbFirst);
        lengths::write(&lengths, bits);
        bits.pad_to_byte();
        let code_bits: usize = std::iter::zip(counts, lengths)
            .map(|(count, length)| count as usize * usize::from(length))
            .sum();
        if bits.bytes().len() + code_bits / 8 + 2 < bytes.len() - bytes.len() / saving as usize {
            if bytes.len() < EIGHT_LANES_FROM {
                varint::write(4 * bytes.len() + ONE_LANE, out);
                return write_lanes::<1>(bytes, &lengths, bits, out);
            }
            varint::write(4 * bytes.len() + EIGHT_LANES, out);
            return write_lanes::<8>(bytes, &lengths, bits, out);
        }
    }
    varint::write(4 * bytes.len() + RAW, out);
    out.extend_from_slice(bytes);
}

/// `bits` holds the code lengths already.
fn write_lanes<const LANES: usize>(
    bytes: &[u8],
    lengths: &[u8; 256],
    bits: &mut BitWriter,
    out: &mut Vec<u8>,
) {
    let codes = canonical_codes(lengths);
    let table: Entries = std::array::from_fn(|byte| {
        u64::from(codes[byte]).rotate_right(lengths[byte].into()) | u64::from(lengths[byte])
    });
    let table = &table;

    let groups = bytes.as_chunks::<LANES>().0.as_chunks::<GROUP>().0;
    let tail = &bytes[groups.len() * GROUP * LANES..];
    for lane in 0..LANES {
        let start = bits.bytes().len();
        bits.put_each(
            groups
                .iter()
                .map(move |group| join_codes(group.iter().map(|round| round[lane % LANES]), table)),
        );
        let last_group = tail.iter().copied().skip(lane).step_by(LANES);
        if last_group.len() > 0 {
            bits.put_each(std::iter::once(join_codes(last_group, table)));
        }
        bits.pad_to_byte();
        varint::write(bits.bytes().len() - start, out);
    }
    out.extend_from_slice(bits.bytes());
}

/// For each byte, its code in the highest bits, and the length of that in the lowest.
type Entries = [u64; 256];

/// The codes of one to [`GROUP`] `bytes` as one value, and its width. As in zstd, each entry is
/// used whole, which saves a load: its length stays below the codes, and is shifted out at the end.
#[inline(always)]
fn join_codes(bytes: impl Iterator<Item = u8>, table: &Entries) -> (u64, u32) {
    let mut codes = 0u64;
    let mut width = 0;
    for byte in bytes {
        let entry = table[usize::from(byte)];
        codes = codes.wrapping_shr(entry as u32) | entry;
        width += entry as u32;
    }
    (codes >> (64 - width), width)
}

/// Takes a stream off the front of `payload`, and puts its bytes at the front of `out`.
/// Returns how many there are, or what is wrong.
pub(crate) fn read(payload: &mut &[u8], out: &mut [u8]) -> Result<usize, &'static str> {
    let head = varint::read(payload).ok_or(TOO_SHORT)?;
    let out = out.get_mut(..head / 4).ok_or("a stream is too long")?;
    match head % 4 {
        RAW => out.copy_from_slice(payload.split_off(..out.len()).ok_or(TOO_SHORT)?),
        REPEATED => out.fill(*payload.split_off_first().ok_or(TOO_SHORT)?),
        ONE_LANE => read_lanes::<1>(payload, out)?,
        _ => read_lanes::<8>(payload, out)?,
    }
    Ok(out.len())
}

fn read_lanes<const LANES: usize>(payload: &mut &[u8], out: &mut [u8]) -> Result<(), &'static str> {
    let mut sizes = [0; LANES];
    for size in &mut sizes {
        *size = varint::read(payload).ok_or(TOO_SHORT)?;
    }
    // Loads the lanes while the table is built. They are too short for the processor to do so itself.
    for at in (0..sizes.iter().sum::<usize>().min(payload.len())).step_by(64) {
        simd::prefetch(payload, at);
    }
    let mut bits = BitReader::new(payload);
    let lengths = lengths::read(&mut bits).ok_or("impossible Huffman code lengths")?;
    let mut table: DecodingTable = [Decoded::default(); _];
    fill_table(&lengths, &mut table);

    let bytes = *payload;
    let mut end = bits.position().div_ceil(8) as usize;
    let starts = sizes.map(|size| {
        end += size;
        end - size
    });
    *payload = bytes.get(end..).ok_or(TOO_SHORT)?;

    let mut positions = starts.map(|start| 8 * start as u64);
    let groups = out.as_chunks_mut().0.as_chunks_mut().0;
    let groups_done = with_simd!(|_| decode_groups(bytes, &mut positions, &table, groups));
    let tail = &mut out[groups_done * GROUP * LANES..];
    for lane in 0..LANES {
        let mut bits = BitReader::at(bytes, positions[lane], BitOrder::LsbFirst);
        for place in tail.iter_mut().skip(lane).step_by(LANES) {
            let entry = table[bits.peek() as usize % table.len()];
            *place = entry.byte();
            bits.skip(entry.length());
        }
        if bits.position().div_ceil(8) != (starts[lane] + sizes[lane]) as u64 {
            return Err("Huffman codes do not fill their stream");
        }
    }
    Ok(())
}

/// Decodes the lanes side by side from their bit `positions`, until one nears the end of `bytes`.
/// Returns how many of the `groups` it filled.
#[inline(always)]
fn decode_groups<const LANES: usize>(
    bytes: &[u8],
    positions: &mut [u64; LANES],
    table: &DecodingTable,
    groups: &mut [[[u8; LANES]; GROUP]],
) -> usize {
    let mut at = *positions;
    let mut done = 0;
    loop {
        // A group takes at most seven bytes of a lane, and its load reads eight.
        let furthest = (at.into_iter().max().unwrap_or(0) / 8) as usize;
        let count = (bytes.len().saturating_sub(furthest + 1) / 7).min(groups.len() - done);
        if count == 0 {
            *positions = at;
            return done;
        }
        for group in &mut groups[done..done + count] {
            // The top bit is a marker: how far it sinks tells how many bits were used.
            let mut words = at.map(|position| {
                // SAFETY: `count` keeps each load within `bytes`.
                let word = unsafe { simd::load::<8>(bytes, (position / 8) as usize) };
                u64::from_le_bytes(word) >> (position % 8) | 1 << 63
            });
            for round in group {
                for (place, word) in round.iter_mut().zip(&mut words) {
                    let entry = table[*word as usize % table.len()];
                    *word >>= entry.length();
                    // SAFETY: the place is a live reference. A plain store would be gathered with
                    // its neighbours into slower vector code.
                    unsafe { std::ptr::from_mut(place).write_volatile(entry.byte()) };
                }
            }
            for (position, word) in at.iter_mut().zip(words) {
                *position += u64::from(word.leading_zeros());
            }
        }
        done += count;
    }
}
