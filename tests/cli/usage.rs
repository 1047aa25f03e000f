//! Flags, messages and exit statuses.

use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use crate::common::{text, z_file};
use crate::sandbox::Sandbox;

#[test]
fn a_file_and_back() {
    let s = Sandbox::new();
    s.ok("lzw compress --code-width=9 --max-code-width=16 a; mv a original; lzw test a.lzw; lzw decompress a.lzw");
    assert!(s.read("a") == s.read("original"));
    assert_eq!(s.list("."), "a a.lzw original");
}

#[test]
fn every_way_to_filter() {
    let s = Sandbox::new();
    for script in [
        "lzw <a | lzw -d",
        "lzw -9 <a | lzw -9 -d",
        "lzw compress - <a | lzw compress -d",
        "lzw compress -c a | lzw decompress -o -",
        "lzw --format=pdf --early-change=0 <a | lzw -d --format=pdf --early-change=0",
    ] {
        assert!(s.ok(script) == s.read("a"), "{script}");
    }
    assert_eq!(s.ok("lzw </dev/null | lzw -d"), b"");
}

#[test]
fn bad_usage_is_status_2_and_writes_nothing() {
    let s = Sandbox::new();
    for flags in [
        "--code-width=8",
        "--max-code-width=33",
        "--code-width=13 --max-code-width=12",
        "--block-size=3x",
        "--coding=x",
        "-c -o b",
        "--format=z --coding=phased",
        "--symbol-width=4",
        "--format=z -c a",
        "--rm -o b a",
    ] {
        s.exits(2, &format!("lzw compress {flags} a"));
    }
    s.exits(2, "lzw decompres a");
    s.says(2, "lzw -v decompress a", "after the subcommand");
    assert_eq!(s.list("."), "a");
}

#[test]
fn explicit_options_override_the_level() {
    let s = Sandbox::new();
    for (flags, coding, width) in [
        ("", "extended", 19),
        ("--fast", "extended", 17),
        ("-9 -1", "extended", 17),
        ("--max-code-width=12 --best", "plain", 12),
        ("--best --coding=modelled", "modelled", 20),
        ("--code-width=9", "plain", 18),
        ("--best --code-width=24", "plain", 24),
        ("--code-width=10 --coding=phased", "phased", 18),
    ] {
        let info = &s.json(&format!("lzw compress -c {flags} a | lzw info --json"))[0];
        assert_eq!(
            (info["coding"].as_str(), info["max_code_width"].as_u64()),
            (Some(coding), Some(width)),
            "{flags}"
        );
    }
}

#[test]
fn info_and_help_name_every_coding() {
    let s = Sandbox::new();
    let help = s.text("lzw compress --help");
    for coding in [
        "plain",
        "phased",
        "modelled",
        "extended",
        "modelled-extended",
    ] {
        let info = &s.json(&format!("lzw --coding={coding} <a | lzw info --json"))[0];
        assert_eq!(info["coding"], coding);
        assert_eq!(info["block_methods"][coding], 1, "{coding}");
        assert!(help.contains(&format!("- {coding}:")), "{coding}");
    }
}

#[test]
fn info_counts_from_the_headers() {
    let s = Sandbox::new();
    s.ok("lzw compress --block-size=64K a; lzw compress -o a.Z a; cat a.lzw a.lzw > two.lzw");
    let info = s.json("lzw info --json two.lzw a.Z");
    assert_eq!(
        [
            &info[0]["frames"],
            &info[0]["blocks"],
            &info[0]["size"],
            &info[0]["compressed_size"]
        ],
        [2, 8, 400_000, s.read("two.lzw").len()]
    );
    assert!(info[1]["format"] == "z" && info[1]["size"].is_null());
    assert!(s.text("lzw info a.lzw").contains("200,000"));
    s.edit("a.lzw", |data| data.truncate(1000));
    s.says(
        1,
        "lzw info a.lzw",
        "unexpected end of file after 1000 bytes",
    );
}

#[test]
fn decompress_names_the_real_widths() {
    let s = Sandbox::new();
    s.ok("lzw compress --code-width=10 --max-code-width=12 a; lzw decompress -c --code-width=10 --max-code-width=12 a.lzw");
    assert!(
        s.says(
            0,
            "lzw decompress -c --max-code-width=16 a.lzw",
            "--code-width=10 --max-code-width=12"
        ) == s.read("a")
    );
}

#[test]
fn verbose_reports_and_quiet_does_not() {
    let s = Sandbox::new();
    s.says(0, "lzw compress -v a", "a: 200,000 -> ");
    s.write("odd.Z", z_file(0xB0, [(97, 9)]));
    s.says(0, "lzw test odd.Z", "warning");
    s.ok("lzw test -q odd.Z");
}

#[test]
fn names_in_messages_are_escaped() {
    Sandbox::new().says(1, "lzw compress 'x\x1b[2J\ny'", r"x\u{1b}[2J\ny: ");
}

#[test]
fn a_closed_pipe_is_quiet() {
    let s = Sandbox::new();
    s.write("big", text(1, 2 << 20));
    let mut child = s
        .command("lzw compress big; exec lzw decompress -c big.lzw")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!(
        (output.status.signal(), output.stderr),
        (Some(libc::SIGPIPE), Vec::new())
    );
}

#[test]
fn completions_and_the_manual_cover_the_subcommands() {
    let s = Sandbox::new();
    for script in [
        "lzw completions bash",
        "lzw completions zsh",
        "lzw completions fish",
        "lzw man",
    ] {
        assert!(
            ["recover", "solid", "grep"]
                .iter()
                .all(|flag| s.text(script).contains(flag)),
            "{script}"
        );
    }
}

#[test]
fn every_entry_of_the_manual_has_its_text() {
    let page = Sandbox::new().text("lzw man");
    for entry in page.split("\n.TP\n").skip(1) {
        let text = entry.lines().nth(1).unwrap_or_default();
        assert!(!text.is_empty() && !text.starts_with('.'), "{entry}");
    }
    for section in ["OTHER NAMES", "ENVIRONMENT", "EXIT STATUS", "SEE ALSO"] {
        assert!(page.contains(&format!("\n.SH {section}\n")), "{section}");
    }
}

#[test]
fn the_first_help_shows_the_everyday_flags() {
    let help = Sandbox::new().text("lzw --help");
    for flag in ["-d, ", "-c, ", "-r, ", "-1 to -9", "--grep"] {
        assert!(help.contains(flag), "{flag}");
    }
    assert!(!help.contains("--block-size"));
}
