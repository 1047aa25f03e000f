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
    assert!(linked().text("compress -h; zcat -V").contains("zcat 1."));
}
