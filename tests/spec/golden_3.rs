//! The files in `tests/golden/version-3` are never regenerated, so the test data that they hold
//! must stay as it is too.

use std::fs;
use std::io::Read;

use lzw::DecodeOptions;

use crate::common::binary::{Word, arm64, grid, walk, weights, x86};
use crate::common::{noise, text};
use crate::decoder::{self, Seen};
use crate::golden::{file, path};
use crate::version_2::assert_seen;

const ARCHIVE: &str = "version-3/long-and-filters.tar.lzw";

/// Copies near and far, which cut through machine code and records.
fn copies() -> Vec<u8> {
    let mut data = [noise(1, 500), text(1, 3000), x86(1, 3000), sound(3000)].concat();
    data.extend_from_within(7..1400);
    data.extend_from_within(4001..8002);
    data.extend(text(2, 50));
    data.extend_from_within(data.len() - 1000..);
    data
}

fn sound(len: usize) -> Vec<u8> {
    walk(1, len, Word::little(2), 2)
}

fn expected(name: &str) -> Vec<u8> {
    let len = |word: &str| word.parse().unwrap();
    match name.split('-').collect::<Vec<_>>()[..] {
        ["arm64"] => arm64(1, 6001),
        ["auto", _] => [text(1, 16_384), x86(1, 16_384), sound(40_001)].concat(),
        ["delta", "big", word] => walk(1, 6001, Word::big(len(word)), 1),
        ["delta", "little", word] => walk(1, 6001, Word::little(len(word)), 1),
        ["delta", "rows"] => grid(1, 20_001, Word::big(2), 100),
        // The high halves of floats are bfloat16.
        ["floats"] => weights(1, 40_000)
            .chunks(4)
            .flat_map(|float| [float[2], float[3]])
            .collect(),
        ["long", ..] => copies(),
        ["planes"] => walk(1, 6001, Word::big(1), 3),
        ["x86"] => x86(1, 6001),
        _ => panic!("what does {name} hold?"),
    }
}

/// All that the slow decoder can meet in version 3.
fn every_part() -> Vec<String> {
    let mut parts = [
        "arm64",
        "delta of little words of 1",
        "delta of rows",
        "long-range match from an earlier block",
        "long-range match from its own block",
        "planes of little words of 1",
        "planes of little words of 2",
        "x86",
    ]
    .map(String::from)
    .to_vec();
    for word in [2, 4, 8] {
        parts.extend(["big", "little"].map(|order| format!("delta of {order} words of {word}")));
    }
    parts.extend((1..=6).map(|method| format!("filtered method {method}")));
    parts.extend((0..=7).map(|method| format!("part of method {method}")));
    parts
}

#[test]
fn the_files_open_and_use_every_part_of_the_format() {
    let (mut seen, mut count) = (Seen::new(), 0);
    for entry in fs::read_dir(path("version-3")).unwrap() {
        let entry = entry.unwrap().path();
        if entry == path(ARCHIVE) {
            continue;
        }
        let name = entry.file_stem().unwrap().to_str().unwrap();
        let (stream, content) = (fs::read(&entry).unwrap(), expected(name));
        assert!(
            lzw::decompress(&stream, &DecodeOptions::new()).unwrap() == content,
            "{name}"
        );
        assert!(
            decoder::decode_noting(&stream, &mut seen).0 == content,
            "{name}"
        );
        count += 1;
    }
    assert_eq!(count, 20);
    assert_seen(&seen, &every_part());
}

fn members() -> [(String, Vec<u8>); 3] {
    [
        ("tree/first".into(), sound(6000)),
        ("tree/notes".into(), text(1, 3000)),
        ("tree/second".into(), sound(7000)),
    ]
}

#[test]
fn the_archive_has_filters_and_long_matches() {
    let (stream, mut seen) = (file(ARCHIVE), Seen::new());
    let (tar, _) = decoder::decode_noting(&stream, &mut seen);
    assert!(lzw::decompress(&stream, &DecodeOptions::new()).unwrap() == tar);
    assert_seen(&seen, &["delta", "long-range match from an earlier block"]);

    let mut archive = tar::Archive::new(&tar[..]);
    let files = archive.entries().unwrap().skip(1).map(|entry| {
        let (mut entry, mut data) = (entry.unwrap(), Vec::new());
        entry.read_to_end(&mut data).unwrap();
        (entry.path().unwrap().display().to_string(), data)
    });
    assert!(files.eq(members()));
}

#[test]
#[cfg(feature = "cli")]
fn each_member_of_the_archive_extracts_alone() {
    for (name, data) in members() {
        let output = std::process::Command::new(env!("CARGO_BIN_EXE_lzw"))
            .args(["archive", "extract", "-O"])
            .args([path(ARCHIVE), name.clone().into()])
            .output()
            .unwrap();
        assert!(output.status.success() && output.stdout == data, "{name}");
    }
}
