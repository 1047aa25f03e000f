//! Frames with a window: seeking, recovery and memory.

use std::io::{Cursor, Read, Seek, SeekFrom};

use lzw::{DecodeOptions, Decoder, Error, Header, Loss, Options, SeekableDecoder};

use crate::common::binary::assorted;
use crate::common::{Random, block_places, noise, text};
use crate::frames::recover;
use crate::round_trip::check_streaming;

#[test]
fn seeks_go_forwards_and_backwards_over_frames() {
    let (mut data, mut stream) = (Vec::new(), Vec::new());
    let blocks = || Options::new().level(1).block_size(50_000);
    // The longer frames hold places that the decoder remembers.
    for (content, options) in [
        (noise(1, 130_001).repeat(10), blocks().long(1 << 20)),
        (text(1, 120_000), blocks()),
        (Vec::new(), blocks().long(1024)),
        (assorted(1, 1_200_000), blocks().long(300_000)),
        (noise(2, 60_000).repeat(2), blocks().long(1 << 30)),
    ] {
        stream.extend(lzw::compress(&content, &options).unwrap());
        data.extend(content);
    }

    let mut random = Random(1);
    let edges = [1_300_009, 1_300_010, 1_420_010, 1_420_009, 2_620_010, 0];
    let places: Vec<usize> = (0..data.len())
        .step_by(170_003)
        .chain((0..data.len()).rev().step_by(230_003))
        .chain(edges)
        .chain((0..30).map(|_| random.below(data.len())))
        .collect();
    for threads in [1, 3] {
        let options = DecodeOptions::new().threads(threads);
        let mut decoder = SeekableDecoder::new(Cursor::new(&stream), &options).unwrap();
        for (number, &start) in places.iter().enumerate() {
            let end = data.len().min(start + 1 + random.below(80_000));
            if number % 7 == 6 {
                assert_eq!(decoder.seek(SeekFrom::End(0)).unwrap(), data.len() as u64);
            }
            if number % 3 == 2 {
                decoder.expect_end(end as u64);
            }
            let mut bytes = vec![0; end - start];
            decoder.seek(SeekFrom::Start(start as u64)).unwrap();
            decoder.read_exact(&mut bytes).unwrap();
            assert!(bytes == data[start..end], "{start}..{end}");
        }
    }
}

#[test]
fn a_seek_past_damage_reaches_the_next_frame_and_the_blocks_before() {
    let content = noise(1, 10_000).repeat(4);
    let frame = lzw::compress(&content, &Options::new().block_size(8000).long(1 << 20)).unwrap();
    let mut stream = frame.repeat(2);
    stream[block_places(&frame)[1].end - 1] ^= 1;
    let mut decoder = SeekableDecoder::new(Cursor::new(stream), &DecodeOptions::new()).unwrap();
    for (start, is_sound) in [(18_000, false), (75_000, true), (9000, false), (10, true)] {
        let mut bytes = [0; 100];
        decoder.seek(SeekFrom::Start(start as u64)).unwrap();
        assert_eq!(decoder.read_exact(&mut bytes).is_ok(), is_sound, "{start}");
        assert!(!is_sound || bytes == content[start % 40_000..][..100]);
    }
}

#[test]
fn matches_are_found_after_the_window_has_wrapped() {
    for (window, block_size) in [(5000, 1024), (100_003, 30_000), (9 << 20, 1 << 20)] {
        let period = window - window / 9;
        let data = noise(1, period).repeat(3);
        let options = Options::new().level(1).block_size(block_size);
        let packed = lzw::compress(&data, &options.long(window as u64)).unwrap();
        assert!(packed.len() < period + period / 2, "{window}");
        assert!(lzw::decompress(&packed, &DecodeOptions::new()).unwrap() == data);
        assert!(recover(&packed).unwrap() == (data, Vec::new()));
    }
}

#[test]
fn copies_at_the_edge_of_the_window_come_back() {
    for period in [4095, 4096, 4097, 5119, 5120, 5121] {
        let options = Options::new().block_size(1024).long(4096);
        check_streaming(&noise(1, period).repeat(5), &options, 3, 777);
    }
}

/// Ten blocks. The fourth copies the second, the sixth copies the fourth, and the last copies the first.
fn linked_blocks() -> (Vec<u8>, Vec<u8>) {
    let data = [0, 1, 2, 1, 4, 1, 6, 7, 8, 0].map(|seed| noise(seed, 4096));
    let data = data.concat();
    let options = Options::new().block_size(4096).long(1 << 20);
    let stream = lzw::compress(&data, &options).unwrap();
    assert!(stream.len() < 8 * 4096);
    (data, stream)
}

/// The blocks that recovery reports as lost, once it is certain that all other bytes are right.
#[track_caller]
fn lost_blocks(stream: &[u8], data: &[u8]) -> Vec<u64> {
    let (saved, losses) = recover(stream).unwrap();
    assert!(!losses.is_empty());
    let (mut expected, mut lost) = (data.to_vec(), Vec::new());
    for loss in losses {
        if let Loss::Zeroed(range) = loss {
            expected[range.start as usize..range.end as usize].fill(0);
            lost.extend(range.start / 4096..range.end.div_ceil(4096));
        }
    }
    assert!(saved == expected);
    lost
}

#[test]
fn recovery_loses_the_copies_of_a_lost_block_and_no_more() {
    let (data, stream) = linked_blocks();
    let places = block_places(&stream);
    for (block, expected) in [(0, &[0, 9][..]), (1, &[1, 3, 5]), (7, &[7]), (9, &[9])] {
        let place = places[block].clone();
        for at in [place.start + 3, place.end - 1] {
            let mut damaged = stream.clone();
            damaged[at] ^= 1;
            assert_eq!(lost_blocks(&damaged, &data), expected);
            // The window, in the frame header.
            damaged[14] ^= 1;
            assert_eq!(lost_blocks(&damaged, &data), expected);
        }
        let without = [&stream[..place.start], &stream[place.end..]].concat();
        assert_eq!(lost_blocks(&without, &data), expected);
    }
}

#[test]
fn recovery_needs_no_frame_header_for_long_range_matches() {
    let (data, stream) = linked_blocks();
    assert_eq!(lost_blocks(&stream[21..], &data), [0; 0]);
    let after_a_frame = [&stream[..], &stream[block_places(&stream)[1].start..]].concat();
    assert_eq!(lost_blocks(&after_a_frame, &data.repeat(2)), [10, 19]);
}

#[test]
fn only_a_limit_that_is_set_counts_the_window() {
    let data = noise(1, 5000).repeat(3);
    let packed = lzw::compress(&data, &Options::new().block_size(4096).long(2 << 30)).unwrap();
    assert_eq!(Header::parse(&packed).unwrap().window, Some(2 << 30));
    for options in [
        DecodeOptions::new(),
        DecodeOptions::new().memory_limit(3 << 30),
    ] {
        assert!(lzw::decompress(&packed, &options).unwrap() == data);
    }

    let limited = DecodeOptions::new().memory_limit(1 << 30);
    let readers: [Box<dyn Read>; 3] = [
        Box::new(Decoder::new(&packed[..], &limited).unwrap()),
        Box::new(Decoder::recovering(&packed[..], &limited).unwrap()),
        Box::new(SeekableDecoder::new(Cursor::new(&packed), &limited).unwrap()),
    ];
    for mut reader in readers {
        let error = Error::from(reader.read(&mut [0]).unwrap_err());
        assert!(matches!(error, Error::MemoryLimit { needed, .. } if needed >= 2 << 30));
    }
}
