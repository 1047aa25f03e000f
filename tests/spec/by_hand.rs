//! Payloads that no encoder wrote, and what both decoders make of them.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crc32fast::hash as crc;
use lzw::{DecodeOptions, Error};

use crate::common::{block_header, pack, record};
use crate::decoder::Seen;
use crate::modelled_extended::Choices;
use crate::{extended, modelled_extended};

pub const EXTENDED: u64 = 5;
pub const MODELLED_EXTENDED: u64 = 6;

/// A payload, and what its header says.
#[derive(Clone, Debug)]
pub struct Block {
    pub method: u64,
    pub width: u64,
    pub size: usize,
    pub payload: Vec<u8>,
}

impl Block {
    /// Where [`Self::frame`] has the block's header.
    const OFFSET: u64 = 17 + 28 + 1;

    /// A frame of the stored byte `>` and then this block, whose checksums are right for `content`.
    pub fn frame(&self, content: &[u8]) -> Vec<u8> {
        let checks = [crc(b">"), crc(&[&self.payload, content].concat())];
        let digest = crc(checks.map(u32::to_le_bytes).as_flattened());
        let (size, packed_size) = (self.size as u64, self.payload.len() as u64);
        [
            record(b"\x8CLZW", &[(2, 1), (self.method, 2), (size, 4), (7, 2)]),
            block_header(0, 9, 0, 1, 1, checks[0]),
            b">".to_vec(),
            block_header(self.method, self.width, 1, size, packed_size, checks[1]),
            self.payload.clone(),
            record(b"\x8CE", &[(7, 2), (1 + size, 6), (digest.into(), 4)]),
        ]
        .concat()
    }

    fn slow_content(&self) -> Option<Vec<u8>> {
        let decode = match self.method {
            EXTENDED => extended::decode,
            _ => modelled_extended::decode,
        };
        let capacity = extended::capacity(self.width);
        catch_unwind(|| decode(&self.payload, self.size, capacity, &mut Seen::new()))
            .ok()
            .filter(|content| content.len() == self.size)
    }

    /// The content, or `None` if the payload is impossible. The crate must agree with the slow
    /// decoder, and must find a fault itself, without the help of the checksum.
    #[track_caller]
    pub fn content(&self) -> Option<Vec<u8>> {
        assert!(
            self.payload.len() <= self.size,
            "the header would be refused"
        );
        let expected = self.slow_content();
        let frame = self.frame(expected.as_deref().unwrap_or_default());
        match (
            lzw::decompress(&frame, &DecodeOptions::new().threads(1)),
            &expected,
        ) {
            (Ok(content), Some(expected)) => assert!(content[1..] == *expected),
            (Err(Error::Corrupt { offset, reason, .. }), None) => {
                assert_eq!(offset, Self::OFFSET);
                assert!(!reason.contains("checksum"), "not noticed: {self:?}");
            }
            (result, _) => panic!("the decoders differ: {:?} for {self:?}", result.err()),
        }
        expected
    }
}

pub fn count(number: usize) -> Vec<u8> {
    match number {
        ..128 => vec![number as u8],
        _ => [vec![number as u8 | 128], count(number >> 7)].concat(),
    }
}

/// A stream in form 0.
pub fn bytes(bytes: &[u8]) -> Vec<u8> {
    [&count(4 * bytes.len()), bytes].concat()
}

/// A stream in form 1.
pub fn repeated(byte: u8, len: usize) -> Vec<u8> {
    [count(4 * len + 1), vec![byte]].concat()
}

/// Bits as `(value, width)` pairs.
pub type Fields = Vec<(u32, u32)>;

/// A stream of `len` bytes in form 2 or 3.
pub fn lanes(len: usize, code_lengths: &Fields, lanes: &[&[u8]]) -> Vec<u8> {
    let mut stream = count(4 * len + if lanes.len() == 1 { 2 } else { 3 });
    stream.extend(lanes.iter().flat_map(|lane| count(lane.len())));
    stream.extend(pack(code_lengths.clone(), false));
    stream.extend(lanes.concat());
    stream
}

/// Code lengths for the values from `first` on.
pub fn code_lengths(first: u32, lengths: &[i32]) -> Fields {
    let gamma = |number: u32| [(0, number.ilog2()), (1, 1), (number, number.ilog2())];
    let mut fields = [gamma(first + 1), gamma(lengths.len() as u32)].concat();
    for (length, last) in lengths.iter().zip([6].iter().chain(lengths)) {
        let step = length - last;
        let zeros = if step < 0 { -1 - step } else { step };
        fields.extend([(0, zeros as u32), (1, 1), (u32::from(step < 0), 1)]);
    }
    fields
}

pub fn token(kind: u8, run: u8, extension: u8) -> u8 {
    kind << 6 | run << 4 | extension
}

/// A section's raw bits and its five streams.
#[derive(Clone)]
pub struct Section {
    pub frozen: bool,
    pub raw: Fields,
    pub literals: Vec<u8>,
    pub tokens: Vec<u8>,
    pub runs: Vec<u8>,
    pub extensions: Vec<u8>,
    pub ages: Vec<u8>,
}

impl Section {
    pub fn new(literals: Vec<u8>, tokens: &[u8]) -> Self {
        Self {
            frozen: false,
            raw: Vec::new(),
            literals,
            tokens: bytes(tokens),
            runs: bytes(&[]),
            extensions: bytes(&[]),
            ages: bytes(&[]),
        }
    }

    /// A section of `len` dots.
    pub fn dots(len: usize) -> Self {
        Self::new(repeated(b'.', len), &[])
    }

    /// A section of one code with no run and no extension.
    pub fn code(age: u32) -> Self {
        let width = (age + 1).ilog2();
        Self {
            raw: vec![(age + 1, width)],
            ages: bytes(&[width as u8]),
            ..Self::new(bytes(&[]), &[token(0, 0, 0)])
        }
    }

    pub fn frozen(self) -> Self {
        Self {
            frozen: true,
            ..self
        }
    }

    fn to_bytes(&self) -> Vec<u8> {
        let raw = pack(self.raw.clone(), false);
        let opening = count(2 * raw.len() + usize::from(self.frozen));
        [
            &opening,
            &raw,
            &self.literals,
            &self.tokens,
            &self.runs,
            &self.extensions,
            &self.ages,
        ]
        .map(Vec::as_slice)
        .concat()
    }
}

/// A block of extended codes, with a table of 256 strings.
pub fn sections(size: usize, sections: &[Section]) -> Block {
    Block {
        method: EXTENDED,
        width: 9,
        size,
        payload: sections.iter().flat_map(Section::to_bytes).collect(),
    }
}

/// A range encoder. It answers the slow decoder's questions from a list, and writes the words
/// that would give those answers.
struct Script {
    answers: std::vec::IntoIter<u64>,
    /// The low end of the range, as one long number.
    words: Vec<u32>,
    range: u64,
}

impl Script {
    fn narrow(&mut self, start: u64, size: u64) {
        let mut carry = u128::from(start);
        for word in self.words.iter_mut().rev() {
            carry += u128::from(*word);
            *word = carry as u32;
            carry >>= 32;
        }
        self.range = size;
        if size < 1 << 32 {
            self.words.push(0);
            self.range <<= 32;
        }
    }
}

impl Choices for Script {
    fn flag(&mut self, chance: i64) -> bool {
        let flag = self.answers.next().unwrap() == 1;
        let split = self.range / 65536 * chance as u64;
        if flag {
            self.narrow(0, split);
        } else {
            self.narrow(split, self.range - split);
        }
        flag
    }

    fn uniform(&mut self, m: u64) -> u64 {
        let (u, unit) = (self.answers.next().unwrap(), self.range / m);
        self.narrow(u * unit, unit);
        u
    }

    fn symbol(&mut self, weights: [u64; 16]) -> usize {
        let symbol = self.answers.next().unwrap() as usize;
        let before = |symbol: usize| symbol as u64 + weights[..symbol].iter().sum::<u64>();
        let unit = self.range / before(16);
        self.narrow(unit * before(symbol), unit * (weights[symbol] + 1));
        symbol
    }
}

/// A block of modelled extended codes. Each step is its flag, symbols and uniform numbers, in
/// order. The last step may be an impossible one.
pub fn steps(size: usize, width: u64, steps: &[Vec<u64>]) -> Block {
    let mut script = Script {
        answers: steps.concat().into_iter(),
        words: vec![0; 2],
        range: u64::MAX,
    };
    let capacity = extended::capacity(width);
    // Whether the steps are possible is for `Block::content` to say.
    let _ = catch_unwind(AssertUnwindSafe(|| {
        modelled_extended::run(
            &mut script,
            steps.len() as u64,
            size,
            capacity,
            &mut Seen::new(),
        )
    }));
    assert_eq!(script.answers.len(), 0, "answers are left over");
    let mut payload = (steps.len() as u32).to_le_bytes().to_vec();
    payload.extend(script.words.iter().flat_map(|word| word.to_be_bytes()));
    Block {
        method: MODELLED_EXTENDED,
        width,
        size,
        payload,
    }
}

/// A step's first byte, and then the `rest` of its answers.
pub fn step(first: u8, rest: &[u64]) -> Vec<u64> {
    [&[u64::from(first >> 4), u64::from(first & 15)], rest].concat()
}
