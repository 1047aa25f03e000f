//! Which files are read, written and removed.

use std::fs;

use crate::common::{text, z_file};
use crate::sandbox::Sandbox;

#[test]
fn nothing_is_replaced_without_force() {
    let s = Sandbox::new();
    s.write("a.lzw", "precious");
    s.says(1, "lzw compress --rm a", "a.lzw already exists");
    assert_eq!(
        (s.read("a.lzw"), s.list(".")),
        (b"precious".to_vec(), "a a.lzw".into())
    );
    s.ok("lzw compress -f --rm a; lzw test a.lzw");
    assert_eq!(s.list("."), "a.lzw");
}

#[test]
fn an_input_is_never_its_own_output() {
    let s = Sandbox::new();
    s.ok("ln a hard; ln -s a soft");
    for script in [
        "lzw compress -f -o a a",
        "lzw compress -f -o hard a",
        "lzw compress -f -o soft a",
        "lzw compress -f -o a <a",
        "lzw compress -c a >>a",
        "echo other | lzw -dcf - a >>a",
        "lzw compress -f -o a /dev/null a",
    ] {
        s.says(1, script, "both the input and the output");
    }
    assert!(s.read("a") == text(1, 200_000));
}

#[test]
fn one_bad_file_does_not_stop_the_others() {
    let s = Sandbox::new();
    s.ok("cp a b; mkdir d");
    let (_, messages) = s.exits(1, "lzw compress a missing d b");
    assert!(messages.contains("missing: ") && messages.contains("d: it is a directory"));
    assert_eq!(s.list("."), "a a.lzw b b.lzw d");
}

#[test]
fn recursion_takes_the_files_that_suit() {
    let s = Sandbox::new();
    (0..40).for_each(|number| s.write(format!("d/e/{number:02}"), text(number, 3000)));
    s.ok("cp a d/a; ln -s ../a d/link; lzw compress -r --rm d; lzw compress -r d; lzw test -r d");
    assert_eq!(s.list("d"), "a.lzw e link");
    s.ok("cp a d/plain; lzw decompress -r --rm d");
    assert_eq!(s.list("d"), "a e link plain");
    assert!((0..40).all(|number| s.read(format!("d/e/{number:02}")) == text(number, 3000)));
}

#[test]
fn several_inputs_join_in_one_output() {
    let s = Sandbox::new();
    assert!(s.ok("lzw compress -o both a a; lzw decompress -c both") == s.read("a").repeat(2));
}

#[test]
fn mode_and_time_carry_over() {
    let s = Sandbox::new();
    let modified = || fs::metadata(s.path("a")).unwrap().modified().unwrap();
    s.ok("chmod 640 a; touch -t 200102030405 a");
    let before = modified();
    s.ok("lzw compress --rm a; lzw decompress a.lzw; umask 027; lzw compress -o piped </dev/null");
    assert_eq!(
        (s.mode("a.lzw"), s.mode("a"), s.mode("piped"), modified()),
        (0o640, 0o640, 0o640, before)
    );
}

#[test]
fn the_input_stays_unless_a_whole_file_takes_its_place() {
    let s = Sandbox::new();
    s.says(0, "lzw compress --rm -o /dev/null a", "kept");
    s.says(0, "lzw compress --rm -c a", "kept");
    s.ok("lzw compress --rm -k a");
    s.write("odd.Z", z_file(0xB0, [(97, 9)]));
    s.says(0, "lzw decompress --rm odd.Z", "kept");
    assert_eq!(s.list("."), "a a.lzw odd odd.Z");
}

#[test]
fn fifos_are_used_in_place() {
    let s = Sandbox::new();
    assert!(s.ok("mkfifo in out; cat a >in & lzw compress -o out in & lzw decompress -c out; wait; test -p in; test -p out") == s.read("a"));
    assert!(s.ok("cat a | lzw compress -o /dev/stdout /dev/stdin >b; lzw -d <b") == s.read("a"));
}

#[test]
fn symbolic_links_need_force() {
    let s = Sandbox::new();
    s.says(1, "ln -s a link; lzw compress link", "symbolic link");
    s.says(1, "ln -s nowhere a.lzw; lzw compress a", "already exists");
    s.ok("lzw compress -f --rm link; lzw compress -f a");
    assert_eq!(s.list("."), "a a.lzw link.lzw");
}

#[test]
#[cfg(target_os = "linux")] // macOS allows no name that is not UTF-8.
fn odd_names() {
    use std::os::unix::ffi::OsStrExt;
    let s = Sandbox::new();
    let names = [&b"\xff\xfe"[..], &[b'n'; 250], b"-x", b"two\nlines"]
        .map(|name| std::path::Path::new("d").join(std::ffi::OsStr::from_bytes(name)));
    names.iter().for_each(|name| s.write(name, "data"));
    s.ok("cd d; lzw compress --rm -- *; lzw decompress --rm -- *");
    assert!(names.iter().all(|name| s.read(name) == b"data"));
}

#[test]
fn the_magic_tells_the_format_and_the_suffix_the_name() {
    let s = Sandbox::new();
    s.ok("lzw compress --format=z --rm a; for name in b.z c.taz d.TAZ e.lzw f.dat; do cp a.Z $name; done; lzw decompress --rm a.Z b.z c.taz d.TAZ e.lzw");
    s.says(1, "lzw decompress f.dat", "-c or -o");
    assert!(s.ok("lzw decompress -c f.dat") == s.read("c.tar"));
    assert_eq!(s.list("."), "a b c.tar d.tar e f.dat");
}
