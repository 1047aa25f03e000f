//! The binary under the names `compress`, `uncompress` and `zcat`.

use crate::common::{noise, text};
use crate::sandbox::Sandbox;

pub fn linked() -> Sandbox {
    let s = Sandbox::new();
    ["compress", "uncompress", "zcat"]
        .into_iter()
        .for_each(|name| s.link_as(name));
    s
}

#[test]
fn files_are_replaced_and_a_missing_suffix_is_added() {
    let s = linked();
    s.ok("chmod 4704 a; compress -b 12 -- a");
    assert_eq!(
        (s.list("."), s.mode("a.Z"), s.read("a.Z")[2]),
        ("a.Z".into(), 0o4704, 0x8C)
    );
    assert!(s.ok("zcat a; compress -dc a.Z; uncompress <a.Z") == text(1, 200_000).repeat(3));
    s.ok("uncompress a");
    assert_eq!(s.list("."), "a");
    s.says(0, "compress -kv a", "a: ");
    assert_eq!(s.list("."), "a a.Z");
}

#[test]
fn what_would_grow_is_status_2() {
    let s = linked();
    s.write("r", noise(1, 1000));
    s.exits(2, "compress r a");
    assert_eq!(s.list("."), "a.Z r");
    s.exits(2, "compress <r >piped");
    assert!(s.ok("zcat <piped") == s.read("r"));
    s.exits(1, "compress r missing");
    s.ok("compress -f r; test -f r.Z");
}

#[test]
fn refusals() {
    let s = linked();
    s.says(1, "cp a a.Z; compress a", "already exists");
    s.says(1, "compress a.Z", "already has .Z suffix");
    s.says(1, "uncompress -f a.Z", "not in");
    s.says(1, "ln a b; compress b", "other links");
    s.says(1, "ln -s a c; compress c", "not a regular file");
    s.exits(1, "compress -x");
    assert_eq!(s.list("."), "a a.Z b c");
}

#[test]
fn recursion_fails_when_it_finds_nothing() {
    let s = linked();
    s.exits(1, "mkdir -p d/e; cp a d/e; uncompress -r d");
    s.ok("compress -r d");
    s.exits(1, "compress -r d");
    s.ok("uncompress -r d");
    assert_eq!(s.list("d/e"), "a");
}

#[test]
fn help_and_version() {
    assert!(
        linked()
            .text("compress -h; zcat -V")
            .contains(concat!("zcat ", env!("CARGO_PKG_VERSION")))
    );
}

#[test]
fn the_last_of_m_and_g_chooses_the_algorithm() {
    let s = linked();
    for (flags, name, magic) in [
        ("-m lzw", "a.Z", 0x9D),
        ("-g -m lzw", "a.Z", 0x9D),
        ("-m other -g", "a.gz", 0x8B),
        ("-m lzw -m deflate", "a.gz", 0x8B),
        ("-mgzip", "a.gz", 0x8B),
    ] {
        s.ok(&format!("compress {flags} a"));
        assert_eq!((s.list("."), s.read(name)[1]), (name.into(), magic));
        s.ok(&format!("uncompress {name}"));
        assert!(s.list(".") == "a" && s.read("a") == text(1, 200_000));
    }
    assert!(s.ok("compress -g -b 9 <a").len() < s.ok("compress -g -b 1 <a").len());
    s.says(3, "compress -m other a", "unknown algorithm");
    assert_eq!(s.list("."), "a");
}

#[test]
fn which_of_x_and_x_z_is_read() {
    let s = linked();
    s.ok("echo named | compress -f >x; echo suffixed | compress -f >x.Z");
    assert_eq!(s.text("zcat x; uncompress -c x"), "named\nnamed\n");
    s.says(1, "uncompress x", "already exists");
    assert_eq!(s.text("uncompress -f x; cat x"), "suffixed\n");
    s.says(1, "uncompress x", "x.Z: No such file");
}

#[test]
fn nothing_is_written_through_the_output_name() {
    for make in [
        "mkfifo a.Z",
        "ln -s /dev/null a.Z",
        "ln -s other a.Z",
        "ln -s nowhere a.Z",
    ] {
        let s = linked();
        s.says(
            1,
            &format!("echo kept >other; {make}; compress a"),
            "already exists",
        );
        s.ok("compress -f a; test -f a.Z; test ! -L a.Z");
        assert!(s.list(".") == "a.Z other" && s.read("other") == b"kept\n");
    }
}

#[test]
#[ignore = "needs root, to make files that another user cannot remove"]
fn an_input_that_cannot_be_removed_keeps_its_output_only_under_f() {
    for count in [1, 20] {
        let s = linked();
        s.ok(&format!("mkdir -m 1777 d; for n in $(seq {count}); do cp a d/$n; done; chmod 644 d/*; ln -s lzw compress"));
        let before = s.list("d");
        let status = |script: &str| s.unprivileged(script).output().unwrap().status.code();
        assert_eq!((status("./compress d/*"), s.list("d")), (Some(1), before));
        assert_eq!(status("./compress -f d/*"), Some(0));
        assert_eq!(s.list("d").split(' ').count(), 2 * count);
    }
}

#[test]
fn the_flags_of_ncompress() {
    let s = linked();
    s.ok("mkdir d; echo x >d/grows; compress -v -q -n a; compress -s -F -R a.Z d");
    assert_eq!([s.list("."), s.list("d")], ["a.Z d", "grows.Z"]);
    s.says(0, "uncompress -s -v a", "a.Z: ");
}

#[test]
fn operands_that_are_passed_over_fail_only_a_run_that_does_nothing() {
    let s = linked();
    s.ok("mkdir d; mkfifo fifo; ln -s a link; touch done.Z");
    s.exits(1, "compress d fifo link done.Z");
    s.says(
        0,
        "compress d fifo link done.Z a",
        "d: warning: is a directory",
    );
    assert!(s.exits(0, "zcat d a").0 == text(1, 200_000));
    s.exits(0, "uncompress d a");
    assert_eq!(s.list("."), "a d done.Z fifo link");
}

#[test]
fn zcat_f_copies_what_is_not_compressed() {
    let s = linked();
    s.ok("echo one >log; echo two | compress -f >log.1.Z");
    assert_eq!(
        s.text("zcat -f log log.1.Z; zcat -f <log"),
        "one\ntwo\none\n"
    );
    s.says(1, "zcat log", "not in");
    s.says(1, "uncompress -f <log", "not in");
}
