//! What each level promises, with the extended codings that it chooses.

use std::io::{Cursor, Read, Seek, SeekFrom};

use lzw::{
    BlockKind, Coding, DecodeOptions, Decoder, Error, Filter, Header, Info, Loss, Method, Options,
    SeekableDecoder, WhenFull,
};

use crate::common::{Random, block_header, block_places, echoes, log, mixed, noise, record, text};

fn coding_of(level: u8) -> Coding {
    if level <= 6 {
        Coding::Extended
    } else {
        Coding::ModelledExtended
    }
}

/// `data` in blocks of 10,000 bytes, all of the level's own coding.
fn in_blocks(data: &[u8], level: u8) -> Vec<u8> {
    let options = Options::new()
        .level(level)
        .coding(coding_of(level))
        .method(Method::Lzw)
        .block_size(10_000);
    let stream = lzw::compress(data, &options).unwrap();
    assert_eq!(
        Info::read(&stream[..]).unwrap().blocks,
        [(
            BlockKind::Lzw(coding_of(level)),
            data.len().div_ceil(10_000) as u64
        )]
    );
    stream
}

#[test]
fn the_modelled_levels_are_no_larger_than_level_6_on_small_files() {
    for (len, seed) in [1, 20, 100, 400, 1024, 2400, 8000, 30_000]
        .into_iter()
        .zip(1..)
    {
        for kind in [text, log, echoes, mixed, noise] {
            let data = kind(seed, len);
            let size = |level| {
                lzw::compress(&data, &Options::new().level(level))
                    .unwrap()
                    .len()
            };
            let sizes = [6, 7, 8, 9].map(size);
            assert!(
                sizes.iter().all(|&size| size <= sizes[0]),
                "{len} bytes: {sizes:?}"
            );
        }
    }
}

/// The size of `data` at `level`, from which it comes back.
fn size_at(level: u8, data: &[u8]) -> usize {
    let stream = lzw::compress(data, &Options::new().level(level)).unwrap();
    assert!(lzw::decompress(&stream, &DecodeOptions::new()).unwrap() == data);
    stream.len()
}

#[test]
fn every_level_shrinks_data_that_is_all_literals() {
    let mut random = Random(1);
    let data: Vec<u8> = (0..400_000).map(|_| random.below(128) as u8).collect();
    for level in [1, 2, 3, 6] {
        assert_eq!(
            100 * size_at(level, &data) / data.len(),
            87,
            "level {level}"
        );
    }
}

#[test]
fn a_large_block_takes_the_model_only_where_that_saves_much() {
    let is_modelled = |data: &[u8]| {
        let stream = lzw::compress(data, &Options::new().level(9).filter(Filter::None)).unwrap();
        Info::read(&stream[..]).unwrap().blocks == [(BlockKind::Lzw(coding_of(9)), 1)]
    };
    // Huffman codes for 23 equally likely bytes waste under 2%.
    let mut random = Random(1);
    let even: Vec<u8> = (0..300_000).map(|_| random.below(23) as u8).collect();
    assert!(!is_modelled(&even));
    assert!(is_modelled(&log(1, 300_000)));
}

#[test]
fn each_better_parse_or_coding_saves_at_least_one_percent() {
    let data = [text(1, 150_000), log(1, 150_000)].concat();
    let [greedy, lazy, optimal, modelled] = [3, 5, 6, 9].map(|level| size_at(level, &data));
    for (larger, smaller) in [(greedy, lazy), (lazy, optimal), (optimal, modelled)] {
        assert!(100 * smaller <= 99 * larger, "{smaller} after {larger}");
    }
}

#[test]
fn the_optimal_parse_finds_a_period_within_its_first_span() {
    for period in [1, 2, 7, 100, 255, 256, 257] {
        let data = noise(1, period).repeat(100_000 / period);
        for level in [6, 9] {
            let size = size_at(level, &data);
            assert!(
                size < period + period / 4 + 100,
                "level {level}, period {period}: {size}"
            );
        }
    }
}

#[test]
fn the_largest_block_of_each_level_fits_the_default_memory_limit() {
    for level in 1..=9 {
        let stream = lzw::compress(b"", &Options::new().level(level)).unwrap();
        let header = Header::parse(&stream).unwrap();
        let (size, width) = (
            header.block_size.unwrap() as u64,
            header.max_code_width.unwrap(),
        );
        let method = u64::from(stream[5] & 15);
        // The payload is as long as one can be, and claims the most steps.
        let worst = [
            record(b"\x8CLZW", &[(2, 1), (method, 2), (size, 4), (7, 2)]),
            block_header(method, width.into(), 0, size, size, 0),
            vec![0xFF; size as usize],
        ]
        .concat();
        let within = |options: DecodeOptions| lzw::decompress(&worst, &options).unwrap_err();
        assert!(
            matches!(
                within(DecodeOptions::new()),
                Error::Corrupt { offset: 17, .. }
            ),
            "level {level}"
        );
        assert!(matches!(
            within(DecodeOptions::new().memory_limit(2 * size)),
            Error::MemoryLimit { .. }
        ));
    }
}

#[test]
fn each_level_decodes_in_just_the_memory_that_it_asks_for() {
    let data = log(1, 60_000);
    for level in 1..=9 {
        let stream = lzw::compress(&data, &Options::new().level(level)).unwrap();
        let within = |limit| lzw::decompress(&stream, &DecodeOptions::new().memory_limit(limit));
        let Err(Error::MemoryLimit { needed, .. }) = within(100_000) else {
            panic!("level {level} is not refused");
        };
        assert!(matches!(within(needed - 1), Err(Error::MemoryLimit { .. })));
        assert!(within(needed).unwrap() == data);
    }
}

#[test]
fn ranges_are_read_at_each_level() {
    let (data, mut random) = (log(1, 55_000), Random(1));
    for level in 1..=9 {
        let stream = Cursor::new(in_blocks(&data, level));
        let mut reader = SeekableDecoder::new(stream, &DecodeOptions::new().threads(2)).unwrap();
        for _ in 0..12 {
            let start = random.below(data.len());
            let mut part = vec![0; random.below(data.len() - start + 1).min(15_000)];
            reader.seek(SeekFrom::Start(start as u64)).unwrap();
            reader.read_exact(&mut part).unwrap();
            assert!(data[start..].starts_with(&part), "level {level}");
        }
    }
}

#[test]
fn recovery_loses_only_the_damaged_block_at_each_level() {
    let data = log(1, 40_000);
    let mut expected = data.clone();
    expected[10_000..20_000].fill(0);
    for level in 1..=9 {
        let whole = in_blocks(&data, level);
        let block = block_places(&whole)[1].clone();
        for place in [
            block.start + 2,
            block.start + 28,
            block.start + 900,
            block.end - 1,
        ] {
            let mut stream = whole.clone();
            stream[place] ^= 0x10;
            let mut decoder = Decoder::recovering(&stream[..], &DecodeOptions::new()).unwrap();
            let mut saved = Vec::new();
            decoder.read_to_end(&mut saved).unwrap();
            assert!(saved == expected, "level {level}, offset {place}");
            assert_eq!(
                decoder.take_losses(),
                [
                    Loss::Damage(block.start as u64),
                    Loss::Zeroed(10_000..20_000)
                ]
            );
        }
    }
}

#[test]
fn a_block_does_not_depend_on_those_before_it() {
    // The tables are kept from block to block, and these blocks end in each parser's range.
    let first = [log(1, 200_000), echoes(1, 70_000)].concat();
    for level in 1..=7 {
        let policy = [WhenFull::Recycle, WhenFull::Monitor][usize::from(level % 2)];
        let options = Options::new()
            .level(level)
            .coding(coding_of(level))
            .max_code_width(14)
            .when_full(policy);
        let options = options.block_size(first.len()).threads(1);
        let last_payload = |data: &[u8]| {
            let stream = lzw::compress(data, &options).unwrap();
            stream[block_places(&stream).pop().unwrap()][28..].to_vec()
        };
        for len in [1000, 30_000, first.len()] {
            let last = log(2, len);
            assert!(
                last_payload(&[&first[..], &last].concat()) == last_payload(&last),
                "level {level}, {len} bytes"
            );
        }
    }
}
