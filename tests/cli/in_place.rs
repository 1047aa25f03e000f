//! Outputs that cannot be replaced by renaming.

use crate::sandbox::Sandbox;

#[test]
fn an_open_descriptor_is_written_and_not_replaced() {
    let s = Sandbox::new();
    s.says(1, "lzw -o /dev/fd/3 a 3>out", "already exists");
    // The old content is longer than the new.
    assert!(s.ok("cp a out; exec 3<>out; lzw -f -o /dev/fd/3 a; lzw -d <&3") == s.read("a"));
    assert!(
        s.ok("ln -s /dev/fd/3 link; lzw -f -o link a 3>>out; test -L link; lzw -d <out")
            == s.read("a").repeat(2)
    );
    assert!(s.ok("lzw archive create -f /dev/fd/3 a 3>x; lzw archive extract -O x") == s.read("a"));
    s.says(0, "lzw -f --rm -o /dev/fd/3 a 3>out", "kept");
    s.says(
        1,
        "lzw -f -o /dev/fd/3 a 3>>a",
        "both the input and the output",
    );
}

#[test]
fn a_descriptor_that_was_not_passed_is_not_taken_for_one_of_ours() {
    let s = Sandbox::new();
    for command in ["-o /dev/fd/3", "-f -o link", "-c /dev/fd/3"] {
        let script = format!("ln -sf /dev/fd/3 link; echo data | lzw {command} 3>&-");
        s.says(1, &script, "Bad file descriptor");
    }
}

#[test]
fn a_writable_file_in_a_folder_that_is_not_is_refused() {
    let s = Sandbox::new();
    s.ok("mkdir d; echo old >d/out; chmod 644 a; chmod 666 d/out; chmod 555 d");
    let output = s.unprivileged("./lzw -f -o d/out a").output().unwrap();
    s.ok("chmod 755 d");
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(s.read("d/out"), b"old\n");
}

#[test]
#[cfg(target_os = "linux")] // It needs `unshare`.
#[ignore = "needs root, to mount a file"]
fn a_mount_point_is_refused() {
    let s = crate::drop_in::linked();
    let script =
        "touch a.Z; echo old >real; unshare -m sh -ec 'mount --bind real a.Z; compress -f a'";
    s.says(1, script, "busy");
    assert!(s.list(".") == "a a.Z real" && s.read("real") == b"old\n");
}
