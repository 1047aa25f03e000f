//! The tars that other programs wrote, from the seventh edition of Unix on.

use std::fs;
use std::os::unix::fs::{FileTypeExt, MetadataExt};

use crate::sandbox::Sandbox;
use crate::tar_bytes::*;

fn metadata(s: &Sandbox, name: &str) -> fs::Metadata {
    fs::symlink_metadata(s.path(name)).unwrap()
}

fn two_files() -> Vec<u8> {
    joined([file("a", [b'a'; 2000]), file("b", "last")])
}

#[test]
fn a_tar_may_stop_after_any_whole_member() {
    let rubbish_after_the_end = [END, b"rubbish"].concat();
    for ending in [&END[..0], &END[..100], &END[..512], &rubbish_after_the_end] {
        let s = holding_bytes(&[&two_files(), ending].concat());
        s.ok(EXTRACT);
        assert_eq!(s.read("out/b"), b"last");
        assert_eq!(listed(&s), "a=2000 b=4");
        assert_eq!(
            s.ok("lzw -d <x.tar.Z | lzw | lzw archive extract -O - b"),
            b"last"
        );
    }
    let s = holding_bytes(&[two_files(), vec![0x1A; 100]].concat());
    s.says(0, EXTRACT, "bytes after the last member");
}

#[test]
fn a_cut_inside_a_member_fails() {
    let tar = [two_files(), joined([pax(&[("path", "c")]), file("c", "")])].concat();
    // In a header, in data, in a later header, in a pax header and after it.
    for len in [50, 300, 512, 1024, 1100, 2570, 2900, 4100, 4608] {
        let s = holding_bytes(&tar[..len]);
        s.says(1, EXTRACT, "ends too soon");
        s.says(1, "lzw archive list x.tar.Z", "ends too soon");
        assert_eq!(s.path("out/a").exists(), len > 2512, "{len}");
    }
}

#[test]
fn other_data_is_no_tar() {
    for content in [&[][..], &[b'x'; 2000]] {
        holding_bytes(content).says(1, EXTRACT, "does not look like a tar");
    }
}

#[test]
fn a_directory_has_no_data_whatever_its_size() {
    for flag in [0, b'0', b'5', b'7'] {
        for size in ["00000002000", "15131062105", "not a size"] {
            let old = directory("d/").v7().kind(flag).set(field::SIZE, size);
            let s = extracted([old, file("d/a", "inside").v7().kind(0)]);
            assert_eq!(s.read("out/d/a"), b"inside");
            assert_eq!(listed(&s), "d=0 d/a=6");
        }
    }
}

#[test]
fn numbers_in_the_old_styles() {
    let styles: [fn(i64, usize) -> Vec<u8>; 6] = [
        |n, width| format!("{n:>0$o} \0", width - 2).into(),
        |n, width| format!("{n:<width$o}").into(),
        |n, width| format!("{n:\0<width$o}").into(),
        |n, width| format!("{n:0width$o}").into(),
        |n, width| format!("\0{n:>0$o} ", width - 2).into(),
        |n, width| [&[0x80], &i128::from(n).to_be_bytes()[17 - width..]].concat(),
    ];
    for style in styles {
        let s = extracted([file("a", "content")
            .set(field::MODE, style(0o100700, 8))
            .set(field::SIZE, style(7, 12))
            .set(field::MTIME, style(12_345, 12))]);
        assert_eq!(s.read("out/a"), b"content");
        assert_eq!(s.mode("out/a"), 0o700);
        assert_eq!(metadata(&s, "out/a").mtime(), 12_345);
    }
    let s = extracted([file("a", "").set(field::MTIME, [0xFF; 12])]);
    assert_eq!(metadata(&s, "out/a").mtime(), -1);
}

#[test]
fn a_checksum_of_signed_bytes() {
    let tar = file("é", "x").bytes_with_checksum(|header| {
        let sum: i32 = header.iter().map(|&byte| i32::from(byte as i8)).sum();
        format!("{sum:6o} \0")
    });
    assert_eq!(listed(&holding_bytes(&tar)), "é=1");
}

#[test]
fn a_prefix_counts_in_any_version_of_ustar_and_nowhere_else() {
    let cases = [
        (b"ustar\x0000", "d/a=0"),
        (b"ustar\0  ", "d/a=0"),
        (b"ustar\0\0\0", "d/a=0"),
        (b"ustar  \0", "a=0"),
        (&[0; 8], "a=0"),
    ];
    for (magic, expected) in cases {
        let member = file("a", "").set(field::MAGIC, magic);
        assert_eq!(listed(&holding([member.set(field::PREFIX, "d")])), expected);
    }
}

#[test]
fn gnu_labels_long_names_and_incremental_directories() {
    let long = "n".repeat(200);
    let s = extracted([
        file("label", "").gnu().kind(b'V').set(field::SIZE, [0; 12]),
        file("d/", "Ya\0\0").gnu().kind(b'D').mode(0o700),
        file("././@LongLink", format!("d/{long}\0"))
            .gnu()
            .kind(b'L'),
        file("short", "x").gnu(),
        file("././@LongLink", format!("d/{long}\0"))
            .gnu()
            .kind(b'K'),
        hard_link("link", "short", "").gnu(),
    ]);
    assert_eq!(listed(&s), format!("d=0 d/{long}=1 link=0"));
    assert_eq!(s.read("out/link"), b"x");
    assert_eq!(s.mode("out/d"), 0o700);
}

#[test]
fn the_rest_of_a_file_from_another_volume_is_not_taken_for_it() {
    let s = holding([file("a", "rest").gnu().kind(b'M'), file("b", "")]);
    s.says(1, EXTRACT, "another volume");
    assert_eq!(s.list("out"), "b");
}

#[test]
fn pax_headers_local_global_and_from_solaris() {
    let s = extracted([
        pax(&[("mtime", "1000")]).kind(b'g'),
        pax(&[("path", "solaris"), ("size", "2")]).kind(b'X'),
        file("stand-in", "ab").size(0),
        pax(&[("comment", "more")]).kind(b'g'),
        pax(&[("path", "overruled")]),
        pax(&[("mtime", "2000.5")]),
        file("local", ""),
        pax(&[("mtime", ""), ("comment", &"\n".repeat(2 << 20))]),
        file("own", ""),
        file("global", ""),
    ]);
    assert_eq!(listed(&s), "solaris=2 local=0 own=0 global=0");
    let times = ["solaris", "local", "own", "global"]
        .map(|name| metadata(&s, &format!("out/{name}")).mtime());
    assert_eq!(times, [1000, 2000, MTIME, 1000]);
}

#[test]
fn a_malformed_pax_header_costs_its_member() {
    for records in ["99 path=a\n", "0 x", "9 path=ab", "10 size=x\n", "x"] {
        let s = holding([
            file("h", records).kind(b'x'),
            file("a", "1"),
            file("b", "2"),
        ]);
        s.says(1, EXTRACT, "pax header is malformed");
        assert_eq!(s.list("out"), "b", "{records}");
    }
}

#[test]
fn links_that_state_a_size_and_have_no_data() {
    let s = extracted([
        file("a", "content"),
        hard_link("old", "a", "").v7().size(7),
        hard_link("ustar", "./a", "").size(7),
        hard_link("soft", "a", "").kind(b'2').size(1),
        hard_link("a", "a", ""),
        hard_link("last", "old", "").size(7),
    ]);
    assert_eq!(s.list("out"), "a last old soft ustar");
    assert_eq!(metadata(&s, "out/a").nlink(), 4);
    assert_eq!(s.read("out/soft"), b"content");
}

#[test]
fn the_data_of_a_hard_link_goes_to_all_its_names() {
    let looks_like_a_member = file("inner", "").bytes();
    let s = extracted([
        file("a", ""),
        hard_link("b", "a", ""),
        hard_link("c", "a", "early"),
        pax(&[("comment", "pax")]),
        hard_link("d", "b", &looks_like_a_member),
        file("e", "after"),
    ]);
    assert_eq!(s.list("out"), "a b c d e");
    assert_eq!(metadata(&s, "out/a").nlink(), 4);
    assert_eq!(s.read("out/a"), looks_like_a_member);
    assert_eq!(s.ok("lzw archive extract x.tar.Z c; cat c"), b"early");
}

#[test]
fn an_unknown_type_is_a_regular_file() {
    let s = holding([file("a", "content").kind(b'Q')]);
    s.says(0, EXTRACT, "type 'Q' is unknown");
    assert_eq!(s.read("out/a"), b"content");
}

#[test]
fn fifos_are_made_and_devices_only_on_request() {
    let s = holding([
        file("fifo", "").kind(b'6').mode(0o600),
        file("disk", "").kind(b'4'),
        hard_link("same-disk", "disk", ""),
    ]);
    s.says(
        1,
        EXTRACT,
        "disk: not extracted, since it is a device; use -p",
    );
    assert_eq!(s.list("out"), "fifo");
    assert!(metadata(&s, "out/fifo").file_type().is_fifo());
    s.says(1, EXTRACT, "already exists");
}

#[test]
fn a_later_member_replaces_one_of_another_kind() {
    let s = extracted([
        directory("a/"),
        file("a", "file"),
        file("b", "file"),
        directory("b/"),
        file("b/c", "inside"),
    ]);
    assert_eq!(s.ok("cat out/a out/b/c"), b"fileinside");

    // Once the directory has given way to a link, nothing goes through it.
    let link = hard_link("d", "..", "").kind(b'2');
    let s = holding([directory("d/"), link, file("d/escaped", "")]);
    s.says(1, EXTRACT, "refused");
    assert!(!s.path("escaped").exists());
}

/// Runs `script` as a plain user, in a directory `w` of that user's own.
fn run_as_plain_user(s: &Sandbox, script: &str) {
    s.ok("mkdir -m 777 w; chmod 644 x.tar.Z");
    let output = s.unprivileged(&format!("cd w; {script}")).output().unwrap();
    assert!(
        output.status.success() && output.stderr.is_empty(),
        "{output:?}"
    );
}

#[test]
fn a_plain_users_umask_applies() {
    let s = holding([
        directory("./").mode(0o777),
        directory("d/").mode(0o1777),
        file("d/a", "").mode(0o6777),
        file("late/a", ""),
        directory("late/").mode(0o777),
        directory("locked/").mode(0o555),
        file("locked/a", ""),
    ]);
    let extract = "../lzw archive extract -f -C out ../x.tar.Z";
    run_as_plain_user(&s, &format!("umask 027; {extract}; {extract}"));
    let modes = ["", "d", "d/a", "late", "locked"].map(|name| s.mode(&format!("w/out/{name}")));
    assert_eq!(modes, [0o750, 0o750, 0o750, 0o750, 0o550]);
    s.ok("chmod u+w w/out/locked");
}

#[test]
#[cfg(target_os = "linux")] // Elsewhere a directory does not inherit the bit.
fn an_inherited_set_group_id_bit_stays() {
    let s = holding([directory("d/"), directory("d/e/").mode(0o500)]);
    run_as_plain_user(
        &s,
        "umask 022; mkdir out; chmod 2775 out; ../lzw archive extract -C out ../x.tar.Z",
    );
    assert_eq!(s.mode("w/out/d"), 0o2755);
    assert_eq!(s.mode("w/out/d/e"), 0o2500);
}
