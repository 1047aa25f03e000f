//! Which files `lzw archive create` and `add` store, with what attributes, and what they say of the rest.

use crate::archive::{names, with_tree};
use crate::sandbox::Sandbox;

/// The time, user and group of each member of the archive `x`.
fn stored_attributes(s: &Sandbox) -> Vec<(u64, u64, u64)> {
    let tar = s.ok("lzw -d <x");
    let mut archive = tar::Archive::new(&tar[..]);
    let headers = archive
        .entries()
        .unwrap()
        .map(|entry| entry.unwrap().header().clone());
    headers
        .map(|h| (h.mtime().unwrap(), h.uid().unwrap(), h.gid().unwrap()))
        .collect()
}

#[test]
fn a_list_of_names_works_for_create_and_add() {
    let s = Sandbox::new();
    s.ok("mkdir d; touch d/-v d/- d/b 'd/two\nlines'");
    s.write("list", "\u{FEFF}-v\r\n\r\n-");
    s.ok("lzw archive create -C d --files-from=list x b");
    assert_eq!(names(&s, "x"), ["-", "-v", "b"]);
    s.ok("printf 'two\\nlines\\0' | lzw archive add -C d --null --files-from=- x");
    assert_eq!(names(&s, "x"), ["-", "-v", "b", "two\nlines"]);

    s.write("wide", b"\xFF\xFEa\0\n\0");
    s.says(1, "lzw archive create --files-from=wide y", "UTF-16");
    s.says(1, "lzw archive create --files-from=none y", "none: ");
    s.says(
        1,
        "echo 'a ' | lzw archive create --files-from=- y",
        "white space",
    );
    assert!(!s.path("y").exists());
}

#[test]
fn no_recursion_stores_the_output_of_find_as_it_is() {
    let s = with_tree();
    s.ok("ln -s sub t/subway; find t -name 'su*' | lzw archive create --no-recursion --files-from=- x");
    assert_eq!(names(&s, "x"), ["t/sub", "t/sub.txt", "t/subway"]);
    let found = s.ok("find t | lzw archive create --files-from=- --no-recursion -");
    assert!(found == s.ok("lzw archive create - t"));
}

#[test]
fn a_named_link_to_a_directory_is_stored_or_followed_on_request() {
    let s = Sandbox::new();
    s.ok("mkdir d; mv a d; ln -s d link; ln -s a d/soft");
    s.ok("lzw archive create x --no-recursion link");
    assert_eq!(names(&s, "x"), ["link"]);
    s.ok("lzw archive create y link/; lzw archive create z d/soft");
    assert_eq!(names(&s, "y"), ["link", "link/a", "link/soft"]);

    s.ok("lzw archive create -f --dereference x link; lzw archive extract -C out x");
    s.ok("test ! -L out/link; test ! -L out/link/soft; cmp d/a out/link/soft");
}

#[test]
fn dereference_names_loops_and_dangling_links_and_goes_on() {
    let s = Sandbox::new();
    s.ok("mkdir -p d/e; mv a d/z; ln -s .. d/e/up; ln -s self d/self; ln -s none d/dangling");
    let (_, messages) = s.exits(1, "lzw archive create --dereference x d");
    for name in ["d/e/up: ", "d/self: ", "d/dangling: "] {
        assert!(messages.contains(name), "{messages}");
    }
    assert_eq!(names(&s, "x"), ["d", "d/e", "d/z"]);
    s.ok("lzw archive create --dereference --exclude=up --exclude=self --exclude='dang*' y d");
}

#[test]
fn what_is_named_and_not_stored_gets_a_message() {
    let s = Sandbox::new();
    s.ok("mkdir work; ln -s ../a work/a");
    for paths in ["a ../a", "../a a"] {
        let script = format!("lzw archive create -f -C work x {paths}");
        s.says(1, &script, "has the same name in the archive");
    }
    s.ok("lzw archive create -f --dereference -C work x a ../a");

    s.says(0, "lzw archive add x a x", "x: warning: left out");
    s.says(0, "lzw archive create -f x . x", "x: warning: left out");
    s.says(
        0,
        "ln x kept; lzw archive create -f x .",
        "kept: warning: left out",
    );
    s.says(
        0,
        "lzw archive create -f --exclude=a x a work",
        "a: warning",
    );

    // Only the link is replaced, so the file that it led to is one like any other.
    s.ok("ln -s a latest; lzw archive create -f latest a work");
    assert_eq!(names(&s, "latest"), ["a", "work", "work/a"]);
}

#[test]
fn two_checkouts_give_the_same_bytes() {
    let s = Sandbox::new();
    s.ok("mkdir 1 2; cp a 1; cp a 2; touch -t 202001010000 1/a");
    for (variables, flags) in [("SOURCE_DATE_EPOCH=1000", ""), ("", "--mtime=2001-02-03")] {
        let create = |from: &str| {
            s.ok(&format!(
                "{variables} lzw archive create {flags} -C {from} - a"
            ))
        };
        assert!(create("1") == create("2"));
    }
    s.ok(
        "TZ=UTC-1 lzw archive create --mtime='1970-01-01 02:00' --owner=root --group=wheel:77 x a",
    );
    assert_eq!(stored_attributes(&s), [(3600, 0, 77)]);
    s.ok("lzw archive add --mtime=@5 --owner=+12 --group=0 x 1/a");
    assert_eq!(stored_attributes(&s)[1], (5, 12, 0));
    s.says(
        2,
        "lzw archive create --owner=no-such-user y a",
        "no such name",
    );
    s.says(2, "lzw archive create --mtime=soon y a", "@SECONDS");
}

#[test]
fn source_date_epoch_is_an_upper_bound_and_a_flag_wins() {
    let s = Sandbox::new();
    s.ok("TZ=UTC touch -t 197001010001 old");
    for (flags, expected) in [
        ("", [1000, 60]),
        ("--mtime=@2000", [2000, 2000]),
        ("--mtime=@2000 --clamp-mtime", [2000, 60]),
        ("--mtime=./old", [60, 60]),
    ] {
        s.ok(&format!(
            "SOURCE_DATE_EPOCH=1000 lzw archive create -f {flags} x a old"
        ));
        let times: Vec<u64> = stored_attributes(&s)
            .iter()
            .map(|(time, ..)| *time)
            .collect();
        assert_eq!(times, expected, "{flags}");
    }
    for value in ["x", "2020-01-01", "1.5", "99999999999999999999"] {
        let script = format!("SOURCE_DATE_EPOCH={value} lzw archive create y a");
        s.says(2, &script, "whole number of seconds");
    }
    assert!(!s.path("y").exists());
}

#[test]
fn every_listed_name_selects_its_member() {
    let s = Sandbox::new();
    let odd = [
        "back\\slash",
        "two\nlines",
        "tab\t/\u{1b}[",
        "*",
        " -> x ",
        "-v",
        "\u{202E}turned",
    ];
    for name in &odd {
        s.write(format!("d/{name}"), name);
    }
    if cfg!(target_os = "linux") {
        s.ok("printf bytes >\"d/$(printf 'n\\377')\"");
    }
    s.ok("cd d; lzw archive create ../x -- *");

    let table = s.text("lzw archive list x");
    let column = table.find("name").unwrap();
    let rows: Vec<&str> = table.lines().map(|line| &line[column..]).collect();
    let exact = names(&s, "x");
    assert!(exact.len() > odd.len());
    for (printed, exact) in rows[1..].iter().zip(&exact) {
        for flags in ["", "--wildcards"] {
            for given in [printed, exact.as_str()] {
                let selected = names(&s, &format!("{flags} x -- '{given}'"));
                let is_alone = selected.len() == 1 || printed.ends_with('/') || given == "*";
                assert!(
                    selected.contains(exact) && is_alone,
                    "{given}: {selected:?}"
                );
            }
        }
    }
}

#[test]
#[cfg(target_os = "linux")] // It needs namespaces.
#[ignore = "needs root"]
fn one_file_system_stores_mount_points_without_their_content() {
    let s = Sandbox::new();
    s.write(
        "script",
        "mkdir -p t/1 t/2 t/3 t/4; for n in 1 3; do mount -t tmpfs none t/$n; done
        touch t/1/f t/2/f t/3/f t/4/f; ln -s none dangling
        lzw archive create --one-file-system x t dangling
        lzw archive create --one-file-system --exclude=1 y t t/3",
    );
    s.ok("unshare -m sh -e script");
    assert_eq!(
        names(&s, "x").join(" "),
        "dangling t t/1 t/2 t/2/f t/3 t/4 t/4/f"
    );
    assert_eq!(names(&s, "y").join(" "), "t t/2 t/2/f t/3 t/3/f t/4 t/4/f");
}

#[test]
#[cfg(target_os = "linux")] // Elsewhere `ulimit -v` may do nothing.
fn a_list_of_names_without_end_is_an_error() {
    let s = Sandbox::new();
    let name = "n".repeat(1000);
    let script = format!("ulimit -v 200000; yes {name} 2>&- | lzw archive create --files-from=- x");
    s.says(1, &script, "standard input: memory allocation failed");
    assert_eq!(s.list("."), "a");
}
