//! Things go wrong in mid-run, and the user's data is whole afterwards.

#[cfg(target_os = "linux")]
use std::fs::{self, File};
use std::io::Read;
#[cfg(target_os = "linux")]
use std::io::Write;
#[cfg(target_os = "linux")]
use std::os::unix::process::CommandExt;
use std::os::unix::process::ExitStatusExt;
#[cfg(target_os = "linux")]
use std::process::Child;
use std::process::Stdio;

use crate::common::text;
use crate::sandbox::Sandbox;

#[cfg(target_os = "linux")]
fn signal(child: &Child, signal: i32) {
    // SAFETY: the child has not been waited for, so the number is still its own.
    assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
}

/// Starts `script`, and stops it once it has read part of its 40 MB input.
#[cfg(target_os = "linux")] // It watches the process through /proc.
pub fn stopped_midway(s: &Sandbox, script: &str) -> Child {
    s.write("big", text(1, 1 << 20).repeat(40));
    let mut command = s.command(script);
    // A shell starts background jobs with SIGINT ignored, and the child would inherit that.
    // SAFETY: `signal` may be called between fork and exec.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            Ok(())
        })
    };
    let child = command.stderr(Stdio::piped()).spawn().unwrap();
    let bytes_read = || -> u64 {
        fs::read_to_string(format!("/proc/{}/io", child.id()))
            .unwrap()
            .split_whitespace()
            .nth(1)
            .unwrap()
            .parse()
            .unwrap()
    };
    while bytes_read() < 5 << 20 {
        assert!(
            !fs::read_to_string(format!("/proc/{}/stat", child.id()))
                .unwrap()
                .contains(") Z"),
            "it ended early"
        );
        std::thread::yield_now();
    }
    signal(&child, libc::SIGSTOP);
    child
}

#[test]
#[cfg(target_os = "linux")] // `stopped_midway` needs /proc.
fn signals_leave_the_input_and_nothing_else() {
    for number in [libc::SIGINT, libc::SIGTERM, libc::SIGKILL] {
        let s = Sandbox::new();
        let mut child = stopped_midway(&s, "exec lzw compress -6 -T2 --rm big");
        signal(&child, number);
        signal(&child, libc::SIGCONT);
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_eq!(
            (s.list("."), s.read("big").len()),
            ("a big".into(), 40 << 20)
        );
    }
}

#[test]
#[cfg(target_os = "linux")] // `stopped_midway` needs /proc.
fn an_input_that_grows_is_not_removed() {
    let s = Sandbox::new();
    let child = stopped_midway(&s, "exec lzw compress -6 -T2 --rm big");
    File::options()
        .append(true)
        .open(s.path("big"))
        .unwrap()
        .write_all(b"news")
        .unwrap();
    signal(&child, libc::SIGCONT);
    let output = child.wait_with_output().unwrap();
    assert!(
        output.status.code() == Some(1)
            && String::from_utf8_lossy(&output.stderr).contains("changed while it was read")
    );
    assert!(s.read("big").ends_with(b"news"));
}

#[test]
fn a_folder_above_that_cannot_be_searched() {
    let s = Sandbox::new();
    s.ok("mkdir -m 777 open");
    let script = "mkdir -p open/closed/d; cp a lzw open/closed/d; cd open/closed/d; chmod 0 ..
        trap 'cd /; chmod 755 \"${OLDPWD%/d}\"' EXIT
        ./lzw a; ./lzw -f --rm a; ./lzw archive create x a.lzw; ./lzw archive extract -f x
        ./lzw -d a.lzw; ./lzw archive add x a";
    s.ok("chmod 644 a");
    let output = s.unprivileged(script).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_eq!(s.list("open/closed/d"), "a a.lzw lzw x");
}

#[test]
#[cfg(target_os = "linux")] // `stopped_midway` needs /proc.
fn an_output_that_appears_meanwhile_is_not_replaced() {
    let s = Sandbox::new();
    let child = stopped_midway(&s, "exec lzw compress -6 -T2 --rm big");
    s.write("big.lzw", "precious");
    signal(&child, libc::SIGCONT);
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(1));
    assert_eq!(
        (s.list("."), s.read("big.lzw")),
        ("a big big.lzw".into(), b"precious".to_vec())
    );
}

#[test]
#[cfg(target_os = "linux")] // `stopped_midway` needs /proc.
fn a_killed_add_leaves_the_old_archive() {
    let s = Sandbox::new();
    let before = s.ok("lzw archive create x.tar.lzw a; cat x.tar.lzw");
    let mut child = stopped_midway(&s, "exec lzw archive add -6 x.tar.lzw big");
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(s.read("x.tar.lzw") == before && s.list(".") == "a big x.tar.lzw");
}

#[test]
fn a_write_that_fails_partway() {
    let s = Sandbox::new();
    s.says(
        1,
        "ulimit -f 20; lzw compress --rm a",
        "cannot write to a.lzw",
    );
    assert_eq!(s.list("."), "a");
    s.says(
        1,
        "lzw archive create x a; lzw compress --rm a; ulimit -f 20; lzw decompress --rm a.lzw",
        "cannot write to a",
    );
    s.exits(1, "ulimit -f 20; lzw archive extract x");
    let before = s.read("x");
    s.exits(1, "ulimit -f 20; lzw archive add x a.lzw");
    assert!(s.list(".") == "a.lzw x" && s.read("x") == before);
}

#[test]
#[cfg(target_os = "linux")] // It needs /dev/full.
fn a_full_disk() {
    Sandbox::new().says(1, "lzw compress -o /dev/full a", "No space left");
}

#[test]
fn a_read_error() {
    let s = Sandbox::new();
    for command in ["compress", "decompress"] {
        s.says(
            1,
            &format!("lzw {command} -o out 0>>a"),
            "standard input: cannot read",
        );
    }
    assert_eq!(s.list("."), "a");
}

#[test]
fn corrupt_input_leaves_no_output() {
    let s = Sandbox::new();
    s.ok("lzw compress --block-size=16K --rm a");
    s.edit("a.lzw", |data| data[50_000] ^= 1);
    s.says(1, "lzw decompress --rm a.lzw", "--recover");
    s.says(1, "lzw test a.lzw", "a.lzw: corrupt data at offset");
    assert_eq!(s.list("."), "a.lzw");
}

#[test]
fn a_read_only_folder() {
    let s = Sandbox::new();
    s.ok("mkdir d; cp a d; chmod 644 d/a; chmod 555 d");
    let output = s.unprivileged("./lzw compress --rm d/a").output().unwrap();
    s.ok("chmod 755 d");
    assert!(
        output.status.code() == Some(1)
            && String::from_utf8_lossy(&output.stderr).contains("cannot create d/a.lzw")
    );
    assert_eq!(s.list("d"), "a");
}

#[test]
fn threads_that_cannot_start_are_done_without() {
    let s = Sandbox::new();
    s.write("big", text(1, 3 << 20));
    // No system has room for such a stack.
    let script = "export RUST_MIN_STACK=900000000000000000; lzw compress -T4 --block-size=64K a big; lzw decompress -T4 -c big.lzw";
    assert!(s.ok(script) == s.read("big"));
}

#[test]
fn an_output_that_does_not_decode_to_its_input_costs_no_file() {
    let s = crate::drop_in::linked();
    s.ok("cp a b; compress -g b; lzw archive create x b.gz");
    let archive = s.read("x");
    for command in [
        "lzw --rm a",
        "lzw --rm --long --block-size=16K a",
        "lzw --rm --code-width=9 a",
        "lzw --rm --format=z a",
        "lzw --rm --format=gif a",
        "lzw --rm --format=tiff a",
        "lzw --rm --format=pdf a",
        "lzw --rm --recompress b.gz",
        "lzw --verify a",
        "lzw --verify -o out <a",
        "compress a",
        "compress -g a",
        "lzw archive create --verify y a",
        "lzw archive create --verify y.tar.Z a",
        "lzw archive add --verify x a",
    ] {
        let script = format!("LZW_PLANTED_FAULT=100000 {command}");
        s.says(1, &script, "verification failed");
        assert_eq!(s.list("."), "a b.gz x", "{command}");
    }
    assert!(s.read("a") == text(1, 200_000) && s.read("x") == archive);
    // The fault is real, and without verification nothing finds it.
    assert!(s.ok("LZW_PLANTED_FAULT=100000 lzw <a | lzw -d") != s.read("a"));
}

#[test]
fn a_closed_pipe_for_messages_leaves_no_temporary_names() {
    let s = Sandbox::new();
    // Their messages are more than a pipe holds.
    let long = "x".repeat(200);
    (0..400).for_each(|number| s.write(format!("d/{number}{long}"), "content"));
    s.ok("lzw archive create x d; lzw archive extract -C out x; lzw -r d");
    for (command, folder) in [("-rfv d", "d"), ("archive extract -fv -C out x", "out/d")] {
        let mut command = s.command(&format!("exec lzw {command}"));
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let mut messages = child.stderr.take().unwrap();
        messages.read_exact(&mut [0; 8000]).unwrap();
        drop(messages);
        assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGPIPE));
        assert!(!s.list(folder).contains(".lzw-"), "{folder}");
    }
}
