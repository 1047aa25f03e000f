//! `lzw archive`.

use std::fs;
use std::time::{Duration, SystemTime};

use crate::folder::{Folder, sample};

fn with_tree() -> Folder {
    let folder = Folder::new();
    folder.write("t/sub/text", sample());
    folder.write("t/é.o", "object");
    fs::create_dir(folder.path("t/empty")).unwrap();
    folder
}

/// The members' names, with spaces between.
fn names(folder: &Folder, arguments: &str) -> String {
    let json = folder.ok(&format!("archive list --json {arguments}"));
    let listing: serde_json::Value = serde_json::from_slice(&json).unwrap();
    let members = listing["members"].as_array().unwrap().iter();
    let names = members.map(|member| member["name"].as_str().unwrap());
    names.collect::<Vec<_>>().join(" ")
}

#[test]
fn a_tree_comes_back_by_index_and_from_a_pipe() {
    let folder = with_tree();
    folder.ok("archive create x t");
    folder.ok("archive test x");
    assert_eq!(names(&folder, "x"), "t t/empty t/sub t/sub/text t/é.o");

    folder.ok("archive extract -C 1 x");
    folder.pipe("archive extract -C 2 -", &folder.read("x"));
    for out in ["1", "2"] {
        assert_eq!(folder.list(&format!("{out}/t")), "empty sub é.o");
        assert!(folder.read(&format!("{out}/t/sub/text")) == sample());
    }
}

#[test]
fn files_and_directories_get_their_times() {
    let folder = with_tree();
    folder.ok("archive create --mtime=@900000000 x t");
    folder.ok("archive extract -C out x");
    let time = SystemTime::UNIX_EPOCH + Duration::from_secs(900_000_000);
    for name in ["out/t", "out/t/empty", "out/t/sub", "out/t/sub/text"] {
        assert_eq!(folder.metadata(name).modified().unwrap(), time, "{name}");
    }
}

#[test]
fn add_replaces_the_archive() {
    for archive in ["x.tar.lzw", "x.tar.Z"] {
        let folder = Folder::new();
        folder.ok(&format!("archive create {archive} a"));
        folder.write("b", "new");
        // It comes upon the archive and its own temporary files, and must leave them out.
        folder.ok(&format!("archive add {archive} ."));
        assert_eq!(names(&folder, archive), ". a b");
        assert_eq!(
            folder.ok(&format!("archive extract -O {archive} b")),
            b"new"
        );
        assert_eq!(folder.list("."), format!("a b {archive}"));
    }
}

#[test]
fn simultaneous_adds_take_turns() {
    let folder = Folder::new();
    folder.ok("archive create x a");
    std::thread::scope(|scope| {
        for name in ["b", "c", "d", "e"] {
            folder.write(name, name);
            let folder = &folder;
            scope.spawn(move || folder.ok(&format!("archive add x {name}")));
        }
    });
    let names = names(&folder, "x");
    let mut names: Vec<_> = names.split(' ').collect();
    names.sort_unstable();
    assert_eq!(names, ["a", "b", "c", "d", "e"]);
}

#[test]
fn read_only_files_and_hard_links_are_extracted_again_with_force() {
    let folder = Folder::new();
    fs::hard_link(folder.path("a"), folder.path("b")).unwrap();
    folder.make_read_only("a");
    folder.ok("archive create x a b");

    folder.ok("archive extract -C out x");
    folder.says(1, "archive extract -C out x", "already exists");
    folder.ok("archive extract -f -C out x");
    assert_eq!(folder.list("out"), "a b");
    for name in ["out/a", "out/b"] {
        assert!(folder.read(name) == sample());
        assert!(folder.metadata(name).permissions().readonly(), "{name}");
    }
    // They are one file still.
    folder.says(1, "-f out/a -o out/b", "input");
}

#[test]
fn patterns_choose_members() {
    let folder = with_tree();
    folder.ok("archive create --exclude=*.o --exclude=[d-f]mpty x t");
    assert_eq!(names(&folder, "x"), "t t/sub t/sub/text");
    assert_eq!(names(&folder, "--wildcards x *xt"), "t/sub/text");
}

#[test]
fn an_archive_of_release_1_extracts() {
    let folder = Folder::new();
    folder.write("x", include_bytes!("../golden/archive.tar.lzw"));
    // Windows lets few users make symbolic links.
    folder.ok("archive extract --exclude=link x");
    for name in ["tree/sample", "tree/hard"] {
        assert!(folder.read(name) == include_bytes!("../golden/sample"));
    }
    folder.ok("archive add x a");
    folder.ok("archive test x");
    assert!(names(&folder, "x").ends_with("tree/sample a"));
}

#[test]
fn an_archive_with_an_index_of_version_2_opens() {
    let folder = Folder::new();
    folder.write("x", include_bytes!("../golden/index-2.tar.lzw"));
    folder.ok("archive add x a");
    folder.ok("archive test x");
    assert_eq!(names(&folder, "x"), ". disk fifo null photo ping shared a");
    assert_eq!(folder.ok("archive extract -O x photo"), b"pixels\n");
}

#[test]
fn a_time_that_the_system_cannot_hold_costs_only_the_time() {
    let folder = Folder::new();
    for seconds in ["1000000000000", "9223372036854775807", "-99999999999"] {
        let mut tar = tar::Builder::new(Vec::new());
        tar.append_pax_extensions([("mtime", seconds.as_bytes())])
            .unwrap();
        let mut header = tar::Header::new_ustar();
        header.set_size(4);
        header.set_mode(0o644);
        tar.append_data(&mut header, "f", &b"text"[..]).unwrap();
        let packed = lzw::compress(&tar.into_inner().unwrap(), &lzw::Options::new());
        folder.write("x", packed.unwrap());

        let extract = format!("archive extract -C at{seconds} x");
        if cfg!(windows) {
            folder.says(1, &extract, "cannot set its time");
        } else {
            folder.ok(&extract);
        }
        assert_eq!(folder.read(&format!("at{seconds}/f")), b"text");
    }
}
