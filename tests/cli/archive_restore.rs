//! The owners and modes that `lzw archive extract` restores, and file systems that cannot hold all.

use std::fs;
use std::os::unix::fs::MetadataExt;

use crate::sandbox::Sandbox;

fn owner(s: &Sandbox, name: &str) -> (u32, u32) {
    let metadata = fs::symlink_metadata(s.path(name)).unwrap();
    (metadata.uid(), metadata.gid())
}

#[test]
#[ignore = "needs root and GNU tar"]
fn names_in_other_tars_count_unless_numbers_are_asked_for() {
    let s = Sandbox::new();
    for format in ["gnu", "posix"] {
        s.ok(&format!(
            "tar --format={format} --owner=root:12 --group=no-such-group:34 -cf - a | lzw >x
            lzw archive extract -f -C 1 x; lzw archive extract -f --numeric-owner -C 2 x"
        ));
        assert_eq!([owner(&s, "1/a"), owner(&s, "2/a")], [(0, 34), (12, 34)]);
    }
}

#[test]
fn a_plain_user_preserves_permissions_but_gets_nothing_of_other_owners() {
    let s = Sandbox::new();
    s.ok("mkdir -m 777 w");
    let script = "cd w; umask 077; touch mine theirs; chmod 4766 mine; chmod 6750 theirs
        ../lzw archive create x mine; ../lzw archive add --owner=4321 --group=4321 x theirs
        ../lzw archive extract -C 1 x; ../lzw archive extract --same-owner -p -C 2 x";
    let output = s.unprivileged(script).output().unwrap();
    let messages = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(
        messages.contains("theirs: cannot set its group"),
        "{messages}"
    );
    let modes = ["w/1/mine", "w/2/mine", "w/2/theirs"].map(|name| s.mode(name));
    assert_eq!(modes, [0o700, 0o4766, 0o700]);
}

#[test]
#[ignore = "needs setfacl, and a file system with ACLs"]
fn an_inherited_acl_opens_nothing_that_was_closed() {
    let s = Sandbox::new();
    s.ok(
        "mkdir -m 750 d; mv a d; chmod 640 d/a; lzw archive create x d
        mkdir out; setfacl -d -m u:12345:rwx out; lzw archive extract -C out x",
    );
    assert!(!s.text("getfacl -an out/d out/d/a").contains("12345"));
    assert_eq!([s.mode("out/d"), s.mode("out/d/a")], [0o750, 0o640]);
}

#[test]
#[cfg(target_os = "linux")] // macOS ignores case.
fn names_that_differ_in_case_are_two_where_the_file_system_says_so() {
    let s = Sandbox::new();
    s.ok(
        "mkdir -p t/d t/D; for name in a A d/x D/x; do echo $name >t/$name; done
        lzw archive create x t; lzw archive extract -C out x; lzw archive extract -f -C out x",
    );
    assert_eq!(s.text("cd out/t; cat a A d/x D/x"), "a\nA\nd/x\nD/x\n");
}

/// Runs `script` with exFAT on `stick`. It ignores case, and has no hard links, no unnamed files and
/// no `RENAME_NOREPLACE`.
fn on_exfat(s: &Sandbox, status: i32, script: &str) -> String {
    s.write("script", script);
    let mount = "mkdir -p stick; truncate -s 16M image; mkfs.exfat image >/dev/null
        loop=$(losetup -f --show image); trap 'umount stick; losetup -d $loop' EXIT
        mount.exfat-fuse $loop stick >/dev/null 2>&1; sh -e script";
    s.write("mount", mount);
    s.exits(status, "unshare -m sh -e mount").1
}

#[test]
#[ignore = "needs root, exfat-fuse and exfatprogs"]
fn exfat_takes_archives_and_copies_in_place_of_hard_links() {
    let s = Sandbox::new();
    let script = "ln a b; lzw archive create stick/x a b; echo new >c; lzw archive add stick/x c
        for force in '' -f; do lzw archive extract $force -C stick stick/x && exit 1; done
        cmp a stick/a; cmp a stick/b; cmp c stick/c; test $(ls -A stick | wc -l) = 4";
    assert!(on_exfat(&s, 0, script).contains("b: a hard link cannot be made"));
    let script = "lzw archive create - a b | lzw archive extract --max-output=300K -C stick -";
    assert!(on_exfat(&s, 1, script).contains("--max-output"));
}

#[test]
#[ignore = "needs root, exfat-fuse and exfatprogs"]
fn where_case_is_ignored_no_member_replaces_another() {
    let s = Sandbox::new();
    s.ok("mkdir -p t/d t/D t/E; for name in a A d/x D/x d/y e; do echo $name >t/$name; done; lzw archive create -C t x .");
    for force in ["", "-f"] {
        let script = format!(
            "lzw archive extract {force} -C stick x || echo $? >status; cd stick; test -d E; cat a d/x d/y >../kept"
        );
        let messages = on_exfat(&s, 0, &script);
        assert_eq!(
            messages.matches("of an earlier member").count(),
            3,
            "{messages}"
        );
        assert_eq!(s.text("cat status kept; rm status"), "1\nA\nD/x\nd/y\n");
    }
}
