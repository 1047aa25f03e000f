//! Input built to hurt, in little address space. The limit on processor time only catches a hang.

// macOS may refuse `ulimit -v`.
#![cfg(target_os = "linux")]

use crate::common::{block_header, frame_header, pack, record, text, z_file, z_of_zeros};
use crate::sandbox::Sandbox;

const CONFINED: &str = "export MALLOC_ARENA_MAX=1; ulimit -v 160000; ulimit -t 60;";

#[test]
fn a_header_alone_allocates_nothing() {
    let s = Sandbox::new();
    let claim = |method, max_width, size, packed_size, payload: &[u8]| {
        let header = block_header(method, max_width, 0, size, packed_size, 0);
        s.write("claim", [&frame_header(), &header, payload].concat());
    };
    let test = format!("{CONFINED} lzw test claim");
    for method in 0..5 {
        claim(method, 16, 256 << 20, 256 << 20, &[0; 100]);
        s.says(1, &test, "unexpected end of file");
        claim(method.max(1), 16, 256 << 20, 200, &[0xFF; 200]);
        s.says(1, &test, "corrupt");
    }
    claim(3, 32, 256 << 20, 200, &[0xFF; 200]);
    s.says(1, &test, "--memory-limit");
    s.says(1, &format!("{test} --memory-limit=1T"), "corrupt");
    s.write("claim", record(b"\x8CLZS", &[(u32::MAX.into(), 4), (0, 4)]));
    s.says(1, &test, "unexpected end of file");
    claim(1, 16, (256 << 20) + 1, 1, &[]);
    s.says(1, &test, "impossible block sizes");
}

/// A block may reserve address space for the size that it claims, but only within the memory limit.
#[test]
fn a_header_of_an_extended_coding_costs_an_error_and_no_more() {
    let s = Sandbox::new();
    let version_2 = record(b"\x8CLZW", &[(2, 1), (0, 2), (256 << 20, 4), (7, 2)]);
    for method in [5, 6] {
        let claim = |size, packed_size, payload: &[u8]| {
            let header = block_header(method, 16, 0, size, packed_size, 0);
            s.write("claim", [&version_2, &header, payload].concat());
        };
        let test = format!("{CONFINED} lzw test claim");
        claim(256 << 20, 256 << 20, &[0; 100]);
        s.says(1, &test, "unexpected end of file");
        claim(16 << 20, 200, &[0xFF; 200]);
        s.says(1, &test, "corrupt");
        claim(256 << 20, 200, &[0xFF; 200]);
        s.says(1, "lzw test claim", "corrupt");
        s.says(1, &format!("{test} --memory-limit=64M"), "--memory-limit");
        s.says(1, &test, "lzw: claim: ");
    }
}

#[test]
fn the_memory_limit_drops_threads_and_then_refuses() {
    let s = Sandbox::new();
    s.write("big", text(1, 1 << 20).repeat(64));
    s.ok("lzw compress -1 --block-size=16M big");
    s.ok(&format!(
        "{CONFINED} lzw test -T16 --memory-limit=40M big.lzw"
    ));
    s.says(1, "lzw test --memory-limit=8M big.lzw", "decoding needs 2");
}

/// The most memory that `command` has had at once, in MiB.
fn peak_memory(s: &Sandbox, command: &str) -> u64 {
    let kibibytes = s.text(&format!("env time -f %M -o peak {command}; cat peak"));
    kibibytes.trim().parse::<u64>().unwrap() >> 10
}

#[test]
#[ignore = "needs GNU time"]
fn compression_keeps_the_memory_limit() {
    let s = Sandbox::new();
    let data = text(1, 3 << 20);
    (0..16).for_each(|number| s.write(format!("d/{number}"), &data));
    s.ok("cat d/* >big");
    for work in ["-c big >out", "-r d", "x big"] {
        let command = if work == "x big" {
            "archive create"
        } else {
            "compress"
        };
        let peak = peak_memory(&s, &format!("lzw {command} -T16 --memory-limit=48M {work}"));
        assert!(peak <= 48 + 12, "{work}: {peak} MiB");
    }
}

#[test]
fn a_limit_that_one_thread_cannot_keep_warns_and_changes_no_byte() {
    let s = Sandbox::new();
    let limited = s.says(0, "lzw --memory-limit=1M <a", "MiB of memory");
    assert!(limited == s.ok("lzw --memory-limit=1G <a"));
}

#[test]
fn the_warning_of_a_limit_counts_the_verifying_that_rm_implies() {
    let s = Sandbox::new();
    let warning = |flag: &str| s.exits(0, &format!("lzw --memory-limit=1M {flag} <a")).1;
    assert_eq!(warning("--rm"), warning("--verify"));
    assert_ne!(warning("--rm"), warning("--rm -k"));
}

#[test]
fn the_files_in_hand_stay_within_the_limit_on_open_files() {
    let s = Sandbox::new();
    (0..200).for_each(|number| s.write(format!("d/{number}"), text(number, 50_000)));
    let before = s.list("d");
    for limit in [12, 20, 50] {
        s.ok(&format!(
            "ulimit -n {limit}; lzw -T64 -r d; lzw -T64 -rf --rm d; lzw -T64 -rd --rm d"
        ));
        assert_eq!(s.list("d"), before);
    }
}

#[test]
fn width_32_needs_memory_only_for_its_block() {
    let s = Sandbox::new();
    for coding in [
        "plain",
        "phased",
        "modelled",
        "extended",
        "modelled-extended",
    ] {
        assert!(
            s.ok(&format!(
                "{CONFINED} lzw --max-code-width=32 --coding={coding} <a | lzw -d"
            )) == s.read("a")
        );
    }
}

#[test]
fn max_output_stops_bombs_everywhere() {
    let s = Sandbox::new();
    s.write("zeros", vec![0; 5 << 20]);
    s.ok("for format in lzw z tiff; do lzw compress --format=$format zeros; done; lzw archive create x --block-size=64K zeros; lzw -d <x | lzw -o x.Z; rm zeros");
    for command in [
        "decompress zeros.lzw",
        "decompress zeros.Z",
        "decompress --format=tiff zeros.tiff-lzw",
        "decompress --recover zeros.lzw",
        "decompress --range=1M: zeros.lzw",
        "test zeros.Z",
        "archive extract x",
        "archive extract x.Z",
        "archive list x.Z",
    ] {
        s.says(1, &format!("lzw {command} --max-output=1M"), "--max-output");
    }
    assert!(!s.path("zeros").exists());
}

#[test]
#[ignore = "decodes 2 GB"]
fn a_table_that_spans_gigabytes() {
    let s = Sandbox::new();
    let (stream, len) = z_of_zeros(65_279, 100);
    assert!(len > 2_000_000_000);
    s.write("zeros.Z", stream);
    assert_eq!(
        s.ok(&format!(
            "{CONFINED} lzw decompress -T2 --range={}: zeros.Z",
            len - 3
        )),
        [0; 3]
    );
}

#[test]
fn a_million_empty_frames() {
    let s = Sandbox::new();
    s.write("many", s.ok("lzw </dev/null").repeat(1_000_000));
    assert_eq!(s.ok(&format!("{CONFINED} lzw -d <many; lzw decompress --recover <many; lzw decompress -q --range=5: many")), b"");
}

#[test]
fn a_clear_after_every_code() {
    let s = Sandbox::new();
    let pairs = pack([(97, 9), (256, 9)].repeat(4), false).repeat(250_000);
    s.write("gif", &pairs);
    s.write(
        "z",
        [
            z_file(0x90, []),
            pack([97, 256, 0, 0, 0, 0, 0, 0].map(|code| (code, 9)), false).repeat(1_000_000),
        ]
        .concat(),
    );
    for script in [
        "lzw -dq --format=gif --range=0:1000000 <gif",
        "lzw -d -T1 <z",
        "lzw -d -T2 <z",
    ] {
        assert!(s.ok(&format!("{CONFINED} {script}")) == vec![b'a'; 1_000_000]);
    }
    s.write(
        "lzw",
        [
            frame_header(),
            block_header(1, 32, 0, 3_000_000, pairs.len() as u64, 0),
            pairs,
        ]
        .concat(),
    );
    s.says(1, &format!("{CONFINED} lzw test lzw"), "end too soon");
}

#[test]
fn strings_that_collide_in_fixed_hashes() {
    let s = Sandbox::new();
    // Thue-Morse strings collide in every polynomial hash modulo a power of two.
    s.write(
        "thue",
        (0..8u32 << 20)
            .map(|n| (n.count_ones() % 2 * 128) as u8)
            .collect::<Vec<u8>>(),
    );
    s.write(
        "pairs",
        (0..4u32 << 20)
            .flat_map(|n| [(n >> 8) as u8, n as u8])
            .collect::<Vec<u8>>(),
    );
    for name in ["thue", "pairs"] {
        for coding in ["plain", "extended", "modelled-extended"] {
            let script = format!(
                "{CONFINED} lzw -T1 --coding={coding} --max-code-width=22 <{name} | lzw -d -T1"
            );
            assert!(s.ok(&script) == s.read(name), "{script}");
        }
    }
}

#[test]
fn false_markers_under_recover() {
    let s = Sandbox::new();
    let overlapping =
        (0..300_000).flat_map(|number| block_header(0, 16, number, 1 << 20, 1 << 20, 1));
    let frames = (0..300_000).flat_map(|_| [frame_header(), vec![0]].concat());
    for junk in [
        b"\x8CB".repeat(4 << 20),
        overlapping.collect(),
        frames.collect(),
    ] {
        s.write("junk", [frame_header(), junk].concat());
        s.exits(1, &format!("{CONFINED} lzw decompress -c --recover junk"));
    }
    s.write(
        "far",
        [
            frame_header(),
            block_header(0, 16, 1 << 47, 1, 1, crc32fast::hash(b"x")),
            b"x".to_vec(),
        ]
        .concat(),
    );
    assert_eq!(
        s.says(
            1,
            &format!("{CONFINED} lzw decompress -c --recover far"),
            "lost"
        ),
        b"x"
    );
}

#[test]
fn archive_names_and_indexes_are_bounded() {
    let s = Sandbox::new();
    let mut tar = tar::Builder::new(Vec::new());
    let mut header = tar::Header::new_gnu();
    header.set_size(0);
    tar.append_data(&mut header, "n".repeat(70_000), &b""[..])
        .unwrap();
    s.write("long", tar.into_inner().unwrap());
    s.says(
        1,
        &format!("{CONFINED} lzw <long | lzw archive list -"),
        "longer than 64 KiB",
    );

    // 100,000 members, each of which shares all 16 kB of its name with the one before.
    let mut index = [
        &[1, 0, 0xA1, 0x8D, 0x06, 0, 0, 0, 0x80, 0x80, 1, 0][..],
        &[b'n'; 1 << 14],
        &[0, 0, 0x80, 0x80, 1, 0, 0].repeat(100_000),
    ]
    .concat();
    index.extend(
        (index.len() as u32 + 8)
            .to_le_bytes()
            .into_iter()
            .chain(*b"LZWI"),
    );
    s.write(
        "swollen",
        [
            record(
                b"\x8CLZS",
                &[(index.len() as u64, 4), (crc32fast::hash(&index).into(), 4)],
            ),
            index,
        ]
        .concat(),
    );
    s.says(
        1,
        &format!("{CONFINED} lzw archive list --memory-limit=64M swollen"),
        "--memory-limit",
    );
}
