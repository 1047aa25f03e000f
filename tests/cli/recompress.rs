//! `--recompress`.

use std::fs;

use crate::drop_in::linked;

#[test]
fn a_tree_of_gzip_and_z_files_becomes_one_of_lzw_files() {
    let s = linked();
    s.ok("mkdir d; compress -gc a >d/a.gz; cp d/a.gz d/b.tgz; compress -c a >d/c.Z; cp d/c.Z d/d.tar.Z
        chmod 640 d/*; touch -t 200109090146 d/*; echo plain >d/e; lzw -o d/f.lzw d/e");
    let modified = |name: &str| fs::metadata(s.path(name)).unwrap().modified().unwrap();
    let before = modified("d/a.gz");

    s.ok("lzw --recompress -r --rm -5 d");
    assert_eq!(s.list("d"), "a.lzw b.tar.lzw c.lzw d.tar.lzw e f.lzw");
    for name in ["d/a.lzw", "d/b.tar.lzw", "d/c.lzw", "d/d.tar.lzw"] {
        assert!(s.read(name) == s.ok("lzw -5 <a"), "{name}");
        assert_eq!((s.mode(name), modified(name)), (0o640, before));
    }
}

#[test]
fn an_input_that_cannot_be_converted_is_kept() {
    let s = linked();
    s.ok("compress -gc a >whole.gz; head -c 9000 whole.gz >cut.gz; cp a plain.gz; lzw -o b.lzw a");
    s.says(1, "lzw --recompress --rm cut.gz", "unexpected end");
    s.says(1, "lzw --recompress --rm plain.gz", "not in");
    s.says(1, "lzw --recompress --rm a", "no suffix");
    s.says(
        1,
        "lzw --recompress --max-output=1K whole.gz",
        "--max-output",
    );
    s.says(1, "lzw --recompress -f --rm b.lzw", "both the input and");
    assert_eq!(s.list("."), "a b.lzw cut.gz plain.gz whole.gz");
}

#[test]
fn two_inputs_of_one_stem_do_not_share_an_output() {
    let s = linked();
    s.ok("compress -gc a >x.gz; echo other | compress -f >x.Z");
    s.says(1, "lzw --recompress -f --rm x.gz x.Z", "same name");
    assert!(s.list(".") == "a x.Z x.lzw" && s.ok("lzw -dc x.lzw") == s.read("a"));
}

#[test]
fn it_filters_a_pipe_and_writes_any_format() {
    let s = linked();
    assert!(s.ok("compress -g <a | lzw --recompress") == s.ok("lzw <a"));
    assert!(s.ok("lzw <a | lzw --recompress --format=z") == s.ok("lzw --format=z <a"));
    s.exits(2, "lzw --recompress -d a");
}
