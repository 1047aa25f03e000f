//! `lzw --grep`, beside grep on the plain files, and the program's other names.

use std::io::Write;
use std::process::Stdio;

use crate::common::text;
use crate::sandbox::Sandbox;

/// The folders `plain` and `packed` hold the same files, those in `packed` in several formats.
fn twin_folders() -> Sandbox {
    let s = Sandbox::new();
    s.link_as("compress");
    s.ok("mkdir -p plain/sub; cd plain
        seq 100 >a; seq 50 200 >b; seq 7 >c; seq 5 60 >sub/d; : >empty; printf 5 >short
        printf '%s\\n' -5 '55 x' >'-e $(x); y'; printf '55\\n^7$\\n' >../patterns
        cp -R . ../packed
        lzw <a >../packed/a; lzw --format=z <b >../packed/b; compress -fg <c >../packed/c
        lzw <sub/d >../packed/sub/d; lzw <empty >../packed/empty; lzw -c ./-e* >../packed/'-e $(x); y'");
    s
}

#[track_caller]
fn assert_same_as_grep(s: &Sandbox, scripts: &[&str]) {
    for script in scripts {
        let run = |folder: &str, grep: &str| {
            let script = format!("cd {folder}; {}", script.replace("GREP", grep));
            let output = s.command(&script).output().unwrap();
            let lines = String::from_utf8(output.stdout).unwrap();
            (lines, output.status.code(), output.stderr.is_empty())
        };
        assert_eq!(
            run("packed", "lzw --grep"),
            run("plain", "grep"),
            "{script}"
        );
    }
}

#[test]
#[ignore = "needs GNU grep"]
fn names_and_statuses_are_those_of_grep() {
    let scripts = [
        "GREP 55 a",
        "GREP 55 a b c sub/d empty short",
        "GREP -c 5 a b c empty short",
        "GREP -H 55 a",
        "GREP -Hh 55 a b",
        "GREP -l 199 a b",
        "GREP -lZ 55 b",
        "GREP -L 199 a b c",
        "GREP nothing a b",
        "GREP 55 a missing b",
        "GREP -s 55 missing b",
        "GREP -q 55 missing b",
        "GREP -q 55 b missing",
        "GREP -q nothing a missing",
        "GREP 55 sub a",
        "GREP -sc 55 sub a",
        "GREP '\\(' a b",
        "GREP 55 <a",
        "cat b | GREP -c 55 a - c",
        "GREP --label=in 55 - a <b",
        "GREP -r 55 sub",
        "GREP -r 55 a",
        "GREP -rc 55 | sort",
    ];
    assert_same_as_grep(&twin_folders(), &scripts);
}

#[test]
#[ignore = "needs GNU grep"]
fn options_are_read_as_grep_reads_them() {
    let scripts = [
        "GREP -hnm2 5 a b",
        "GREP -nm 2 5 a b",
        "GREP 5 a --max-count 2 b -n",
        "GREP --max=1 --reg 5 a b",
        "GREP -ie55 -e -5 -- a -e*",
        "GREP -- -5 -e* a",
        "GREP -e -- -e '' -c a",
        "GREP --regexp= -c a",
        "GREP --binary 55 a",
        "GREP --binary-f text 55 a",
        "GREP --color 55 a",
        "GREP -f ../patterns a b c",
        "GREP -cf- a b c <../patterns",
        "cat ../patterns | GREP --file /dev/stdin a b c",
        "GREP -f /dev/null a b",
        "GREP -f missing a",
        "GREP a -e",
        "GREP -i- 55 a",
        "GREP --nonsense 55 a b",
        "GREP -i",
    ];
    assert_same_as_grep(&twin_folders(), &scripts);
}

#[test]
#[ignore = "needs GNU grep"]
fn context_is_separated_between_files() {
    let scripts = [
        "GREP -C1 55 c a c b c",
        "GREP -hA 0 55 a b",
        "GREP -n12 55 a b",
        "GREP -1 --group-separator=== 55 a b",
        "GREP -1 --group-separator= 55 a b",
        "GREP -1 --no-group-separator 55 a b",
        "GREP -cB1 55 a b",
    ];
    assert_same_as_grep(&twin_folders(), &scripts);
}

#[test]
#[ignore = "needs GNU grep"]
fn damage_is_status_2_unless_grep_stops_before_it() {
    let s = Sandbox::new();
    s.write("big", text(1, 8 << 20));
    s.ok("lzw --block-size=64K big; lzw a");
    s.edit("big.lzw", |data| data.truncate(data.len() - 1000));

    let counts = s.says(
        2,
        "lzw --grep -sc e big.lzw a.lzw",
        "big.lzw: unexpected end",
    );
    assert!(String::from_utf8(counts).unwrap().contains("\na.lzw:"));
    for flag in ["-q", "-l", "-m1"] {
        s.ok(&format!("lzw --grep {flag} e big.lzw big.lzw"));
    }
    for flag in ["-n", "-C1"] {
        let (_, messages) = s.exits(141, &format!("lzw --grep {flag} e big big | head -n1"));
        assert_eq!(messages, "");
    }
}

#[test]
#[ignore = "needs GNU grep"]
fn an_answer_does_not_wait_for_the_end_of_a_pipe() {
    let s = Sandbox::new();
    let packed = s.ok("echo needle | lzw");
    let mut command = s.command("lzw --grep -q needle");
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    let mut still_open = child.stdin.take().unwrap();
    still_open.write_all(&packed).unwrap();
    assert!(child.wait().unwrap().success());
}

#[test]
#[ignore = "needs GNU grep"]
fn grep_can_be_chosen_and_no_temporary_file_is_left() {
    let s = Sandbox::new();
    s.link_as("lzwgrep");
    s.ok("echo needle | lzw >n.lzw; mkdir tmp");
    for script in [
        "GREP='grep -E' lzwgrep 'x|needle' n.lzw",
        "GREP=lzwgrep lzwgrep needle n.lzw",
        "echo needle | GREP= TMPDIR=tmp lzwgrep -f - n.lzw",
    ] {
        assert_eq!(s.text(script), "needle\n");
    }
    assert_eq!(s.list("tmp"), "");
}

#[test]
#[ignore = "needs GNU grep, gzip, xz and zstd"]
fn what_was_not_decoded_is_never_no_match() {
    let s = Sandbox::new();
    s.ok("seq 200000 >log; gzip <log | lzw >nested; lzw <nested >twice; echo BZh 177777 >text.gz");
    assert_eq!(
        s.text("lzw --grep -hc 177777 nested twice text.gz"),
        "1\n1\n1\n"
    );

    s.ok(
        "xz <log >x; zstd <log | lzw >z; lzw --format=tiff log; lzw <log >wiped; gzip -k log
        cp log deep; for _ in $(seq 9); do lzw <deep >next; mv next deep; done",
    );
    s.edit("wiped", |data| data[..512].fill(0));
    s.edit("log.gz", |data| data[0] = b'X');
    for (name, cause) in [
        ("x", "xz data"),
        ("z", "zstd data"),
        ("log.tiff-lzw", "named as compressed"),
        ("log.gz", "named as compressed"),
        ("wiped", "--recover"),
        ("deep", "more than 8 times"),
    ] {
        s.says(2, &format!("lzw --grep -s 177777 {name}"), cause);
    }
    s.says(2, "cat wiped | lzw --grep -q 177777", "--recover");
    assert!(
        s.says(2, "lzw --grep -L 177777 x log", "xz data")
            .is_empty()
    );
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs GNU grep"]
fn binary_data_is_judged_as_in_a_plain_file() {
    let s = Sandbox::new();
    s.ok("mkdir plain packed
        for lines in 10 15000 60000; do
            { seq $lines; printf '\\0\\n'; seq 9; } >plain/$lines
            lzw --block-size=4K <plain/$lines >packed/$lines
        done");
    let scripts = ["GREP -Il 1 *", "GREP -I 7 *", "GREP -Ic 7 *", "GREP 7 *"];
    for _ in 0..5 {
        assert_same_as_grep(&s, &scripts);
    }
}

#[test]
#[ignore = "needs GNU grep"]
fn many_files_are_answered_in_order() {
    let s = Sandbox::new();
    // Some print more than a pipe holds.
    s.ok("mkdir plain packed
        for n in $(seq 100 160); do
            seq $((n % 7 ? n : 30000)) >plain/$n
            if ((n % 5 > 2)); then cp plain/$n packed; else lzw <plain/$n >packed/$n; fi
        done");
    let scripts = [
        "LZW_THREADS=4 GREP 1 *",
        "LZW_THREADS=1 GREP -A1 29999 *",
        "LZW_THREADS=4 GREP -q 29999 *",
    ];
    assert_same_as_grep(&s, &scripts);
    let (_, messages) = s.exits(2, "lzw --grep -r '\\(' packed");
    assert_eq!(messages.lines().count(), 1, "{messages}");
}

#[test]
#[ignore = "needs GNU grep"]
fn a_closed_directory_is_silent_under_s() {
    let s = Sandbox::new();
    s.ok("mkdir -p logs/closed; echo hit >logs/a; chmod 0 logs/closed");
    let search = |flags: &str| {
        let mut command = s.unprivileged(&format!("./lzw --grep {flags} hit logs"));
        let output = command.output().unwrap();
        assert_eq!(output.status.code(), Some(2));
        assert_eq!(output.stdout, b"logs/a:hit\n");
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(search("-r").contains("logs/closed"));
    assert_eq!(search("-rs"), "");
    s.ok("chmod 755 logs/closed");
}

#[test]
fn what_cannot_be_searched_is_refused() {
    let s = Sandbox::new();
    s.says(
        2,
        "GREP=no-such-grep lzw --grep x a",
        "cannot run no-such-grep",
    );
    s.says(2, "lzw --grep --include='*.c' x a", "not supported");
    s.says(2, "lzw --grep x a >>a", "also the output");
    s.says(2, "lzw -v --grep x a", "must come first");
    assert!(s.text("lzw --grep --help").contains("PATTERN"));
    assert_eq!(s.list("."), "a");
}

#[test]
fn lzwcat_and_unlzw_decompress() {
    let s = Sandbox::new();
    s.link_as("lzwcat");
    s.link_as("unlzw");
    s.ok("cp a test; lzw a; lzw -o b.Z a");
    assert!(s.ok("lzwcat test a.lzw - <b.Z") == s.read("a").repeat(3));
    s.ok("rm a; unlzw -t b.Z; unlzw a.lzw; cmp a test");
    assert_eq!(s.text("unlzw -V"), s.text("lzw -V"));
}
