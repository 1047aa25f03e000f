//! Owners, extended attributes, ACLs, capabilities and devices, through `lzw` and other programs.

use crate::sandbox::Sandbox;
use crate::tar_bytes::{EXTRACT, file, holding, pax};

/// Makes the directory `t`, with every kind of member and attribute.
const TREE: &str = "
    mkdir -p t/db t/team t/tmp t/shared; for name in db/table tool mail ping acl shared/old; do cp a t/$name; done
    echo x >t/tmp/note; truncate -s 9M t/db/holes; echo end >>t/db/holes
    ln t/tool t/db/tool; ln -s ../tool t/db/soft; ln -P t/db/soft t/soft; ln -s ../../a t/db/outside
    mkfifo -m 620 t/fifo; mknod -m 666 t/null c 1 3; mknod -m 660 t/disk b 259 70000
    chown -hR 1234:2345 t/db t/ping; chown -h 77:88 t/db/soft t/disk; chown 0:99 t/team t/mail; chown 3000000:5 t/tmp/note
    setfattr -n user.origin -v 0x00ff0a3d t/db t/db/table t/db/holes; setfattr -n 'user.an empty one, 100% é' t/tmp/note
    setfattr -h -n trusted.mark -v 1 t/db/outside t/team; setfattr -n security.own -v 2 t/acl
    chmod 700 t/db; chmod 2775 t/team; chmod 1777 t/tmp; chmod 6755 t/tool; chmod 2711 t/mail; chmod 444 t/db/table
    setfacl -m u:12345:rw,u:daemon:r,g:adm:rx,u:7:- t/acl t/shared t/null t/fifo; setfacl -m u:12345:x t/mail
    setfacl -d -m u:daemon:rwx,g:54321:r t/shared; setcap cap_net_raw+ep t/ping
    touch -h -d '2001-02-03 04:05:06.789' t/soft t/fifo t/null t/shared";

/// All that there is to know of the tree `t` in `root`.
fn state(s: &Sandbox, root: &str) -> String {
    s.text(&format!(
        "cd {root}; find t | sort | while read name; do
            stat -c '%N %F %u:%g %a %h %t,%T %y' $name; getfattr -h -d -e hex -m - $name
        done
        find t -type f | sort | xargs cksum; test $(du -k t/db/holes | cut -f1) -lt 100"
    ))
}

#[test]
#[ignore = "needs root, GNU tar, bsdtar, setfacl, setfattr and setcap"]
fn a_system_comes_back_from_every_trip() {
    let s = Sandbox::new();
    s.ok(TREE);
    let expected = state(&s, ".");
    let gnu = "tar --xattrs --xattrs-include='*' --acls -I lzw";
    let extract = "lzw archive extract -p -C out";
    for trip in [
        format!("lzw archive create x t; {extract} x"),
        format!("lzw archive create x t; {extract} x; {extract} -f x"),
        format!("lzw archive create - t | {extract} -"),
        format!("lzw archive create x.tar.Z t; lzw archive add x.tar.Z a; {extract} x.tar.Z"),
        format!("lzw archive create x t a; lzw archive add x a; {extract} x"),
        format!("lzw archive create x t; {gnu} -xpf x -C out"),
        format!("{gnu} -S -cf x t; {extract} x"),
        format!("{gnu} -S -cf x t; {extract} --numeric-owner x"),
        format!("bsdtar --format=pax -cf - t | lzw | {extract} -"),
        format!("bsdtar --format=pax --options=xattrheader=LIBARCHIVE -cf - t | lzw | {extract} -"),
        "lzw archive create - t | lzw -d | bsdtar -xpf - -C out".to_owned(),
    ] {
        s.ok(&format!(
            "umask 077; export LC_ALL=C.UTF-8; rm -rf x out; mkdir out; {trip}"
        ));
        let found = state(&s, "out");
        let differing = found.lines().zip(expected.lines()).find(|(a, b)| a != b);
        assert!(found == expected, "{trip}: {differing:?}");
    }
}

#[test]
#[ignore = "needs root, setfacl, setfattr and setcap"]
fn without_p_root_gets_all_but_the_privileges_and_is_told_of_each() {
    let s = Sandbox::new();
    s.ok(TREE);
    let (_, messages) = s.exits(1, "lzw archive create x t; lzw archive extract -C out x");
    for name in ["db/tool", "mail", "ping", "team", "acl", "null", "disk"] {
        let is_told = |line: &str| line.contains(&format!("t/{name}: ")) && line.contains("use -p");
        assert!(messages.lines().any(is_told), "{name}: {messages}");
    }
    let privileged = "find out -type f -perm /6000 -o -type b -o -type c
        getfattr -hR -m '^(security|trusted)' out";
    assert_eq!(s.text(privileged), "");
    let plain =
        "stat -c '%u:%g %a' db db/table team tmp fifo; getfacl -n acl shared; getfattr -d db";
    assert_eq!(
        s.text(&format!("cd out/t; {plain}")),
        s.text(&format!("cd t; {plain}"))
    );

    // Under another owner, the bits would give root's rights.
    s.says(
        1,
        "lzw archive extract --no-same-owner -p -C mine x t/tool",
        "set-ID bits",
    );
    assert_eq!(s.mode("mine/t/tool"), 0o755);
}

#[test]
#[ignore = "needs setfacl and setfattr"]
fn a_plain_user_gets_attributes_and_acls_but_no_labels() {
    let s = Sandbox::new();
    s.ok("mkdir -m 777 w");
    let script = "cd w; mkdir d; echo text >d/f; setfattr -n user.a -v 1 d d/f; chmod 400 d/f
        setfacl -m u:12345:rw d/f; setfacl -d -m g:54321:rx d; chmod 500 d
        ../lzw archive create x d; ../lzw archive extract -C out x
        for root in . out; do (cd $root; getfattr -d -e hex -m - d d/f; chmod 700 d) >$root/state; done";
    let output = s.unprivileged(script).output().unwrap();
    assert!(
        output.status.success() && output.stderr.is_empty(),
        "{output:?}"
    );
    assert_eq!(s.text("cat w/out/state"), s.text("cat w/state"));

    let s = holding([
        pax(&[("SCHILY.xattr.security.selinux", "label")]),
        file("f", ""),
    ]);
    assert!(
        !s.text(&format!("{EXTRACT} -p; getfattr -d -m - out/f"))
            .contains("label")
    );
}

#[test]
fn a_file_whose_acl_or_attributes_are_lost_is_private_and_fails_the_run() {
    let acl = "user::rw-,user:no-such-user:---,group::r--,mask::r--,other::r--";
    let large = "x".repeat(1 << 20);
    for (record, words) in [
        (("SCHILY.acl.access", acl), "does not know no-such-user"),
        (("SCHILY.acl.ace", "everyone@:r::deny"), "NFSv4"),
        (("SCHILY.xattr.user.large", &large), "limit of 1 MiB"),
        (("LIBARCHIVE.xattr.user.a", "?"), "malformed"),
    ] {
        let s = holding([pax(&[record]), file("f", "content"), file("g", "")]);
        s.says(1, EXTRACT, words);
        assert_eq!(s.list("out"), "f g");
        assert_eq!(
            (s.read("out/f"), s.mode("out/f")),
            (b"content".into(), 0o600)
        );
    }
}

#[test]
#[ignore = "needs root and setfattr"]
fn attributes_past_the_limit_fail_the_packing() {
    let s = Sandbox::new();
    // Few other file systems hold that many.
    s.write(
        "script",
        "mkdir t; mount -t tmpfs none t; cp a t; value=$(head -c 60000 a | tr -c a-z x)
        for n in $(seq 17); do setfattr -n trusted.$n -v $value t/a; done; lzw archive create x t
        cp x old; setfattr -n trusted.more -v $value t/a; lzw archive create -f x t",
    );
    s.says(
        1,
        "unshare -m sh -e script",
        "t/a: its extended attributes pass the limit of 1 MiB",
    );
    s.ok("cmp x old; lzw archive test x");
}

#[test]
#[ignore = "needs root and getfattr"]
fn the_golden_archive_of_a_system_comes_back() {
    let s = Sandbox::new();
    s.write("x", include_bytes!("../golden/index-2.tar.lzw"));
    let found = s.text(
        "lzw archive extract -p -C out x; cd out; stat -c '%n %F %u:%g %a %t,%T' . *
        getfacl -cnE shared | xargs; getcap ping; getfattr --only-values -n user.origin photo",
    );
    let expected = "\
. directory 0:0 750 0,0
disk block special file 0:6 660 103,2
fifo fifo 0:0 620 0,0
null character special file 0:0 666 1,3
photo regular file 1234:2345 644 0,0
ping regular file 0:0 4755 0,0
shared directory 0:0 2775 0,0
user::rwx user:12345:rwx group::r-x mask::rwx other::r-x default:user::rwx default:group::r-x default:group:54321:r-x default:mask::r-x default:other::r-x
ping cap_net_raw=ep
camera";
    assert_eq!(found, expected);
}

#[test]
#[ignore = "needs root"]
fn root_gets_back_a_directory_that_another_user_has_now() {
    let s = Sandbox::new();
    s.ok("mkdir -m 700 d; lzw archive create x d; chown 1234:2345 d; lzw archive extract -p x");
    assert_eq!(s.text("stat -c %u:%g d"), "0:0\n");
}
