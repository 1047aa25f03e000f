//! The flags that people know from gzip, xz and zstd.

use crate::common::text;
use crate::sandbox::Sandbox;

#[test]
fn a_bare_file_is_compressed_unless_it_is_a_subcommand_or_a_slip_for_one() {
    let s = Sandbox::new();
    s.says(2, "lzw decompres a", "similar subcommand");
    s.says(1, "lzw nowhere.txt", "nowhere.txt: No such file");
    s.ok("cp a decompres; cp a info; lzw a -9; lzw decompres; lzw -- info");
    assert!(s.text("lzw info a.lzw").contains("ratio"));
    assert_eq!(s.list("."), "a a.lzw decompres decompres.lzw info info.lzw");
}

#[test]
fn t_tests_and_writes_nothing() {
    let s = Sandbox::new();
    s.ok("lzw --rm a");
    s.write("cut.lzw", &s.read("a.lzw")[..100]);
    assert_eq!(s.ok("lzw -t a.lzw; lzw -dtc a.lzw; lzw -t <a.lzw"), b"");
    s.says(1, "lzw -tvr .", "OK");
    s.exits(2, "lzw -t --rm a.lzw");
    assert_eq!(s.list("."), "a.lzw cut.lzw");
}

#[test]
fn l_lists_each_file_in_one_line() {
    let s = Sandbox::new();
    s.ok("lzw -o 'new\nline' a; lzw -o a.Z a");
    let listing = String::from_utf8(s.says(1, "lzw -l new* a a.Z", "a: not in")).unwrap();
    let rows: Vec<Vec<&str>> = listing
        .lines()
        .map(|line| line.split_whitespace().collect())
        .collect();
    let packed = s.read("new\nline").len();
    let ratio = format!("{:.3}", 200_000.0 / packed as f64);
    assert_eq!(
        rows,
        [
            ["compressed", "uncompressed", "ratio", "format", "name"],
            [&packed.to_string(), "200000", &ratio, "lzw", r"new\nline"],
            [&s.read("a.Z").len().to_string(), "-", "-", "z", "a.Z"],
        ]
    );
}

#[test]
fn dcf_copies_what_is_not_compressed_but_not_what_is_damaged() {
    let s = Sandbox::new();
    s.ok("lzw a");
    for plain in [&b""[..], b"\x1F", b"ab", b"%PDF-1.4 is plain"] {
        s.write("plain", plain);
        assert!(s.ok("lzw -dcf plain a.lzw - <plain") == [plain, &s.read("a"), plain].concat());
        s.exits(1, "lzw -dc plain");
    }
    s.write("cut", &s.read("a.lzw")[..10]);
    s.says(1, "lzw -dcf cut", "unexpected end");
    s.says(1, "lzw -df -o out a", "not in");
    s.says(1, "lzw -dcf --max-output=1K a", "--max-output");
}

#[test]
fn s_names_the_suffix() {
    let s = Sandbox::new();
    s.ok("mkdir d; cp a d/b; lzw -S _x --rm -r d; lzw -S _x -r d; cp a d/c; lzw --rm d/c");
    assert_eq!(s.list("d"), "b_x c.lzw");
    s.ok("lzw decompress --suffix=_x --rm -r d");
    assert_eq!(s.list("d"), "b c");
    assert_eq!(s.json("lzw -S .Z a; lzw info --json a.Z")[0]["format"], "z");
    s.exits(2, "lzw -S '' a");
    s.exits(2, "lzw -S /x a");
}

#[test]
fn output_dir_takes_files_by_name_and_directories_as_trees() {
    let s = Sandbox::new();
    s.ok("mkdir -p x/d/e; chmod 700 x/d/e; cp a x/b; cp a x/d/e/c; lzw -r --output-dir out/new x/b x/d");
    assert_eq!(
        [s.list("out/new"), s.list("out/new/d/e")],
        ["b.lzw d", "c.lzw"]
    );
    assert_eq!(s.mode("out/new/d/e"), 0o700);
    s.ok("cd out/new; lzw -dr --rm --output-dir ../../back .");
    assert!(s.read("back/b") == s.read("a") && s.read("back/d/e/c") == s.read("a"));
    assert_eq!(s.list("out/new"), "d");
    s.exits(2, "lzw -c --output-dir out a");
}

#[test]
fn two_inputs_never_lose_one_to_the_same_output() {
    let s = Sandbox::new();
    s.write("d/a", "other");
    s.says(1, "lzw -f --rm --output-dir out a d/a", "same name");
    assert!(s.read("d/a") == b"other" && s.ok("lzw -dc out/a.lzw") == text(1, 200_000));
    s.says(
        1,
        "lzw -o out/a.Z d/a; lzw -df --rm out/a.lzw ./out/a.Z",
        "same name",
    );
    assert_eq!(s.list("out"), "a a.Z");
}

#[test]
fn an_input_that_is_named_twice_is_no_clash_and_a_missing_one_claims_no_name() {
    let s = Sandbox::new();
    s.ok("lzw -f --output-dir out a ./a");
    let (_, messages) = s.exits(1, "lzw --output-dir other gone/a a");
    assert_eq!(messages.lines().count(), 1, "{messages}");
    assert!(s.read("other/a.lzw") == s.read("out/a.lzw"));
}

#[test]
fn removing_one_hard_link_is_no_change_to_the_others() {
    for links in [2, 30] {
        let s = Sandbox::new();
        s.ok(&format!(
            "mkdir d; for n in $(seq {links}); do ln a d/$n; done; lzw -T4 --rm -r d"
        ));
        assert!(s.list("d").split(' ').all(|name| name.ends_with(".lzw")));
    }
}

#[test]
fn rsyncable_output_mostly_survives_an_insertion() {
    let s = Sandbox::new();
    s.write("old", text(1, 4 << 20));
    let old = s.ok("lzw --rsyncable --block-size=256K <old");
    let new = s.ok("(echo first; cat old) | lzw --rsyncable --block-size=256K | tee new.lzw");
    let samples: Vec<&[u8]> = old
        .chunks(old.len() / 20)
        .filter_map(|part| part.get(50..250))
        .collect();
    let kept = samples
        .iter()
        .filter(|sample| memchr::memmem::find(&new, sample).is_some());
    assert!(kept.count() >= 15);
    assert!(s.ok("lzw -dc new.lzw") == [b"first\n", &s.read("old")[..]].concat());
}

#[test]
fn r_compresses_nothing_twice_and_a_named_file_draws_a_warning() {
    let s = Sandbox::new();
    s.ok("mkdir d; for n in a.gz b.tgz c.Z d.lzw e.gif-lzw f; do cp a d/$n; done");
    s.ok("lzw -r --rm d");
    assert_eq!(s.list("d"), "a.gz b.tgz c.Z d.lzw e.gif-lzw f.lzw");
    for name in ["a.gz", "c.Z", "f.lzw"] {
        s.says(0, &format!("lzw d/{name}"), "compressed already");
    }
}

#[test]
fn tr_tests_gzip_files_which_dr_leaves_alone() {
    let s = crate::drop_in::linked();
    s.ok("mkdir d; compress -gc a >whole; head -c 9000 whole >d/cut.gz; cp d/cut.gz d/cut.tgz");
    for command in ["lzw -tr d", "lzw test -r d"] {
        let (_, messages) = s.exits(1, command);
        assert_eq!(messages.matches("unexpected end").count(), 2, "{messages}");
    }
    s.ok("lzw -dr d");
}

#[test]
fn v_names_the_coder() {
    let s = Sandbox::new();
    for (flags, coder) in [
        ("", " extended coding (a relative of LZW)"),
        ("--format=lzw", " extended coding"),
        ("--method=lzw", "plain coding (textbook LZW)"),
        ("--max-code-width=16", "plain coding (textbook LZW)"),
        ("--max-code-width=16 -9", "plain coding"),
        ("-9", "modelled-extended coding"),
        ("--code-width=12", "; 1 block is stored as it is"),
        ("--method=huffman", "Huffman"),
        ("--format=z", "textbook LZW"),
    ] {
        s.says(0, &format!("echo text | lzw -v {flags}"), coder);
    }
}

#[test]
fn tv_says_which_formats_have_no_checksum() {
    let s = Sandbox::new();
    for (format, lacks_checksum) in [("lzw", false), ("z", true), ("tiff", true)] {
        let script = format!("lzw --format={format} <a | lzw -tv --format={format}");
        let (_, line) = s.exits(0, &script);
        assert!(line.ends_with("OK\n"), "{line}");
        assert_eq!(line.contains("no checksum"), lacks_checksum, "{line}");
    }
}

#[test]
fn a_size_after_long_and_a_space_is_not_taken_for_a_missing_file() {
    let s = Sandbox::new();
    s.says(2, "lzw --long 1G a", "--long=1G");
    s.says(2, "lzw -d --long 27 <a", "--long=27");
    s.says(2, "lzw archive create --long 1G x.tar.lzw a", "--long=1G");
    s.says(2, "lzw archive create x.tar.lzw --long 1G a", "--long=1G");
    s.ok("cp a 1G; lzw --long 1G");
    assert_eq!(s.list("."), "1G 1G.lzw a");
    s.ok("mkdir d; cp a d/2G; lzw archive create x.tar.lzw -C d --long 2G");
}

#[test]
fn a_whole_image_or_document_is_named_as_such() {
    let s = Sandbox::new();
    for (name, content, words) in [
        ("x.gif", "GIF89a....", "whole GIF"),
        ("x.tif", "II*\0....", "whole TIFF"),
        ("x.pdf", "%PDF-1.4..", "whole PDF"),
    ] {
        s.write(name, content);
        s.says(1, &format!("lzw -d {name}"), words);
    }
    s.says(1, "lzw -d a", "unknown suffix");
}
