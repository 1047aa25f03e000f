//! Status 0 means a whole and right result.

use crate::common::text;
use crate::drop_in::linked;
use crate::sandbox::Sandbox;

#[test]
fn data_that_is_not_all_there_fails_and_names_recover() {
    let s = linked();
    s.ok("compress -c a >whole; head -c 94 whole >cut.Z
        compress -gc a >stray.gz; echo stray >>stray.gz
        lzw --format=tiff <a >whole; head -c 700 whole >cut.tiff-lzw; cat whole whole >two.tiff-lzw");
    let before = s.list(".");
    for input in [
        "cut.Z",
        "stray.gz",
        "--format=tiff cut.tiff-lzw",
        "--format=tiff two.tiff-lzw",
    ] {
        s.says(1, &format!("lzw -qt {input}"), "--recover");
        s.says(1, &format!("lzw -qd --rm {input}"), "--recover");
        let saved = s.exits(1, &format!("lzw -dc --recover {input}")).0;
        assert!(
            saved.len() > 80 && s.read("a").starts_with(&saved),
            "{input}"
        );
    }
    for command in ["lzw --recompress --rm", "uncompress", "zcat"] {
        let (_, messages) = s.exits(1, &format!("{command} cut.Z stray.gz"));
        assert_eq!(messages.matches("--recover").count(), 2, "{messages}");
    }
    assert_eq!(s.list("."), before);
}

#[test]
fn an_input_that_is_cut_or_rewritten_fails_and_one_that_grows_does_not() {
    let rewrite = "printf new | dd of=live bs=1 seek=9 conv=notrunc 2>/dev/null";
    for command in [
        "lzw -T1 --block-size=64K -c live",
        "compress -gf <live",
        "lzw -dcf live",
    ] {
        for (change, status, words) in [
            (": >live", 1, "cut or rewritten"),
            (rewrite, 1, "cut or rewritten"),
            (
                &format!("{rewrite}; echo more >>live"),
                1,
                "cut or rewritten",
            ),
            (
                "echo more >>live",
                0,
                "warning: it changed while it was read",
            ),
            ("chmod 600 live", 0, ""),
        ] {
            let s = linked();
            s.write("live", crate::common::noise(1, 4 << 20));
            // The full pipe holds the run up in the middle of its input.
            let reader = format!("dd bs=1 count=1 2>/dev/null; {change}; cat");
            let script = format!("touch -t 200101010000 live; {command} | ({reader}) >out");
            s.says(status, &script, words);
            assert!(
                status == 1 || s.ok("lzw -dcf <out") == s.read("live"),
                "{script}"
            );
        }
    }
}

#[test]
fn a_name_that_stands_for_another_format_is_refused() {
    let s = Sandbox::new();
    for (flags, words) in [
        ("-o x.gz", "stands for gzip"),
        ("--rm -S .ZST", "stands for zstd"),
        ("--format=tiff -o x.TIFF", "a whole TIFF file"),
        ("--format=lzw -o x.Z", "end it in .lzw"),
        ("--format=z -S .lzw", "end it in .Z"),
        ("--format=gif -o x.tiff-lzw", "end it in .gif-lzw"),
    ] {
        s.says(2, &format!("lzw {flags} a"), words);
    }
    assert_eq!(s.list("."), "a");
    s.ok("lzw -o y.bin a; lzw -o y.pdf-lzw a; lzw -t --format=pdf y.pdf-lzw");
}

#[test]
fn plain_content_gets_no_name_that_says_it_is_compressed() {
    let s = linked();
    s.ok("lzw -o x a");
    for name in ["y.gz", "y.lzw", "y.zst"] {
        s.says(1, &format!("lzw -d --rm -o {name} x"), "not compressed");
    }
    assert_eq!(s.list("."), "a x");
    s.ok("compress -gc a | lzw >twice; lzw -d -o y.gz twice twice");
    assert!(s.ok("lzw -dc y.gz") == s.read("a").repeat(2));
    s.ok("cp x odd.gz.lzw; lzw -d -o back.gz odd.gz.lzw; lzw -d -o y.br x");
}

#[test]
fn one_output_holds_all_its_inputs_or_is_not_written() {
    let s = Sandbox::new();
    s.says(2, "mkdir d; cp a d; lzw -r d -o x", "archive create");
    s.says(2, "lzw -r d; lzw -dr d -o x", "--output-dir");
    s.says(1, "lzw -o x a missing", "missing: No such file");
    assert_eq!(s.list("."), "a d");
    s.ok("lzw -r a a -o x");
}

#[test]
fn appending_leaves_a_file_that_can_be_read() {
    let s = linked();
    let mut spoiling = vec![
        ("compress <a", "compress"),
        ("lzw --format=tiff <a", "lzw --format=tiff"),
        ("lzw <a", "lzw --format=z"),
    ];
    // Only there can a file that is open for writing be looked into.
    if cfg!(target_os = "linux") {
        spoiling.extend([
            ("compress <a", "lzw"),
            ("lzw <a", "compress -g"),
            ("cat a", "lzw"),
            ("lzw -o whole a; head -c 999 whole", "lzw"),
        ]);
    }
    for (first, second) in spoiling {
        let before = s.ok(&format!("{first} >file; cat file"));
        s.says(1, &format!("{second} <a >>file"), "cannot be joined");
        assert!(s.read("file") == before, "{first}, {second}");
    }
    for command in ["lzw", "compress -g"] {
        let script = format!("rm file; {command} <a >>file; {command} -c a a >>file; zcat file");
        assert!(s.ok(&script) == s.read("a").repeat(3));
    }
    s.ok("(echo script; lzw <a) >file");
}

#[test]
fn an_output_is_never_another_input() {
    let s = Sandbox::new();
    s.ok("echo old | lzw >a.lzw; ln -s a.lzw link; echo other >b");
    let old = s.read("a.lzw");
    for inputs in ["a a.lzw", "./a.lzw a", "a link"] {
        s.says(1, &format!("lzw -f --rm {inputs}"), "is another input");
        assert!(s.list(".") == "a a.lzw b link" && s.read("a.lzw") == old);
    }
    s.says(1, "lzw b b.lzw", "is another input");
    s.says(1, "lzw -f a a.lzw b", "is another input");
    assert_eq!(s.list("."), "a a.lzw b b.lzw link");
}

#[test]
fn force_does_not_let_two_inputs_share_an_output() {
    let s = Sandbox::new();
    s.says(
        1,
        "echo one | lzw >x.lzw; lzw -o x.Z a; lzw -df x.lzw x.Z",
        "same name",
    );
    assert_eq!(s.read("x"), b"one\n");
}

#[test]
fn a_file_is_not_taken_for_a_subcommand_nor_a_search_for_a_file() {
    let s = Sandbox::new();
    s.says(2, "lzw grep word a", "--grep");
    s.ok("touch man help compress grep word");
    for name in ["man", "help", "compress"] {
        assert_eq!(s.says(2, &format!("lzw {name}"), &format!("./{name}")), b"");
    }
    s.says(2, "lzw grep word a", "--grep");
    assert_eq!(s.list("."), "a compress grep help man word");
    s.ok("lzw compress <a; lzw help compress; lzw ./man; lzw grep; test -e man.lzw -a -e grep.lzw");
}

#[test]
fn an_output_apart_from_a_tree_lacks_none_of_its_compressed_files() {
    let s = linked();
    s.ok("mkdir d; echo one | lzw >d/1.lzw; echo two | compress -fg >d/2.gz; echo three >d/3");
    assert_eq!(s.text("lzw -dcr d; zcat -r d"), "one\ntwo\n".repeat(2));
    assert_eq!(s.text("lzw -dcfr d"), "one\ntwo\nthree\n");
    s.ok("lzw -dr --output-dir plain d; lzw -r --output-dir copy d; lzw -dr --output-dir back copy/d");
    assert_eq!(
        [s.list("plain/d"), s.list("back/d")],
        ["1 2", "1.lzw 2.gz 3"]
    );

    // Earlier outputs that lie in the tree are no inputs.
    s.ok("lzw -r --output-dir d/out d; lzw -rf --output-dir d/out d");
    assert_eq!(s.list("d/out/d"), "1.lzw.lzw 2.gz.lzw 3.lzw");
    s.write("d/4.xz", b"\xFD7zXZ\0 and so on");
    s.says(1, "lzw -dcr d", "xz data");
}

#[test]
fn what_dcf_cannot_decompress_does_not_pass_for_plain() {
    let s = Sandbox::new();
    s.write("other", b"\xFD7zXZ\0 and so on");
    assert_eq!(s.says(1, "lzw -dcf <other", "xz data"), b"");
    s.ok("lzw a");
    s.edit("a.lzw", |data| data[0] = b'X');
    assert_eq!(s.exits(1, "lzw -dcf a.lzw").0, b"");
    s.says(1, "lzw --format=gif a; lzw -dcf a.gif-lzw", "--format=gif");
    s.says(1, "touch cut.lzw; lzw -dcf cut.lzw", "unexpected end");
    assert_eq!(
        s.text("echo BZh! | lzw -dcf; lzw -dcf </dev/null"),
        "BZh!\n"
    );
}

#[test]
fn rm_refuses_a_file_whose_set_id_bit_would_be_lost() {
    let s = Sandbox::new();
    s.says(1, "chmod 4755 a; lzw --rm a", "cannot keep its set-ID bit");
    assert_eq!(s.list("."), "a");
    s.ok("lzw a");
    assert_eq!([s.mode("a"), s.mode("a.lzw")], [0o4755, 0o755]);
}

#[test]
fn recompress_refuses_to_lose_an_index() {
    let s = Sandbox::new();
    s.ok("lzw archive create x a; lzw -o noted a");
    s.edit("noted", |data| {
        lzw::skippable::write(data, b"note").unwrap()
    });
    for script in [
        "lzw --recompress --rm -o y x",
        "lzw --recompress --rm -o y noted",
        "lzw --recompress -o y < <(cat x)",
    ] {
        s.says(1, &format!("set +o posix\n{script}"), "index");
    }
    assert_eq!(s.list("."), "a noted x");
}

#[test]
fn a_replaced_file_is_no_more_open_than_it_was() {
    let s = Sandbox::new();
    for (command, old, new) in [
        ("lzw -f -o out <a", 0o600, 0o600),
        ("lzw -f -o out a a", 0o640, 0o600),
        ("cat a | lzw -f -o out", 0o444, 0o444),
        ("lzw archive create -f out a", 0o600, 0o600),
        ("lzw -f -o out a", 0o600, 0o644),
    ] {
        s.ok(&format!(
            "umask 0; chmod 644 a; rm -f out; touch out; chmod {old:o} out; {command}"
        ));
        assert_eq!(s.mode("out"), new, "{command}");
    }
}

#[test]
fn a_list_that_cannot_be_used_gets_the_cause() {
    let s = Sandbox::new();
    for (list, cause) in [
        ("a\ra\r", "(CR)"),
        ("a\ra\nb\n", "(CR)"),
        ("a \n", "ends with white space"),
        ("a\t\r\n", "ends with white space"),
        ("  a\n", "starts with white space"),
        ("\"a\"\n", "quotes"),
    ] {
        s.write("list", list);
        s.says(1, "lzw --files-from=list", cause);
    }
    assert!(s.list(".") == "a list" && s.read("a") == text(1, 200_000));
}
