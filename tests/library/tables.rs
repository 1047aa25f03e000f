//! No level collapses on the tables that programs write: row numbers, times and numbered names.

use lzw::{DecodeOptions, Filter, Options};

use crate::common::Random;

type Row = fn(usize, &mut Random) -> String;

/// Each kind of row, and the most bits that one may take from level 2 on. A parse that loses the
/// distance to an earlier row pays for a code or more in each, and takes far more.
const TABLES: [(Row, usize); 14] = [
    (|row, _| format!("{row}\n"), 6),
    (|row, _| format!("{:07}\n", 3 * row), 6),
    (|row, _| format!("{:08x}: 0000 0000\n", 4 * row), 6),
    (
        |row, _| format!("{},{row},pump,OK\n", 1_600_000_000 + row),
        12,
    ),
    (
        |row, _| format!("/scans/{:03}/page-{row:06}.tif\n", row / 500),
        9,
    ),
    (|row, _| format!("172.16.{}.{}\n", row / 256, row % 256), 8),
    (
        |row, _| {
            format!(
                "{:02}:{:02}:{:02} tick\n",
                row / 3600,
                row / 60 % 60,
                row % 60
            )
        },
        6,
    ),
    (
        |row, _| format!("<item key=\"{row}\">part {row}</item>\n"),
        12,
    ),
    (
        |row, random| format!("{{\"n\":{row},\"state\":{}}}\n", random.below(3)),
        14,
    ),
    (|row, _| format!("{:x}\n", 0x1_0000 + row), 6),
    (|row, _| format!("{:o} ", 50_000 + 2 * row), 8),
    // Several counters to a row, each of which is like another in a row nearby.
    (
        |row, _| {
            let at = 10_000 + row;
            format!("f {at} {} {} {}\n", at + 1, at + 301, at + 300)
        },
        20,
    ),
    (
        |row, _| format!("{:8}{:8}{:8}\n", 10_000 + row, 10_001 + row, 10_102 + row),
        16,
    ),
    (
        |row, _| format!("{},{},{}\n", 10_000 + row, 100_000 + 3 * row, 900_000 - row),
        16,
    ),
];

/// About 400 kB of rows, and how many they are.
fn table(line: Row) -> (Vec<u8>, usize) {
    let (mut random, mut data, mut rows) = (Random(1), Vec::new(), 0);
    while data.len() < 400_000 {
        data.extend(line(rows, &mut random).bytes());
        rows += 1;
    }
    (data, rows)
}

/// The size of the stream, once it is certain that it gives `data` back.
pub fn size(data: &[u8], options: &Options) -> usize {
    let packed = lzw::compress(data, options).unwrap();
    assert!(lzw::decompress(&packed, &DecodeOptions::new()).unwrap() == data);
    packed.len()
}

#[test]
fn each_row_takes_a_few_bits_and_no_level_is_much_larger_than_a_lower_one() {
    for (line, most_bits) in TABLES {
        let (data, rows) = table(line);
        let sizes = [1, 2, 3, 4, 5, 6, 7, 9].map(|level| size(&data, &Options::new().level(level)));
        let context = format!("{rows} of {:?}: {sizes:?}", line(1, &mut Random(1)));
        for (nth, size) in sizes.into_iter().enumerate() {
            let most_bits = if nth == 0 {
                3 * most_bits / 2
            } else {
                most_bits
            };
            assert!(8 * size <= most_bits * rows, "{context}");
            let is_near = |lower: &usize| 10 * size <= 11 * lower;
            // What the model finds in a table varies too much to compare its own levels.
            assert!(sizes[..nth.min(6)].iter().all(is_near), "{context}");
        }
    }
}

#[test]
fn rows_that_come_again_much_later_are_found_among_rows_that_differ_little() {
    let swing = |row: usize| (row % 2000).abs_diff(1000) / 10;
    let rows = |count: usize| -> Vec<u8> {
        let line = |row| {
            format!(
                "INSERT INTO levels VALUES ('north gate', {});\n",
                swing(row)
            )
        };
        (0..count).map(line).flat_map(String::into_bytes).collect()
    };
    let [once, often] = [4000, 40_000].map(|count| size(&rows(count), &Options::new()));
    assert!(often < 3 * once, "{often} against {once}");
}

#[test]
fn a_table_amid_prose_shrinks_about_as_much_as_on_its_own() {
    let prose = crate::common::text(1, 600_000);
    let (table, _) = table(TABLES[3].0);
    let options = Options::new();
    let apart = size(&prose, &options) + size(&table, &options);
    let together = size(&[&table[..], &prose].concat(), &options);
    assert!(100 * together <= 105 * apart, "{together} against {apart}");
}

#[test]
fn no_filter_is_chosen_that_would_destroy_the_matches_of_a_table() {
    let mut random = Random(1);
    let price = |row: usize| (9000 + row / 40 + random.below(3)) as f64 / 100.0;
    let prices: Vec<u8> = (0..150_000).map(price).flat_map(f64::to_le_bytes).collect();
    let cyrillic = |byte: u8| {
        if byte.is_ascii_lowercase() {
            0x3CF + u16::from(byte)
        } else {
            byte.into()
        }
    };
    let text = crate::common::text(1, 600_000).into_iter().map(cyrillic);
    for data in [prices, text.flat_map(u16::to_le_bytes).collect()] {
        let chosen = size(&data, &Options::new());
        let none = size(&data, &Options::new().filter(Filter::None));
        assert!(100 * chosen <= 102 * none, "{chosen} against {none}");
    }
}
