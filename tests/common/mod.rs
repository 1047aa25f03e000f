//! Test data, and streams built by hand. The benchmarks use the data too.

#![allow(dead_code, reason = "each test program uses a part")]

pub mod binary;
pub mod mixtures;

use lzw::Coding;

pub const CODINGS: [Coding; 5] = [
    Coding::Plain,
    Coding::Phased,
    Coding::Modelled,
    Coding::Extended,
    Coding::ModelledExtended,
];

/// A seeded source of numbers (SplitMix64).
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ mixed >> 31) % bound as u64) as usize
    }
}

/// Bytes that cannot be compressed.
pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut random = Random(seed);
    (0..len).map(|_| random.below(256) as u8).collect()
}

/// Made-up words, of which a few are common and most are rare.
pub fn text(seed: u64, len: usize) -> Vec<u8> {
    let (mut random, mut text) = (Random(seed), Vec::new());
    while text.len() < len {
        let rarity = random.below(13);
        let mut word = Random(random.below(2 << rarity) as u64);
        text.extend((0..2 + word.below(7)).map(|_| b"eeettaaooinshrdlcumwfgypbv"[word.below(26)]));
        text.push(if random.below(12) == 0 { b'\n' } else { b' ' });
    }
    text.truncate(len);
    text
}

/// Stretches of text, noise and runs.
pub fn mixed(seed: u64, len: usize) -> Vec<u8> {
    let (mut random, mut data) = (Random(seed), Vec::new());
    while data.len() < len {
        let part = 1 + random.below(len.div_ceil(4));
        match random.below(5) {
            0 => data.extend(noise(random.0, part / 2)),
            1 => data.extend(
                noise(random.0, 1 + random.below(3))
                    .into_iter()
                    .cycle()
                    .take(part),
            ),
            _ => data.extend(text(random.0, part)),
        }
    }
    data.truncate(len);
    data
}

/// Lines of a log, whose fields repeat at a few distances.
pub fn log(seed: u64, len: usize) -> Vec<u8> {
    let (mut random, mut data, mut time) = (Random(seed), Vec::new(), 100_000);
    while data.len() < len {
        time += random.below(40);
        let verb = ["GET", "GET", "PUT", "HEAD"][random.below(4)];
        let (host, status) = (random.below(30), [200, 200, 304, 404][random.below(4)]);
        data.extend(format!("{time} node-{host:02} {verb} /").bytes());
        data.extend(text(random.below(60) as u64, 8 + random.below(3) * 20));
        data.extend(format!(" status={status} bytes={}\n", random.below(9000)).bytes());
    }
    data.truncate(len);
    data
}

/// Noise, and copies of earlier stretches. The lengths of both and the distances are of every
/// order of magnitude, and distances often come again.
pub fn echoes(seed: u64, len: usize) -> Vec<u8> {
    let (mut random, mut data, mut distances) = (Random(seed), noise(seed, 16), [1; 4]);
    let mut up_to_bits = |most: usize| {
        let bits = random.below(most + 1);
        random.below(1 << bits)
    };
    while data.len() < len {
        let run_bits = if up_to_bits(8) > 100 { 8 } else { 2 };
        data.extend(noise(seed + data.len() as u64, up_to_bits(run_bits)));
        let fresh = 1 + up_to_bits(20) % data.len();
        let distance = *distances
            .get(up_to_bits(6))
            .filter(|_| fresh % 3 != 0)
            .unwrap_or(&fresh);
        distances = [distance, distances[0], distances[1], distances[2]];
        for _ in 0..2 + up_to_bits(4) + up_to_bits(8) {
            data.push(data[data.len() - distance]);
        }
    }
    data.truncate(len);
    data
}

/// Packs `(value, width)` pairs, and pads the last byte with zeros.
pub fn pack(items: impl IntoIterator<Item = (u32, u32)>, msb_first: bool) -> Vec<u8> {
    let (mut bytes, mut count) = (Vec::new(), 0);
    for (value, width) in items {
        for bit in 0..width {
            if count % 8 == 0 {
                bytes.push(0);
            }
            let (from, to) = if msb_first {
                (width - 1 - bit, 7 - count % 8)
            } else {
                (bit, count % 8)
            };
            bytes[count / 8] |= ((value >> from & 1) as u8) << to;
            count += 1;
        }
    }
    bytes
}

/// A `.Z` file with the header byte `flags` and these `(code, width)` pairs.
pub fn z_file(flags: u8, items: impl IntoIterator<Item = (u32, u32)>) -> Vec<u8> {
    [vec![0x1F, 0x9D, flags], pack(items, false)].concat()
}

/// The `.Z` file of a run of zeros in which each of `growing` codes is used before it is defined,
/// and the last of them then comes `repeats` more times. Returns the run's length too.
pub fn z_of_zeros(growing: u32, repeats: u32) -> (Vec<u8>, u64) {
    let code = |index: u32| {
        if index == 0 {
            0
        } else {
            256 + index.min(growing)
        }
    };
    let items =
        (0..=growing + repeats).map(|index| (code(index), ((256 + index).ilog2() + 1).min(16)));
    let longest = u64::from(growing) + 1;
    (
        z_file(0x90, items),
        longest * (longest + 1) / 2 + longest * u64::from(repeats),
    )
}

/// A `.lzw` record: its opening bytes, numbers of the given lengths, and their CRC.
pub fn record(opening: &[u8], fields: &[(u64, usize)]) -> Vec<u8> {
    let mut bytes = opening.to_vec();
    fields
        .iter()
        .for_each(|&(value, len)| bytes.extend(&value.to_le_bytes()[..len]));
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// A frame header with the tag 7, for blocks of any size.
pub fn frame_header() -> Vec<u8> {
    record(b"\x8CLZW", &[(1, 1), (0, 2), (256 << 20, 4), (7, 2)])
}

/// A block header with the tag 7, and widths from 9 to `max_width`.
pub fn block_header(
    method: u64,
    max_width: u64,
    offset: u64,
    size: u64,
    packed_size: u64,
    check: u32,
) -> Vec<u8> {
    record(
        b"\x8CB",
        &[
            (method | (max_width - 9) << 9, 2),
            (7, 2),
            (offset, 6),
            (size, 4),
            (packed_size, 4),
            (check.into(), 4),
        ],
    )
}

/// Where each block of a one-frame `.lzw` lies, with its header.
pub fn block_places(stream: &[u8]) -> Vec<std::ops::Range<usize>> {
    let has_window = stream[10] >= 128;
    let (mut places, mut at) = (Vec::new(), if has_window { 21 } else { 17 });
    while stream[at..].starts_with(b"\x8CB") {
        let end =
            at + 28 + u32::from_le_bytes(stream[at + 16..at + 20].try_into().unwrap()) as usize;
        places.push(at..end);
        at = end;
    }
    places
}
