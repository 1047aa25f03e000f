//! Each rule of the extended codings, with a payload just within it and one just outside.

use lzw::{Coding, Method, Options, WhenFull};

use crate::by_hand::{
    Block, EXTENDED, MODELLED_EXTENDED, Section, bytes, code_lengths, count, lanes, repeated,
    sections, step, steps, token,
};
use crate::common::{Random, block_places, echoes, log, text};

#[track_caller]
fn possible(block: Block) -> Vec<u8> {
    block.content().expect("the payload is possible")
}

#[track_caller]
fn impossible(block: Block) {
    assert!(block.content().is_none(), "{block:?}");
}

/// A block in which `section` follows 200 dots, and should give `len` bytes.
fn after_dots(len: usize, section: Section) -> Block {
    sections(200 + len, &[Section::dots(200), section])
}

/// A section of one token for repeat 1, with the extension `15 + 64 + 2^width − 1 + raw`.
fn long_repeat(width: u8, raw: u32) -> Section {
    Section {
        raw: vec![(raw, width.into())],
        extensions: bytes(&[64 + width]),
        ..Section::new(bytes(&[]), &[token(1, 0, 15)])
    }
}

#[test]
fn an_age_is_below_the_number_of_strings() {
    possible(after_dots(4, Section::code(199)));
    for age in [200, 255, 256, 1 << 20, (1 << 29) - 2] {
        impossible(after_dots(4, Section::code(age)));
        impossible(Block {
            width: 32,
            ..after_dots(4, Section::code(age))
        });
    }
}

#[test]
fn an_age_is_below_the_capacity() {
    // After the most sections, the decoder has dropped old strings.
    for full_sections in [0, 1, 5] {
        let block = |age: u32| {
            let mut all = vec![Section::dots(65_536); full_sections];
            all.push(Section::new(bytes(b"abcd"), &[]));
            all.extend([Section::dots(252), Section::code(age)]);
            sections(65_536 * full_sections + 260, &all)
        };
        assert!(possible(block(255)).ends_with(b".abcd"));
        impossible(block(256));
    }
}

#[test]
fn a_frozen_section_defines_no_strings() {
    let block = |age: u32| {
        let first = Section::new(bytes(b"abcd"), &[]);
        let frozen = [Section::dots(100).frozen(), Section::code(0).frozen()];
        sections(
            112,
            &[&[first][..], &frozen, &[Section::code(age)]].concat(),
        )
    };
    assert!(possible(block(3)).ends_with(b".d...abcd"));
    impossible(block(4));
    impossible(sections(
        104,
        &[Section::dots(100).frozen(), Section::code(0)],
    ));
}

#[test]
fn a_phrase_cannot_start_the_block() {
    for kind in 1..=3 {
        let block = |run: u8| {
            let first = Section::new(bytes(b"a"), &[token(kind, run, 0)]);
            sections(103, &[first, Section::dots(100)])
        };
        assert!(possible(block(1)).starts_with(b"aaa."));
        impossible(block(0));
    }
    impossible(sections(104, &[Section::code(0), Section::dots(100)]));
}

#[test]
fn sections_end_with_the_block() {
    let run = Section {
        runs: bytes(&[37]),
        ..Section::new(repeated(b'a', 40), &[token(1, 3, 0)])
    };
    for (len, last) in [
        (4, Section::code(9)),
        (42, run),
        (70, Section::dots(70)),
        (2 + 79 + 1023 + 5, long_repeat(10, 5)),
    ] {
        possible(after_dots(len, last.clone()));
        for wrong in [0, 1, len - 1, len + 1] {
            impossible(after_dots(wrong, last.clone()));
        }
    }
    let mut longer = after_dots(4, Section::code(9));
    longer.payload.push(0);
    impossible(longer);
}

#[test]
fn lengths_cannot_wrap_around() {
    impossible(after_dots(100, long_repeat(28, (1 << 28) - 1)));
    // Sixteen phrases of 2^28 bytes, whose sum is zero in 32 bits.
    let phrases = Section {
        raw: vec![((1 << 27) - 80, 27); 16],
        tokens: repeated(token(1, 0, 15), 16),
        extensions: repeated(64 + 27, 16),
        ..Section::dots(100)
    };
    impossible(after_dots(100, phrases.clone()));
    impossible(after_dots(
        100,
        Section {
            raw: vec![((1 << 27) - 68, 27); 16],
            tokens: repeated(token(1, 3, 0), 16),
            runs: phrases.extensions,
            ..Section::dots(100)
        },
    ));
}

#[test]
fn a_class_has_at_most_28_raw_bits() {
    for width in [29, 32, 64, 191] {
        let section = |token: u8| Section {
            raw: vec![(0, 1); width.into()],
            ..Section::new(bytes(b"abc"), &[token])
        };
        let ages = bytes(&[width]);
        let excesses = || bytes(&[64 + width]);
        impossible(after_dots(
            7,
            Section {
                ages,
                ..section(token(0, 0, 0))
            },
        ));
        impossible(after_dots(
            68,
            Section {
                runs: excesses(),
                ..section(token(1, 3, 0))
            },
        ));
        impossible(after_dots(
            84,
            Section {
                extensions: excesses(),
                ..section(token(1, 0, 15))
            },
        ));
    }
}

#[test]
fn raw_bits_are_all_used() {
    let with_raw = |raw| {
        after_dots(
            4,
            Section {
                raw,
                ..Section::code(7)
            },
        )
    };
    possible(with_raw(vec![(0, 3)]));
    impossible(with_raw(vec![]));
    impossible(with_raw(vec![(0, 9)]));
}

#[test]
fn each_stream_has_what_the_tokens_need() {
    let block = |[literals, runs, extensions, ages]: [usize; 4]| {
        let section = Section {
            runs: repeated(0, runs),
            extensions: repeated(0, extensions),
            ages: repeated(0, ages),
            ..Section::new(repeated(b'a', literals), &[token(0, 3, 15), token(1, 0, 0)])
        };
        after_dots(3 + 19 + 2, section)
    };
    let right = [3, 1, 1, 1];
    possible(block(right));
    for stream in 0..4 {
        for wrong in [0, right[stream] - 1, right[stream] + 1, 20_000] {
            let mut counts = right;
            counts[stream] = wrong;
            impossible(block(counts));
        }
    }
}

#[test]
fn a_section_is_neither_empty_nor_too_large() {
    impossible(sections(100, &[Section::dots(0), Section::dots(100)]));
    possible(after_dots(65_536, Section::dots(65_536)));
    impossible(after_dots(65_537, Section::dots(65_537)));
    let repeats = |len: usize| {
        let tokens = repeated(token(1, 0, 0), len);
        after_dots(
            2 * len,
            Section {
                tokens,
                ..Section::dots(0)
            },
        )
    };
    possible(repeats(16_384));
    impossible(repeats(16_385));
}

#[test]
fn a_count_takes_at_most_four_bytes() {
    let literals = |stream: &[u8]| after_dots(1, Section::new(stream.to_vec(), &[]));
    possible(literals(b"\x84\x80\x80\x00a"));
    impossible(literals(b"\x84\x80\x80\x80\x00a"));
    for form in 0..4 {
        impossible(literals(
            &[count((1 << 28) - 4 + form), vec![1; 20]].concat(),
        ));
    }
}

#[test]
fn code_lengths_make_a_complete_code() {
    // The lane is one zero bit, which is the first code of length 1.
    let literal = |fields| after_dots(1, Section::new(lanes(1, &fields, &[&[0]]), &[]));
    let longest = |length: i32| (1..=length).chain([length]).collect::<Vec<i32>>();
    assert!(possible(literal(code_lengths(97, &longest(11)))).ends_with(b".a"));
    assert!(possible(literal(code_lengths(254, &[1, 1]))).ends_with(b".\xFE"));
    possible(literal(
        [code_lengths(0, &[1]), code_lengths(254, &[6])].concat(),
    ));
    for fields in [
        code_lengths(97, &longest(12)),
        code_lengths(97, &[0]),
        code_lengths(97, &[1, -1]),
        code_lengths(97, &[1, 1, 1]),
        code_lengths(97, &[1, 2, 1]),
        code_lengths(254, &[1, 2]),
        code_lengths(255, &[1]),
        code_lengths(255, &[1, 1]),
        [code_lengths(0, &[1]), code_lengths(255, &[6])].concat(),
        code_lengths(511, &[1, 1]),
        vec![(0, 1); 80],
    ] {
        impossible(literal(fields));
    }
}

#[test]
fn a_lane_is_as_long_as_its_codes() {
    let one_bit_each = code_lengths(97, &[1, 1]);
    let literals =
        |len, all: &[&[u8]]| after_dots(len, Section::new(lanes(len, &one_bit_each, all), &[]));
    for lane_count in [1, 8] {
        let (len, right): (usize, &[u8]) = (96 * lane_count, &[0xF0; 12]);
        assert!(possible(literals(len, &vec![right; lane_count])).ends_with(b"bbbb"));
        impossible(literals(len + 1, &vec![right; lane_count]));
        for lane in 0..lane_count {
            for wrong in [&[][..], &right[1..], &[0xF0; 13]] {
                let mut all = vec![right; lane_count];
                all[lane] = wrong;
                impossible(literals(len, &all));
            }
        }
    }
    let mut beyond_the_payload = lanes(8, &one_bit_each, &[&[0]]);
    beyond_the_payload.splice(1..2, count((1 << 28) - 1));
    impossible(after_dots(8, Section::new(beyond_the_payload, &[])));
}

/// The answers for a literal `a`, and for 44 more as three repeats.
fn many_a() -> Vec<Vec<u64>> {
    vec![
        step(b'a', &[0]),
        step(b'a', &[1, 13, 8]),
        step(b'a', &[1, 0]),
        step(b'a', &[1, 2]),
    ]
}

#[test]
fn a_band_must_hold_a_string() {
    let code = |first: u8, answers: &[u64]| {
        steps(47, 20, &[many_a(), vec![step(first, answers)]].concat())
    };
    // The group of `a` after `a` has three strings: two in band 0, and one in band 1.
    for answers in [[4, 0, 0], [4, 1, 0], [5, 0, 0]] {
        assert_eq!(possible(code(b'a', &answers)), [b'a'; 47]);
    }
    for band in 2..=11 {
        impossible(code(b'a', &[4 + band]));
    }
    impossible(code(b'b', &[4]));
    impossible(steps(47, 20, &[step(b'a', &[4])]));
}

#[test]
fn forgotten_strings_have_no_codes() {
    let after_flag = |flag: u64, answers: &[u64]| {
        let mut all = vec![step(b'a', &[0]); 256];
        all.push([vec![flag], step(b'a', answers)].concat());
        steps(258, 9, &all)
    };
    possible(after_flag(0, &[4, 0, 0]));
    possible(after_flag(1, &[1, 0]));
    impossible(after_flag(1, &[4]));
}

#[test]
fn a_modelled_repeat_may_start_the_block() {
    for repeat in 1..=3 {
        assert_eq!(
            possible(steps(30, 9, &[step(b'a', &[repeat, 13, 0])])),
            [b'a'; 30]
        );
    }
}

#[test]
fn steps_end_with_the_block() {
    let whole = steps(45, 20, &many_a());
    possible(whole.clone());
    for size in [30, 41, 44, 46] {
        impossible(Block {
            size,
            ..whole.clone()
        });
    }
    for step_count in [0, 3, 5, u32::MAX] {
        let mut block = whole.clone();
        block.payload[..4].copy_from_slice(&step_count.to_le_bytes());
        impossible(block);
    }
    let longest = step(b'a', &[1, 15, 15, 8, 15, (1 << 23) - 1]);
    impossible(steps(1000, 20, &[longest]));
}

/// What the encoder writes for a few kinds of data, with tables that fill and one that does not.
fn real_blocks() -> Vec<Block> {
    let mut blocks = Vec::new();
    for (method, coding) in [
        (EXTENDED, Coding::Extended),
        (MODELLED_EXTENDED, Coding::ModelledExtended),
    ] {
        for (data, width, policy) in [
            (log(1, 700), 20, WhenFull::Recycle),
            (text(1, 2500), 9, WhenFull::Freeze),
            (echoes(1, 6000), 9, WhenFull::Recycle),
        ] {
            let options = Options::new().method(Method::Lzw).coding(coding);
            let options = options.max_code_width(width).when_full(policy);
            let stream = lzw::compress(&data, &options).unwrap();
            let block = Block {
                method,
                width: width.into(),
                size: data.len(),
                payload: stream[block_places(&stream)[0].clone()][28..].to_vec(),
            };
            assert!(possible(block.clone()) == data);
            blocks.push(block);
        }
    }
    blocks
}

#[test]
fn a_payload_cannot_be_cut() {
    for block in real_blocks() {
        let len = block.payload.len();
        for cut in (1..16).chain([len / 2]).chain(len - 12..len) {
            let payload = block.payload[..cut].to_vec();
            impossible(Block { payload, ..block });
        }
    }
}

#[test]
fn the_decoders_agree_on_changed_payloads() {
    let (mut random, mut possible_count) = (Random(1), 0);
    let blocks = real_blocks();
    for mut block in blocks.iter().cycle().take(600).cloned() {
        let place = random.below(block.payload.len());
        match random.below(6) {
            0 => block.payload.insert(place, random.below(256) as u8),
            1 => drop(block.payload.remove(place)),
            2 => block.payload[place] = random.below(256) as u8,
            _ => block.payload[place] ^= 1 << random.below(8),
        }
        possible_count += usize::from(block.content().is_some());
    }
    assert!((20..580).contains(&possible_count), "{possible_count}");
}
