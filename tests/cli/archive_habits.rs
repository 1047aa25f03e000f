//! The flags that `lzw archive` shares with GNU tar.

use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::archive::names;
use crate::common::Random;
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
const EXCLUDES: [(&str, &str); 10] = [
    ("*.o", "d/a.o d/e/é.o"),
    (".git", "d/.git/config"),
    ("e", "d/e/a.c d/e/é.o"),
    ("e/a.c", "d/e/a.c"),
    ("d/*.c", "d/a.c d/e/a.c"),
    ("a.[!c]", "d/a.o"),
    ("b\\[[[:digit:]]]", "d/b[1]"),
    ("*config", "d/.git/config"),
    ("a", ""),
    ("e\\", ""),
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
    s.ok("lzw archive create --exclude=./d/e --exclude=/e z d//e");
    assert_eq!(names(&s, "z"), ["d/e", "d/e/a.c", "d/e/é.o"]);
    s.ok("lzw archive create --exclude=\"$PWD/d/e\" y \"$PWD/d\"");
    assert_eq!(
        s.text("lzw archive extract -O y"),
        all_but("d/e/a.c d/e/é.o")
    );
}

#[test]
fn a_leading_dot_and_slash_tie_a_pattern_to_the_top() {
    let s = Sandbox::new();
    let members = ["./.git/f", "./build/f", "./src/.keep", "./src/build/f"];
    for name in members {
        s.write(format!("t/{name}"), format!("{name} "));
    }
    s.ok("lzw archive create -C t ours .");
    let foreign = holding(members.map(|name| file(name, format!("{name} "))));
    s.write("foreign", foreign.read("x.tar.Z"));

    for (pattern, matched) in [("./.*", members[0]), ("./*/build", members[3])] {
        let others: String = (members.iter().filter(|name| **name != matched))
            .map(|name| format!("{name} "))
            .collect();
        let create = format!("lzw archive create --exclude='{pattern}' -C t - .");
        assert_eq!(
            s.text(&format!("{create} | lzw archive extract -O -")),
            others
        );
        for archive in ["ours", "foreign"] {
            let extract = format!("lzw archive extract -O {archive}");
            assert_eq!(s.text(&format!("{extract} --exclude='{pattern}'")), others);
            let chosen = s.text(&format!("{extract} --wildcards '{pattern}'"));
            assert_eq!(chosen.trim(), matched);
        }
    }
}

#[test]
fn exclude_from_takes_a_pattern_on_each_line() {
    let s = with_files();
    s.write("patterns", "*.o  \r\n\n.git");
    let expected = all_but("d/a.o d/e/é.o d/.git/config d/ee/x");
    for script in [
        "lzw archive create --exclude-from=patterns --exclude=x - d | lzw archive extract -O -",
        "lzw archive create all d; echo x | lzw archive extract -O -X patterns -X - all",
    ] {
        assert_eq!(s.text(script), expected, "{script}");
    }
    s.says(1, "lzw archive create -X none y d", "none: ");
    s.says(
        2,
        "lzw archive create -X - --files-from=- y",
        "standard input",
    );
    s.says(2, "lzw archive list -X - - <all", "standard input");
    assert!(!s.path("y").exists());
}

#[test]
fn a_directory_flag_holds_for_the_paths_after_it() {
    let s = Sandbox::new();
    for name in ["f", "p/f", "p/g", "p/q/g", "q/g", "p/d/1", "q/d/2"] {
        s.write(name, format!("{name} "));
    }
    s.write("list", "g");
    for (arguments, expected) in [
        ("-C p f -C \"$PWD/q\" g", "p/f q/g "),
        ("-C p f -C q g", "p/f p/q/g "),
        ("f -C p g", "f p/g "),
        ("-C p --files-from=list -C .. f", "f p/g "),
        ("-C p d -C ../q d", "p/d/1 q/d/2 "),
    ] {
        let script = format!("lzw archive create -f x {arguments}; lzw archive extract -O x");
        assert_eq!(s.text(&script), expected, "{arguments}");
    }
    for arguments in [
        "-C p f -C q",
        "f -C p",
        "--files-from=list -C q",
        "p --no-recursion",
    ] {
        s.says(
            2,
            &format!("lzw archive create y {arguments}"),
            "no path follows",
        );
    }
    s.says(
        2,
        "lzw archive extract x -C 1 d/1 -C 2 d/2",
        "once for each",
    );
    s.ok("lzw archive extract -C 1 -C 2 x d/1; test -f 2/d/1");
}

#[test]
fn no_recursion_holds_for_the_paths_after_it() {
    let s = Sandbox::new();
    s.ok("mkdir p q r; touch p/f q/f r/f");
    for (arguments, expected) in [
        ("p --no-recursion q", "p p/f q"),
        (
            "--no-recursion p --recursion q --no-recursion r",
            "p q q/f r",
        ),
    ] {
        s.ok(&format!("lzw archive create -f x {arguments}"));
        assert_eq!(names(&s, "x").join(" "), expected, "{arguments}");
    }
}

/// The names in generated trees, and the parts of generated patterns.
const PARTS: [&str; 6] = ["a", "ab", "b", ".a", "a.o", "build"];
const WILD_PARTS: [&str; 8] = ["*", "*", ".*", "*.o", "?", "a*", "[ab]", "[!a]*"];

fn pick<'a>(random: &mut Random, choices: &[&'a str]) -> &'a str {
    choices[random.below(choices.len())]
}

/// Fills `directory`, where each file holds its own path. Returns the paths within it.
fn grow(s: &Sandbox, directory: &str, depth: usize, random: &mut Random) -> Vec<String> {
    std::fs::create_dir_all(s.path(directory)).unwrap();
    let mut paths = Vec::new();
    for part in PARTS {
        let path = format!("{directory}/{part}");
        match random.below(3) {
            0 if depth > 0 => continue,
            1 if depth < 2 => {
                let inner = grow(s, &path, depth + 1, random);
                paths.extend(inner.iter().map(|inner| format!("{part}/{inner}")));
            }
            _ => s.write(&path, &path),
        }
        paths.push(part.to_owned());
    }
    paths
}

fn exclude_flags(random: &mut Random) -> String {
    let mut flags = String::new();
    for _ in 0..random.below(3) {
        let start = pick(random, &["", "", "./", "./", "*/", "/"]);
        let parts: Vec<&str> = (0..=random.below(2))
            .map(|_| pick(random, &[&PARTS[..], &WILD_PARTS].concat()))
            .collect();
        let end = pick(random, &["", "", "", "", "/", "/*"]);
        flags += &format!(" --exclude='{start}{}{end}'", parts.join("/"));
    }
    flags
}

/// Paths in both trees, in several spellings, among the flags whose position matters.
fn paths_and_flags(s: &Sandbox, trees: &[Vec<String>; 2], random: &mut Random) -> String {
    let mut arguments = " -C 0".to_owned();
    let mut tree = 0;
    for _ in 0..=random.below(4) {
        if random.below(3) == 0 {
            tree = random.below(2);
            arguments += &format!(" -C {}/{tree}", pick(random, &["..", "$PWD"]));
        }
        arguments += pick(random, &["", "", "", " --no-recursion", " --recursion"]);
        let path = &trees[tree][random.below(trees[tree].len())];
        arguments += &match random.below(5) {
            0 => format!(" {}", pick(random, &[".", "./"])),
            1 => format!(" ./{path}"),
            2 if s.path(format!("{tree}/{path}")).is_dir() => format!(" {path}/"),
            _ => format!(" {path}"),
        };
    }
    arguments
}

/// The name and content of each member of a tar, without `./` or duplicates. A directory has no content.
fn members_of(tar: &[u8]) -> BTreeSet<(PathBuf, String)> {
    let mut archive = tar::Archive::new(tar);
    let members = archive.entries().unwrap().map(|entry| {
        let entry = entry.unwrap();
        let name = entry
            .path()
            .unwrap()
            .iter()
            .filter(|part| *part != ".")
            .collect();
        (name, std::io::read_to_string(entry).unwrap())
    });
    let has_name = |(name, _): &(PathBuf, String)| name.file_name().is_some();
    members.filter(has_name).collect()
}

/// Whether a file has the name of another member, or of a directory that leads to one.
fn has_clash(members: &BTreeSet<(PathBuf, String)>) -> bool {
    let mut files = members.iter().filter(|(_, content)| !content.is_empty());
    files.any(|file| (members.iter()).any(|other| other != file && other.0.starts_with(&file.0)))
}

#[test]
#[ignore = "needs GNU tar"]
fn generated_command_lines_give_the_members_that_gnu_tar_gives() {
    for seed in 0..8 {
        let random = &mut Random(seed);
        let s = Sandbox::new();
        let trees = ["0", "1"].map(|name| grow(&s, name, 0, random));
        s.ok("tar -C 0 -cf - . | lzw >dotted");

        for _ in 0..40 {
            let excludes = exclude_flags(random);
            let arguments = excludes.clone() + &paths_and_flags(&s, &trees, random);
            let expected = members_of(&s.ok(&format!("tar --hard-dereference -cf - {arguments}")));
            let create = format!("lzw archive create -qf x {arguments}");
            if has_clash(&expected) {
                s.says(1, &create, "left out, since");
            } else if s.ok(&format!("tar -cf - {arguments} | tar -t")).is_empty() {
                s.says(1, &create, "nothing could be packed");
            } else {
                let stored = members_of(&s.ok(&format!("{create}; lzw -d <x")));
                assert_eq!(stored, expected, "seed {seed}:{arguments}");
            }

            let listed = s.text(&format!("tar -I lzw {excludes} -tf dotted"));
            let expected: Vec<&str> = listed
                .lines()
                .map(|name| name.trim_end_matches('/'))
                .collect();
            let listed = names(&s, &format!("{excludes} dotted"));
            assert_eq!(listed, expected, "seed {seed}:{excludes}");
        }
    }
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
