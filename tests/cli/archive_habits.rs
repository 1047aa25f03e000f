//! The flags that `lzw archive` shares with GNU tar.

use crate::archive::names;
use crate::sandbox::Sandbox;
use crate::tar_bytes::{file, hard_link, holding};

const FILES: [&str; 7] = [
    "d/.git/config",
    "d/a.c",
    "d/a.o",
    "d/b[1]",
    "d/e/a.c",
    "d/e/é.o",
    "d/ee/x",
];

/// Each file holds its name and a space.
fn with_files() -> Sandbox {
    let s = Sandbox::new();
    for name in FILES {
        s.write(name, format!("{name} "));
    }
    s
}

/// Patterns, and the files that they match when they need not start at the top.
const EXCLUDES: [(&str, &str); 9] = [
    ("*.o", "d/a.o d/e/é.o"),
    (".git", "d/.git/config"),
    ("e", "d/e/a.c d/e/é.o"),
    ("e/a.c", "d/e/a.c"),
    ("d/*.c", "d/a.c d/e/a.c"),
    ("a.[!c]", "d/a.o"),
    ("b\\[[[:digit:]]]", "d/b[1]"),
    ("*config", "d/.git/config"),
    ("a", ""),
];

fn all_but(excluded: &str) -> String {
    let kept = FILES.iter().filter(|name| !excluded.contains(**name));
    kept.map(|name| format!("{name} ")).collect()
}

#[test]
fn exclude_works_in_every_action() {
    let s = with_files();
    s.ok("lzw archive create all d");
    for (pattern, excluded) in EXCLUDES {
        let flag = format!("--exclude='{pattern}'");
        let scripts = [
            format!("lzw archive create {flag} - d | lzw archive extract -O -"),
            format!("rm -f x; lzw archive add {flag} x ./d; lzw archive extract -O x"),
            format!("lzw archive extract -O {flag} all"),
            format!("cat all | lzw archive extract -O {flag} -"),
        ];
        for script in scripts {
            assert_eq!(s.text(&script), all_but(excluded), "{script}");
        }
    }
    assert_eq!(names(&s, "--exclude='[.abe]*' --exclude=x all"), ["d"]);
}

#[test]
fn exclude_sees_the_path_as_it_was_given() {
    let s = with_files();
    s.ok("cd d; lzw archive create --exclude=./a.c ../x .");
    assert_eq!(names(&s, "--wildcards x '*.c'"), ["e/a.c"]);
    s.ok("lzw archive create --exclude=\"$PWD/d/e\" y \"$PWD/d\"");
    assert_eq!(
        s.text("lzw archive extract -O y"),
        all_but("d/e/a.c d/e/é.o")
    );
}

#[test]
#[ignore = "needs GNU tar"]
fn gnu_tar_excludes_the_same() {
    let s = with_files();
    for (pattern, excluded) in EXCLUDES {
        let script = format!("tar --sort=name --exclude='{pattern}' -cf - d | tar -xOf -");
        assert_eq!(s.text(&script), all_but(excluded), "{pattern}");
    }
}

#[test]
fn wildcards_match_from_the_top_and_across_slashes() {
    let s = with_files();
    s.ok("lzw archive create x d");
    let cases = [
        ("'*.c'", "d/a.c d/e/a.c "),
        ("'./d/a.?' d/ee", "d/a.c d/a.o d/ee/x "),
        ("'d/?/'", "d/e/a.c d/e/é.o "),
    ];
    for (patterns, expected) in cases {
        let script = format!("lzw archive extract -O --wildcards x {patterns}");
        assert_eq!(s.text(&script), expected);
    }
    s.says(1, "lzw archive list --wildcards x 'a.*'", "a.*: not found");
    s.says(1, "lzw archive list x '*.c'", "use --wildcards");
    assert_eq!(names(&s, "x 'd/b[1]'"), ["d/b[1]"]);
}

#[test]
fn strip_components_shortens_names_and_hard_links() {
    let s = holding([
        file("top", ""),
        file("./d/a", "content"),
        hard_link("./d/hard", "./d/a", ""),
        hard_link("/p//q/soft", "../d/a", "").kind(b'2'),
    ]);
    s.ok("lzw archive extract --strip-components=2 -C out x.tar.Z");
    assert_eq!(s.list("out"), "a hard soft");
    assert_eq!(s.read("out/hard"), b"content");
    assert_eq!(s.text("readlink out/soft"), "../d/a\n");

    let s = holding([file("../a", ""), file("d/../../a", "")]);
    let script = "lzw archive extract --strip-components=1 -C out x.tar.Z";
    s.says(1, script, "refused");
    assert_eq!(s.list("out"), "");
}

#[test]
fn a_hard_link_never_gets_the_content_of_another_file() {
    let top_is_stripped = [("a", "own"), ("d/a", "other")];
    let name_is_taken = [("p/a", "own"), ("d/a", "other")];
    let other_comes_first = [("d/a", "other"), ("p/a", "own")];
    for (files, target, flags) in [
        (top_is_stripped, "a", ""),
        (name_is_taken, "p/a", ""),
        (other_comes_first, "p/a", "--exclude=p"),
        (other_comes_first, "p/a", "d"),
    ] {
        let with_link = |data: &str| {
            let files = files.map(|(name, content)| file(name, content));
            holding(files.into_iter().chain([hard_link("d/b", target, data)]))
        };
        let script = format!("lzw archive extract --strip-components=1 -C out x.tar.Z {flags}");
        let s = with_link("");
        s.says(1, &script, "which was not extracted");
        assert_eq!(s.list("out"), "a", "{script}");

        // Data that the link carries is for its own file alone.
        let s = with_link("new");
        s.ok(&script);
        assert_eq!(s.text("cat out/a out/b"), "othernew", "{script}");
    }
}

#[test]
fn snapshots_of_one_file_can_be_stripped_to_one_name() {
    let s = Sandbox::new();
    s.ok("mkdir 1 2 3; ln a 1; ln a 2; ln a 3; lzw archive create x 1 2 3");
    s.ok("lzw archive extract --strip-components=1 -C by-index x; cmp a by-index/a");
    s.ok("cat x | lzw archive extract --strip-components=1 -C piped -; cmp a piped/a");
}

#[test]
fn a_hard_link_to_a_member_that_failed_does_not_get_the_one_before() {
    let link = hard_link("b", "a", "");
    let s = holding([file("a", "old"), hard_link("a", "none", ""), link]);
    s.says(1, "lzw archive extract -C out x.tar.Z", "b: it is a hard");
    assert_eq!(s.list("out"), "a");
}

#[test]
fn to_stdout_fails_for_a_hard_link_whose_content_has_passed() {
    let s = holding([file("a", "content"), hard_link("b", "a", "")]);
    s.says(1, "lzw archive extract -O x.tar.Z b", "a hard link to a");
    assert_eq!(s.text("lzw archive extract -O x.tar.Z a b"), "content");
}

#[test]
fn members_are_named_as_they_are_before_stripping() {
    let s = with_files();
    s.ok("ln a d/e/link; lzw archive create x a d");
    s.ok("lzw archive extract --strip-components=2 -C out x a d/e");
    assert_eq!(s.list("out"), "a.c link é.o");
    assert!(s.read("out/link") == s.read("a"));
}

#[test]
fn to_stdout_prints_each_file_once_and_creates_nothing() {
    let s = Sandbox::new();
    s.ok("mkdir d; ln a d/hard; ln -s a d/soft; lzw archive create x a d; rm -r d");
    for members in ["", "a", "d/hard"] {
        let script = format!("lzw archive extract --to-stdout -C out x {members}");
        assert!(s.ok(&script) == s.read("a"), "{members}");
    }
    assert_eq!(s.list("."), "a x");
}

#[test]
#[cfg(target_os = "linux")] // It needs /dev/full.
fn a_failure_to_print_is_reported() {
    let s = Sandbox::new();
    s.ok("echo small >b; lzw archive create x a b");
    for action in ["list x", "extract -O x a", "extract -O x b", "create - a"] {
        let script = format!("lzw archive {action} >/dev/full");
        s.says(1, &script, "cannot write to standard output");
    }
}
