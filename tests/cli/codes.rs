//! `lzw info`: the listing of codes, raw streams, and the kinds of blocks.

use serde_json::{Value, json};

use crate::common::{noise, pack, text, z_file};
use crate::sandbox::Sandbox;

fn codes(s: &Sandbox, script: &str) -> Vec<Value> {
    s.json(script)[0]["codes"].as_array().unwrap().clone()
}

#[test]
fn the_listing_in_the_docs_is_true() {
    let page = include_str!("../../docs/textbook.md");
    let (_, example) = page.split_once("```console\n$ ").unwrap();
    let (script, rest) = example.split_once('\n').unwrap();
    let (listing, _) = rest.split_once("```").unwrap();
    assert_eq!(Sandbox::new().text(script), listing);
}

#[test]
fn the_strings_make_the_content_in_every_format() {
    let s = Sandbox::new();
    let letters: Vec<u8> = text(1, 30_000)
        .iter()
        .map(|byte| b'a' + byte % 26)
        .collect();
    s.write("b", &letters);
    for (written, read) in [
        ("--format=z", ""),
        ("--format=z --max-code-width=9", ""),
        ("--format=z --max-code-width=10 --when-full=freeze", ""),
        ("--coding=plain --max-code-width=10 --block-size=20K", ""),
        ("--coding=phased --max-code-width=11 --when-full=reset", ""),
        ("--format=tiff", "--format=tiff"),
        (
            "--format=gif --symbol-width=7",
            "--format=gif --symbol-width=7",
        ),
    ] {
        let codes = codes(
            &s,
            &format!("lzw -c {written} b | lzw info --codes --json {read}"),
        );
        let mut at = 0;
        for code in &codes {
            let front = code["string"].as_str().unwrap().as_bytes();
            assert!(letters[at..].starts_with(front), "{written}: {code}");
            at += code["length"].as_u64().unwrap() as usize;
        }
        assert_eq!(at, letters.len(), "{written}");
    }
}

#[test]
fn each_code_stands_at_its_offset_and_growth_is_marked() {
    let s = Sandbox::new();
    s.write("b", text(1, 8000));
    for flags in [
        "--format=z --max-code-width=10 --when-full=reset",
        "--code-width=9",
    ] {
        let packed = s.ok(&format!("lzw -c {flags} b | tee packed"));
        let mut last_width = 9;
        for code in codes(&s, "lzw info --codes --json packed") {
            let number = |key: &str| code[key].as_u64().unwrap() as usize;
            let bits = (number("bit_offset")..).take(number("width"));
            let bits = bits.map(|bit| usize::from(packed[bit / 8] >> (bit % 8) & 1));
            let value: usize = bits.enumerate().map(|(place, bit)| bit << place).sum();
            assert_eq!(value, number("code"));
            assert_eq!(code["widens"], number("width") > last_width);
            last_width = number("width");
        }
        assert!(
            s.text("lzw info --codes packed")
                .contains("the width grows")
        );
    }
}

#[test]
fn strings_are_escaped_and_cut() {
    let s = Sandbox::new();
    s.write("b", [0x1B; 1000]);
    let listing = s.text("lzw -c --format=z b | lzw info --codes");
    let cut = format!("\"{}\"... (40 bytes)", r"\x1b".repeat(32));
    assert!(listing.contains(&cut) && !listing.contains('\x1B'));
}

#[test]
fn a_damaged_stream_is_listed_up_to_its_fault() {
    let s = Sandbox::new();
    s.write("b.Z", z_file(0x90, [(97, 9), (98, 9), (300, 9)]));
    let fault = "300 in 9 bits, where the next free code is 258";
    let out = s.says(1, "lzw info --codes --json b.Z", fault);
    let files: Value = serde_json::from_slice(&out).unwrap();
    assert_eq!(
        files[0]["codes"][1]["adds"],
        json!({"code": 257, "string": "ab", "length": 2})
    );

    s.ok("lzw --code-width=9 a; head -c 500 a.lzw >cut");
    assert!(s.says(1, "lzw info --codes cut", "unexpected end").len() > 5000);
    s.edit("a.lzw", |data| data[500..504].fill(0xFF));
    assert!(s.says(1, "lzw info --codes a.lzw", "next free code").len() > 5000);
}

#[test]
fn an_end_code_that_is_too_narrow_is_listed() {
    let s = Sandbox::new();
    let values = [256].into_iter().chain(0..254).chain([257]);
    s.write(
        "b",
        [pack(values.map(|value| (value, 9)), true), vec![0]].concat(),
    );
    let codes = codes(&s, "lzw info --codes --json --format=tiff b");
    assert_eq!(
        (&codes[255]["role"], &codes[255]["width"]),
        (&json!("end"), &json!(9))
    );
}

#[test]
fn other_codings_name_the_flags_for_textbook_codes() {
    let s = Sandbox::new();
    for script in ["lzw <a", "lzw --coding=modelled <a", "echo x | lzw"] {
        let script = format!("{script} | lzw info --codes");
        assert!(s.says(1, &script, "--code-width=9").is_empty());
    }
}

#[test]
fn a_stored_text_shows_the_codes_that_it_would_have_had() {
    let s = Sandbox::new();
    s.ok("printf TOBEORNOTTOBEORTOBEORNOT | lzw --code-width=12 --max-code-width=12 >b");
    let codes = codes(&s, "lzw info --codes --json b");
    let strings: Vec<&str> = codes
        .iter()
        .map(|code| code["string"].as_str().unwrap())
        .collect();
    assert_eq!(strings.join(" "), "T O B E O R N O T TO BE OR TOB EO RN OT");
    assert!(
        codes
            .iter()
            .all(|code| code["in_file"] == false && code["width"] == 12)
    );
    assert!(s.text("lzw info --codes b").contains("are not in the file"));

    s.edit("b", |data| data[50] ^= 1);
    s.says(1, "lzw info --codes b", "checksum");
}

#[test]
fn flags_of_textbook_lzw_give_it_at_any_level_and_in_any_environment() {
    let s = Sandbox::new();
    for flags in [
        "--code-width=9",
        "--max-code-width=12",
        "--method=lzw",
        "--when-full=freeze",
        "--monitor-threshold=1.1",
    ] {
        let info = s.json(&format!(
            "LZW_CODING=extended lzw -9 {flags} <a | lzw info --json"
        ));
        assert_eq!(info[0]["coding"], "plain", "{flags}");
        assert_eq!(
            info[0]["block_methods"]["plain"], info[0]["blocks"],
            "{flags}"
        );
    }
}

#[test]
fn a_filtered_block_is_named_and_listed_by_its_parts() {
    let s = Sandbox::new();
    s.write("noise", noise(1, 40_000).repeat(2));
    let info = s.json("lzw --long --coding=plain <noise | lzw info --json");
    assert_eq!(info[0]["block_methods"], json!({"stored": 1}));

    s.ok("head -c 9000 a >b; cat b b | lzw --long --coding=plain >b.lzw");
    assert_eq!(
        s.json("lzw info --json b.lzw")[0]["block_methods"],
        json!({"plain": 1})
    );
    let (listing, _) = s.exits(0, "lzw info --codes b.lzw");
    assert!(listing.starts_with(b"a plain part of a filtered block"));
}

#[test]
fn a_raw_stream_is_listed_in_the_format_given() {
    let s = Sandbox::new();
    s.ok("lzw --format=tiff a");
    let row = s.text("lzw -l --format=tiff a.tiff-lzw");
    assert!(row.contains(" 200000 ") && row.contains(" tiff "), "{row}");
    s.says(1, "lzw -l a.tiff-lzw", "--format=tiff");
}

#[test]
fn whole_images_and_documents_name_a_program() {
    let s = Sandbox::new();
    for (front, program) in [
        ("GIF89a", "gifsicle"),
        ("II*\0", "tiffcp"),
        ("%PDF-1.4", "qpdf"),
    ] {
        s.write("b", front);
        for script in ["lzw info b", "lzw -dc b", "lzw -dc --format=gif b"] {
            let (_, message) = s.exits(1, script);
            assert!(
                message.contains(program) && !message.contains(".Z"),
                "{message}"
            );
        }
    }
}
