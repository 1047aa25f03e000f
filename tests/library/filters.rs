//! Filters: the data comes back, each part gets the right one, and none does harm.

use std::io::Write;

use lzw::{DecodeOptions, Encoder, Error, Filter, Format, Info, Method, Options};
use proptest::prelude::*;
use proptest::sample::select;

use crate::common::binary::{Word, arm64, assorted, grid, walk, weights, x86};
use crate::common::{CODINGS, Random, noise, text};
use crate::round_trip::check_streaming;

fn any_options() -> impl Strategy<Value = Options> {
    let record = || prop_oneof![3 => 2..=16u16, 1 => 17..=256u16];
    let filter = prop_oneof![
        3 => Just(Filter::Auto),
        3 => select(&[Filter::None, Filter::Delta(1), Filter::X86, Filter::Arm64]),
        1 => record().prop_map(Filter::Planes),
        2 => record().prop_map(Filter::Delta),
    ];
    let coding = prop_oneof![
        5 => select(&CODINGS).prop_map(|coding| Options::new().coding(coding)),
        3 => Just(Options::new()),
        1 => Just(Options::new().method(Method::Huffman)),
    ];
    let block_size = prop_oneof![1024..9000usize, 9000..400_000usize];
    let window = prop::option::of(prop_oneof![1024..40_000u64, 40_000..=2u64 << 30]);
    (coding, 1..=9u8, filter, block_size, window).prop_map(
        |(options, level, filter, block_size, window)| {
            let options = options.level(level).filter(filter).block_size(block_size);
            window.into_iter().fold(options, Options::long)
        },
    )
}

/// Compresses `data` with a flush after each `step` bytes, and a new frame at every third.
fn in_frames(data: &[u8], options: Options, step: usize) -> Vec<u8> {
    let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
    for (number, part) in data.chunks(step).enumerate() {
        encoder.write_all(part).unwrap();
        if number % 3 == 2 {
            encoder.end_frame().unwrap();
        } else {
            encoder.flush().unwrap();
        }
    }
    encoder.finish().unwrap()
}

proptest! {
    #![proptest_config(crate::seeded(96))]

    #[test]
    fn any_threads_and_writes(options in any_options(), seed: u64, len in prop_oneof![0..3000usize, 0..400_000usize], threads in 1..5usize, step in 1..70_000usize) {
        check_streaming(&assorted(seed, len), &options, threads, step);
    }

    #[test]
    fn flushes_and_frames(options in any_options(), seed: u64, len in 0..100_000usize, threads in 2..5usize, step in 500..30_000usize) {
        let data = assorted(seed, len);
        let packed = in_frames(&data, options.clone().threads(1), step);
        prop_assert!(in_frames(&data, options.threads(threads), step) == packed);
        prop_assert!(lzw::decompress(&packed, &DecodeOptions::new().threads(threads)).unwrap() == data);
    }
}

/// The stream, once it is certain that it gives `data` back.
fn pack(data: &[u8], options: &Options) -> Vec<u8> {
    let packed = lzw::compress(data, options).unwrap();
    assert!(lzw::decompress(&packed, &DecodeOptions::new()).unwrap() == data);
    packed
}

#[test]
fn each_part_of_a_mixed_input_gets_its_filter() {
    const LEN: usize = 600_001;
    let parts = [
        (Filter::Delta(4), walk(1, LEN, Word::little(2), 2)),
        (Filter::X86, x86(1, LEN)),
        (Filter::Planes(4), weights(1, LEN)),
        (Filter::Delta(2), grid(1, LEN, Word::big(2), 500)),
        (Filter::Arm64, arm64(1, LEN)),
    ];
    let mut data = Vec::new();
    for ((_, part), seed) in parts.iter().zip(0..) {
        data.extend(text(seed, 200_000));
        data.extend(part);
    }

    let packed = pack(&data, &Options::new());
    let found = Info::read(&packed[..]).unwrap().filters;
    for (expected, _) in parts {
        let is_right = |&(filter, len): &(Filter, u64)| {
            filter == expected && len.abs_diff(LEN as u64) < LEN as u64 / 4
        };
        assert!(found.iter().any(is_right), "{expected:?} in {found:?}");
    }
    assert!(packed.len() < pack(&data, &Options::new().filter(Filter::None)).len());
}

#[test]
fn an_array_shrinks_as_much_at_any_alignment() {
    for array in [weights(1, 300_000), walk(1, 300_000, Word::big(4), 2)] {
        let aligned = pack(&array, &Options::new()).len();
        for shift in 1..8 {
            let shifted = pack(&array[shift..], &Options::new()).len();
            assert!(
                shifted < aligned + aligned / 50,
                "{shift}: {shifted} {aligned}"
            );
        }
    }
}

#[test]
fn sound_is_not_taken_for_machine_code() {
    for seed in 1..=10 {
        let packed = pack(&walk(seed, 40_000, Word::little(2), 2), &Options::new());
        let found = Info::read(&packed[..]).unwrap().filters;
        assert!(
            matches!(found[..], [(Filter::Delta(4), 39_000..)]),
            "{seed}: {found:?}"
        );
    }
}

/// Arrays that look as if a filter would help, but whose repeats it would hide.
fn deceptive_arrays() -> Vec<(&'static str, Vec<u8>)> {
    const LEN: usize = 600_000;
    let mut random = Random(1);
    let mut picks = |values: &[u8], len: usize| -> Vec<u8> {
        let pick = |_| &values[len * random.below(values.len() / len)..][..len];
        (0..LEN / len).flat_map(pick).copied().collect()
    };
    let sound = walk(1, 100_000, Word::little(2), 1);
    let tile = grid(1, 128 * 64, Word::little(2), 64);
    let tiled: Vec<u8> = tile.chunks(128).flat_map(|row| row.repeat(8)).collect();

    let mut near_copies = weights(1, LEN / 6).repeat(6);
    let mut places = Random(2);
    for _ in 0..LEN / 200 {
        near_copies[places.below(LEN)] ^= 1;
    }
    vec![
        ("16 floats", picks(&weights(1, 64), 4)),
        ("1,000 floats", picks(&weights(1, 4000), 4)),
        ("200 doubles", picks(&weights(1, 1600), 8)),
        ("40 colours", picks(&noise(1, 120), 3)),
        ("snatches of sound", picks(&sound, 200)),
        ("a loop of sound", sound.repeat(6)),
        ("near copies", near_copies),
        ("a tiled image", tiled.repeat(9)),
    ]
}

#[test]
fn the_choice_of_filters_does_no_harm() {
    let mut inputs = deceptive_arrays();
    for len in [0, 1, 17, 100, 600, 4097, 20_000] {
        inputs.push(("a few floats", weights(1, len)));
        inputs.push(("a little sound", walk(1, len, Word::little(2), 2)));
        inputs.push(("a little code", x86(1, len)));
    }
    let mut harmed = Vec::new();
    for (name, data) in inputs {
        for level in [1, 3, 6] {
            let size = |filter| pack(&data, &Options::new().level(level).filter(filter)).len();
            let (auto, none) = (size(Filter::Auto), size(Filter::None));
            // In a large block the long matches are listed, at a cost that shows only if little else is left.
            let list = if data.len() > 128 << 10 { 128 } else { 0 };
            if auto > none + list.max(none / 200) {
                harmed.push(format!("{name} at level {level}: {auto} for {none}"));
            }
        }
    }
    assert!(harmed.is_empty(), "{harmed:#?}");
}

#[test]
fn copies_of_noise_within_a_block_shrink() {
    for len in [3000, 70_001, 400_000] {
        let copy = |seed| [text(seed, 501), noise(1, len)].concat();
        let data: Vec<u8> = (0..4).flat_map(copy).collect();
        let size = pack(&data, &Options::new()).len();
        assert!(size < len + len / 10 + 2000, "{size} for {len}");
    }
}

#[test]
fn impossible_filters_and_windows_are_errors() {
    let mut all = vec![
        Options::new().filter(Filter::Planes(0)),
        Options::new().filter(Filter::Planes(1)),
        Options::new().filter(Filter::Planes(257)),
        Options::new().filter(Filter::Delta(0)),
        Options::new().filter(Filter::Delta(257)),
        Options::new().long(0),
        Options::new().long(1023),
        Options::new().long((2 << 30) + 1),
        Options::new().long(1 << 20).rsyncable(true),
    ];
    for format in [
        Format::Z,
        Format::Tiff,
        Format::Gif { symbol_width: 8 },
        Format::Pdf { early_change: true },
    ] {
        let options = || Options::new().format(format);
        assert!(lzw::compress(b"abc", &options().filter(Filter::None)).is_ok());
        all.extend([options().long(1 << 20), options().filter(Filter::X86)]);
    }
    for options in all {
        let result = lzw::compress(b"abc", &options);
        assert!(
            matches!(result, Err(Error::InvalidOptions(_))),
            "{options:?}"
        );
    }
    let raw = lzw::RawEncoder::new(&Options::new().format(Format::Tiff).long(1 << 20));
    assert!(matches!(raw, Err(Error::InvalidOptions(_))));
}
