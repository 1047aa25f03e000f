//! Real file systems that lose data, or lack what others have. Each test mounts its own.

// It needs the file systems of Linux.
#![cfg(target_os = "linux")]

use crate::common::{noise, text};
use crate::sandbox::Sandbox;

/// Runs `script` where nobody else sees its mounts, which end with it. Returns its output.
fn with_own_mounts(s: &Sandbox, script: &str) -> String {
    s.write("script", script);
    String::from_utf8(s.exits(0, "unshare -m sh -e script").0).unwrap()
}

/// Runs `script` in the top folder of an exFAT disk, which ignores case and has no hard links.
fn on_exfat(s: &Sandbox, script: &str) -> String {
    let mount = r#"top=$PWD; mkdir stick; truncate -s 16M image; mkfs.exfat image >&2
        loop=$(losetup -f --show image); trap 'cd "$top"; umount stick; losetup -d "$loop"' EXIT
        mount.exfat-fuse "$loop" stick >&2; cd stick
        fails() { if "$@"; then exit 1; fi; }"#;
    with_own_mounts(s, &format!("{mount}\n{script}"))
}

#[test]
#[ignore = "needs root and e2fsprogs"]
fn a_power_cut_without_a_journal_leaves_the_output() {
    let s = Sandbox::new();
    // The cut is a copy of the image while it is mounted. The padding keeps the outputs' inodes out
    // of the block that holds their folder's.
    let script = "mkdir live after; truncate -s 32M image; mkfs.ext4 -q -O ^has_journal image
        mount -o loop image live; (cd live; seq 50 | xargs touch; echo old >b.lzw); sync -f live
        cp a b; lzw -f --rm --output-dir live a b; cp image cut
        e2fsck -fy cut >&2 || true; mount -o loop cut after; lzw -dc after/a.lzw after/b.lzw >back";
    with_own_mounts(&s, script);
    assert!(s.read("back") == text(1, 200_000).repeat(2));
}

#[test]
#[ignore = "needs root and e2fsprogs"]
fn inputs_stay_if_the_disk_refuses_their_outputs() {
    for target in ["merged", "disk/upper"] {
        let s = Sandbox::new();
        (0..12).for_each(|number| s.write(format!("d/{number}"), noise(number + 1, 1 << 20)));
        // The image has room for the file system's records, and for hardly any data.
        let script = format!(
            "mkdir pool disk lower merged; mount -t tmpfs -o size=16M none pool
            truncate -s 128M pool/image
            mkfs.ext4 -q -b 4096 -N 256 -J size=4 -E nodiscard,lazy_itable_init=0,lazy_journal_init=0 pool/image
            fallocate -l 9M pool/image; mount -o loop pool/image disk; mkdir disk/upper disk/work
            mount -t overlay -o lowerdir=lower,upperdir=disk/upper,workdir=disk/work none merged
            sync -f disk; cat /dev/zero >pool/filler || true
            lzw --rm --output-dir {target} d/* || echo failed
            umount merged disk; rm pool/filler; mount -o loop pool/image disk
            for n in $(seq 0 11); do test -e d/$n || lzw -t disk/upper/$n.lzw; done"
        );
        assert_eq!(with_own_mounts(&s, &script), "failed\n", "{target}");
    }
}

#[test]
#[ignore = "needs root, exfat-fuse and exfatprogs"]
fn names_that_differ_in_case_never_cost_a_file() {
    let s = Sandbox::new();
    let script = "for n in $(seq 20); do echo $n >../f$n; echo F$n >../F$n; done; echo old >f3.LZW
        chmod $(stat -c %a f3.LZW) ../f* ../F*
        fails lzw -T4 -f --rm --output-dir . ../f* ../F*; cat ../F* | wc -l; lzw -dc *.* | grep -vc F
        mkdir ../e ../E; echo lower >../e/x; echo upper >../E/x; chmod $(stat -c %a f3.*) ../?/x
        fails lzw -rf --rm --output-dir . ../e ../E; lzw -dc e/x.lzw; cat ../E/x
        echo only >own; fails lzw -f --rm -o OWN own; cat own";
    assert_eq!(on_exfat(&s, script), "20\n20\nlower\nupper\nonly\n");
}

#[test]
#[ignore = "needs root, exfat-fuse and exfatprogs"]
fn outputs_need_neither_links_nor_an_exclusive_rename() {
    let s = Sandbox::new();
    let script = "cp ../a .; lzw a; fails lzw a; lzw -f --rm a; lzw -d --rm a.lzw
        lzw archive create x a; rm a; lzw archive extract x; cmp a ../a; ls -A";
    assert_eq!(on_exfat(&s, script), "a\nx\n");
}

#[test]
#[ignore = "needs root, exfat-fuse and exfatprogs"]
fn a_disk_without_modes_gets_no_private_file_and_costs_no_mode() {
    let s = Sandbox::new();
    let script = "chmod 600 ../a; fails lzw --output-dir . ../a
        chmod 644 ../a; fails lzw --rm --output-dir . ../a; ls -A; lzw -o b ../a; ls -A";
    assert_eq!(on_exfat(&s, script), "b\n");
}

#[test]
#[ignore = "needs root, to mount a folder twice"]
fn two_outputs_that_are_one_file_under_unlike_names() {
    for old in ["", "touch out/d/1.lzw out/d/2.lzw"] {
        let s = Sandbox::new();
        let script = format!(
            "mkdir -p d e out/d out/e; mount --bind out/d out/e; {old}
            for n in $(seq 20); do echo d$n >d/$n; echo e$n >e/$n; done
            lzw -T4 -rf --rm --output-dir out d e || echo failed
            (find d e -type f -exec cat {{}} +; lzw -dc out/d/*) | sort -u | wc -l"
        );
        assert_eq!(with_own_mounts(&s, &script), "failed\n40\n");
    }
}

#[test]
#[ignore = "needs root and GNU time"]
fn the_files_in_hand_stay_within_a_cgroups_memory() {
    let s = Sandbox::new();
    let data = text(1, 3 << 20);
    (0..16).for_each(|number| s.write(format!("d/{number}"), &data));
    // A stand-in for both versions of the cgroup files, which only this script sees.
    let script = "top=/sys/fs/cgroup; mount -t tmpfs none $top; mkdir $top/memory
        echo 100000000 | tee $top/memory.max >$top/memory/memory.limit_in_bytes
        for flags in -r -rdf; do env time -a -o peaks -f %M lzw -T16 $flags d; done; cat peaks";
    let peaks = with_own_mounts(&s, script);
    let fits = |kibibytes: &str| kibibytes.parse::<u64>().unwrap() < 64 << 10;
    assert_eq!(
        peaks.lines().map(fits).collect::<Vec<_>>(),
        [true; 2],
        "{peaks}"
    );
}
