//! No output is open to anyone to whom its input was closed.

// Only there are ACLs handled.
#![cfg(target_os = "linux")]

use rustix::fs::{XattrFlags, getxattr, setxattr};

use crate::sandbox::Sandbox;

const ACCESS: &str = "system.posix_acl_access";
const DEFAULT: &str = "system.posix_acl_default";

/// An ACL that names one user. The rights are the owner's, that user's, the group's, the mask and the others'.
fn acl(rights: [u16; 5]) -> Vec<u8> {
    let mut bytes = 2u32.to_le_bytes().to_vec();
    for (tag, rights) in [0x01u16, 0x02, 0x04, 0x10, 0x20].into_iter().zip(rights) {
        let id = if tag == 0x02 { 12345 } else { u32::MAX };
        bytes.extend([tag.to_le_bytes(), rights.to_le_bytes()].concat());
        bytes.extend(id.to_le_bytes());
    }
    bytes
}

fn set(s: &Sandbox, name: &str, attribute: &str, rights: [u16; 5]) {
    setxattr(s.path(name), attribute, &acl(rights), XattrFlags::empty()).unwrap();
}

fn acl_of(s: &Sandbox, name: &str) -> Option<Vec<u8>> {
    let mut buffer = [0; 256];
    let len = getxattr(s.path(name), ACCESS, &mut buffer[..]).ok()?;
    Some(buffer[..len].to_vec())
}

#[test]
#[ignore = "needs a file system with ACLs"]
fn an_output_has_the_acl_of_its_input() {
    let s = crate::drop_in::linked();
    let rights = [6, 6, 0, 6, 0];
    s.ok("lzw archive create x a");
    set(&s, "a", ACCESS, rights);
    set(&s, "x", ACCESS, rights);
    s.ok("lzw a; compress a; lzw -d a.lzw; echo new >b; chmod 644 b; lzw archive add x b");
    for name in ["a.lzw", "a.Z", "a", "x"] {
        assert_eq!(acl_of(&s, name), Some(acl(rights)), "{name}");
    }
}

#[test]
#[ignore = "needs a file system with ACLs"]
fn the_default_acl_of_a_folder_admits_nobody_new() {
    let s = Sandbox::new();
    s.ok("mkdir out; mkdir -m 750 d; mv a d; chmod 640 d/a");
    set(&s, "out", DEFAULT, [7, 7, 5, 7, 5]);
    s.ok("lzw -r --output-dir out d");
    assert_eq!(
        [acl_of(&s, "out/d"), acl_of(&s, "out/d/a.lzw")],
        [None, None]
    );
    assert_eq!([s.mode("out/d"), s.mode("out/d/a.lzw")], [0o750, 0o640]);
}

#[test]
#[ignore = "needs root, to mount a file system without ACLs"]
fn without_its_acl_an_output_keeps_out_whom_the_acl_did() {
    let s = Sandbox::new();
    s.ok("cp a b; mkdir out");
    set(&s, "a", ACCESS, [6, 6, 0, 6, 0]);
    set(&s, "b", ACCESS, [6, 0, 4, 4, 4]);
    let script =
        "mount -t ramfs none out; lzw --output-dir out a b; lzw -o out/both b b; stat -c %a out/*";
    let modes = s.text(&format!("unshare -m sh -ec '{script}'"));
    assert_eq!(modes, "600\n600\n600\n");
}

#[test]
fn a_private_input_makes_a_private_output_however_it_is_given() {
    let s = Sandbox::new();
    s.ok("umask 022; chmod 644 a; cp a b; chmod 604 b; lzw -o open <a; lzw -o redirected <b; lzw -o joined a b");
    let modes = ["open", "redirected", "joined"].map(|name| s.mode(name));
    assert_eq!(modes, [0o644, 0o600, 0o600]);
}

#[test]
#[ignore = "needs root and setpriv"]
fn the_right_to_give_files_away_is_enough_to_keep_owner_and_mode() {
    let s = crate::drop_in::linked();
    s.ok("lzw archive create x a; cp a b; chown 1234:1235 a b x; chmod 644 a b; chmod 646 x");
    for (command, output, mode) in [
        ("lzw a", "a.lzw", 644),
        ("lzw -f a", "a.lzw", 644),
        ("compress b", "b.Z", 644),
        ("lzw archive add x a.lzw", "x", 646),
    ] {
        let limited = "setpriv --bounding-set=-all,+chown --inh-caps=-all";
        let found = s.text(&format!("{limited} {command}; stat -c '%u:%g %a' {output}"));
        assert_eq!(found, format!("1234:1235 {mode}\n"), "{command}");
    }
}

#[test]
#[ignore = "needs root and setpriv"]
fn the_right_to_give_files_away_is_enough_to_extract_with_owners() {
    let s = Sandbox::new();
    let found = s.text(
        "mkdir d; cp a d; chown -R 1234:1235 d; chmod 750 d; chmod 640 d/a; lzw archive create x d
        setpriv --bounding-set=-all,+chown --inh-caps=-all lzw archive extract --same-owner -C out x
        stat -c '%u:%g %a' out/d out/d/a",
    );
    assert_eq!(found, "1234:1235 750\n1234:1235 640\n");
}

#[test]
#[ignore = "needs a file system with extended attributes"]
fn extended_attributes_go_to_the_output_and_come_back() {
    let s = crate::drop_in::linked();
    let value = [7; 3000];
    setxattr(s.path("a"), "user.origin", &value, XattrFlags::empty()).unwrap();
    s.ok("chmod 444 a; compress a; lzw --recompress --rm a.Z; lzw -d --rm a.lzw");
    let mut found = [0; 4000];
    let len = getxattr(s.path("a"), "user.origin", &mut found[..]).unwrap();
    assert!(found[..len] == value && s.mode("a") == 0o444);
}

#[test]
#[ignore = "needs root, to mount a file system without extended attributes"]
fn an_input_stays_if_its_attributes_cannot_be_kept() {
    let s = Sandbox::new();
    setxattr(s.path("a"), "user.origin", b"camera", XattrFlags::empty()).unwrap();
    let script = "mount -t ramfs none out; lzw --rm --output-dir out a || ls out";
    let left = s.says(
        0,
        &format!("mkdir out; unshare -m sh -ec '{script}'"),
        "user.origin",
    );
    assert!(left.is_empty() && s.list(".") == "a out");
}
