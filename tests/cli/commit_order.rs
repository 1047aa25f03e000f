//! The order of the system calls by which a file is replaced or an input deleted.

// It needs strace.
#![cfg(target_os = "linux")]

use crate::common::text;
use crate::drop_in::linked;
use crate::sandbox::Sandbox;

/// The calls that name, sync or remove a file and succeed, as words. The files must be in `d`.
fn calls(s: &Sandbox, command: &str) -> Vec<&'static str> {
    let traced = "/^(link|rename|unlink|fsync|fdatasync|syncfs)";
    let log = s.text(&format!(
        "cd d; strace -fqqyz -e 'trace={traced}' -e signal=none -o ../log {command}; cat ../log"
    ));
    let word = |line: &str| {
        let name = line.split('(').next()?.split(' ').next_back()?;
        Some(match name {
            "linkat" => "link",
            "fsync" if line.contains("/d>") => "sync-folder",
            "fsync" => "sync-file",
            "syncfs" => "sync-all",
            _ if name.starts_with("rename") => "rename",
            _ if name.starts_with("unlink") => "remove",
            _ => return None,
        })
    };
    log.lines().filter_map(word).collect()
}

/// Checks that no more files are replaced or removed than have been made safe by then. Returns how many were.
fn check_order(calls: &[&str]) -> usize {
    let [
        mut linked,
        mut synced,
        mut safe,
        mut renamed,
        mut safely_renamed,
        mut removed,
    ] = [0; 6];
    for call in calls {
        match *call {
            "link" => linked += 1,
            "sync-file" => synced += 1,
            "sync-all" => synced = linked,
            "sync-folder" => (safe, safely_renamed) = (synced.min(linked), renamed),
            "rename" => renamed += 1,
            _ => removed += 1,
        }
        let in_place = if calls.contains(&"rename") {
            safely_renamed
        } else {
            safe
        };
        assert!(renamed <= safe && removed <= in_place, "{calls:?}");
    }
    renamed + removed
}

#[test]
#[ignore = "needs strace"]
fn nothing_is_destroyed_before_the_new_file_and_its_name_are_synced() {
    let s = linked();
    (0..30).for_each(|number| s.write(format!("d/{number}"), text(number, 2000)));
    s.ok("cp a d; cd d; lzw *; lzw archive create x a");
    for (command, destroyed) in [
        ("lzw -f --rm a", 2),
        ("lzw -d --rm a.lzw", 1),
        ("compress a", 1),
        ("uncompress a.Z", 1),
        ("lzw archive create -f x a", 1),
        ("lzw archive add x 0", 1),
        ("lzw archive extract -f x a", 1),
        ("lzw -T1 -f --rm $(seq 0 29)", 60),
    ] {
        assert_eq!(check_order(&calls(&s, command)), destroyed, "{command}");
    }
}
