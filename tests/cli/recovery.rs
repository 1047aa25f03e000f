//! `--range` and `--recover`.

use crate::common::{block_places, noise, text};
use crate::sandbox::Sandbox;

#[test]
fn ranges_of_files_pipes_and_z() {
    let s = Sandbox::new();
    s.ok("lzw compress --block-size=10K a; cat a.lzw a.lzw >two.lzw; cat a a | lzw -o two.Z");
    let data = s.read("a").repeat(2);
    for (range, expected) in [
        ("0:5", 0..5),
        ("190K:20K", 194_560..215_040),
        ("399990:", 399_990..400_000),
        ("399999:1M", 399_999..400_000),
        ("1G:1", 0..0),
        ("7:0", 0..0),
    ] {
        for source in [
            "lzw decompress R two.lzw",
            "(cat two.lzw 2>/dev/null || true) | lzw decompress R",
            "lzw decompress R two.Z",
        ] {
            assert!(
                s.ok(&source.replace('R', &format!("-q --range={range}")))
                    == data[expected.clone()],
                "{range} {source}"
            );
        }
    }
}

#[test]
fn a_range_does_not_touch_other_blocks() {
    let s = Sandbox::new();
    s.ok("lzw compress --block-size=10K a");
    s.edit("a.lzw", |data| {
        [2, 4]
            .map(|block| block_places(data)[block].end - 9)
            .into_iter()
            .for_each(|at| data[at] ^= 1)
    });
    assert!(s.ok("lzw decompress --range=30K:10K a.lzw") == s.read("a")[30 << 10..40 << 10]);
    s.says(1, "lzw decompress --range=30K:11K a.lzw", "corrupt");
}

/// Two frames of 1 KiB blocks, of which some are stored.
fn sample(s: &Sandbox) -> (Vec<u8>, Vec<u8>) {
    s.write(
        "one",
        [text(1, 1024), noise(1, 1024), text(2, 300)].concat(),
    );
    s.write("two", text(3, 1500));
    (
        s.ok("cat one two"),
        s.ok("lzw compress -c --block-size=1K one two"),
    )
}

#[test]
fn one_damaged_byte_loses_at_most_one_block() {
    let s = Sandbox::new();
    let (data, stream) = sample(&s);
    let first_end = block_places(&stream)[2].end;
    let places = (0..50)
        .chain(first_end - 2..first_end + 66)
        .chain((50..stream.len()).step_by(97))
        .chain(stream.len() - 20..stream.len());
    for (at, change) in places.zip((0..3).cycle()) {
        let mut damaged = stream.clone();
        match change {
            0 => damaged[at] ^= 0x10,
            1 => damaged.insert(at, 0x5A),
            _ => drop(damaged.remove(at)),
        }
        s.write("damaged", damaged);
        let back = s.exits(1, "lzw decompress -c --recover damaged").0;
        assert_eq!(back.len(), data.len(), "change {change} at {at}");
        let wrong: Vec<usize> = (0..data.len()).filter(|&at| back[at] != data[at]).collect();
        assert!(
            wrong
                .iter()
                .all(|&at| back[at] == 0 && at - wrong[0] < 1024),
            "change {change} at {at}"
        );
    }
}

#[test]
fn recovery_reports_its_losses_and_keeps_both_files() {
    let s = Sandbox::new();
    let mut expected = s.ok("lzw compress --block-size=10K a; cat a; rm a");
    s.edit("a.lzw", |data| {
        let places = block_places(data);
        data.truncate(places[9].start + 40);
        data.drain(places[2].start + 5..places[4].start + 50);
    });
    let (_, messages) = s.exits(1, "lzw decompress --recover --rm a.lzw");
    assert!(
        messages.contains("lost bytes 20480 to 51199") && messages.contains("from offset 92160"),
        "{messages}"
    );
    expected[20_480..51_200].fill(0);
    assert!(s.read("a") == expected[..92_160] && s.list(".") == "a a.lzw");
}

#[test]
fn a_stored_lzw_file_is_not_taken_for_the_frame_around_it() {
    let s = Sandbox::new();
    s.write("inner", noise(1, 20_000));
    let mut expected =
        s.ok("lzw --block-size=4K <inner | tee nested | lzw --block-size=16K >outer; cat nested");
    s.edit("outer", |data| data[20] ^= 1);
    expected[..16 << 10].fill(0);
    assert!(s.exits(1, "lzw decompress -c --recover outer").0 == expected);
}

#[test]
fn intact_and_foreign_files_under_recover() {
    let s = Sandbox::new();
    assert!(s.ok("lzw <a | lzw decompress --recover") == s.read("a"));
    s.says(
        1,
        "lzw decompress --recover -o out a",
        "not in .lzw or .Z format",
    );
    assert_eq!(s.list("."), "a");
}

#[test]
fn z_keeps_all_before_the_fault() {
    let s = Sandbox::new();
    s.ok("lzw compress -o b.Z a");
    s.edit("b.Z", |data| data[30_000..30_010].fill(0xFF));
    s.says(1, "lzw decompress --recover b.Z", "corrupt");
    assert!(s.read("b").starts_with(&s.read("a")[..50_000]));
}

#[test]
fn recovery_keeps_even_an_intact_input() {
    let s = Sandbox::new();
    s.ok("lzw --rm a");
    s.says(0, "lzw -d --recover --rm a.lzw", "--recover never removes");
    assert_eq!(s.list("."), "a a.lzw");
}

#[test]
fn a_raw_stream_that_ends_early_is_not_removed() {
    let s = Sandbox::new();
    s.ok("lzw --format=tiff -c a >strip; cat strip strip >two.tiff-lzw; rm strip");
    s.says(1, "lzw -d --rm --format=tiff two.tiff-lzw", "--recover");
    assert_eq!(s.list("."), "a two.tiff-lzw");
    assert!(s.exits(1, "lzw -dc --recover --format=tiff two.tiff-lzw").0 == s.read("a"));
}

#[test]
fn a_raw_stream_in_another_dialect_is_not_taken_for_a_damaged_one() {
    let s = Sandbox::new();
    let pdf = "--format=pdf --early-change=0";
    for (written, read) in [(pdf, "--format=tiff"), ("--format=tiff", pdf)] {
        let (_, message) = s.exits(1, &format!("lzw -c {written} a >x; lzw -t {read} x"));
        assert!(
            message.ends_with(&format!("(try {written})\n")),
            "{message}"
        );
    }
}

#[test]
fn z_goes_on_at_the_next_clear_and_fails_as_lzw_does() {
    let s = Sandbox::new();
    s.ok("lzw --max-code-width=12 --when-full=reset -o b.Z a");
    s.edit("b.Z", |data| data[1000..1004].fill(0xFF));
    s.says(1, "lzw -d --recover --rm b.Z", "--recover never removes");
    assert!(s.read("b").ends_with(&s.read("a")[50_000..]));
    assert_eq!(s.list("."), "a b b.Z");
}
