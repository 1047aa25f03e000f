//! Each rule of filtered blocks, with a payload just within it and one just outside.

use std::panic::catch_unwind;

use crc32fast::hash as crc;
use lzw::{DecodeOptions, Error};

use crate::by_hand::{Section, bytes, count, repeated, sections, step, steps};
use crate::common::{Random, block_header, noise, record};
use crate::decoder::{Parameters, Seen};
use crate::filtered;

/// The content of the stored block that comes first in each frame.
const BEFORE: &[u8; 40] = b"The forty bytes that precede each block.";
const SIZE: usize = 1000;

/// A filtered block, and the window of its frame.
#[derive(Clone, Debug)]
struct Block {
    method: u64,
    size: usize,
    window: u64,
    payload: Vec<u8>,
}

impl Block {
    fn new(size: usize, repeat_count: usize, list: &[u8], parts: &[u8]) -> Self {
        Self {
            method: 5,
            size,
            window: 1 << 20,
            payload: [&count(repeat_count), &count(list.len()), list, parts].concat(),
        }
    }

    /// A block of one stretch with no filter, and this main part.
    fn of_main(part: &[u8]) -> Self {
        Self::new(SIZE, 0, &stretch(SIZE, 0), part)
    }

    /// The same, of dots and these `[gap, length, change]`.
    fn of_repeats(repeats: &[[u32; 3]]) -> Self {
        let copied: usize = repeats.iter().map(|repeat| repeat[1] as usize).sum();
        let parts = [repeat_parts(repeats), dots(SIZE.saturating_sub(copied))];
        Self::new(SIZE, repeats.len(), &stretch(SIZE, 0), &parts.concat())
    }

    /// A block of one stretch, whose planes are dots.
    fn of_planes(size: usize, record: usize, form: u8, lags: &[usize]) -> Self {
        let parts = dots(size / record).repeat(record);
        Self::new(size, 0, &planes(size, record, form, lags), &parts)
    }

    /// A modelled method gets its `most_steps` too.
    fn with_method(mut self, method: u64, most_steps: u32) -> Self {
        if method == 3 || method == 6 {
            self.payload.splice(..0, most_steps.to_le_bytes());
        }
        Self { method, ..self }
    }

    /// The frame, with checksums that are right for `content`, and the offset of this block.
    fn frame(&self, content: &[u8]) -> (Vec<u8>, u64) {
        let checks = [crc(BEFORE), crc(&[&self.payload, content].concat())];
        let digest = crc(checks.map(u32::to_le_bytes).as_flattened());
        let (size, packed_size) = (self.size as u64, self.payload.len() as u64);
        let front = [
            frame_header(3, (self.window > 0).then_some(self.window)),
            block_header(0, 9, 0, 40, 40, checks[0]),
            BEFORE.to_vec(),
        ]
        .concat();
        let header = block_header(8 + self.method, 9, 40, size, packed_size, checks[1]);
        let end = record(b"\x8CE", &[(7, 2), (40 + size, 6), (digest.into(), 4)]);
        let frame = [&front[..], &header, &self.payload, &end].concat();
        (frame, front.len() as u64)
    }

    /// The content, or `None` if the payload is impossible. The crate must agree with the slow
    /// decoder, and must find a fault itself, without the help of the checksum.
    #[track_caller]
    fn content(&self) -> Option<Vec<u8>> {
        assert!(self.payload.len() <= self.size, "the header is impossible");
        let parameters = Parameters {
            method: self.method,
            least: 9,
            greatest: 9,
        };
        let before = &BEFORE[BEFORE.len().saturating_sub(self.window as usize)..];
        let expected = catch_unwind(|| {
            let seen = &mut Seen::new();
            filtered::decode(&self.payload, self.size, parameters, before, seen)
        })
        .ok();

        let (frame, at) = self.frame(expected.as_deref().unwrap_or_default());
        lzw::Info::read(&frame[..]).unwrap();
        let result = lzw::decompress(&frame, &DecodeOptions::new().threads(1));
        match (result, &expected) {
            (Ok(content), Some(expected)) => assert!(content[40..] == *expected),
            (Err(Error::Corrupt { offset, reason, .. }), None) => {
                assert_eq!(offset, at);
                assert!(!reason.contains("checksum"), "not noticed: {self:?}");
            }
            (result, _) => panic!("the decoders differ: {:?} for {self:?}", result.err()),
        }
        expected
    }
}

#[track_caller]
fn possible(block: Block) -> Vec<u8> {
    block.content().expect("the payload is possible")
}

#[track_caller]
fn impossible(block: Block) {
    assert!(block.content().is_none(), "{block:?}");
}

fn frame_header(version: u64, window: Option<u64>) -> Vec<u8> {
    let block_size = 1 << 28 | u64::from(window.is_some()) << 31;
    let mut fields = vec![(version, 1), (5, 2), (block_size, 4), (7, 2)];
    fields.extend(window.map(|window| (window, 4)));
    record(b"\x8CLZW", &fields)
}

fn stretch(len: usize, filter: u8) -> Vec<u8> {
    [count(len - 1), vec![filter]].concat()
}

/// `form` holds the word size and the byte order.
fn planes(len: usize, record: usize, form: u8, lags: &[usize]) -> Vec<u8> {
    let mut entry = stretch(len, 3);
    entry.extend([(record - 1) as u8, form | (lags.len() as u8) << 3]);
    entry.extend(lags.iter().flat_map(|lag| count(lag - 1)));
    entry
}

fn part(method: u8, payload: &[u8]) -> Vec<u8> {
    match payload.len() {
        0 => Vec::new(),
        len => [&[method], &count(len - 1)[..], payload].concat(),
    }
}

/// A part of `len` dots.
fn dots(len: usize) -> Vec<u8> {
    if len < 2 {
        return part(0, &b".".repeat(len));
    }
    part(7, &repeated(b'.', len))
}

fn repeat_parts(repeats: &[[u32; 3]]) -> Vec<u8> {
    let plane = |k: usize| -> Vec<u8> {
        let byte = |repeat: &[u32; 3]| repeat[k / 4].to_le_bytes()[k % 4];
        repeats.iter().map(byte).collect()
    };
    (0..12).flat_map(|k| part(0, &plane(k))).collect()
}

/// The number that unfolds to `change`.
fn fold(change: i32) -> u32 {
    (change << 1 ^ change >> 31) as u32
}

#[test]
fn a_window_is_from_1_byte_to_2_gib_and_needs_version_3() {
    let decode = |version, window| {
        let end = record(b"\x8CE", &[(7, 2), (0, 6), (0, 4)]);
        let frame = [frame_header(version, Some(window)), end].concat();
        lzw::decompress(&frame, &DecodeOptions::new())
    };
    assert_eq!(decode(3, 1).unwrap(), b"");
    assert_eq!(decode(3, 1 << 31).unwrap(), b"");
    for (version, window) in [(3, 0), (3, (1 << 31) + 1), (3, u32::MAX.into()), (2, 1024)] {
        let error = decode(version, window).unwrap_err();
        assert!(matches!(error, Error::Corrupt { offset: 0, .. }), "{error}");
    }
}

#[test]
fn stretches_fill_their_list_and_the_block() {
    let listing = |list: &[u8]| Block::new(SIZE, 0, list, &dots(SIZE));
    possible(listing(&[stretch(1, 1), stretch(999, 2)].concat()));
    impossible(listing(&[]));
    for len in [999, 1001, 1 << 28] {
        impossible(listing(&stretch(len, 0)));
    }
    for filter in [4, 255] {
        impossible(listing(&stretch(SIZE, filter)));
    }
    impossible(listing(&count(999)));
    impossible(listing(&[stretch(SIZE, 0), vec![0]].concat()));
    impossible(listing(b"\xE7\x87\x80\x80\x00\x00"));
    for list_len in [100, (1 << 28) - 1] {
        let payload = [count(0), count(list_len), stretch(SIZE, 0), dots(SIZE)].concat();
        impossible(Block {
            payload,
            ..listing(&[])
        });
    }

    let many = |count| Block::new(4 * count, 0, &stretch(4, 0).repeat(count), &dots(4 * count));
    possible(many(4096));
    impossible(many(4097));
}

#[test]
fn planes_hold_whole_records_of_whole_words() {
    possible(Block::of_planes(SIZE, 1, 0, &[]));
    possible(Block::of_planes(25_600, 256, 3, &[]));
    impossible(Block::of_planes(SIZE + 1, 4, 0, &[]));
    for (record, form) in [(1, 1), (5, 1), (10, 2), (20, 3)] {
        possible(Block::of_planes(SIZE, record, form - 1, &[1]));
        impossible(Block::of_planes(SIZE, record, form, &[1]));
    }
    possible(Block::of_planes(1 << 22, 4, 2, &[]));
    impossible(Block::of_planes((1 << 22) + 4, 4, 2, &[]));
}

#[test]
fn lags_are_few_and_short() {
    possible(Block::of_planes(SIZE, 2, 1, &[1; 3]));
    impossible(Block::of_planes(SIZE, 2, 1, &[1; 4]));
    impossible(Block::of_planes(SIZE, 2, 1, &[1; 31]));
    for form in 0..4 {
        let longest = 1 << (22 - form);
        possible(Block::of_planes(SIZE, 8, form, &[longest]));
        impossible(Block::of_planes(SIZE, 8, form, &[longest + 1]));
        impossible(Block::of_planes(SIZE, 8, form, &[1 << 28]));
    }
}

#[test]
fn parts_have_their_lengths_and_end_the_payload() {
    assert_eq!(possible(Block::of_main(&dots(SIZE))), [b'.'; SIZE]);
    for parts in [
        Vec::new(),
        dots(SIZE - 1),
        dots(SIZE + 1),
        dots(SIZE)[..4].to_vec(),
        [dots(SIZE), vec![0]].concat(),
        part(0, b"short"),
        part(7, &[bytes(&[]), repeated(b'.', SIZE)].concat()),
        part(7, &[repeated(b'.', SIZE), bytes(&[])].concat()),
        [vec![7], count((1 << 28) - 1), repeated(b'.', SIZE)].concat(),
    ] {
        impossible(Block::of_main(&parts));
    }

    let list = [stretch(SIZE - 2, 0), planes(2, 1, 0, &[])].concat();
    let ending = |plane: Vec<u8>| Block::new(SIZE, 0, &list, &[dots(SIZE - 2), plane].concat());
    possible(ending(part(7, &repeated(b'!', 2))));
    impossible(ending(part(7, &bytes(b"!!"))));
}

#[test]
fn a_part_has_a_method_that_its_block_allows() {
    let extended = sections(SIZE, &[Section::dots(SIZE)]).payload;
    for method in 1..=6 {
        let block = |part: Vec<u8>| Block::of_main(&part).with_method(method, 0);
        possible(block(dots(SIZE)));
        assert_eq!(block(part(5, &extended)).content().is_some(), method >= 5);
        for unknown in [8, 13, 255] {
            impossible(block(part(unknown, &extended)));
        }
    }
}

#[test]
fn no_part_has_more_than_the_most_steps() {
    // A literal, and a repeat of 2 + 44 + (16 + 13) × 2^5 + 25 bytes.
    let script = [step(b'a', &[0]), step(b'a', &[1, 15, 5, 13, 25])];
    let block = Block::of_main(&part(6, &steps(SIZE, 9, &script).payload));
    assert_eq!(possible(block.clone().with_method(6, 2)), [b'a'; SIZE]);
    possible(block.clone().with_method(6, u32::MAX));
    impossible(block.clone().with_method(6, 1));
    impossible(block.clone().with_method(3, 2));
    impossible(block);
}

#[test]
fn long_matches_lie_within_the_block() {
    let one = |gap, length| Block::of_repeats(&[[gap, length, fold(1)]]);
    possible(one(984, 16));
    possible(one(0, 1000));
    for (gap, length) in [(985, 16), (0, 1001), (9, 15), (9, 0), (!0, 17), (17, !0)] {
        impossible(one(gap, length));
    }
    possible(Block::of_repeats(&[[0, 16, fold(1)]; SIZE / 16]));
    impossible(Block::of_repeats(&[[0, 16, fold(1)]; SIZE / 16 + 1]));
    let most = (1 << 28) - 1;
    impossible(Block::new(SIZE, most, &stretch(SIZE, 0), &dots(SIZE)));
}

#[test]
fn long_matches_start_within_the_window_and_the_frame() {
    let reaching = |distance, window| Block {
        window,
        ..Block::of_repeats(&[[5, 50, fold(distance)]])
    };
    assert_eq!(possible(reaching(45, 1 << 31))[5..45], *BEFORE);
    for distance in [0, 46, i32::MAX, i32::MIN, -1] {
        impossible(reaching(distance, 1 << 31));
    }
    for window in [0, 1, 39] {
        possible(reaching(5 + window, window as u64));
        impossible(reaching(6 + window, window as u64));
    }
    let changing = |change| Block::of_repeats(&[[0, 20, fold(9)], [0, 20, fold(change)]]);
    possible(changing(-8));
    impossible(changing(-9));
    impossible(changing(-10));
}

#[test]
fn a_long_match_does_not_reach_into_the_frame_before() {
    let block = Block::of_repeats(&[[0, 16, fold(41)]]);
    let sound = Block::of_main(&dots(SIZE)).frame(&[b'.'; SIZE]).0;
    let content = [b".", &BEFORE[..15], &[b'.'; SIZE - 16]].concat();
    let stream = [sound, block.frame(&content).0].concat();
    let error = lzw::decompress(&stream, &DecodeOptions::new()).unwrap_err();
    assert!(matches!(error, Error::Corrupt { .. }), "{error}");
}

/// A stretch with any filter and a long-range match inside it, and then dots.
fn random_block(random: &mut Random) -> Block {
    const OPCODES: [u8; 10] = [0xE8, 0xFF, 0x15, 0x8B, 0x8D, 0x3D, 0, 0, 0x94, 0x97];
    let (filter, form) = (random.below(6).min(3) as u8, random.below(8) as u8);
    let record = (1 + random.below(4)) << (form & 3);
    let own = record * (1 + random.below(150));
    let repeat = [
        random.below(own),
        16 + random.below(40),
        2 + random.below(39) * 2,
    ];
    let (len, dot_count) = (own + repeat[1], 500);

    let mut parts = repeat_parts(&[repeat.map(|number| number as u32)]);
    let entry = if filter == 3 {
        parts.extend(dots(dot_count));
        for _ in 0..record {
            parts.extend(part(0, &noise(random.below(1 << 30) as u64, own / record)));
        }
        let lags: Vec<usize> = (0..random.below(4))
            .map(|_| [record >> (form & 3), 1 + random.below(70)][random.below(2)])
            .collect();
        planes(len, record, form, &lags)
    } else {
        let code: Vec<u8> = (0..own).map(|_| OPCODES[random.below(10)]).collect();
        parts.extend(part(7, &[bytes(&code), repeated(b'.', dot_count)].concat()));
        stretch(len, filter)
    };
    let list = [entry, stretch(dot_count, 0)].concat();
    Block::new(len + dot_count, 1, &list, &parts)
}

#[test]
fn the_decoders_agree_on_every_filter_and_on_changed_layouts() {
    let (mut random, mut possible_count) = (Random(1), 0);
    for _ in 0..1000 {
        let mut block = random_block(&mut random);
        possible(block.clone());
        block.payload[random.below(50)] ^= 1 << random.below(8);
        possible_count += usize::from(block.content().is_some());
    }
    assert!((20..980).contains(&possible_count), "{possible_count}");
}
