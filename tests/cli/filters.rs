//! `--filter` and `--long`.

use serde_json::json;

use crate::common::binary::{Word, arm64, walk, weights, x86};
use crate::common::{block_places, noise};
use crate::sandbox::Sandbox;

/// Adds the file `far`, of three copies of 50 KiB of noise, and `far.lzw` in blocks of 10 KiB.
fn with_copies() -> Sandbox {
    let s = Sandbox::new();
    s.write("far", noise(1, 50 << 10).repeat(3));
    s.ok("lzw compress --long --block-size=10K far");
    assert!(s.read("far.lzw").len() < 55 << 10);
    s
}

#[test]
fn each_filter_goes_through_pipes_and_shows_in_info() {
    let s = Sandbox::new();
    for (filter, data) in [
        ("planes:4", weights(1, 200_000)),
        ("delta:4", walk(1, 200_000, Word::little(2), 2)),
        ("x86", x86(1, 200_000)),
        ("arm64", arm64(1, 200_000)),
    ] {
        s.write("in", &data);
        s.ok(&format!("cat in | lzw compress --filter={filter} >in.lzw"));
        assert!(s.ok("cat in.lzw | lzw decompress") == data);
        assert!(s.ok("lzw decompress --range=70001:99 in.lzw") == data[70_001..70_100]);
        let info = &s.json("lzw info --json in.lzw")[0];
        assert_eq!(info["filters"], json!({ filter: 200_000 }));
        let text = s.text("lzw info in.lzw");
        assert!(
            text.contains(&format!("{filter} on 200,000 bytes")),
            "{text}"
        );
    }
}

#[test]
fn the_default_is_auto_unless_the_codes_are_textbook_ones() {
    let s = Sandbox::new();
    s.write("in", weights(1, 200_000));
    let pack = |flags: &str| s.ok(&format!("lzw compress -c {flags} in"));
    assert!(pack("") == pack("--filter auto"));
    assert!(pack("").len() < pack("--filter=none").len());
    let textbook = "--code-width=9 --max-code-width=16";
    assert!(pack(textbook) == pack(&format!("{textbook} --filter=none")));

    s.write("none.lzw", pack("--filter=none"));
    let info = &s.json("lzw info --json none.lzw")[0];
    assert_eq!((&info["filters"], info.get("window")), (&json!({}), None));
}

#[test]
fn a_window_is_a_size_or_a_power_of_two() {
    let s = Sandbox::new();
    for (flag, window) in [
        ("--long", 128_u64 << 20),
        ("--long=27", 128 << 20),
        ("--long=10", 1024),
        ("--long=31", 2 << 30),
        ("--long=64M", 64 << 20),
        ("--long=2G", 2 << 30),
        ("--long=5000", 5000),
    ] {
        s.ok(&format!("lzw compress -f {flag} a"));
        assert_eq!(
            s.json("lzw info --json a.lzw")[0]["window"],
            window,
            "{flag}"
        );
        assert!(s.ok("lzw decompress -c a.lzw") == s.read("a"));
    }
    let text = s.text("lzw info a.lzw");
    let is_window = |line: &str| line.contains("window") && line.contains("5,000");
    assert!(text.lines().any(is_window), "{text}");
}

#[test]
fn mistakes_are_explained_before_any_output() {
    let s = Sandbox::new();
    for (flags, words) in [
        ("--long=9", "from 10 to 31"),
        ("--long=32", "from 10 to 31"),
        ("--long=3G", "1 KiB to 2 GiB"),
        ("--long=far", "--long"),
        ("--long --rsyncable", "rsyncable"),
        ("--long --format=z", ".lzw"),
        ("--long --format=tiff", ".lzw"),
        ("--filter=x86 --format=z", ".lzw"),
        ("--filter=planes:0", "2 to 256"),
        ("--filter=delta:257", "2 to 256"),
        ("--filter=planes", "planes:N"),
        ("--filter=x86:4", "planes:N"),
        ("--filter=shuffle", "planes:N"),
    ] {
        s.says(2, &format!("lzw compress {flags} -o out a"), words);
        assert_eq!(s.list("."), "a");
    }
}

#[test]
fn long_range_matches_in_pipes_and_ranges() {
    let s = with_copies();
    let data = s.read("far");
    assert!(s.ok("cat far | lzw --long --block-size=10K") == s.read("far.lzw"));
    assert!(s.ok("cat far.lzw far.lzw | lzw -d") == data.repeat(2));
    let expected = &data[125 << 10..145 << 10];
    assert!(s.ok("lzw decompress --range=125K:20K far.lzw") == expected);
    assert!(
        s.ok("(cat far.lzw 2>/dev/null || true) | lzw decompress --range=125K:20K") == expected
    );
}

#[test]
fn only_a_memory_limit_that_is_given_counts_the_window() {
    let s = with_copies();
    let limited = "lzw decompress -c --memory-limit=100M far.lzw";
    assert_eq!(s.says(1, limited, "memory limit"), b"");

    // Files that are decoded side by side share the memory.
    s.ok("lzw compress -f --long=2G a far");
    s.ok("lzw test --threads=2 a.lzw far.lzw");
    let data = s.read("far");
    s.ok("lzw decompress -f --threads=2 a.lzw far.lzw");
    assert!(s.read("far") == data);
}

#[test]
fn recovery_reports_the_copies_of_a_lost_block() {
    let s = with_copies();
    s.edit("far.lzw", |stream| {
        let at = block_places(stream)[1].end - 9;
        stream[at] ^= 1;
    });
    let (saved, messages) = s.exits(1, "lzw decompress -c --recover far.lzw");
    let mut expected = s.read("far");
    for start in [10 << 10, 60 << 10, 110 << 10] {
        expected[start..][..10 << 10].fill(0);
        assert!(
            messages.contains(&format!("lost bytes {start} ")),
            "{messages}"
        );
    }
    assert!(saved == expected);
}

#[test]
fn an_archive_shares_long_range_matches_between_members() {
    const LEN: usize = 1_200_000;
    let s = Sandbox::new();
    for (name, seed) in [("t/1", 1), ("t/2", 2), ("t/3", 1), ("u/4", 4), ("u/5", 4)] {
        s.write(name, noise(seed, LEN));
    }
    s.ok("lzw archive create --long --block-size=256K x t");
    assert!(s.read("x").len() < 2 * LEN + LEN / 10);
    s.ok("lzw archive extract -C one x t/3");
    assert_eq!(s.list("one/t"), "3");
    assert!(s.read("one/t/3") == s.read("t/3"));

    s.ok("lzw archive add --long --block-size=256K x u");
    assert!(s.read("x").len() < 3 * LEN + LEN / 10);
    s.write("t/2", "replaced");
    s.ok("lzw archive add x a t/2");
    s.ok("lzw archive test x");
    s.ok("lzw archive extract -C indexed x");
    s.ok("cat x | lzw archive extract -C scanned -");
    for name in ["a", "t/1", "t/2", "t/3", "u/4", "u/5"] {
        assert!(s.read(format!("indexed/{name}")) == s.read(name), "{name}");
        assert!(s.read(format!("scanned/{name}")) == s.read(name), "{name}");
    }

    s.edit("x", |archive| archive[5000] ^= 1);
    s.says(1, "lzw archive test x", "corrupt");
}
