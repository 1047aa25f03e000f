//! Whatever the options, the data comes back, and the compressed bytes do not depend on the machine.

use std::io::{Read, Write};

use lzw::{
    Coding, DecodeOptions, Decoder, Encoder, Error, Format, Method, Options, RawDecoder,
    RawEncoder, WhenFull,
};
use proptest::prelude::*;
use proptest::sample::select;
use weezl::BitOrder;

use crate::common::{echoes, log, mixed, noise, text};

const RAW: [Format; 5] = [
    Format::Tiff,
    Format::Pdf {
        early_change: false,
    },
    Format::Gif { symbol_width: 2 },
    Format::Gif { symbol_width: 5 },
    Format::Gif { symbol_width: 8 },
];

fn native_options() -> impl Strategy<Value = Options> {
    let widths = (
        prop_oneof![3 => 9..=13u8, 1 => 14..=32u8],
        prop_oneof![3 => Just(9), 1 => 9..=32u8],
    );
    let choices = (
        select(&[Coding::Plain, Coding::Phased, Coding::Modelled]),
        select(&[WhenFull::Freeze, WhenFull::Reset, WhenFull::Monitor]),
    );
    let lzw = (1..=9u8, widths, choices).prop_map(|(level, (max, min), (coding, policy))| {
        Options::new()
            .level(level)
            .code_width(min.min(max))
            .max_code_width(max)
            .coding(coding)
            .when_full(policy)
    });
    (
        prop_oneof![9 => lzw, 1 => Just(Options::new().method(Method::Huffman))],
        1024..400_000usize,
    )
        .prop_map(|(options, size)| options.block_size(size))
}

fn extended_options() -> impl Strategy<Value = Options> {
    let coding = prop_oneof![3 => Just(Coding::Extended), 1 => Just(Coding::ModelledExtended)];
    let policy = select(&[
        WhenFull::Freeze,
        WhenFull::Reset,
        WhenFull::Monitor,
        WhenFull::Recycle,
    ]);
    let width = prop_oneof![9..=13u8, 14..=32u8];
    let block_size = prop_oneof![1024..50_000usize, 260_000..400_000usize];
    (
        1..=9u8,
        coding,
        policy,
        width,
        block_size,
        prop::bool::weighted(0.2),
    )
        .prop_map(|(level, coding, policy, width, block_size, rsyncable)| {
            let options = Options::new()
                .level(level)
                .when_full(policy)
                .max_code_width(width)
                .block_size(block_size)
                .rsyncable(rsyncable);
            options.coding(coding)
        })
}

fn data_for(format: Format, seed: u64, len: usize) -> Vec<u8> {
    let width = if let Format::Gif { symbol_width } = format {
        symbol_width
    } else {
        8
    };
    mixed(seed, len)
        .iter()
        .map(|byte| byte & 0xFF >> (8 - width))
        .collect()
}

pub fn check_streaming(data: &[u8], options: &Options, threads: usize, step: usize) {
    let packed = lzw::compress(data, &options.clone().threads(1)).unwrap();
    let mut encoder = Encoder::new(Vec::new(), &options.clone().threads(threads)).unwrap();
    data.chunks(step)
        .for_each(|part| encoder.write_all(part).unwrap());
    assert!(encoder.finish().unwrap() == packed);
    let mut decoder = Decoder::new(&packed[..], &DecodeOptions::new().threads(threads)).unwrap();
    let (mut back, mut buffer) = (Vec::new(), vec![0; step]);
    while let count @ 1.. = decoder.read(&mut buffer).unwrap() {
        back.extend_from_slice(&buffer[..count]);
    }
    assert!(back == data);
    assert_eq!(decoder.warnings(), []);
}

proptest! {
    #![proptest_config(crate::seeded(96))]

    #[test]
    fn lzw(options in native_options(), seed: u64, len in prop_oneof![0..3000usize, 0..700_000usize], threads in 1..5usize, step in 1..70_000usize) {
        check_streaming(&mixed(seed, len), &options, threads, step);
    }

    #[test]
    fn extended(options in extended_options(), kind in 0..4usize, seed: u64, len in prop_oneof![0..3000usize, 0..600_000usize], threads in 1..5usize, step in 1..70_000usize) {
        check_streaming(&[mixed, text, log, echoes][kind](seed, len), &options, threads, step);
    }

    #[test]
    fn z(width in 9..=16u8, level in select(&[3, 3, 9]), seed: u64, len in prop_oneof![0..3000usize, 0..400_000usize], threads in 1..5usize, step in 1..70_000usize) {
        check_streaming(&mixed(seed, len), &Options::new().format(Format::Z).max_code_width(width).level(level).block_size(64 << 10), threads, step);
    }

    #[test]
    fn raw_streams_agree_with_weezl(format in select(&RAW), level in select(&[3, 9]), seed: u64, len in 0..60_000usize, block_size in 1024..100_000usize) {
        let data = data_for(format, seed, len);
        let (mut their_encoder, mut their_decoder) = match format {
            Format::Tiff => (weezl::encode::Encoder::with_tiff_size_switch(BitOrder::Msb, 8), weezl::decode::Decoder::with_tiff_size_switch(BitOrder::Msb, 8)),
            Format::Gif { symbol_width } => (weezl::encode::Encoder::new(BitOrder::Lsb, symbol_width), weezl::decode::Decoder::new(BitOrder::Lsb, symbol_width)),
            _ => (weezl::encode::Encoder::new(BitOrder::Msb, 8), weezl::decode::Decoder::new(BitOrder::Msb, 8)),
        };
        let options = Options::new().format(format).level(level).block_size(block_size);
        let ours = lzw::compress(&data, &options).unwrap();
        prop_assert!(their_decoder.decode(&ours).unwrap() == data);
        prop_assert!(RawEncoder::new(&options).unwrap().encode(&data).unwrap() == ours);
        for packed in [ours, their_encoder.encode(&data).unwrap()] {
            prop_assert!(lzw::decompress(&packed, &DecodeOptions::new().format(format)).unwrap() == data);
            let mut back = vec![0; len + 1];
            prop_assert_eq!(RawDecoder::new(format).unwrap().decode(&packed, &mut back).unwrap(), len);
            prop_assert!(back[..len] == data);
        }
    }

    #[test]
    fn best_is_never_larger_in_a_fixed_format(format in select([&RAW[..], &[Format::Z]].concat()), seed: u64, len in 0..150_000usize) {
        let (data, options) = (data_for(format, seed, len), Options::new().format(format).block_size(64 << 10));
        prop_assert!(lzw::compress(&data, &options.clone().level(9)).unwrap().len() <= lzw::compress(&data, &options).unwrap().len());
    }
}

#[test]
fn every_length_around_the_width_changes_and_the_first_reset() {
    // Noise over 64 values gives about a code a byte, and yet is not stored.
    let data: Vec<u8> = [
        vec![0; 3000],
        noise(1, 900).iter().map(|byte| byte & 63).collect(),
    ]
    .concat();
    let all = [Coding::Plain, Coding::Phased, Coding::Modelled]
        .map(|coding| Options::new().coding(coding));
    for options in all.into_iter().chain([Options::new().format(Format::Z)]) {
        (3000..data.len()).for_each(|len| {
            check_streaming(
                &data[..len],
                &options
                    .clone()
                    .max_code_width(10)
                    .when_full(WhenFull::Reset),
                1,
                5000,
            )
        });
    }
}

#[test]
fn extended_blocks_can_end_anywhere_in_a_run_or_a_phrase() {
    let data = [
        log(1, 950),
        noise(1, 50),
        log(1, 150),
        vec![0; 80],
        log(1, 100),
    ]
    .concat();
    for level in [1, 3, 6, 7] {
        let options = Options::new().level(level).method(Method::Lzw);
        for len in (0..80).chain(950..data.len()) {
            check_streaming(&data[..len], &options, 1, 5000);
        }
    }
}

#[test]
fn z_is_read_in_parallel_with_and_without_clears() {
    let data = [text(1, 4 << 20), vec![0; 20 << 20], mixed(2, 3 << 20)].concat();
    for (width, policy) in [
        (16, WhenFull::Freeze),
        (13, WhenFull::Freeze),
        (16, WhenFull::Monitor),
        (11, WhenFull::Reset),
    ] {
        let packed = lzw::compress(
            &data,
            &Options::new()
                .format(Format::Z)
                .max_code_width(width)
                .when_full(policy)
                .block_size(32 << 20),
        )
        .unwrap();
        for threads in [1, 3] {
            assert!(
                lzw::decompress(&packed, &DecodeOptions::new().threads(threads)).unwrap() == data,
                "{width} {policy:?} {threads}"
            );
        }
    }
}

#[test]
fn a_full_table_of_long_strings_is_read_in_parallel() {
    let data = [vec![0; 30 << 20], text(1, 3 << 20)].concat();
    let packed = lzw::compress(
        &data,
        &Options::new()
            .format(Format::Z)
            .when_full(WhenFull::Freeze)
            .block_size(64 << 20),
    )
    .unwrap();
    assert!(lzw::decompress(&packed, &DecodeOptions::new().threads(2)).unwrap() == data);
}

#[test]
fn noise_hardly_grows_and_hides_no_text() {
    for (len, level) in [
        (0, 3),
        (1, 1),
        (5000, 9),
        (70_000, 3),
        (9 << 20, 1),
        (9 << 20, 9),
    ] {
        assert!(
            lzw::compress(&noise(1, len), &Options::new().level(level))
                .unwrap()
                .len()
                < len + len / 10_000 + 64
        );
    }
    let packed = lzw::compress(
        &[noise(1, 3 << 20), text(1, 1 << 20)].concat(),
        &Options::new(),
    )
    .unwrap();
    assert!(packed.len() < (3 << 20) + (1 << 19));
}

#[test]
fn the_top_level_takes_huffman_where_it_is_smallest() {
    let data: Vec<u8> = noise(1, 100_000).iter().map(|byte| byte & 127).collect();
    let size = |options: Options| lzw::compress(&data, &options).unwrap().len();
    let huffman = size(Options::new().method(Method::Huffman));
    let best = || Options::new().level(9);
    assert_eq!(size(best().coding(Coding::Modelled)), huffman);
    // Extended codes may do better still, as Huffman codes for literals with a smaller table.
    assert!(size(best()) <= huffman);
    assert!(huffman < size(best().method(Method::Lzw)));
}

#[test]
fn fixed_16_bit_codes_take_two_bytes_each() {
    let packed =
        lzw::compress(&[7; 55], &Options::new().code_width(16).max_code_width(16)).unwrap();
    let codes: Vec<u8> = [7u16]
        .into_iter()
        .chain(257..266)
        .flat_map(u16::to_le_bytes)
        .collect();
    assert_eq!(packed[17 + 28..packed.len() - 18], codes);
}

#[test]
fn options_that_cannot_be_met_are_errors() {
    let (lzw, z, tiff) = (
        Options::new,
        || Options::new().format(Format::Z),
        || Options::new().format(Format::Tiff),
    );
    for options in [
        lzw().level(0),
        lzw().code_width(8),
        lzw().max_code_width(33),
        lzw().code_width(12).max_code_width(11),
        lzw().block_size(1023),
        lzw().block_size((256 << 20) + 1),
        lzw().monitor_threshold(f64::NAN),
        lzw().monitor_threshold(1.1).when_full(WhenFull::Freeze),
        lzw().method(Method::Huffman).coding(Coding::Plain),
        lzw().format(Format::Gif { symbol_width: 1 }),
        lzw().coding(Coding::Phased).when_full(WhenFull::Recycle),
        lzw().code_width(9).when_full(WhenFull::Recycle),
        z().when_full(WhenFull::Recycle),
        z().coding(Coding::Extended),
        z().max_code_width(17),
        z().code_width(10),
        z().coding(Coding::Phased),
        z().method(Method::Huffman),
        z().max_code_width(9).when_full(WhenFull::Freeze),
        tiff().when_full(WhenFull::Recycle),
        tiff().max_code_width(13),
        tiff().when_full(WhenFull::Monitor),
    ] {
        assert!(
            matches!(lzw::compress(b"", &options), Err(Error::InvalidOptions(_))),
            "{options:?}"
        );
    }
}
