//! An archive restores all that was packed and nothing else, or the run fails.

use crate::archive::names;
use crate::common::{Random, noise, text};
use crate::sandbox::Sandbox;
use crate::tar_bytes::{END, EXTRACT, file, hard_link, holding, holding_bytes, joined};

#[cfg(target_os = "linux")] // Only there are attributes read.
#[path = "backups_attributes.rs"]
mod attributes;

/// Each file under `root`, with its content.
fn files(s: &Sandbox, root: &str) -> Vec<(String, Vec<u8>)> {
    let listed = s.text(&format!("mkdir -p {root}; cd {root}; find . -type f"));
    let read = |name: &str| (name.to_owned(), s.read(format!("{root}/{name}")));
    listed.lines().map(read).collect()
}

#[test]
fn no_damage_brings_out_the_members_of_an_inner_archive() {
    let s = Sandbox::new();
    for number in 0..8 {
        s.write(format!("t/{number}"), noise(number, 9_000));
    }
    s.ok("lzw archive create --no-solid inner t; lzw -d <inner >inner.tar; rm -r t");
    for number in 0..4 {
        s.write(format!("t/{number}"), text(number, 9_000));
    }
    s.ok("cp inner t/1.lzw; cp inner.tar t/2.tar; cp inner.tar t/4.tar");
    let packed = files(&s, "t");

    let random = &mut Random(1);
    for create in [
        "lzw archive create --block-size=4K - t",
        "lzw archive create --no-solid - t",
        "lzw archive create - t | lzw -d | lzw --block-size=4K",
    ] {
        let whole = s.ok(create);
        for _ in 0..25 {
            let mut damaged = whole.clone();
            let at = random.below(whole.len() - 600);
            match random.below(3) {
                0 => damaged.truncate(at),
                1 => damaged[at..][..512].fill(0),
                _ => drop(damaged.drain(at..at + 512)),
            }
            s.write("x", damaged);
            for extract in ["extract -C out x", "extract -C out - < <(cat x)"] {
                s.exits(
                    1,
                    &format!("set +o posix\nrm -rf out; lzw archive {extract}"),
                );
                for file in files(&s, "out/t") {
                    assert!(packed.contains(&file), "{create}, at {at}: {}", file.0);
                }
            }
        }
    }
}

#[test]
fn a_cut_after_a_frame_of_an_inner_archive_does_not_make_that_ours() {
    let s = Sandbox::new();
    for number in 0..4 {
        s.write(format!("t/{number}"), noise(number, 90_000));
    }
    s.ok("lzw archive create --no-solid inner t; rm t/*; cp a t/first; mv inner t");
    let packed = files(&s, "t");
    let whole = s.ok("lzw archive create --no-solid - t");
    let starts_frame = |at: &usize| whole[*at..].starts_with(b"\x8cLZW");
    let frames: Vec<usize> = (0..whole.len()).filter(starts_frame).collect();
    assert!(
        frames.len() > 6,
        "the inner frames must be stored as they are"
    );

    for (wiped, &cut) in frames
        .iter()
        .flat_map(|&at| frames.iter().map(move |cut| (at, cut)))
    {
        let mut damaged = whole[..cut].to_vec();
        damaged
            .iter_mut()
            .skip(wiped)
            .take(512)
            .for_each(|byte| *byte = 0);
        s.write("x", damaged);
        s.exits(1, "rm -rf out; lzw archive extract -C out x");
        for file in files(&s, "out/t") {
            assert!(packed.contains(&file), "{wiped}, {cut}: {}", file.0);
        }
    }
}

#[test]
fn what_follows_a_lost_header_may_be_a_members_content() {
    let inner = [&joined([file("a", "old"), file("gone", "")]), END].concat();
    let tar = [&joined([file("a", "new"), file("b.tar", inner)]), END].concat();
    let mut misspelt = tar.clone();
    misspelt[1024] = b'B';
    let mut wiped = tar.clone();
    wiped[1024..1536].fill(0);
    let mut without_size = joined([file("a", "new"), file("h", "9 size=x\n").kind(b'x')]);
    without_size.extend(file("b.tar", &tar[1536..]).size(0).bytes());

    for tar in [misspelt, wiped, without_size] {
        let s = holding_bytes(&tar);
        s.exits(1, EXTRACT);
        assert_eq!(files(&s, "out"), [("./a".into(), b"new".into())]);
    }
}

#[test]
fn members_after_the_end_fail_the_run() {
    let s = Sandbox::new();
    s.ok("echo two >b; lzw archive create 1 a; lzw archive create 2 b; cat 1 2 >x");
    for action in ["extract -f", "list", "test"] {
        s.says(1, &format!("lzw archive {action} x"), "more follows");
        s.says(
            1,
            &format!("cat x | lzw archive {action} -"),
            "more follows",
        );
    }
    let joined = s.ok("lzw -d <x | lzw compress -o x.tar.Z; cat x.tar.Z");
    s.says(1, "lzw archive add x.tar.Z a", "joined to another");
    assert!(s.read("x.tar.Z") == joined);
}

#[test]
fn a_run_that_would_lose_members_leaves_the_old_archive() {
    let s = Sandbox::new();
    let old = s.ok("mkdir d new; cp a d; ln -s d link; touch new/d; lzw archive create x d; cat x");
    for (arguments, words) in [
        ("create -f x link", "--dereference"),
        ("create -f x a link", "--dereference"),
        ("add x link", "--dereference"),
        ("create -f --files-from=- x", "names no file"),
        ("add --files-from=- x a", "names no file"),
        ("create -f --exclude='*' x d", "nothing could be packed"),
        ("create -f x a missing", "x stays as it was"),
        ("create - a >>x", "standard output"),
        ("add -C new x d", "would replace a directory"),
    ] {
        s.says(1, &format!("lzw archive {arguments}"), words);
        assert!(s.read("x") == old, "{arguments}");
    }
    for paths in ["link d", "link d/a", "link ."] {
        s.ok(&format!("lzw archive create - {paths}"));
    }
}

#[test]
fn add_does_not_pass_on_a_damaged_frame() {
    let s = Sandbox::new();
    s.ok("echo new >b; lzw archive create x a");
    s.edit("x", |archive| archive[1000] ^= 1);
    s.says(1, "lzw archive add x b", "nothing was added");
    s.ok("lzw archive add x a b; lzw archive test x");
}

#[test]
fn an_archive_is_as_private_as_its_members_and_as_what_it_replaces() {
    for (script, mode) in [
        ("create x a open", 0o644),
        ("add x a", 0o644),
        ("create x a secret", 0o600),
        ("create x.tar.Z secret; mv x.tar.Z x", 0o600),
        ("create x closed", 0o600),
        ("create -C closed x .", 0o600),
        ("create x closed/a", 0o600),
        ("create -C closed x a", 0o600),
        ("create x a; lzw archive add x closed/a", 0o600),
        ("create closed/x closed/a; mv closed/x .", 0o644),
        ("create x a; lzw archive add x open", 0o644),
        ("create x a; lzw archive add x secret", 0o600),
        ("create x secret; lzw archive add x a", 0o600),
        ("create x secret; lzw archive create -f x a", 0o600),
        ("create x a; lzw archive create -f x secret", 0o600),
    ] {
        let s = Sandbox::new();
        s.ok(&format!(
            "umask 022; chmod 644 a; mkdir open; mkdir -m 750 closed; cp a closed; cp a secret; chmod 640 secret
            lzw archive {script}"
        ));
        assert_eq!(s.mode("x"), mode, "{script}");
    }
}

#[test]
fn a_private_directory_is_private_again() {
    let s = Sandbox::new();
    s.ok(
        "umask 022; mkdir -m 700 home home/user; mkdir open; cp a home/user; cp a home/-first
        lzw archive create --no-solid -C home x .; lzw archive create y -C open . -C ../home .",
    );
    assert_eq!(names(&s, "x"), [".", "-first", "user", "user/a"]);
    let existing = "mkdir -p out/user; lzw archive extract -C out";
    for (script, modes) in [
        ("lzw archive extract -C out x", [0o700, 0o700]),
        ("lzw archive extract -C out y", [0o700, 0o700]),
        ("lzw archive extract -C out x user/a", [0o700, 0o700]),
        (
            "cat x | lzw archive extract -C out - user/a",
            [0o700, 0o700],
        ),
        (&format!("{existing} x"), [0o755, 0o755]),
        (&format!("{existing} -f x"), [0o755, 0o700]),
        (&format!("{existing} -p x"), [0o700, 0o700]),
        (
            &format!("ln -s out link; {existing} -p -C link x"),
            [0o700, 0o700],
        ),
    ] {
        s.ok(&format!("umask 022; rm -rf out; {script}"));
        assert_eq!([s.mode("out"), s.mode("out/user")], modes, "{script}");
    }
}

#[test]
fn a_directory_whose_member_is_lost_is_private() {
    let s = Sandbox::new();
    s.ok("mkdir -m 700 d; cp a d; lzw archive create --no-solid x d");
    s.edit("x", |archive| archive[80] ^= 1);
    s.says(1, "umask 022; lzw archive extract -C out x", "d: damaged");
    assert_eq!((s.mode("out/d"), s.list("out/d")), (0o700, "a".into()));

    s.ok("lzw archive create --no-solid -C d y .");
    s.edit("y", |archive| archive[80] ^= 1);
    s.exits(1, "umask 022; lzw archive extract -C file y");
    s.exits(1, "umask 022; cat y | lzw archive extract -C pipe -");
    for top in ["file", "pipe"] {
        assert_eq!((s.mode(top), s.list(top)), (0o700, "a".into()));
    }
}

#[test]
fn with_force_each_hard_link_gets_the_new_content() {
    let members = [
        file("a", "new"),
        hard_link("b", "a", ""),
        hard_link("c", "b", ""),
        hard_link("d", "a", ""),
        file("a", "newer"),
    ];
    let s = holding(members);
    s.ok("echo old | tee b c d >a; lzw archive extract -f x.tar.Z; test b -ef c -a b -ef d");
    assert_eq!(s.text("cat a b"), "newernew");
}

#[test]
fn a_fifo_comes_back_and_a_socket_is_left_out() {
    let s = Sandbox::new();
    s.ok("mkdir d; mkfifo -m 640 d/fifo; ln d/fifo d/same");
    std::os::unix::net::UnixListener::bind(s.path("d/socket")).unwrap();
    s.says(0, "lzw archive create x d", "d/socket: warning: left out");
    s.ok(
        "umask 022; lzw archive extract -C out x; test -p out/d/fifo -a out/d/fifo -ef out/d/same",
    );
    assert_eq!(s.list("out/d"), "fifo same");
    assert_eq!(s.mode("out/d/fifo"), 0o640);
}

#[test]
fn skip_existing_makes_only_what_is_missing() {
    let s = Sandbox::new();
    s.ok("mkdir d; for name in 1 2 3; do echo $name >d/$name; done; ln -s 1 d/4; lzw archive create x d");
    for extract in ["lzw archive extract x", "cat x | lzw archive extract -"] {
        s.ok(&format!(
            "echo mine >d/1; rm d/2; {extract} --skip-existing"
        ));
        assert_eq!(s.text("cat d/*"), "mine\n2\n3\nmine\n");
        s.ok(&format!(
            "rm d/2; mkdir d/2; {extract} --skip-existing; rmdir d/2; touch d/2"
        ));
    }
    s.says(
        2,
        "lzw archive extract -f --skip-existing x",
        "cannot be used with",
    );

    // A missing hard link gets the stored content, and never that of the file that was kept.
    s.ok("ln d/3 d/5; lzw archive create -f x d; rm d/5; echo mine >d/3");
    s.says(
        1,
        "cat x | lzw archive extract --skip-existing -",
        "d/5: it is a hard link",
    );
    assert_eq!(
        s.text("lzw archive extract --skip-existing x; cat d/3 d/5"),
        "mine\n3\n"
    );
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs strace"]
fn what_cannot_be_set_fails_the_run_after_the_other_members() {
    for (calls, words) in [
        ("/chmod", "a: cannot set its mode"),
        ("utimensat", "a: cannot set its time"),
    ] {
        let s = holding([file("a", "1"), file("b", "2")]);
        let failing = format!("strace -fqq -o log -e inject={calls}:error=EIO");
        s.says(1, &format!("{failing} {EXTRACT}"), words);
        assert_eq!(s.text("cat out/a out/b"), "12");
    }
}

#[test]
fn a_plain_user_gets_a_program_without_its_privilege() {
    let records = crate::tar_bytes::pax(&[
        ("SCHILY.xattr.trusted.x", "1"),
        ("SCHILY.xattr.com.apple.x", "1"),
    ]);
    let s = holding([records, file("tool", "").mode(0o4755)]);
    let run = |flags: &str| {
        let script = format!("umask 022; ./lzw archive extract -f {flags} -C w x.tar.Z");
        s.unprivileged(&script).output().unwrap()
    };
    s.ok("mkdir -m 777 w; chmod 644 x.tar.Z");
    assert_eq!(run("-p").status.code(), Some(1));
    assert_eq!(s.mode("w/tool"), 0o755);
    if cfg!(target_os = "linux") {
        let output = run("");
        assert!(
            output.status.success() && output.stderr.is_empty(),
            "{output:?}"
        );
    }
}
