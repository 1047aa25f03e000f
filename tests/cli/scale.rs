//! Jobs that run again and again, on many files, or on input that pauses.

use crate::common::text;
use crate::drop_in::linked;
use crate::pipes::early_output;

#[test]
fn skip_existing_does_only_the_new_files_and_removes_no_other() {
    for (flags, make, from, to) in [
        ("", "cat", "", ".lzw"),
        ("-d", "lzw", ".lzw", ""),
        ("--recompress", "compress -fg", ".gz", ".lzw"),
    ] {
        let s = linked();
        s.ok(&format!(
            "mkdir d; {make} <a >d/done{from}; cp d/done{from} d/new{from}; echo old >d/done{to}
            lzw {flags} -r --rm --skip-existing d"
        ));
        assert_eq!(s.read(format!("d/done{to}")), b"old\n");
        assert!(s.ok(&format!("lzw -dcf d/new{to}")) == s.read("a"));
        let stays = |name: &str| s.path(format!("d/{name}{from}")).exists();
        assert!(stays("done") && !stays("new"), "{flags}");
    }
}

#[test]
fn skip_existing_is_silent_about_a_name_given_twice_and_about_earlier_outputs() {
    let s = linked();
    let script = "lzw --skip-existing a ./a; lzw --skip-existing *; lzw --skip-existing --rm *";
    assert_eq!(s.exits(0, script).1, "");
    assert_eq!(s.list("."), "a a.lzw");
}

#[test]
fn skip_existing_hides_no_failure() {
    let s = linked();
    s.says(
        1,
        "touch gone.lzw; lzw --skip-existing gone",
        "No such file",
    );
    s.says(1, "mkdir a.lzw; lzw --skip-existing a", "is a directory");
    s.says(
        1,
        "lzw -o x.Z a; lzw -o x.lzw a; lzw -d --skip-existing x.Z x.lzw",
        "same name",
    );
    s.exits(2, "lzw -f --skip-existing a");
    s.ok("lzw --skip-existing -o gone.lzw a a; test ! -s gone.lzw");
}

#[test]
#[cfg(target_os = "linux")] // The file system must tell case apart.
fn each_of_many_spellings_of_one_name_keeps_its_own_output() {
    let s = linked();
    s.ok("mkdir d; for name in {x,X}{y,Y}{z,Z}{w,W}; do echo $name >d/$name; done; lzw -r d; lzw -rf d");
    assert_eq!(s.text("lzw -dcr d"), s.text("rm d/*.lzw; lzw -dcfr d"));
}

#[test]
fn recompress_writes_every_full_block_when_its_input_pauses() {
    const END_RECORD: usize = 18;
    let s = linked();
    s.write("content", text(1, 5 * (256 << 10)));
    let whole = s.ok("lzw --block-size=256K <content");
    for pack in ["compress -g", "lzw"] {
        let packed = s.ok(&format!("{pack} <content"));
        let command = "lzw --recompress -T4 --block-size=256K";
        let early = early_output(&s, command, &packed, whole.len() - END_RECORD);
        assert!(whole.starts_with(&early), "{pack}");
    }
}
