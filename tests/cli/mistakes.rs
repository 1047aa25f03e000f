//! What people type out of habit or by mistake, and the defaults that they set.

use crate::drop_in::linked;
use crate::sandbox::Sandbox;

#[test]
fn the_digits_of_a_level_are_one_number() {
    let s = Sandbox::new();
    let best = s.ok("lzw -9c a");
    for flags in ["-11 -c", "-c19", "-1 -10kc", "--level=22 -c"] {
        assert!(s.says(0, &format!("lzw {flags} a"), "highest, 9") == best);
    }
    assert!(s.ok("lzw -9 --level=1 -c a") == s.ok("lzw --level=9 -1 -T12 -c a"));
    s.says(0, "lzw archive create -19 x a", "no level 19");
    s.exits(2, "lzw --level=0 a");
    s.ok("lzw -S -11 a; test -e a-11");
}

#[test]
fn no_name_changes_nothing() {
    let s = Sandbox::new();
    assert!(s.ok("lzw -nc a; lzw --no-name <a") == s.ok("lzw -c a a"));
    assert!(s.ok("lzw -9n <a | lzw -dn") == s.read("a"));
}

#[test]
fn a_word_that_looks_like_a_command_compresses_nothing() {
    let s = Sandbox::new();
    s.ok("lzw --rm a");
    for (words, advice) in [
        ("extract", "archive extract"),
        ("extract -C out", "archive extract"),
        ("-v x", "lzw decompress"),
        ("list", "lzw info"),
        ("create", "archive create"),
        ("decompres", "decompress"),
        ("-k decompres", "decompress"),
    ] {
        s.says(2, &format!("lzw {words} a.lzw"), advice);
    }
    assert_eq!(s.list("."), "a.lzw");
    s.says(1, "lzw x", "No such file");
    s.says(1, "lzw -- list", "No such file");
    s.ok("touch extract; lzw extract; test -e extract.lzw");
}

#[test]
fn d_and_t_take_every_flag_of_their_subcommands() {
    let s = Sandbox::new();
    let flags = |command: &str| -> Vec<String> {
        let help = s.text(&format!("lzw {command} --help"));
        let words = help.split([' ', '\n', ',', '=', ';', '.']);
        words
            .filter(|word| word.starts_with("--"))
            .map(str::to_owned)
            .collect()
    };
    let bare = flags("compress");
    for flag in [flags("decompress"), flags("test")].concat() {
        assert!(bare.contains(&flag), "{flag}");
    }
    assert!(s.ok("lzw a; lzw -d --range=5:10 a.lzw") == s.read("a")[5..15]);
    assert!(s.ok("lzw -dc --recover a.lzw") == s.read("a"));
    s.says(2, "lzw -f --recover a", "add -d");
}

#[test]
fn a_raw_suffix_gets_a_hint() {
    let s = Sandbox::new();
    s.ok("lzw --format=tiff --rm a");
    for command in ["-d", "-dc", "test", "info"] {
        s.says(1, &format!("lzw {command} a.tiff-lzw"), "--format=tiff");
    }
}

#[test]
fn a_range_past_the_end_draws_a_warning() {
    let s = Sandbox::new();
    s.ok("lzw a; lzw -o a.Z a; lzw -d --range=199999:9 a.lzw a.Z; lzw -d --range=5:0 a.lzw");
    for input in ["a.lzw", "a.Z"] {
        let script = format!("lzw -d --range=1M: {input}");
        assert_eq!(s.says(0, &script, "past the end"), b"");
    }
}

#[test]
fn the_short_help_fits_one_screen() {
    let help = Sandbox::new().text("lzw compress -h");
    assert!(help.lines().count() <= 24, "{help}");
    assert!(help.lines().all(|line| line.len() <= 80), "{help}");
}

#[test]
fn names_come_from_a_list() {
    let s = Sandbox::new();
    s.write("list", "\u{FEFF}a\r\n\r\n-b");
    s.ok("cp a ./-b; lzw --rm --files-from=list; lzw --files-from=/dev/null");
    assert_eq!(s.list("."), "-b.lzw a.lzw list");
    s.ok(r"printf 'a.lzw\0-b.lzw\0' | lzw decompress --rm --null --files-from=-");
    assert_eq!(s.list("."), "-b a list");
    s.says(2, "lzw --files-from=- -", "both");
    s.says(1, "lzw --files-from=none", "none: No such file");
}

#[test]
fn the_environment_sets_defaults_and_a_flag_wins() {
    let s = linked();
    let textbook = "--code-width=9 --max-code-width=12";
    for (variables, flags, same) in [
        ("LZW_CODING=plain", "", "--coding=plain"),
        ("LZW_CODING=phased LZW_LEVEL=5", "", "-5 --coding=phased"),
        ("LZW_CODING=plain", "-1", "-1 --coding=plain"),
        ("LZW_CODING=plain", "--coding=extended", ""),
        ("LZW_LEVEL=9", "-1", "-1"),
        ("LZW_LEVEL=9 LZW_CODING=extended", textbook, textbook),
        (
            "LZW_LEVEL=9 LZW_CODING=extended",
            "--max-code-width=12",
            textbook,
        ),
        ("LZW_CODING=plain", "--format=z", "--format=z"),
        ("LZW_CODING=plain", "--method=huffman", "--method=huffman"),
        ("LZW_CODING=plain", "--when-full=recycle", ""),
        ("LZW_CODING= LZW_LEVEL= LZW_THREADS=1", "", ""),
    ] {
        let script = format!("{variables} lzw {flags} <a");
        assert!(s.ok(&script) == s.ok(&format!("lzw {same} <a")), "{script}");
    }
    let archive = s.ok("LZW_CODING=plain lzw archive create - a");
    assert!(archive == s.ok("lzw archive create --coding=plain - a"));
    assert!(s.ok("export LZW_CODING=plain LZW_LEVEL=7; compress <a | zcat") == s.read("a"));

    for variable in ["LZW_CODING", "LZW_LEVEL", "LZW_THREADS"] {
        let script = format!("{variable}=x lzw <a");
        assert!(s.says(0, &script, &format!("{variable}: warning")) == s.ok("lzw <a"));
    }
    s.ok("LZW_THREADS=x lzw -T1 <a");
}

#[test]
fn info_shows_a_first_width_only_where_there_is_one() {
    let s = Sandbox::new();
    let has_line = |flags: &str| {
        s.text(&format!("lzw {flags} <a | lzw info"))
            .contains("  code width")
    };
    let flags = ["--coding=plain", "--format=z", "--coding=modelled", "-3"];
    assert_eq!(flags.map(has_line), [true, true, false, false]);
    assert_eq!(s.json("lzw <a | lzw info --json")[0]["code_width"], 9);
}
