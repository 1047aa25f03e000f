//! `lzw archive create` and `add`: frames, formats, live files and names that change their kind.

#[cfg(target_os = "linux")]
use std::fs;

use crate::archive::{names, snapshot};
use crate::common::text;
use crate::sandbox::Sandbox;

/// Makes the directory `t`, with 200 files of 1 kB.
fn with_small_files() -> Sandbox {
    let s = Sandbox::new();
    for (number, content) in text(3, 200_000).chunks(1000).enumerate() {
        s.write(format!("t/{number:03}"), content);
    }
    s
}

#[test]
fn small_files_share_frames_unless_told_not_to() {
    let s = with_small_files();
    let default = s.ok("lzw archive create - t");
    let apart = s.ok("lzw archive create --no-solid - t");
    assert!(default.len() < apart.len() * 3 / 4);
    assert!(s.ok("lzw archive create --no-solid --solid - t") == default);
    assert!(s.ok("lzw archive create --solid --no-solid - t") == apart);
}

#[test]
fn a_share_of_a_frame_is_marked_as_an_estimate() {
    let s = with_small_files();
    let list = s.json("lzw archive create x a t; lzw archive list --json x");
    let members = list["members"].as_array().unwrap();
    assert!(members.iter().all(|member| member["estimated"] == true));
    let shares: Vec<u64> = (members.iter())
        .map(|member| member["compressed_size"].as_u64().unwrap())
        .collect();
    let total = s.read("x").len() as u64;
    assert!((total * 9 / 10..total).contains(&shares.iter().sum()));
    assert!(shares[0] > 100 * shares[2]);
    assert_eq!(list["total"]["estimated"], false);
    assert!(s.text("lzw archive list x t/007").contains('~'));
    assert!(
        !s.text("lzw archive create --no-solid y t; lzw archive list y")
            .contains('~')
    );
}

#[test]
fn one_member_needs_only_its_frame() {
    let s = with_small_files();
    s.ok("lzw archive create --block-size=32K x t");
    s.edit("x", |data| data[100] ^= 1);
    let last = s.ok("lzw archive extract -O --max-output=32K x t/199");
    assert!(last == s.read("t/199"));
    s.says(1, "lzw archive extract -C out x", "t/000: damaged");
    assert!(s.list("out/t").split(' ').count() > 175);
}

#[test]
fn the_name_decides_the_format() {
    let s = Sandbox::new();
    for name in ["x.tar.Z", "x.taz", "x.TAZ"] {
        assert!(
            s.ok(&format!("lzw archive create {name} a; cat {name}"))
                .starts_with(b"\x1F\x9D")
        );
        assert!(s.ok(&format!("lzw archive extract -O {name}; rm {name}")) == s.read("a"));
    }
    for name in [
        "x.tar",
        "x.tar.gz",
        "x.TGZ",
        "x.tar.xz",
        "x.tar.zst",
        "x.zip",
    ] {
        for action in ["create", "create -f", "add"] {
            s.says(
                2,
                &format!("lzw archive {action} {name} a"),
                "does not write",
            );
        }
    }
    s.exits(2, "lzw archive create --max-code-width=20 x.tar.Z a");
    assert_eq!(s.list("."), "a");
}

#[test]
fn add_keeps_the_format_that_it_finds() {
    let s = Sandbox::new();
    s.ok(
        "echo 1 >b; lzw archive add x.tar.Z a b; echo 2 >b; echo 3 >c; lzw archive add x.tar.Z b c",
    );
    assert!(s.read("x.tar.Z").starts_with(b"\x1F\x9D"));
    assert_eq!(s.ok("lzw archive extract -O x.tar.Z b c"), b"2\n3\n");

    s.ok("lzw archive create y a; mv y y.tar.gz; lzw archive add y.tar.gz b");
    assert_eq!(names(&s, "y.tar.gz"), ["a", "b"]);

    let s = crate::tar_bytes::holding([crate::tar_bytes::file("foreign", "")]);
    s.says(1, "lzw archive add x.tar.Z a", "not made by lzw");
}

/// Adds `added` from `new` to an archive of `old`, and compares what comes out with `expected`.
#[track_caller]
fn assert_add_gives(setup: &str, added: &str, expected: &str) {
    for (flags, archive) in [("", "x"), ("--no-solid", "x"), ("", "x.tar.Z")] {
        let s = Sandbox::new();
        s.ok(&format!("mkdir old new; {setup}"));
        s.ok(&format!("lzw archive create {flags} -C old {archive} ."));
        s.ok(&format!("lzw archive add -C new {archive} {added}"));
        s.ok(&format!("lzw archive extract -C 1 {archive}"));
        s.ok(&format!("cat {archive} | lzw archive extract -C 2 -"));
        // Nothing that was replaced is left for a scan to find.
        let scanned = s.ok(&format!("cat {archive} | lzw archive extract -O -"));
        assert_eq!(scanned, s.ok(&format!("lzw archive extract -O {archive}")));
        for root in ["1", "2"] {
            let files = s.text(&format!("cd {root}; grep -r . * | sort"));
            assert_eq!(
                files.replace('\n', " ").trim(),
                expected,
                "{flags} {archive}"
            );
        }
    }
}

#[test]
fn a_file_takes_an_empty_directorys_name() {
    let setup = "mkdir old/x; echo 2 >old/xx; echo 3 >new/x";
    assert_add_gives(setup, "x", "x:3 xx:2");
}

#[test]
fn a_directory_takes_the_name_of_a_file_or_link() {
    for old in ["echo 1 >old/x", "ln -s k old/x"] {
        let setup = format!("{old}; echo 2 >old/k; mkdir -p new/x/y; echo 3 >new/x/y/a");
        assert_add_gives(&setup, "x", "k:2 x/y/a:3");
        assert_add_gives(&setup, "x/y/a", "k:2 x/y/a:3");
    }
}

#[test]
fn hard_links_keep_the_data_of_a_member_that_goes() {
    let setup = "echo 1 >old/x; ln old/x old/y; ln old/y old/z; echo 2 >new/x";
    assert_add_gives(setup, "x", "x:2 y:1 z:1");
}

#[test]
fn adding_the_same_files_again_leaves_nothing_behind() {
    let s = with_small_files();
    let first = s.ok("lzw archive create x t; cat x");
    s.ok("for n in 1 2 3; do lzw archive add x t/001 t/100; done; lzw archive extract -C out x");
    assert_eq!(snapshot(&s, "out/t"), snapshot(&s, "t"));
    assert!(s.ok("lzw archive add x t; cat x") == first);
}

#[test]
fn a_path_through_a_stored_link_is_left_out() {
    let s = Sandbox::new();
    s.ok("mkdir d; mv a d; ln -s d link");
    s.says(1, "lzw archive create x link link/a d", "link/a: left out");
    assert_eq!(names(&s, "x"), ["d", "d/a", "link"]);
}

#[test]
#[cfg(target_os = "linux")] // It needs /proc and /sys.
fn the_kernels_files_are_stored_as_they_read() {
    let s = Sandbox::new();
    // Its size is 0.
    let stored = s.ok("lzw archive create x /proc/version; lzw archive extract -O x");
    assert_eq!(stored, fs::read("/proc/version").unwrap());

    // Its size is a page.
    let short = "/sys/devices/system/cpu/online";
    s.says(
        1,
        &format!("lzw archive create y a {short}"),
        "where its size is",
    );
    assert_eq!(
        s.ok("lzw archive extract -O y sys"),
        fs::read(short).unwrap()
    );

    // It opens, and cannot be read.
    s.says(
        1,
        "cp a z; lzw archive create w a /proc/self/mem z",
        "/proc/self/mem: ",
    );
    assert_eq!(names(&s, "w"), ["a", "z"]);
}

/// Runs `script`, has `meanwhile` happen while it reads `big`, and returns the failure's messages.
#[cfg(target_os = "linux")] // `stopped_midway` needs /proc.
fn disturb(s: &Sandbox, script: &str, meanwhile: &str) -> String {
    let child = crate::faults::stopped_midway(s, &format!("exec {script}"));
    s.ok(&format!("{meanwhile}; kill -CONT {}", child.id()));
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    String::from_utf8(output.stderr).unwrap()
}

#[test]
#[cfg(target_os = "linux")] // `stopped_midway` needs /proc.
fn files_that_shrink_or_vanish_cost_no_others() {
    let s = Sandbox::new();
    s.ok("cp a fifo; cp a gone; cp a kept");
    let script = "lzw archive create -T1 --block-size=1M x a big fifo gone kept";
    let messages = disturb(&s, script, ": >big; rm gone fifo; mkfifo fifo");
    for words in ["big: it shrank", "gone: ", "fifo: it is no longer"] {
        assert!(messages.contains(words), "{messages}");
    }
    s.ok("lzw archive extract -C out x; cmp a out/a; cmp a out/kept");
    assert_eq!(s.list("out"), "a big kept");
}

#[test]
#[cfg(target_os = "linux")] // `stopped_midway` needs /proc.
fn a_file_that_grows_is_named() {
    let s = Sandbox::new();
    let script = "lzw archive create -T1 --block-size=1M x big";
    assert!(disturb(&s, script, "cp big was; echo more >>big").contains("big: it changed"));
    s.ok("lzw archive extract -O x | cmp - was");
}

#[test]
#[cfg(target_os = "linux")] // `stopped_midway` needs /proc.
fn a_change_shows_though_the_time_is_set_back() {
    let s = Sandbox::new();
    let script = "lzw archive create -T1 --block-size=1M x big";
    let change = "touch -r big time; echo new 1<>big; touch -r time big";
    assert!(disturb(&s, script, change).contains("big: it changed while it was read"));
}

#[test]
#[cfg(target_os = "linux")] // `stopped_midway` needs /proc.
fn add_keeps_a_member_whose_replacement_fails() {
    let s = Sandbox::new();
    s.ok("echo old >big; echo old >gone; lzw archive create x big gone");
    let script = "lzw archive add -T1 --block-size=1M x a big gone";
    assert!(disturb(&s, script, ": >big; rm gone").contains("old member"));
    assert_eq!(s.ok("lzw archive extract -O x big gone"), b"old\nold\n");
    assert_eq!(names(&s, "x"), ["big", "gone", "a"]);
}

#[test]
fn a_cut_between_our_own_members_fails() {
    let s = Sandbox::new();
    let tar =
        s.ok("echo 1 >a; echo 2 >b; touch -t 200001010000 a b; lzw archive create - a b | lzw -d");
    for len in [1024, 2048] {
        s.write("cut", &tar[..len]);
        for format in ["lzw", "z"] {
            let script = format!("lzw --format={format} <cut | lzw archive list -");
            s.says(1, &script, "ends too soon");
        }
    }
}

#[test]
fn zeros_after_the_index_do_no_harm() {
    for zeros in [1, 10_000, 100_000] {
        let s = with_small_files();
        let members = s.json("lzw archive create x t; lzw archive list --json x")["members"].take();
        s.edit("x", |data| data.resize(data.len() + zeros, 0));
        assert_eq!(s.json("lzw archive list --json x")["members"], members);
        s.ok("lzw archive extract -C 1 x; cat x | lzw archive extract -C 2 -");
        assert_eq!(snapshot(&s, "1/t"), snapshot(&s, "t"));
        assert_eq!(snapshot(&s, "2/t"), snapshot(&s, "t"));
        assert!(s.ok("lzw archive add x a; lzw archive extract -O x a") == s.read("a"));
    }
}
