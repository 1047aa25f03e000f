//! The slow decoder against the crate, on both extended codings.

use lzw::{Coding, DecodeOptions, Method, Options, WhenFull};

use crate::common::{block_header, echoes, log, mixed, noise, record, text};
use crate::decoder::{Seen, decode_noting};

const POLICIES: [WhenFull; 4] = [
    WhenFull::Freeze,
    WhenFull::Reset,
    WhenFull::Monitor,
    WhenFull::Recycle,
];

#[track_caller]
pub fn agree(data: &[u8], options: &Options, seen: &mut Seen) {
    let stream = lzw::compress(data, options).unwrap();
    assert!(decode_noting(&stream, seen).0 == data, "{options:?}");
    assert!(lzw::decompress(&stream, &DecodeOptions::new()).unwrap() == data);
}

#[track_caller]
pub fn assert_seen(seen: &Seen, parts: &[impl AsRef<str>]) {
    let missing: Vec<&str> = parts
        .iter()
        .map(AsRef::as_ref)
        .filter(|&part| !seen.contains(part))
        .collect();
    assert!(missing.is_empty(), "never met: {missing:#?}");
}

#[test]
fn the_worked_example() {
    let content = b"to be or not to be, to me or not to me, to be or not to be!";
    let payload = b"\x04\xDD\x00\x44to be or not ,mm!\x14\x31\x10\x18\x54\x0B\
        \x05\x0A\x00\x10\x03\x01\x03\x04";
    let check = crc32fast::hash(&[&payload[..], content].concat());
    let digest = crc32fast::hash(&check.to_le_bytes());
    let stream = [
        record(b"\x8CLZW", &[(2, 1), (5, 2), (59, 4), (7, 2)]),
        block_header(5, 20, 0, 59, 35, check),
        payload.to_vec(),
        record(b"\x8CE", &[(7, 2), (59, 6), (digest.into(), 4)]),
    ]
    .concat();
    assert_eq!(decode_noting(&stream, &mut Seen::new()).0, content);
    assert_eq!(
        lzw::decompress(&stream, &DecodeOptions::new()).unwrap(),
        content
    );
}

/// The coding of the `level`, and no other.
fn only_extended(level: u8) -> Options {
    let coding = if level < 7 {
        Coding::Extended
    } else {
        Coding::ModelledExtended
    };
    Options::new()
        .level(level)
        .coding(coding)
        .method(Method::Lzw)
}

#[test]
fn every_level_on_blocks_of_each_parser() {
    let mut seen = Seen::new();
    for level in 1..=9 {
        let (options, seed) = (Options::new().level(level), u64::from(level));
        for len in [0, 1, 70, 1024, 8193, 33_000] {
            for kind in [text, log, echoes, mixed, noise] {
                agree(&kind(seed, len), &options, &mut seen);
                // Without the choice of a smaller coding.
                agree(&kind(seed, len), &only_extended(level), &mut seen);
            }
        }
        let large = [text(seed, 90_000), log(seed, 90_000), echoes(seed, 90_000)].concat();
        agree(&large, &options, &mut seen);
    }
    assert_seen(
        &seen,
        &[
            "several sections",
            "literals in form 3",
            "tokens in form 3",
            "hash of 12 bits",
            "hash of 17 bits",
        ],
    );
}

#[test]
fn every_policy_and_width() {
    let (mut seen, mut seed) = (Seen::new(), 0);
    for coding in [Coding::Extended, Coding::ModelledExtended] {
        for policy in POLICIES {
            for width in [9, 10, 13, 32] {
                seed += 1;
                let options = Options::new()
                    .method(Method::Lzw)
                    .coding(coding)
                    .level(1 + seed % 9)
                    .when_full(policy)
                    .max_code_width(width);
                let seed = u64::from(seed);
                let data = [log(seed, 20_000), echoes(seed, 9000), mixed(seed, 20_000)];
                agree(&data.concat(), &options, &mut seen);
            }
        }
    }
    assert_seen(
        &seen,
        &[
            "code in a frozen section",
            "code in a table that has wrapped",
            "flag that is true",
            "flag that is false",
        ],
    );
}

#[test]
fn full_tables_in_large_blocks() {
    let data = [log(1, 150_000), text(1, 60_000), echoes(1, 90_000)].concat();
    let mut seen = Seen::new();
    for level in 1..=6 {
        for policy in POLICIES {
            let options = only_extended(level).when_full(policy);
            agree(&data, &options.max_code_width(9 + level), &mut seen);
        }
    }
    assert_seen(
        &seen,
        &[
            "code in a frozen section",
            "code in a table that has wrapped",
        ],
    );
}

#[test]
fn long_runs_and_extensions() {
    let data = [
        text(1, 3000),
        noise(1, 70_000),
        text(1, 3000),
        vec![0; 1_200_000],
        noise(2, 5).repeat(20_000),
        noise(1, 70_000),
    ]
    .concat();
    let mut seen = Seen::new();
    for level in [1, 2, 3, 6, 7] {
        agree(&data, &only_extended(level), &mut seen);
    }
    assert_seen(
        &seen,
        &[
            "runs with raw bits",
            "extensions with raw bits",
            "extension of width 15 or more",
        ],
    );
}
