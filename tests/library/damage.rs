//! Damage to `.lzw` is always noticed, and no byte of a damaged block is handed out.

use std::io::Read;

use lzw::{BlockKind, DecodeOptions, Decoder, Error, Filter, Info, Method, Options};

use crate::common::binary::{Word, arm64, walk, x86};
use crate::common::{CODINGS, block_header, block_places, frame_header, log, noise, record, text};

/// The error, once it is certain that all before it was right.
fn failure(stream: &[u8], data: &[u8]) -> Error {
    let mut back = Vec::new();
    let error = Decoder::new(stream, &DecodeOptions::new())
        .and_then(|mut decoder| Ok(decoder.read_to_end(&mut back)?))
        .unwrap_err();
    assert!(data.starts_with(&back));
    error
}

/// A stream of each coding with its content: two blocks of that coding, and a stored one.
fn samples() -> impl Iterator<Item = (Vec<u8>, Vec<u8>)> {
    let codings = CODINGS.map(|coding| (BlockKind::Lzw(coding), Options::new().coding(coding)));
    codings
        .into_iter()
        .chain([(BlockKind::Huffman, Options::new().method(Method::Huffman))])
        .map(|(kind, options)| {
            let data = [text(1, 1024), log(1, 1024), noise(1, 40)].concat();
            let stream = lzw::compress(&data, &options.block_size(1024)).unwrap();
            assert_eq!(
                Info::read(&stream[..]).unwrap().blocks,
                [(kind, 2), (BlockKind::Stored, 1)]
            );
            (stream, data)
        })
}

/// The same for each filter, and for long-range matches.
fn filtered_samples() -> Vec<(Vec<u8>, Vec<u8>)> {
    let mut samples = Vec::new();
    for (filter, data) in [
        (Filter::Planes(4), walk(1, 1000, Word::little(4), 1)),
        (Filter::Delta(2), walk(1, 1000, Word::big(2), 1)),
        (Filter::X86, x86(1, 1000)),
        (Filter::Arm64, arm64(1, 1000)),
    ] {
        let stream = lzw::compress(&data, &Options::new().filter(filter)).unwrap();
        assert_eq!(Info::read(&stream[..]).unwrap().filters, [(filter, 1000)]);
        samples.push((stream, data));
    }
    let copied = noise(1, 400);
    let data = [&copied[..], &[0; 4500], &copied, &[1; 4500], &copied].concat();
    let stream = lzw::compress(&data, &Options::new().block_size(4096).long(8192)).unwrap();
    assert!(stream.len() < 2 * copied.len());
    samples.push((stream, data));
    samples
}

#[test]
fn every_cut_is_an_unexpected_end() {
    for (stream, data) in samples().chain(filtered_samples()) {
        for len in 0..stream.len() {
            assert!(
                matches!(failure(&stream[..len], &data), Error::UnexpectedEnd { offset, .. } if offset == len as u64)
            );
        }
    }
}

#[test]
fn every_flipped_bit_is_caught_near_its_place() {
    for (mut stream, data) in samples().chain(filtered_samples()) {
        for bit in 0..8 * stream.len() {
            stream[bit / 8] ^= 1 << (bit % 8);
            match failure(&stream, &data) {
                Error::Corrupt { offset, .. } => {
                    assert!((offset..offset + 1024).contains(&(bit as u64 / 8)))
                }
                Error::UnknownFormat { .. } | Error::NewerVersion { .. } => assert!(bit / 8 < 5),
                other => panic!("bit {bit}: {other}"),
            }
            stream[bit / 8] ^= 1 << (bit % 8);
        }
    }
}

#[test]
fn blocks_cannot_be_dropped_repeated_or_moved() {
    let (stream, data) = samples().next().unwrap();
    let places = block_places(&stream);
    for order in [
        &[0, 1][..],
        &[1, 2],
        &[0, 2],
        &[0, 0, 1, 2],
        &[0, 1, 2, 2],
        &[1, 0, 2],
        &[],
    ] {
        let blocks = order
            .iter()
            .flat_map(|&block| &stream[places[block].clone()]);
        let changed: Vec<u8> = stream[..17]
            .iter()
            .chain(blocks)
            .chain(&stream[places[2].end..])
            .copied()
            .collect();
        assert!(
            matches!(failure(&changed, &data), Error::Corrupt { .. }),
            "{order:?}"
        );
    }
}

#[test]
fn frames_concatenate_around_skippable_ones_but_not_garbage() {
    let frame = |data: &[u8]| lzw::compress(data, &Options::new()).unwrap();
    let skippable = [
        record(b"\x8CLZS", &[(4, 4), (crc32fast::hash(b"note").into(), 4)]),
        b"note".to_vec(),
    ]
    .concat();
    let stream = [
        &skippable[..],
        &frame(b"one"),
        &frame(b""),
        &skippable,
        &frame(b"two"),
    ]
    .concat();
    assert_eq!(
        lzw::decompress(&stream, &DecodeOptions::new()).unwrap(),
        b"onetwo"
    );
    assert!(
        matches!(failure(&[&stream[..], b"\0x"].concat(), b"onetwo"), Error::Corrupt { offset, .. } if offset == stream.len() as u64)
    );
}

#[test]
fn later_versions_and_methods_are_told_from_damage() {
    assert!(matches!(
        failure(b"\x8CLZW\x04 and a header of another shape", b""),
        Error::NewerVersion { number: 4, .. }
    ));
    for method in [7, 8, 15] {
        let stream = [frame_header(), block_header(method, 16, 0, 1, 1, 0)].concat();
        assert!(matches!(
            failure(&stream, b""),
            Error::NewerVersion { number, .. } if u64::from(number) == method
        ));
    }
}

#[test]
fn other_formats_are_named() {
    for (front, name) in [
        (&b"\x1F\x1E...."[..], "pack"),
        (b"\x1F\xA0....", "LZH"),
        (b"\x28\xB5\x2F\xFD", "zstd"),
        (b"\xFD7zXZ\0", "xz"),
        (b"BZh91AY", "bzip2"),
        (b"PK\x03\x04", "zip"),
        (b"GIF89a", "GIF"),
        (b"MM\0*", "TIFF"),
        (b"%PDF-1.7", "PDF"),
        (b"\r\n<!DOCTYPE HTML PUBLIC", "HTML"),
    ] {
        assert!(failure(front, b"").to_string().contains(name), "{name}");
    }
}
