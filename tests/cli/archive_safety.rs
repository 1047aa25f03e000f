//! `lzw archive test`, archives that are cut or large, and tight places to work in.

use crate::archive::{names, snapshot, with_tree};
use crate::common::{record, text};
use crate::sandbox::Sandbox;

/// Changes the payload of the index of the archive `x`, and mends its checksum.
pub fn edit_index(s: &Sandbox, change: impl FnOnce(&mut [u8])) {
    s.edit("x", |data| {
        let len = u32::from_le_bytes(data[data.len() - 8..][..4].try_into().unwrap()) as usize;
        let mut index = data.split_off(data.len() - len);
        change(&mut index);
        data.truncate(data.len() - 16);
        let check = crc32fast::hash(&index).into();
        data.extend(record(b"\x8CLZS", &[(len as u64, 4), (check, 4)]));
        data.extend(index);
    });
}

#[test]
fn an_archive_that_is_cut_anywhere_fails() {
    let s = Sandbox::new();
    let whole = s.ok("echo 1 >b; echo 2 >c; lzw archive create --no-solid - b c");
    let options = lzw::DecodeOptions::new().threads(1);
    assert!(lzw::decompress(&whole.repeat(2), &options).is_ok());
    let mut boundaries = 0;
    for len in 0..whole.len() {
        let cut = &whole[..len];
        assert!(lzw::decompress(cut, &options).is_err(), "{len}");
        if len > 0 && whole[len..].starts_with(b"\x8CLZ") {
            boundaries += 1;
            assert!(lzw::decompress(&[cut, &whole].concat(), &options).is_err());
            s.write("cut", cut);
            for script in [
                "lzw test cut",
                "lzw archive test cut",
                "cat cut | lzw archive test -",
            ] {
                s.says(1, script, "end");
            }
        }
    }
    assert_eq!(boundaries, 4);
}

#[test]
fn archive_test_reads_all_and_writes_nothing() {
    let s = with_tree();
    s.ok("lzw archive create --no-solid x t; lzw archive create x.tar.Z t");
    let before = snapshot(&s, ".");
    assert!(
        s.ok("lzw archive test x x.tar.Z; cat x | lzw archive test -")
            .is_empty()
    );
    s.says(0, "lzw archive test -v x", "t/sub/text");
    assert_eq!(snapshot(&s, "."), before);

    let whole = s.read("x");
    for (at, words) in [
        (20, "opening"),
        (5000, "t/a: damaged"),
        (whole.len() - 12, "index"),
    ] {
        s.write("x", &whole);
        s.edit("x", |data| data[at] ^= 1);
        s.says(1, "lzw archive test x x.tar.Z", words);
        s.exits(1, "cat x | lzw archive test -");
    }
}

#[test]
fn archive_test_checks_the_index_against_the_members() {
    let s = Sandbox::new();
    let whole = s.ok("echo 1 >b; echo 2 >c; lzw archive create --no-solid - b c");
    let find = |index: &[u8], name: u8| {
        let member = [0, 2, 0, 1, 0, name];
        index.windows(6).position(|bytes| bytes == member).unwrap()
    };
    s.write("x", &whole);
    edit_index(&s, |index| index[find(index, b'c') + 5] = b'd');
    s.says(1, "lzw test x; lzw archive test x", "the index disagrees");

    // The frames' lengths still add up. The first follows the version and the opening.
    s.write("x", &whole);
    edit_index(&s, |index| {
        index[3] ^= 1;
        let second = find(index, b'b') + 6;
        index[second] = if index[3] & 1 == 1 {
            index[second] - 1
        } else {
            index[second] + 1
        };
    });
    s.says(1, "lzw test x; lzw archive test x", "corrupt");
}

#[test]
fn a_file_that_holds_no_tar_is_sent_to_decompress() {
    let s = Sandbox::new();
    let image = [vec![0; 4096], text(1, 5000)].concat();
    for content in [
        text(1, 50_000),
        b"hello\n".to_vec(),
        b"\n".to_vec(),
        Vec::new(),
        image,
    ] {
        s.write("plain", content);
        for action in ["list", "extract", "test"] {
            let (_, messages) =
                s.exits(1, &format!("lzw -f plain; lzw archive {action} plain.lzw"));
            assert!(messages.contains("lzw decompress"), "{messages}");
            assert_eq!(messages.lines().count(), 1, "{messages}");
        }
    }
}

#[test]
fn an_index_that_does_not_fit_is_done_without() {
    let s = Sandbox::new();
    // Each of the names takes 750 bytes once it is decoded.
    let folder = format!("t{}", format!("/{}", "d".repeat(249)).repeat(3));
    s.write(format!("{folder}/0"), "content");
    for number in 1..6000 {
        let link = s.path(format!("{folder}/{number}"));
        std::fs::hard_link(s.path(format!("{folder}/0")), link).unwrap();
    }
    s.ok("lzw archive create --block-size=64K x t; lzw archive add --memory-limit=10M -q x a");
    let list = s.says(0, "lzw archive list --memory-limit=10M x", "from the start");
    assert!(String::from_utf8(list).unwrap().contains("6,005 members"));
    s.says(
        0,
        "lzw archive extract --memory-limit=10M -C out x",
        "from the start",
    );
    assert!(snapshot(&s, "out/t") == snapshot(&s, "t"));
}

#[test]
fn few_open_files_will_do() {
    let s = Sandbox::new();
    for number in 0..400 {
        s.write(format!("t/{}{number}", "d/".repeat(number % 20)), "content");
    }
    s.ok(
        "ulimit -n 14; lzw archive create -T8 x t; lzw archive add -T8 x t
        lzw archive extract -T8 -C out x; lzw archive extract -f -T8 -C out x",
    );
    assert!(snapshot(&s, "out/t") == snapshot(&s, "t"));
}

#[test]
fn a_folder_above_may_be_closed() {
    let s = Sandbox::new();
    s.ok("mkdir -m 777 w");
    let script = "mkdir -p w/closed/work; cp lzw a w/closed/work; cd w/closed/work
        chmod 0 ..; echo 1 >b; ln -s x link
        ./lzw archive create x a; ./lzw archive create -f x a ./a; ./lzw archive add link b
        ./lzw archive extract -f x; ./lzw archive extract -C out x; test -L link";
    let output = s.unprivileged(script).output().unwrap();
    s.ok("chmod 755 w/closed");
    assert!(
        output.status.success() && output.stderr.is_empty(),
        "{output:?}"
    );
    assert_eq!(names(&s, "w/closed/work/x"), ["a", "b"]);
}

#[test]
fn many_files_are_replaced_before_later_members_need_them() {
    let s = with_tree();
    for number in 0..100 {
        s.write(format!("t/{number}"), format!("{number}"));
    }
    s.ok("ln t/99 t/link; lzw archive create x t; lzw archive extract -C out x");
    for script in [
        "lzw archive extract -f -C out x",
        "cat x | lzw archive extract -f -C out -",
    ] {
        s.ok(&format!(
            "for file in out/t/[0-9]*; do echo old >$file; done; {script}"
        ));
        assert_eq!(snapshot(&s, "out/t"), snapshot(&s, "t"));
    }
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs strace"]
fn what_is_replaced_stays_until_the_new_entry_is_synced() {
    use crate::tar_bytes::{directory, file, hard_link, holding};

    let symlink = hard_link("a", "new", "").kind(b'2');
    for member in [symlink, file("a", "").kind(b'6'), directory("a")] {
        let s = holding([member]);
        let failing = "strace -fqq -o log -e inject=fsync,fdatasync,syncfs:error=EIO";
        s.says(
            1,
            &format!("{failing} lzw archive extract -f x.tar.Z"),
            "a: ",
        );
        assert_eq!(s.list("."), "a log x.tar.Z");
        assert_eq!(s.read("a").len(), 200_000);
    }
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs strace"]
fn a_file_stays_if_the_directory_for_its_name_cannot_be_made() {
    let s = crate::tar_bytes::holding([crate::tar_bytes::directory("a")]);
    // The first call is for the target directory.
    let full_disk = "strace -fqq -o log -e inject=/^mkdir:error=ENOSPC:when=2+";
    let script = format!("{full_disk} lzw archive extract -f x.tar.Z");
    s.says(1, &script, "a: No space left");
    assert_eq!(s.list("."), "a log x.tar.Z");
    assert_eq!(s.read("a").len(), 200_000);
}

#[test]
fn the_record_of_extracted_names_has_a_bound() {
    // All are one directory, so this needs no room on the disk.
    let name = "./".repeat(2000) + "d";
    let path = crate::tar_bytes::pax(&[("path", &name)]).kind(b'g');
    let directories = (0..70_000).map(|_| crate::tar_bytes::directory("d"));
    let s = crate::tar_bytes::holding([path].into_iter().chain(directories));
    let script = "lzw archive extract -q --memory-limit=64M x.tar.Z";
    s.says(1, script, "--memory-limit: the names of the files need");
}

#[test]
fn verify_leaves_no_archive_that_differs_from_its_files() {
    let s = Sandbox::new();
    // With `--long`, the fault lies within a match of `a`.
    s.ok("cp a b; echo old >c");
    let lzw = "LZW_PLANTED_FAULT=300000 lzw archive";
    for (name, flags) in [
        ("x", ""),
        ("x", "--long"),
        ("x", "--coding=plain"),
        ("x.tar.Z", ""),
    ] {
        for action in ["create", "add"] {
            s.says(
                1,
                &format!("{lzw} {action} --verify {flags} {name} a b"),
                "verif",
            );
            assert_eq!(s.list("."), "a b c");
        }

        s.ok(&format!("lzw archive create --verify {flags} {name} c"));
        let old = s.read(name);
        // To replace an archive is to ask for it.
        for action in ["create -f", "add"] {
            s.says(1, &format!("{lzw} {action} {flags} {name} a b"), "verif");
            assert!(s.read(name) == old, "{action} {flags} {name}");
        }
        s.ok(&format!(
            "lzw archive add --verify {flags} {name} a b; lzw archive test {name}; rm {name}"
        ));
    }
}

#[test]
fn add_always_verifies_the_old_members_that_it_compresses_again() {
    let s = Sandbox::new();
    s.ok("echo small >b");
    for name in ["x", "x.tar.Z"] {
        s.ok(&format!("lzw archive create {name} a b"));
        let old = s.read(name);
        s.says(
            1,
            &format!("LZW_PLANTED_FAULT=100000 lzw archive add {name} b"),
            "verif",
        );
        assert!(s.read(name) == old);
    }
}
