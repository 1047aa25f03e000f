//! `lzw archive`.

use std::fs;
use std::os::unix::fs::MetadataExt;

use tar::EntryType;

use crate::common::text;
use crate::sandbox::Sandbox;

/// Makes the directory `t`, with one of everything.
pub fn with_tree() -> Sandbox {
    let s = Sandbox::new();
    s.write(format!("t/{0}/{0}", "long".repeat(40)), "deep");
    s.write("t/sub/text", text(2, 50_000));
    s.write("t/sub.txt", "");
    s.ok("cp a t/a; cd t; ln a hard; ln -s sub/text soft; mkdir empty; chmod 751 a; chmod 700 sub; touch -t 199901020304 sub empty");
    s
}

/// Every name under `root`, with all that an archive keeps of it.
pub fn snapshot(s: &Sandbox, root: &str) -> Vec<String> {
    let mut lines = Vec::new();
    for name in s.list(root).split_terminator(' ') {
        let path = format!("{root}/{name}");
        let m = fs::symlink_metadata(s.path(&path)).unwrap();
        let content = m
            .is_file()
            .then(|| (m.nlink(), crc32fast::hash(&s.read(&path))));
        lines.push(format!(
            "{name} {:o} {}.{} {:?} {content:?}",
            m.mode(),
            m.mtime(),
            m.mtime_nsec(),
            fs::read_link(s.path(&path)).ok()
        ));
        lines.extend(if m.is_dir() {
            snapshot(s, &path)
        } else {
            Vec::new()
        });
    }
    lines
}

/// The names that `list` gives for its `arguments`.
pub fn names(s: &Sandbox, arguments: &str) -> Vec<String> {
    s.json(&format!("lzw archive list --json {arguments}"))["members"]
        .as_array()
        .unwrap()
        .iter()
        .map(|member| member["name"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn a_tree_comes_back_by_index_and_by_scanning() {
    let s = with_tree();
    for flags in ["", "--no-solid", "--block-size=1K -9"] {
        s.ok(&format!("rm -rf x 1 2 3; lzw archive create {flags} x t; lzw test x; lzw archive extract -C 1 x; cat x | lzw archive extract -C 2 -; lzw -d <x | lzw -fo x.Z; lzw archive extract -C 3 x.Z"));
        for root in ["1/t", "2/t", "3/t"] {
            assert_eq!(snapshot(&s, root), snapshot(&s, "t"), "{flags}");
        }
        assert_eq!(names(&s, "x"), names(&s, "x.Z"));
    }
}

#[test]
fn the_same_tree_gives_the_same_bytes_and_never_holds_itself() {
    let s = with_tree();
    assert!(s.ok("lzw archive create -T1 - t a") == s.ok("lzw archive create -T3 - ./a t/ t/sub"));
    s.ok("lzw archive create x .; lzw archive create -f x .; lzw archive add x .; lzw archive create - . >y");
    assert!(!names(&s, "x").contains(&"x".into()) && !names(&s, "y").contains(&"y".into()));
    s.says(1, "lzw archive create x t", "already exists");
}

#[test]
#[cfg(target_os = "linux")] // macOS allows no name that is not UTF-8.
fn odd_names_survive_and_are_escaped() {
    let s = Sandbox::new();
    let name = format!("\"d/$(printf '\\377\\033\\n.'){}\"", "n".repeat(150));
    assert_eq!(s.ok(&format!("mkdir d; echo hi >{name}; lzw archive create x d; rm -r d; lzw archive extract x; cat {name}")), b"hi\n");
    assert!(s.text("lzw archive list x").contains(r"d/\xff\u{1b}\n.nnn"));
}

#[test]
fn list_has_sizes_and_totals() {
    let s = with_tree();
    let list = s.json("lzw archive create --no-solid x a t/sub/text; lzw archive list --json x");
    assert!(
        list["members"][0]["size"] == 200_000
            && list["members"][0]["ratio"].as_f64().unwrap() > 1.5
    );
    assert_eq!(
        [&list["total"]["size"], &list["total"]["compressed_size"]],
        [250_000, s.read("x").len()]
    );
}

#[test]
fn named_members_alone_are_extracted() {
    let s = with_tree();
    s.says(
        1,
        "lzw archive create x t; lzw archive extract -C out x t/hard ./t/sub/ t/su",
        "t/su: not found",
    );
    assert!(s.list("out/t") == "hard sub" && s.read("out/t/hard") == s.read("a"));
}

#[test]
fn extraction_replaces_only_with_force() {
    let s = Sandbox::new();
    s.says(1, "chmod 755 a; lzw archive create x a; rm a; echo mine >a; ln a other; lzw archive extract x", "already exists");
    assert_eq!(s.read("a"), b"mine\n");
    s.ok("lzw archive extract -f x");
    assert_eq!(
        (s.read("a").len(), s.mode("a"), s.read("other")),
        (200_000, 0o755, b"mine\n".to_vec())
    );
}

#[test]
fn add_replaces_members_and_keeps_the_rest_as_it_is() {
    for flags in ["", "--no-solid"] {
        let s = with_tree();
        s.ok(&format!("lzw archive create {flags} x t; chmod 600 x; rm t/a; echo new >t/a; echo more >t/more; lzw archive add x t/a t/more"));
        s.ok("lzw archive extract -C 1 x; cat x | lzw archive extract -C 2 -");
        for root in ["1", "2"] {
            assert!(
                s.read(format!("{root}/t/a")) == b"new\n"
                    && s.read(format!("{root}/t/hard")) == s.read("a")
                    && s.read(format!("{root}/t/more")) == b"more\n"
            );
        }
        assert_eq!(
            (
                names(&s, "x").iter().filter(|name| *name == "t/a").count(),
                s.mode("x")
            ),
            (1, 0o600)
        );
    }
    let s = Sandbox::new();
    let before = s.ok("cp a b; lzw archive create -9 x a; cat x");
    s.ok("lzw archive add -1 x b");
    let once = s.read("x");
    assert!(once.starts_with(&before[..before.len() - 400]));
    s.says(1, "lzw archive add -1 x b missing", "missing");
    assert!(s.read("x") == once);
}

#[test]
fn simultaneous_adds_lose_nothing() {
    let s = Sandbox::new();
    s.ok("for n in 1 2 3 4 5 6 7 8; do cp a $n; lzw archive add x $n & done; wait");
    assert_eq!(names(&s, "x").len(), 8);
}

#[test]
fn nothing_is_written_outside_the_target() {
    let s = Sandbox::new();
    s.ok("mkdir outside out; echo safe >outside/file; ln -s ../outside out/existing; ln -s ../outside/file out/pointer");
    let before = snapshot(&s, "outside");
    let absolute = s.path("outside/file").display().to_string();
    let mut tar = tar::Builder::new(Vec::new());
    for (name, kind, link) in [
        ("../outside/file", EntryType::Regular, ""),
        ("d/../../outside/new", EntryType::Regular, ""),
        (&absolute, EntryType::Regular, ""),
        ("planted", EntryType::Symlink, "../outside"),
        ("planted/file", EntryType::Regular, ""),
        ("planted/deeper/", EntryType::Directory, ""),
        ("through", EntryType::Link, "planted/file"),
        ("planted", EntryType::Directory, ""),
        ("existing/file", EntryType::Regular, ""),
        ("pointer", EntryType::Regular, ""),
        ("hard", EntryType::Link, "../outside/file"),
        ("hard", EntryType::Regular, ""),
        ("last", EntryType::Regular, ""),
    ] {
        let mut header = tar::Header::new_ustar();
        header.set_entry_type(kind);
        header.set_size(0);
        header.set_mode(0o700);
        header.set_cksum();
        tar.append_pax_extensions([("path", name.as_bytes()), ("linkpath", link.as_bytes())])
            .and_then(|()| tar.append(&header, &b""[..]))
            .unwrap();
    }
    s.write("evil", tar.into_inner().unwrap());
    for force in ["", "-f"] {
        s.says(
            1,
            &format!("lzw <evil | lzw archive extract {force} -C out -"),
            "refused",
        );
        assert_eq!(snapshot(&s, "outside"), before);
    }
    assert!(s.path("out/last").exists());
}

#[test]
fn an_index_that_disagrees_is_corruption() {
    let s = Sandbox::new();
    s.ok("lzw archive create x a");
    crate::archive_safety::edit_index(&s, |index| {
        *index.iter_mut().rfind(|byte| **byte == b'a').unwrap() = b'b';
    });
    s.says(
        1,
        "lzw archive extract -C out x",
        "corrupt archive: the index disagrees",
    );
    assert_eq!(s.list("out"), "");
}

#[test]
fn extraction_goes_on_past_a_damaged_member() {
    let s = Sandbox::new();
    s.ok("cp a b; cp a c; lzw archive create --block-size=32K x a b c");
    let whole = s.read("x");
    let second = s.json("lzw archive list --json x")["members"][0]["compressed_size"]
        .as_u64()
        .unwrap() as usize;
    let cases = [
        (second * 3 / 2, "a c", "b: damaged"),
        (second + 20, "a c", "corrupt"),
        (second - 5, "a b c", "corrupt"),
        (whole.len() - 12, "a b c", "corrupt"),
    ];
    for (at, expected, words) in cases {
        s.write("x", &whole);
        s.edit("x", |data| data[at] ^= 1);
        for script in [
            "lzw archive extract -C out x",
            "cat x | lzw archive extract -C out -",
        ] {
            s.says(1, &format!("rm -rf out; {script}"), words);
            assert_eq!(s.list("out"), expected, "{at} {script}");
            assert!(s.read("out/c") == s.read("a"));
        }
    }
    for len in [second, second + 30_000] {
        s.write("x", &whole[..len]);
        s.exits(1, "rm -rf out; lzw archive extract -C out x");
        assert_eq!(s.list("out"), "a");
    }
}

#[test]
fn a_long_listing_has_modes_owners_and_times() {
    let s = Sandbox::new();
    s.ok("mkdir -m 1750 d; cp a d/large; chmod 640 d/large; echo small >d/z; chmod 4604 d/z");
    for flags in ["", "--no-solid --block-size=1K"] {
        s.ok(&format!(
            "lzw archive create -f {flags} --mtime=@992563200 --owner=12 --group=34 x d"
        ));
        for list in ["lzw archive list x", "cat x | lzw archive list -"] {
            let table = s.text(&format!("export TZ=UTC-2; {list} -v"));
            let rows: Vec<&str> = table.lines().map(|line| &line[41..]).collect();
            let expected = [
                "mode       owner       modified          name",
                "drwxr-x--T 12/34       2001-06-15 02:00  d/",
                "-rw-r----- 12/34       2001-06-15 02:00  d/large",
                "-rwS---r-- 12/34       2001-06-15 02:00  d/z",
                "total of 3 members",
            ];
            assert_eq!(rows, expected);

            let member = &s.json(&format!("{list} --json d/z"))["members"][0];
            let fields = ["mode", "uid", "gid", "user", "mtime"].map(|key| member[key].to_string());
            assert_eq!(fields.join(" "), "\"4604\" 12 34 null 992563200");
        }
    }
}

#[test]
fn damage_costs_a_listing_only_the_attributes_in_its_frame() {
    let s = Sandbox::new();
    s.ok("echo small >b; lzw archive create --no-solid x a b");
    s.edit("x", |archive| archive[1000] ^= 1);
    s.ok("lzw archive list x; lzw archive list -v x b");
    let json = s.says(1, "lzw archive list --json x", "a: damaged");
    let list: serde_json::Value = serde_json::from_slice(&json).unwrap();
    assert_eq!(list["members"][0]["size"], 200_000);
    assert!(list["members"][0]["mode"].is_null() && list["members"][1]["mode"].is_string());
}
