//! Extended codes: the phrases that methods 5 and 6 share, and the sections of method 5.

use std::vec::IntoIter;

use crate::decoder::{Seen, take};
use crate::streams::{Bits, count, stream};

/// How many strings a table holds.
pub fn capacity(greatest_width: u64) -> usize {
    (1 << greatest_width.min(29)) - 256
}

/// A block's content so far.
pub struct Text {
    pub bytes: Vec<u8>,
    /// Those of repeats 1, 2 and 3.
    pub distances: [usize; 3],
    size: usize,
}

impl Text {
    pub fn new(size: usize) -> Self {
        Self {
            bytes: Vec::new(),
            distances: [1; 3],
            size,
        }
    }

    /// Bytes before the block count as zero.
    pub fn back(&self, distance: usize) -> u8 {
        let place = self.bytes.len().checked_sub(distance);
        place.map_or(0, |place| self.bytes[place])
    }

    /// Copies `len` bytes as the last phrase.
    pub fn copy(&mut self, distance: usize, len: usize) {
        assert!(self.bytes.len() + len <= self.size);
        for _ in 0..len {
            self.bytes.push(self.bytes[self.bytes.len() - distance]);
        }
        self.distances = [distance, self.distances[0], self.distances[1]];
    }
}

/// A stream of classes with its raw bits, as numbers.
fn numbers(
    payload: &mut &[u8],
    raw: &mut Bits,
    name: &str,
    exact: usize,
    seen: &mut Seen,
) -> IntoIter<usize> {
    let mut numbers = Vec::new();
    for class in stream(payload, name, seen).into_iter().map(usize::from) {
        if class < exact {
            seen.insert(format!("{name} that are exact"));
            numbers.push(class);
            continue;
        }
        let w = class - exact;
        assert!(w <= 28);
        if w > 0 {
            seen.insert(format!("{name} with raw bits"));
        }
        numbers.push(exact + (1 << w) - 1 + raw.number(w));
    }
    numbers.into_iter()
}

struct Section {
    frozen: bool,
    literals: IntoIter<u8>,
    tokens: Vec<u8>,
    runs: IntoIter<usize>,
    extensions: IntoIter<usize>,
    ages: IntoIter<usize>,
}

impl Section {
    fn read(payload: &mut &[u8], seen: &mut Seen) -> Self {
        let opening = count(payload);
        let mut raw = Bits::new(take(payload, opening as u64 / 2));
        let section = Self {
            frozen: opening % 2 == 1,
            literals: stream(payload, "literals", seen).into_iter(),
            tokens: stream(payload, "tokens", seen),
            runs: numbers(payload, &mut raw, "runs", 64, seen),
            extensions: numbers(payload, &mut raw, "extensions", 64, seen),
            ages: numbers(payload, &mut raw, "ages", 0, seen),
        };
        assert!(raw.rest().is_empty());
        assert!(section.literals.len() <= 65_536 && section.tokens.len() <= 16_384);
        if section.literals.len() == 65_536 && section.tokens.len() == 16_384 {
            seen.insert("section that is full".into());
        }
        assert!(section.literals.len() + section.tokens.len() > 0);
        section
    }
}

struct Block {
    text: Text,
    /// Where each string so far starts, oldest first.
    strings: Vec<usize>,
    capacity: usize,
}

impl Block {
    fn define(&mut self, section: &Section) {
        if !section.frozen {
            self.strings.push(self.text.bytes.len());
        }
    }

    fn literals(&mut self, section: &mut Section, run: usize) {
        for _ in 0..run {
            self.define(section);
            self.text.bytes.push(section.literals.next().unwrap());
        }
    }

    fn token(&mut self, section: &mut Section, token: usize, seen: &mut Seen) {
        let (mut extension, mut run, kind) = (token & 15, token >> 4 & 3, token >> 6);
        seen.insert(format!("token of kind {kind} with run field {run}"));
        if run == 3 {
            run += section.runs.next().unwrap();
        }
        if extension == 15 {
            seen.insert(format!("token of kind {kind} with extension field 15"));
            extension += section.extensions.next().unwrap();
        }
        self.literals(section, run);
        let (distance, least) = if kind == 0 {
            let age = section.ages.next().unwrap();
            assert!(age < self.capacity);
            if self.strings.len() > self.capacity {
                seen.insert("code in a table that has wrapped".into());
            }
            if section.frozen {
                seen.insert("code in a frozen section".into());
            }
            let source = self.strings[self.strings.len() - 1 - age];
            (self.text.bytes.len() - source, 4)
        } else {
            (self.text.distances[kind - 1], 2)
        };
        if distance < least + extension {
            seen.insert("phrase that overlaps its source".into());
        }
        self.define(section);
        self.text.copy(distance, least + extension);
    }
}

pub fn decode(mut payload: &[u8], size: usize, capacity: usize, seen: &mut Seen) -> Vec<u8> {
    let mut block = Block {
        text: Text::new(size),
        strings: Vec::new(),
        capacity,
    };
    while block.text.bytes.len() < size {
        if !block.strings.is_empty() {
            seen.insert("several sections".into());
        }
        let mut section = Section::read(&mut payload, seen);
        for token in section.tokens.clone() {
            block.token(&mut section, token.into(), seen);
        }
        let left = section.literals.len();
        if left > 0 {
            seen.insert("literals after the last token".into());
        }
        block.literals(&mut section, left);
        assert_eq!(
            section.runs.len() + section.extensions.len() + section.ages.len(),
            0
        );
    }
    assert!(payload.is_empty());
    block.text.bytes
}
