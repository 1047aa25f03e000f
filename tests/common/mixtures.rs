//! Inputs that change their kind part-way, as a tar of arrays, images and text does, and options
//! to code them with. The fuzz target `mixtures` uses them too.

use lzw::{Coding, Filter, Options};

use super::binary::{arm64, x86};
use super::{CODINGS, Random, log, noise, text};

/// Two to five segments of different kinds, and perhaps a copy of the first. Most are longer than
/// the pieces for which a filter is chosen, and none ends where a piece does.
pub fn mixture(random: &mut Random) -> Vec<u8> {
    let mut data = Vec::new();
    let mut first_len = None;
    for _ in 0..2 + random.below(4) {
        let len = 40_000 + random.below(600_000);
        let seed = random.below(1 << 30) as u64;
        data.extend(match random.below(24) {
            0 => noise(seed, len),
            1 => text(seed, len),
            2 => log(seed, len),
            3 => x86(seed, len),
            4 => arm64(seed, len),
            _ => array(random, len),
        });
        first_len.get_or_insert(data.len());
        data.resize(data.len() + [0, 0, 0, 1, 3][random.below(5)], 0);
    }
    if random.below(4) == 0 {
        data.extend_from_within(..first_len.unwrap_or(0));
    }
    data
}

/// About `len` bytes of numbers, of any width, byte order, number of channels and texture.
fn array(random: &mut Random, len: usize) -> Vec<u8> {
    let word = 1 << random.below(4);
    let is_float = word >= 4 && random.below(3) == 0;
    let is_big_endian = random.below(2) == 0;
    let channels = [1, 1, 1, 1, 2, 3, 4][random.below(7)];
    let texture = random.below(5);
    let width = 16 + random.below(2000);
    let scale = [1, 1, 300, 7_000_000][random.below(4)];
    let jitter = 1 + random.below(8);

    let wave = |at: usize, period: usize| (at % (2 * period)).abs_diff(period);
    let mut values = vec![1000u64; channels];
    let mut data = Vec::new();
    for at in 0..len / word / channels {
        for value in &mut values {
            *value = match texture {
                0 => value.wrapping_add(random.below(7) as u64).wrapping_sub(3),
                1 => at as u64 * scale,
                2 if random.below(5) > 0 => 0,
                2 => random.below(256) as u64,
                _ => {
                    let shade = wave(at % width, 90) * wave(at / width, 40) / 32;
                    shade as u64 * scale + random.below(jitter) as u64
                }
            };
            let bits = match (is_float, word) {
                (true, 4) => (*value as f32).to_bits().into(),
                (true, _) => (*value as f64).to_bits(),
                (false, _) => *value,
            };
            if is_big_endian {
                data.extend(&bits.to_be_bytes()[8 - word..]);
            } else {
                data.extend(&bits.to_le_bytes()[..word]);
            }
        }
    }
    data
}

/// Any level, filter, coding and window. The slow levels and codings come seldom.
pub fn options(random: &mut Random) -> Options {
    let level = match random.below(32) {
        0 => 6 + random.below(4),
        1 | 2 => 5,
        _ => 1 + random.below(4),
    };
    let mut options = Options::new().level(level as u8);
    options = match random.below(32) {
        0 => options.coding(CODINGS[random.below(CODINGS.len())]),
        1..=3 => options.coding(Coding::Plain),
        _ => options,
    };
    let record = [2, 3, 4, 8, 12, 256][random.below(6)];
    options = options.filter(match random.below(24) {
        0 => Filter::None,
        1 => Filter::Planes(record),
        2 | 3 => Filter::Delta(record),
        4 => Filter::X86,
        5 => Filter::Arm64,
        _ => Filter::Auto,
    });
    if random.below(6) == 0 {
        options = options.long(1 << 22).block_size(700_001);
    }
    options
}
