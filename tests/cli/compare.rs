//! `lzw compare`.

use crate::common::noise;
use crate::sandbox::Sandbox;

#[test]
fn the_flags_shown_give_the_size_shown() {
    let s = Sandbox::new();
    let report = s.json("lzw compare --json a");
    let results = report["total"]["results"].as_array().unwrap();
    assert_eq!(results.len(), 17);
    for (flags, result) in results
        .iter()
        .filter_map(|result| Some((result["flags"].as_str()?, result)))
    {
        assert_eq!(
            result["compressed_size"],
            s.ok(&format!("lzw compress -c {flags} a")).len(),
            "{flags}"
        );
    }
    let smallest = results
        .iter()
        .map(|result| result["compressed_size"].as_u64())
        .min()
        .unwrap();
    assert!(
        results
            .iter()
            .any(|result| result["compressed_size"].as_u64() == smallest
                && result["unbeaten"] == true)
    );
}

#[test]
fn the_table_fits_80_columns_and_no_file_is_left() {
    let s = Sandbox::new();
    s.write("d/empty", "");
    s.write("d/noise", noise(1, 5000));
    s.write("d/zeros", vec![0; 500_000]);
    let table = s.text("mkdir tmp; TMPDIR=tmp lzw compare --per-file --repeat 2 d");
    assert!(
        table.lines().all(|line| line.chars().count() <= 80)
            && table.contains("3 files: 505,000 bytes")
            && table.contains("d/empty: 0 bytes")
    );
    assert!(!table.contains(" 0.0 ") && table.contains("* marks the best trade-offs"));
    assert!(!table.contains("NaN") && !table.contains("inf"));
    assert_eq!(
        (s.list("."), s.list("tmp")),
        ("a d tmp".into(), String::new())
    );
}

#[test]
fn options_choose_the_set_and_the_plot_escapes_names() {
    let s = Sandbox::new();
    let report =
        s.json("mv a '<a&b>'; lzw compare --json --levels=1,9 --others=z --plot p.svg '<a&b>'");
    assert_eq!(report["total"]["results"].as_array().unwrap().len(), 3);
    let plot = String::from_utf8(s.read("p.svg")).unwrap();
    assert!(plot.contains("&lt;a&amp;b&gt;") && plot.contains(">.Z<") && !plot.contains("NaN"));
    s.says(
        1,
        "lzw compare --levels=1 --plot p.svg '<a&b>'",
        "already exists",
    );
}

#[test]
fn widths_and_policies_measure_textbook_lzw_as_a_grid() {
    let s = Sandbox::new();
    let report = s.json("lzw compare --json --widths=9,12 --plot p.svg a");
    let results = report["total"]["results"].as_array().unwrap();
    assert_eq!(results.len(), 6);
    let table = s.text("lzw compare --widths=9,12 --when-full=freeze,reset,monitor,recycle a");
    assert!(table.lines().all(|line| line.chars().count() <= 80));
    let row = table
        .lines()
        .find(|line| line.starts_with("   9 "))
        .unwrap();
    let row: Vec<String> = row
        .split_whitespace()
        .map(|cell| cell.replace(',', ""))
        .collect();

    for (nth, result) in results.iter().enumerate() {
        let flags = result["flags"].as_str().unwrap();
        assert_eq!(
            result["compressed_size"],
            s.ok(&format!("lzw -c {flags} a | tee b")).len()
        );
        assert_eq!(s.json("lzw info --json b")[0]["coding"], "plain");
        assert_eq!(
            result["resets"],
            s.text("lzw info --codes b").matches("CLEAR").count()
        );
        if nth < 3 {
            let cells = ["compressed_size", "resets"].map(|key| result[key].to_string());
            assert_eq!(row[1 + 2 * nth..][..2], cells);
        }
    }
    assert_eq!(results[0]["resets"], 0);
    let label = format!(">9 bits, {} resets<", results[1]["resets"]);
    assert!(String::from_utf8(s.read("p.svg")).unwrap().contains(&label));
}
