//! Only for Windows, since elsewhere the shell expands wildcards and any name can be a file's.

#![cfg(windows)]

use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::process::CommandExt;

use windows_sys::Win32::Storage::FileSystem::FILE_SHARE_READ;

use crate::folder::{Folder, sample};

/// Writes the archive `x`, with a small file for each name.
fn write_archive(folder: &Folder, names: &[&str]) {
    let mut tar = tar::Builder::new(Vec::new());
    for name in names {
        let mut header = tar::Header::new_gnu();
        // `set_path` would take the name for a path of this system.
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_mode(0o644);
        header.set_size(2);
        header.set_cksum();
        tar.append(&header, &b"hi"[..]).unwrap();
    }
    folder.write("x", folder.pipe("-c", &tar.into_inner().unwrap()));
}

#[test]
fn wildcards_are_expanded() {
    let folder = Folder::new();
    folder.write("one.log", "1");
    folder.write("two.log", "2");
    folder.ok("--rm *.log");
    assert_eq!(folder.list("."), "a one.log.lzw two.log.lzw");
    folder.says(1, "*.none", "*.none");
}

#[test]
fn brackets_are_no_wildcards_and_quotes_keep_a_pattern_whole() {
    let folder = Folder::new();
    for name in ["report1.txt", "report[1].txt", "x1.log", "x[1].log"] {
        folder.write(name, name);
    }
    folder.ok("--rm report[1].txt x[1].*");
    folder.says(1, "--rm x[0-9].log", "x[0-9].log");
    let quoted = folder.command("--rm").raw_arg(r#""*.txt""#).output();
    assert_eq!(quoted.unwrap().status.code(), Some(1));
    assert_eq!(
        folder.list("."),
        "a report1.txt report[1].txt.lzw x1.log x[1].log.lzw"
    );
}

#[test]
fn names_that_windows_reserves_or_alters_are_refused_and_the_rest_extracted() {
    let refusals = [
        ("CON", "reserves"),
        ("aux.txt", "reserves"),
        ("com1/inner", "reserves"),
        ("trailing.", "drops a dot or a space"),
        ("trailing ", "drops a dot or a space"),
        ("file:stream", "allows no"),
        ("what?", "allows no"),
        ("back\\slash", "allows no"),
    ];
    let folder = Folder::new();
    let names = refusals.map(|(name, _)| name);
    write_archive(&folder, &[&names[..], &["console"]].concat());

    let messages = folder.says(1, "archive extract -C out x", "refused");
    let lines: Vec<_> = messages.lines().collect();
    assert_eq!(lines.len(), refusals.len(), "{messages}");
    for (line, (name, reason)) in lines.iter().zip(refusals) {
        let start = name.split('\\').next().unwrap();
        assert!(line.contains(start) && line.contains(reason), "{line}");
    }
    assert_eq!(folder.list("out"), "console");
}

#[test]
fn no_member_leaves_the_target_by_a_backslash_or_a_drive() {
    let folder = Folder::new();
    write_archive(&folder, &["..\\up", "C:up"]);
    let messages = folder.says(1, "archive extract -C out x", "refused");
    assert_eq!(messages.matches("refused").count(), 2, "{messages}");
    assert_eq!(folder.list("."), "a out x");
    assert_eq!(folder.list("out"), "");
}

#[test]
fn backslashes_in_arguments_separate_names() {
    let folder = Folder::new();
    folder.write("t/sub/kept", "kept");
    folder.write("t/sub/other", "other");
    folder.ok(r"archive create --exclude=sub\other x t\sub");
    assert_eq!(folder.ok("archive extract -O x"), b"kept");
    assert_eq!(folder.ok("archive extract -O x t/sub/kept"), b"kept");
    assert_eq!(folder.ok(r"archive extract -O x t\sub\kept"), b"kept");
}

#[test]
fn another_spelling_of_the_input_is_no_output() {
    let folder = Folder::new();
    for output in ["A", "a."] {
        folder.says(1, &format!("-f --rm a -o {output}"), "input");
        assert!(folder.read("a") == sample());
    }
}

#[test]
fn a_file_that_another_program_holds_is_not_replaced_and_the_input_stays() {
    let folder = Folder::new();
    folder.write("a.lzw", "old");
    let mut options = std::fs::File::options();
    let held = options.read(true).share_mode(FILE_SHARE_READ);
    let _held = held.open(folder.path("a.lzw")).unwrap();

    folder.says(1, "-f --rm a", "a: it is kept");
    assert_eq!(folder.list("."), "a a.lzw");
    assert_eq!(folder.read("a.lzw"), b"old");
}
