//! The recipes of the manual, taken from the page itself.

use crate::common::mixed;
use crate::sandbox::Sandbox;

/// The block of code on the page that holds `words`.
fn recipe(words: &str) -> &'static str {
    let mut blocks = include_str!("../../docs/recipes.md")
        .split("```")
        .skip(1)
        .step_by(2);
    let block = blocks.find(|block| block.contains(words)).expect(words);
    block.split_once('\n').unwrap().1
}

/// Has the links of the recipe on the path, and `needle` in a file of each kind under `logs`.
fn with_links() -> (Sandbox, &'static str) {
    let s = Sandbox::new();
    s.ok(&format!("export HOME=$PWD\n{}", recipe("ln -s")));
    s.ok("mkdir logs; cd logs; echo needle >app.log; lzw -o app.log.1.lzw app.log; lzw -o old.Z app.log");
    (s, "PATH=$PWD/.local/bin:$PATH")
}

#[test]
fn the_links_have_their_meanings() {
    let (s, path) = with_links();
    assert_eq!(s.list(".local/bin"), "lzwcat lzwgrep unlzw");
    let script = format!("{path}; unlzw logs/old.Z; lzwcat logs/*");
    assert_eq!(s.text(&script), "needle\n".repeat(4));
}

#[test]
#[ignore = "needs less"]
fn less_shows_the_content() {
    let (s, _) = with_links();
    let setting = recipe("LESSOPEN");
    for input in ["logs/app.log", "logs/old.Z", "<logs/app.log.1.lzw"] {
        assert_eq!(s.text(&format!("{setting}less {input}")), "needle\n");
    }
}

#[test]
#[ignore = "needs ripgrep"]
fn ripgrep_searches_the_content() {
    let (s, path) = with_links();
    let found = s.text(&format!("{path}\n{}", recipe("rg --pre")));
    assert_eq!(found.matches(":needle\n").count(), 3, "{found}");
    assert_eq!(s.list("logs"), "app.log app.log.1.lzw old.Z");
}

#[test]
#[ignore = "needs logrotate"]
fn logrotate_writes_files_under_our_suffix() {
    let s = Sandbox::new();
    let settings = recipe("compressext")
        .replace("/usr/local/bin/lzw", env!("CARGO_BIN_EXE_lzw"))
        .replace("/var/log", s.path("logs").to_str().unwrap());
    s.write("settings", settings);
    s.ok("PATH=$PATH:/usr/sbin; chmod 644 settings; mkdir -m 755 logs
        for day in one two; do echo $day >logs/app.log; logrotate -f -s state settings; done");
    assert_eq!(s.list("logs"), "app.log.1.lzw app.log.2.lzw");
    assert_eq!(s.text("lzw -dc logs/*"), "two\none\n");
}

#[test]
#[ignore = "needs file"]
fn the_magic_lines_name_our_files() {
    let s = Sandbox::new();
    s.write(".magic", recipe("!:mime"));
    let mut skippable = Vec::new();
    lzw::skippable::write(&mut skippable, b"note").unwrap();
    s.write("skippable", skippable);
    s.ok("lzw a; lzw -9 -o best a; lzw --coding=plain -o plain a; lzw </dev/null >empty; lzw archive create x a");

    let file = |flags: &str| s.exits(0, &format!("HOME=$PWD file -b {flags}")).0;
    for name in ["a.lzw", "best", "plain", "empty", "x", "skippable"] {
        assert!(file(name).starts_with(b"lzw compressed data"), "{name}");
        assert_eq!(file(&format!("--mime-type {name}")), b"application/x-lzw\n");
    }
    assert!(file("plain").ends_with(b"version 3\n"));
    assert!(!file("a").starts_with(b"lzw"));
}

#[test]
#[ignore = "needs GNU parallel"]
fn gnu_parallel_shares_out_the_work() {
    let s = Sandbox::new();
    s.write("big", mixed(1, 5_000_000));
    // To GNU parallel, the host `:` is this machine.
    let script = recipe("--sshlogin")
        .replace("host1,host2", ":")
        .replace("256M", "1M")
        .replace("{}G:1G", "{}M:1M");
    s.exits(0, &format!("export HOME=$PWD\n{script}"));

    assert_eq!(s.json("lzw info --json big.lzw")[0]["frames"], 5);
    assert!(s.read("first-10-GiB") == s.read("big"));
}
