//! Modelled extended codes, step by step as the format page numbers them.

use std::collections::HashMap;

use crate::decoder::{Seen, bits_in, number};
use crate::extended::Text;
use crate::modelled::RangeDecoder;

/// The three kinds of choice. They come from a range decoder, or from a test that writes a payload.
pub trait Choices {
    fn flag(&mut self, chance: i64) -> bool;
    fn uniform(&mut self, m: u64) -> u64;
    fn symbol(&mut self, weights: [u64; 16]) -> usize;
}

impl Choices for RangeDecoder<'_> {
    fn flag(&mut self, chance: i64) -> bool {
        RangeDecoder::flag(self, chance)
    }

    fn uniform(&mut self, m: u64) -> u64 {
        RangeDecoder::uniform(self, m)
    }

    fn symbol(&mut self, weights: [u64; 16]) -> usize {
        RangeDecoder::symbol(self, |symbol| weights[symbol], |_| false)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Step {
    Literal,
    Repeat,
    Code,
}

/// A node, named by its table and its indices there.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    AfterByte(u8, bool, usize),
    Expecting(u8, Step, Step, usize),
    AfterPair(usize),
    ByHistory([bool; 3], [Step; 3]),
    ByFirst(u8, bool, bool),
    ByAge(Step, usize, usize),
    BySource(Step, usize, usize),
    ByWidth(usize),
}

impl Node {
    fn sighting_and_memory(self) -> (u64, u64) {
        match self {
            Self::AfterByte(..) => (64, 64),
            Self::Expecting(..) => (64, 128),
            Self::AfterPair(..) => (384, 128),
            Self::ByHistory(..) => (256, 64),
            Self::ByFirst(..) => (256, 128),
            Self::ByAge(..) | Self::BySource(..) | Self::ByWidth(..) => (192, 128),
        }
    }
}

/// A string of the table.
#[derive(Clone, Copy)]
struct Source {
    start: usize,
    class: usize,
}

struct Block<'a> {
    coder: &'a mut dyn Choices,
    nodes: HashMap<Node, [u64; 16]>,
    hash_bits: u32,
    text: Text,
    history: [Step; 3],
    last_class: usize,
    seen: &'a mut Seen,
}

impl Block<'_> {
    fn symbol(&mut self, under: &[Node]) -> usize {
        let sums: Vec<[u64; 16]> = under
            .iter()
            .map(|&node| *self.nodes.entry(node).or_default())
            .collect();
        let up_to = |s: usize| sums.iter().map(|sums| sums[s]).sum::<u64>();
        let weight = |s: usize| up_to(s) - s.checked_sub(1).map_or(0, up_to);
        let symbol = self.coder.symbol(std::array::from_fn(weight));
        for node in under {
            let (sighting, memory) = node.sighting_and_memory();
            for (s, sum) in self.nodes.get_mut(node).unwrap().iter_mut().enumerate() {
                *sum -= sum.div_ceil(memory);
                if s >= symbol {
                    *sum += sighting;
                }
            }
        }
        symbol
    }

    fn uniform(&mut self, bound: usize) -> usize {
        self.coder.uniform(bound as u64) as usize
    }

    /// Step 2.
    fn first_byte(&mut self) -> u8 {
        let [h1, h2, _] = self.history;
        let (b1, b2) = (self.text.back(1), self.text.back(2));
        let e1 = self.text.back(self.text.distances[0]);
        let product = (u32::from(b1) + 256 * u32::from(b2)).wrapping_mul(0x9E37_79B1);
        let hash = (product >> (32 - self.hash_bits)) as usize;
        let mut nibble = |k: usize| {
            self.symbol(&[
                Node::AfterByte(b1, h1 != Step::Literal, k),
                Node::Expecting(e1, h1, h2, k),
                Node::AfterPair(hash ^ k),
            ])
        };
        let high = nibble(0);
        (16 * high + nibble(1 + high)) as u8
    }

    /// Step 3.
    fn kind(&mut self, first: u8) -> usize {
        let hits = self.text.distances.map(|far| self.text.back(far) == first);
        let after_phrase = self.history[0] != Step::Literal;
        self.symbol(&[
            Node::ByHistory(hits, self.history),
            Node::ByFirst(first, hits.contains(&true), after_phrase),
        ])
    }

    /// Step 4.
    fn age(&mut self, group_len: usize, band: usize) -> usize {
        let end = group_len >> band;
        let newest = if band == 11 { 0 } else { end / 2 };
        assert_ne!(end, newest);
        newest + self.uniform(end - newest)
    }

    /// Step 5, which leaves the phrase's class in `last_class`.
    fn extension(&mut self, step: Step, by_age: usize, by_source: usize) -> usize {
        let nodes = |k| {
            [
                Node::ByAge(step, by_age, k),
                Node::BySource(step, by_source, k),
            ]
        };
        let class = self.symbol(&nodes(0));
        self.last_class = class;
        self.seen.insert(format!("phrase of class {class}"));
        if class < 12 {
            return class;
        }
        let s = self.symbol(&nodes(class - 11));
        if class < 15 {
            return 12 + 16 * (class - 12) + s;
        }
        let mut w = s;
        if s == 15 {
            self.seen.insert("extension of width 15 or more".into());
            w += self.uniform(9);
        }
        let t = self.symbol(&[Node::ByWidth(w)]);
        44 + (16 + t) * (1 << w) + self.uniform(1 << w)
    }

    /// Steps 3 to 5, and the bytes that they give.
    fn step(&mut self, first: u8, group: &[Source]) -> Step {
        let symbol = self.kind(first);
        self.seen.insert(format!("step of symbol {symbol}"));
        let start = self.text.bytes.len();
        self.text.bytes.push(first);
        match symbol {
            0 => Step::Literal,
            1..=3 => {
                let extension = self.extension(Step::Repeat, symbol, self.last_class);
                self.text
                    .copy(self.text.distances[symbol - 1], 1 + extension);
                Step::Repeat
            }
            _ => {
                let age = self.age(group.len(), symbol - 4);
                let source = group[group.len() - 1 - age];
                let age_bits = bits_in(age as u64) as usize;
                let extension = self.extension(Step::Code, age_bits, source.class);
                self.text.copy(start - source.start, 1 + extension);
                Step::Code
            }
        }
    }
}

pub fn decode(mut payload: &[u8], size: usize, capacity: usize, seen: &mut Seen) -> Vec<u8> {
    let steps = number(&mut payload, 4);
    run(&mut RangeDecoder::new(payload), steps, size, capacity, seen)
}

pub fn run(
    coder: &mut dyn Choices,
    steps: u64,
    size: usize,
    capacity: usize,
    seen: &mut Seen,
) -> Vec<u8> {
    let hash_bits = (size.ilog2() + 2).clamp(12, 17);
    seen.insert(format!("hash of {hash_bits} bits"));
    let mut block = Block {
        coder,
        nodes: HashMap::new(),
        hash_bits,
        text: Text::new(size),
        history: [Step::Literal; 3],
        last_class: 0,
        seen,
    };
    let mut groups: HashMap<(u8, u8), Vec<Source>> = HashMap::new();
    let mut strings = 0;
    for _ in 0..steps {
        // 1
        if strings == capacity {
            let forget = block.coder.flag(4);
            block.seen.insert(format!("flag that is {forget}"));
            if forget {
                groups.clear();
                strings = 0;
            }
        }
        let start = block.text.bytes.len();
        assert!(start < size);
        let first = block.first_byte();
        let group = groups.entry((first, block.text.back(1) & 31)).or_default();
        let step = block.step(first, group);
        block.history = [step, block.history[0], block.history[1]];
        // 6
        if strings < capacity {
            let class = match step {
                Step::Literal => 0,
                Step::Repeat | Step::Code => block.last_class,
            };
            group.push(Source { start, class });
            strings += 1;
        }
    }
    block.text.bytes
}
