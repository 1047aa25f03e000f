//! No guess about one part of an input spoils another: joined, they take about as much as apart.

use lzw::{Filter, Options};

use crate::common::binary::{Word, walk, weights, x86};
use crate::common::{Random, log, noise, text};
use crate::tables::size;

/// Pages that are partly used, as in a database.
fn pages(seed: u64, len: usize) -> Vec<u8> {
    let used = 600 + Random(seed).below(3000);
    let mut data = Vec::new();
    for rows in log(seed, len).chunks(used) {
        data.extend(rows);
        data.resize(data.len().next_multiple_of(4096), 0);
    }
    data.truncate(len);
    data
}

/// Mostly zeros, and some ones.
fn mask(seed: u64, len: usize) -> Vec<u8> {
    let mut random = Random(seed);
    (0..len).map(|_| u8::from(random.below(500) == 0)).collect()
}

fn counters(seed: u64, len: usize) -> Vec<u8> {
    let numbers = (100_000 + seed..).flat_map(|number| format!("{number:x}\n").into_bytes());
    numbers.take(len).collect()
}

/// The points of a grid, as pairs of doubles.
fn mesh(seed: u64, len: usize) -> Vec<u8> {
    let width = 60 + Random(seed).below(500);
    let point = move |nth: usize| [nth % width, nth / width].map(|at| at as f64 / width as f64);
    let numbers = (0..).flat_map(point);
    numbers.flat_map(f64::to_le_bytes).take(len).collect()
}

const KINDS: [fn(u64, usize) -> Vec<u8>; 11] = [
    noise,
    |_, len| vec![0; len],
    |_, len| vec![0xE5; len],
    text,
    x86,
    weights,
    |seed, len| walk(seed, len, Word::little(2), 2),
    pages,
    mask,
    counters,
    mesh,
];

#[test]
fn what_follows_incompressible_data_still_shrinks() {
    const LEN: usize = 300_000;
    let mut all: Vec<Options> = [1, 2, 3, 5, 9]
        .map(|level| Options::new().level(level))
        .into();
    all.push(Options::new().long(1 << 20));
    all.push(Options::new().filter(Filter::None));
    all.push(Options::new().code_width(9).max_code_width(16));
    for (nth, quiet) in [vec![0; LEN], mask(1, LEN), pages(1, LEN)]
        .iter()
        .enumerate()
    {
        for options in &all {
            let joined = size(&[&noise(1, 128 << 10), &quiet[..]].concat(), options);
            let apart = (128 << 10) + size(quiet, options);
            assert!(
                joined < apart + 1000,
                "{nth}, {options:?}: {joined} against {apart}"
            );
        }
    }
}

#[test]
fn a_mixture_takes_little_more_than_its_parts() {
    for seed in 0..60 {
        let mut random = Random(seed);
        let unit = [1, 4096, 65_536][random.below(3)];
        let kinds = [(); 3].map(|()| random.below(KINDS.len()));
        let parts = kinds.map(|kind| {
            KINDS[kind](
                seed + kind as u64,
                (70_000 + random.below(400_000)) / unit * unit,
            )
        });
        let whole = parts.concat();

        // Level 1 leaves an array unfiltered where that is a small part.
        let options = Options::new().level(2 + seed as u8 % 4);
        let apart: usize = parts.iter().map(|part| size(part, &options)).sum();
        let joined = size(&whole, &options);
        assert!(
            joined < apart + apart / 3 + whole.len() / 50,
            "seed {seed}, kinds {kinds:?}: {joined} against {apart}"
        );
    }
}

#[test]
fn a_table_after_filler_and_sound_before_silence_lose_little() {
    let sound = walk(1, 240_000, Word::little(2), 2);
    for parts in [
        [vec![0; 500_000], counters(1, 330_000)],
        [sound, mask(1, 420_000)],
    ] {
        let apart: usize = parts.iter().map(|part| size(part, &Options::new())).sum();
        let joined = size(&parts.concat(), &Options::new());
        assert!(joined < apart + apart / 2, "{joined} against {apart}");
    }
}

#[test]
fn every_level_finds_the_rows_of_a_mesh() {
    let data = mesh(1, 600_000);
    for level in [1, 2, 3, 5, 7] {
        let size = size(&data, &Options::new().level(level));
        assert!(size < data.len() / 50, "level {level}: {size}");
    }
}
