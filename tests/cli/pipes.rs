//! Pipes that are slow, non-blocking or padded, and streams that stop short.

use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::process::Stdio;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use rustix::fs::{OFlags, fcntl_setfl};

use crate::common::{noise, text};
use crate::drop_in::linked;
use crate::sandbox::Sandbox;

/// Only a hang takes this long.
pub const PATIENCE: Duration = Duration::from_secs(60);
/// Long enough for the program to find its pipe empty, or full.
const PAUSE: Duration = Duration::from_millis(150);

fn make_non_blocking(pipe: impl AsFd) {
    fcntl_setfl(pipe, OFlags::NONBLOCK).unwrap();
}

#[test]
fn non_blocking_pipes_are_waited_for() {
    let s = linked();
    s.write("r", noise(1, 2 << 20));
    s.ok("lzw r; lzw --format=z r; lzw archive create x r");
    for (command, input) in [
        ("lzw", "r"),
        ("lzw -dcf", "r"),
        ("lzw -d", "r.lzw"),
        ("lzw decompress --recover", "r.lzw"),
        ("lzw decompress --range=1K", "r.lzw"),
        ("lzw info", "r.lzw"),
        ("lzw archive extract -O -", "x"),
        ("compress -f", "r"),
        ("zcat", "r.Z"),
    ] {
        let (stdin, mut feed) = io::pipe().unwrap();
        let (mut drain, stdout) = io::pipe().unwrap();
        make_non_blocking(&stdin);
        make_non_blocking(&stdout);
        let mut child = s
            .command(command)
            .stdin(stdin)
            .stdout(stdout)
            .spawn()
            .unwrap();

        let data = s.read(input);
        let feeder = thread::spawn(move || {
            thread::sleep(PAUSE);
            feed.write_all(&data)
        });
        thread::sleep(2 * PAUSE);
        let mut output = Vec::new();
        drain.read_to_end(&mut output).unwrap();

        assert!(child.wait().unwrap().success(), "{command}");
        feeder.join().unwrap().unwrap();
        assert!(output == s.ok(&format!("{command} <{input}")), "{command}");
    }
}

/// Gives `input` to `command`, and returns the first `len` bytes that come while the pipe stays open.
pub fn early_output(s: &Sandbox, command: &str, input: &[u8], len: usize) -> Vec<u8> {
    let mut child = s
        .command(command)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stdout = child.stdout.take().unwrap();
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let mut early = vec![0; len];
        let _ = sender.send(stdout.read_exact(&mut early).map(|()| early));
        io::copy(&mut stdout, &mut io::sink())
    });
    child.stdin.as_ref().unwrap().write_all(input).unwrap();
    let early = receiver.recv_timeout(PATIENCE);
    child.wait().unwrap();
    early.expect(command).unwrap()
}

#[test]
fn decompressed_data_is_not_held_back_while_the_input_is_idle() {
    let s = Sandbox::new();
    for len in [1, 5000, 3 << 20] {
        let content = text(1, len);
        s.write("content", &content);
        let packed = s.ok("lzw --block-size=512K <content");
        for command in [
            "lzw -d -T1",
            "lzw -d -T4",
            "lzw -dcf",
            "lzw decompress --recover",
            "lzw decompress --range=0",
        ] {
            assert!(
                early_output(&s, command, &packed, len) == content,
                "{command}"
            );
        }
        assert!(early_output(&s, "lzw -dcf", &content, len) == content);
    }
}

#[test]
fn nor_is_that_of_the_other_formats() {
    let s = linked();
    let content = text(1, 6 << 20);
    s.write("content", &content);
    // .Z has no end, so its last few codes may wait for the rest of their group.
    let most = content.len() - 1000;
    for (pack, unpack) in [
        ("compress", "zcat"),
        ("compress", "lzw -d -T4"),
        ("compress -g", "zcat"),
        ("lzw --format=tiff", "lzw -d -T4 --format=tiff"),
    ] {
        let packed = s.ok(&format!("{pack} <content"));
        assert!(
            early_output(&s, unpack, &packed, most) == content[..most],
            "{unpack}"
        );
    }
}

#[test]
fn whole_blocks_are_not_held_back_while_the_input_is_idle() {
    const END_RECORD: usize = 18;
    let s = Sandbox::new();
    for (block_size, blocks) in [(1 << 10, 1), (512 << 10, 1), (512 << 10, 5)] {
        s.write("content", text(1, block_size * blocks));
        for threads in [1, 4] {
            let command = format!("lzw -T{threads} --block-size={block_size}");
            let whole = s.ok(&format!("{command} <content"));
            let early = early_output(&s, &command, &s.read("content"), whole.len() - END_RECORD);
            assert!(whole.starts_with(&early), "{command}");
        }
    }
}

#[test]
fn zeros_after_the_last_frame_are_ignored_and_other_bytes_are_not() {
    let s = Sandbox::new();
    s.ok("lzw a");
    s.edit("a.lzw", |data| data.extend([0; 10_240]));
    for command in ["-dc", "decompress -c --recover", "decompress --range=0"] {
        assert!(
            s.ok(&format!("lzw {command} a.lzw; cat a.lzw | lzw {command}"))
                == s.read("a").repeat(2)
        );
    }
    s.ok("lzw test a.lzw; lzw info a.lzw; lzw -l <a.lzw");
    s.edit("a.lzw", |data| data.push(1));
    for command in [
        "-dc",
        "test",
        "info",
        "decompress -c --recover",
        "decompress --range=0",
    ] {
        s.says(1, &format!("lzw {command} a.lzw"), "a.lzw: ");
    }
}

#[test]
fn streams_that_cannot_be_joined_are_not_joined_in_silence() {
    let s = linked();
    for script in [
        "lzw -o both.Z a a",
        "lzw -c --format=z a a",
        "lzw --format=gif - - <a",
    ] {
        assert_eq!(s.says(2, script, "cannot be joined"), b"");
    }
    for script in ["compress -c a a", "compress - - <a"] {
        assert_eq!(s.says(1, script, "cannot be joined"), b"");
    }
    assert_eq!(s.list("."), "a");
    assert!(s.ok("compress -gc a a | zcat") == s.read("a").repeat(2));
}

#[test]
#[cfg(target_os = "linux")] // macOS may refuse `ulimit -v`.
fn little_address_space_means_fewer_threads() {
    let s = Sandbox::new();
    let big = text(1, 1 << 20).repeat(70);
    s.write("big", &big);
    (0..64).for_each(|number| s.write(format!("d/{number}"), &big[..900_000]));
    let script = "ulimit -v 200000
        lzw -T32 --rm -r d; lzw -T32 -d -r d
        lzw -T32 --format=z <big | lzw -T32 -t
        lzw -T32 <big | lzw -T32 -d";
    assert!(s.ok(script) == big);
}
