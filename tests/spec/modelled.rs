//! Modelled codes, step by step as the format page numbers them.

use std::collections::HashMap;

use crate::decoder::{bits_in, number, single_bytes, take};

pub struct RangeDecoder<'a> {
    words: &'a [u8],
    value: u64,
    range: u64,
}

impl<'a> RangeDecoder<'a> {
    pub fn new(mut words: &'a [u8]) -> Self {
        let value = u64::from_be_bytes(take(&mut words, 8).try_into().unwrap());
        Self {
            words,
            value,
            range: u64::MAX,
        }
    }

    fn narrow(&mut self, start: u64, size: u64) {
        (self.value, self.range) = (self.value - start, size);
        if self.range < 1 << 32 {
            let word = u32::from_be_bytes(take(&mut self.words, 4).try_into().unwrap());
            (self.value, self.range) = ((self.value << 32) + u64::from(word), self.range << 32);
        }
    }

    pub fn flag(&mut self, chance: i64) -> bool {
        let split = self.range / 65536 * chance as u64;
        let flag = self.value < split;
        if flag {
            self.narrow(0, split)
        } else {
            self.narrow(split, self.range - split)
        }
        flag
    }

    pub fn uniform(&mut self, m: u64) -> u64 {
        let unit = self.range / m;
        let u = (self.value / unit).min(m - 1);
        self.narrow(u * unit, unit);
        u
    }

    pub fn symbol(
        &mut self,
        weight: impl Fn(usize) -> u64,
        ruled_out: impl Fn(usize) -> bool,
    ) -> usize {
        let shares: Vec<u64> = (0..16)
            .map(|symbol| {
                if ruled_out(symbol) {
                    1
                } else {
                    weight(symbol) + 1
                }
            })
            .collect();
        let before = |symbol: usize| shares[..symbol].iter().sum::<u64>();
        let unit = self.range / before(16);
        let point = (self.value / unit).min(before(16) - 1);
        let symbol = (0..16).find(|&symbol| point < before(symbol + 1)).unwrap();
        self.narrow(unit * before(symbol), unit * shares[symbol]);
        symbol
    }
}

fn count(node: &mut [u64; 16], symbol: usize) {
    node.iter_mut()
        .for_each(|count| *count -= count.div_ceil(128));
    node[symbol] += 500;
}

fn learn(lean: &mut i64, flag: bool, rate: u32) {
    *lean += (if flag { 32767 } else { -32767 } - *lean).div_euclid(1 << rate);
}

#[derive(Default)]
struct Dictionary {
    strings: Vec<Vec<u8>>,
    groups: HashMap<u8, Vec<usize>>,
    children: HashMap<usize, Vec<u8>>,
    guesses: HashMap<usize, u8>,
    previous: Option<usize>,
    index: usize,
}

pub fn decode(mut payload: &[u8], size: usize, capacity: usize) -> Vec<u8> {
    let mut codes_left = number(&mut payload, 4);
    let mut coder = RangeDecoder::new(payload);
    let h = size.ilog2().saturating_sub(2).clamp(8, 14);
    let hash = |x: usize| ((x as u32).wrapping_mul(0x9E37_79B1) >> (32 - h)) as usize;
    let (mut rough, mut refined, mut history) = (HashMap::new(), HashMap::new(), 0);
    let (mut long, mut short, mut bands) = (HashMap::new(), HashMap::new(), HashMap::new());
    let empty = || Dictionary {
        strings: single_bytes(),
        ..Dictionary::default()
    };
    let (mut known, mut content) = (empty(), Vec::<u8>::new());
    while content.len() < size {
        codes_left -= 1;
        let context = content
            .iter()
            .rev()
            .take(2)
            .rev()
            .fold(0, |context, &byte| 256 * context + usize::from(byte));
        // 1
        if 257 + known.index >= capacity && coder.flag(4) {
            known = empty();
            continue;
        }
        // 2
        let children = known
            .previous
            .and_then(|code| known.children.get(&code))
            .cloned()
            .unwrap_or_default();
        let guess = known
            .previous
            .and_then(|code| known.guesses.get(&code).copied())
            .filter(|_| children.is_empty());
        let guessed = guess.filter(|&g| {
            let a = rough
                .entry(hash(256 * context + usize::from(g)))
                .or_insert(0);
            let b = refined.entry(((*a + 32768) / 2048, history)).or_insert(0);
            let flag = coder.flag(*b + 32768);
            learn(a, flag, 3);
            learn(b, flag, 6);
            history = (2 * history + usize::from(flag)) % 8;
            flag
        });
        // 3
        let mut nibble = |k: usize, ruled_out: &dyn Fn(usize) -> bool| {
            let (long, short) = (
                long.entry(hash(context) ^ k).or_insert([0; 16]),
                short.entry((context % 256, k)).or_insert([0; 16]),
            );
            let symbol = coder.symbol(|symbol| long[symbol] / 2 + short[symbol] / 16, ruled_out);
            count(long, symbol);
            count(short, symbol);
            symbol
        };
        let first = guessed.unwrap_or_else(|| {
            let high = nibble(0, &|_| false);
            let low = nibble(1 + high, &|low| {
                children
                    .iter()
                    .chain(&guess)
                    .any(|&byte| usize::from(byte) == 16 * high + low)
            });
            (16 * high + low) as u8
        });
        // 4
        let defined = known
            .previous
            .filter(|_| known.strings.len() < capacity)
            .map(|previous| {
                let string = [&known.strings[previous][..], &[first]].concat();
                known
                    .groups
                    .entry(string[0])
                    .or_default()
                    .push(known.strings.len());
                known.children.entry(previous).or_default().push(first);
                known.strings.push(string);
                known.strings.len() - 1
            });
        // 5
        let group = known.groups.entry(first).or_default();
        let (len, bits) = (group.len() as u64, bits_in(group.len() as u64) as usize);
        let node = bands.entry((bits, guessed.is_some())).or_insert([0; 16]);
        let s = coder.symbol(
            |symbol| node[symbol],
            |symbol| (bits..=14).contains(&symbol),
        );
        count(node, s);
        // 6
        let code = if s == 15 {
            usize::from(first)
        } else {
            let (end, newest) = (len >> s, if s == 14 { 0 } else { len >> (s + 1) });
            group[(len - 1 - newest - coder.uniform(end - newest)) as usize]
        };
        known
            .guesses
            .extend(defined.zip(known.strings[code].get(1).copied()));
        content.extend(&known.strings[code]);
        (known.previous, known.index) = (Some(code), known.index + 1);
    }
    assert_eq!(codes_left, 0);
    content
}
