//! The files directly in `tests/golden` were written by release 1.0.0. They are never regenerated.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use lzw::{DecodeOptions, Format};

use crate::decoder;

pub fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/golden")
        .join(name)
}

pub fn file(name: &str) -> Vec<u8> {
    fs::read(path(name)).unwrap()
}

/// The content by both decoders.
fn content(name: &str) -> Vec<u8> {
    let content = lzw::decompress(&file(name), &DecodeOptions::new()).unwrap();
    assert!(decoder::decode(&file(name)).0 == content, "{name}");
    content
}

#[test]
fn every_method_coding_and_policy() {
    let mut names = [
        "huffman", "fixed-16", "wide-32", "level-3", "level-9", "blocks", "frames",
    ]
    .map(String::from)
    .to_vec();
    names.extend(["plain", "phased", "modelled"].iter().flat_map(|coding| {
        ["freeze", "reset", "monitor"].map(|policy| format!("{coding}-{policy}"))
    }));
    for name in names {
        assert!(content(&format!("{name}.lzw")) == file("sample"), "{name}");
    }
    assert_eq!(content("stored.lzw"), b"too short to shrink\n");
    assert_eq!(content("empty.lzw"), b"");
    assert!(content("large-modelled.lzw") == file("sample").repeat(12));
}

#[test]
fn the_other_formats() {
    for (name, format) in [
        ("sample.Z", Format::Z),
        ("sample.gif-lzw", Format::Gif { symbol_width: 8 }),
        ("sample.tiff-lzw", Format::Tiff),
        (
            "sample.pdf-lzw",
            Format::Pdf {
                early_change: false,
            },
        ),
    ] {
        assert!(
            lzw::decompress(&file(name), &DecodeOptions::new().format(format)).unwrap()
                == file("sample"),
            "{name}"
        );
    }
}

const ARCHIVES: [&str; 2] = ["archive.tar.lzw", "solid.tar.lzw"];

#[test]
fn archives_are_tars_that_match_their_index() {
    for name in ARCHIVES {
        let (stream, tar) = (file(name), content(name));
        let payload = decoder::decode(&stream).1[0];
        let (frames_len, members) = decoder::index(payload);
        assert_eq!(frames_len as usize, stream.len() - payload.len() - 16);
        let expected = [
            ("tree", 1, 0),
            ("tree/empty", 1, 0),
            ("tree/hard", 0, file("sample").len() as u64),
            ("tree/link", 2, 0),
            ("tree/note", 0, 6),
            ("tree/sample", 3, 0),
        ];
        assert_eq!(
            members,
            expected.map(|(name, kind, size)| (name.as_bytes().to_vec(), kind, size))
        );
        let mut data = Vec::new();
        for entry in tar::Archive::new(&tar[..]).entries().unwrap() {
            entry.unwrap().read_to_end(&mut data).unwrap();
        }
        assert!(data == [file("sample"), b"hello\n".to_vec()].concat());
    }
}

#[test]
#[cfg(all(unix, feature = "cli"))] // Windows lets few users make symbolic links.
fn archives_extract() {
    for name in ARCHIVES {
        let folder = tempfile::tempdir().unwrap();
        assert!(
            std::process::Command::new(env!("CARGO_BIN_EXE_lzw"))
                .args(["archive", "extract"])
                .arg(path(name))
                .current_dir(&folder)
                .status()
                .unwrap()
                .success()
        );
        assert!(["sample", "hard", "link"].iter().all(|member| {
            fs::read(folder.path().join("tree").join(member)).unwrap() == file("sample")
        }));
    }
}
