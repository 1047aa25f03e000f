//! Data for the filters and for long-range matches: arrays of numbers, machine code, and distant copies.

use super::{Random, noise, text};

/// How the numbers of an array are stored.
#[derive(Clone, Copy, Debug)]
pub struct Word {
    pub len: usize,
    pub big_endian: bool,
}

impl Word {
    pub fn little(len: usize) -> Self {
        Self {
            len,
            big_endian: false,
        }
    }

    pub fn big(len: usize) -> Self {
        Self {
            len,
            big_endian: true,
        }
    }

    fn push(self, value: u64, data: &mut Vec<u8>) {
        if self.big_endian {
            data.extend(&value.to_be_bytes()[8 - self.len..]);
        } else {
            data.extend(&value.to_le_bytes()[..self.len]);
        }
    }

    /// A step up or down that often carries from the low half of a word into the high one.
    fn step(self, random: &mut Random) -> u64 {
        let most = 1 << (4 * self.len - 2);
        (random.below(most) as u64).wrapping_sub(random.below(most) as u64)
    }
}

/// Interleaved channels that each wander up and down, as sound does.
pub fn walk(seed: u64, len: usize, word: Word, channels: usize) -> Vec<u8> {
    let (mut random, mut data) = (Random(seed), Vec::new());
    let mut values: Vec<u64> = (0..channels)
        .map(|_| random.below(1 << 30) as u64)
        .collect();
    while data.len() < len {
        for value in &mut values {
            *value = value.wrapping_add(word.step(&mut random));
            word.push(*value, &mut data);
        }
    }
    data.truncate(len);
    data
}

/// Rows of `width` numbers, each of which is close to the one above it.
pub fn grid(seed: u64, len: usize, word: Word, width: usize) -> Vec<u8> {
    let (mut random, mut data) = (Random(seed), Vec::new());
    let mut left = random.below(1 << 30) as u64;
    let mut row = vec![0; width];
    for value in &mut row {
        left = left.wrapping_add(word.step(&mut random).wrapping_mul(3));
        *value = left;
    }
    while data.len() < len {
        for value in &mut row {
            *value = value.wrapping_add(word.step(&mut random));
            word.push(*value, &mut data);
        }
    }
    data.truncate(len);
    data
}

/// Unrelated 32-bit floats near zero, as the weights of a model are.
pub fn weights(seed: u64, len: usize) -> Vec<u8> {
    let mut random = Random(seed);
    let mut next = || random.below(1 << 24) as f32 - random.below(1 << 24) as f32;
    std::iter::repeat_with(|| (next() / 3e8).to_le_bytes())
        .flatten()
        .take(len)
        .collect()
}

/// Common x86-64 instructions, among them calls and loads with a few dozen targets.
pub fn x86(seed: u64, len: usize) -> Vec<u8> {
    const PLAIN: [&[u8]; 8] = [
        b"\x48\x89\xC7",
        b"\x48\x8B\x45\xF8",
        b"\x48\x83\xC4\x18",
        b"\x31\xC0",
        b"\x85\xC0\x74\x12",
        b"\x41\x5C\x5D\xC3",
        b"\x4C\x89\xE6",
        b"\x0F\x1F\x44\x00\x00",
    ];
    const RELATIVE: [&[u8]; 6] = [
        b"\xE8",
        b"\xE8",
        b"\xE8",
        b"\xFF\x15",
        b"\x48\x8B\x05",
        b"\x48\x8D\x3D",
    ];
    let (mut random, mut code) = (Random(seed), Vec::new());
    while code.len() < len {
        for _ in 0..1 + random.below(8) {
            code.extend(PLAIN[random.below(PLAIN.len())]);
        }
        code.extend(RELATIVE[random.below(RELATIVE.len())]);
        let target = Random(random.below(40) as u64).below(1 << 20) as i32;
        code.extend((target - code.len() as i32 - 4).to_le_bytes());
    }
    code.truncate(len);
    code
}

/// Common ARM64 instructions, among them calls with a few dozen targets.
pub fn arm64(seed: u64, len: usize) -> Vec<u8> {
    const PLAIN: [u32; 8] = [
        0xA9BF_7BFD,
        0x9100_03FD,
        0xAA13_03E0,
        0xF940_0260,
        0x5280_0001,
        0xB400_0080,
        0xA8C1_7BFD,
        0xD65F_03C0,
    ];
    let (mut random, mut code) = (Random(seed), Vec::new());
    while code.len() < len {
        for _ in 0..1 + random.below(12) {
            code.extend(PLAIN[random.below(PLAIN.len())].to_le_bytes());
        }
        let target = Random(random.below(40) as u64).below(1 << 18) as u32;
        let distance = target.wrapping_sub(code.len() as u32 / 4);
        code.extend((0x9400_0000 | distance & 0x03FF_FFFF).to_le_bytes());
    }
    code.truncate(len);
    code
}

/// Stretches of every kind at any alignment, and copies of earlier ones that start and end anywhere.
pub fn assorted(seed: u64, len: usize) -> Vec<u8> {
    let (mut random, mut data) = (Random(seed), Vec::new());
    while data.len() < len {
        let part = 1 + random.below(len.div_ceil(3));
        let word = Word {
            len: 1 << random.below(4),
            big_endian: random.below(2) == 0,
        };
        match random.below(10) {
            0 => data.extend(text(random.0, part)),
            1 => data.extend(noise(random.0, part / 2)),
            2 => data.extend(walk(random.0, part, word, 1 + random.below(3))),
            3 => data.extend(grid(random.0, part, word, 50 + random.below(300))),
            4 => data.extend(weights(random.0, part)),
            5 => data.extend(x86(random.0, part)),
            6 => data.extend(arm64(random.0, part)),
            _ => {
                let start = random.below(data.len() + 1);
                data.extend_from_within(start..data.len().min(start + part));
            }
        }
    }
    data.truncate(len);
    data
}
