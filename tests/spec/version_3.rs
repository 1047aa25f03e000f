//! The slow decoder against the crate, on filters and long-range matches.

use lzw::{Coding, Filter, Method, Options};

use crate::common::binary::{Word, arm64, assorted, grid, walk, weights, x86};
use crate::common::{CODINGS, noise, text};
use crate::decoder::Seen;
use crate::version_2::{agree, assert_seen};

/// Checks that `data` meets the `expected` part of the format, in filtered blocks of each method.
#[track_caller]
fn occurs_with_every_coding(data: &[u8], options: &Options, expected: &str) {
    let codings = CODINGS.map(|coding| options.clone().method(Method::Lzw).coding(coding));
    let huffman = options.clone().method(Method::Huffman);
    for (options, method) in codings.iter().chain([&huffman]).zip([1, 2, 3, 5, 6, 4]) {
        let mut seen = Seen::new();
        agree(data, options, &mut seen);
        assert_seen(&seen, &[expected, &format!("filtered method {method}")]);
    }
}

#[test]
fn each_filter_that_is_asked_for() {
    const LEN: usize = 30_001;
    for (filter, data, expected) in [
        (Filter::Planes(4), weights(1, LEN), "planes"),
        (Filter::Planes(3), walk(1, LEN, Word::big(1), 3), "planes"),
        (Filter::Delta(4), walk(1, LEN, Word::little(2), 2), "delta"),
        (Filter::X86, x86(1, LEN), "x86"),
        (Filter::Arm64, arm64(1, LEN), "arm64"),
    ] {
        occurs_with_every_coding(&data, &Options::new().filter(filter), expected);
    }
}

#[test]
fn each_filter_that_is_chosen() {
    const LEN: usize = 140_001;
    for (data, expected) in [
        (weights(1, LEN), "planes"),
        (walk(1, LEN, Word::little(2), 2), "delta"),
        (grid(1, LEN, Word::big(2), 300), "delta of rows"),
        (x86(1, LEN), "x86"),
        (arm64(1, LEN), "arm64"),
    ] {
        occurs_with_every_coding(&data, &Options::new().filter(Filter::Auto), expected);
    }
}

#[test]
fn deltas_of_each_word_and_of_rows() {
    let little = [1, 2, 4, 8].map(|len| (Word::little(len), "little"));
    let big = [2, 4, 8].map(|len| (Word::big(len), "big"));
    for (word, order) in little.into_iter().chain(big) {
        let options = Options::new().filter(Filter::Delta(word.len as u16));
        let expected = format!("delta of {order} words of {}", word.len);
        occurs_with_every_coding(&walk(1, 30_000, word, 1), &options, &expected);

        let mut seen = Seen::new();
        agree(&grid(1, 200_000, word, 300), &options, &mut seen);
        agree(&walk(2, 200_000, word, 2), &Options::new(), &mut seen);
        assert!(seen.contains("delta of rows"), "{word:?}");
    }
}

#[test]
fn long_matches_within_and_across_blocks() {
    let copied = noise(1, 9000);
    let data = [&copied[..], &text(1, 9000), &copied[7..], &text(2, 50)].concat();
    let options = Options::new().long(1 << 20);
    let mut seen = Seen::new();
    agree(&data, &options.clone().coding(Coding::Plain), &mut seen);
    assert_seen(&seen, &["long-range match from its own block"]);

    let options = options.block_size(8000);
    occurs_with_every_coding(&data, &options, "long-range match from an earlier block");
}

#[test]
fn filters_around_long_matches() {
    let filters = [
        Filter::Auto,
        Filter::Planes(7),
        Filter::Delta(6),
        Filter::X86,
        Filter::Arm64,
    ];
    let (mut seen, mut seed) = (Seen::new(), 0);
    for filter in filters {
        for coding in [Coding::Phased, Coding::Extended, Coding::ModelledExtended] {
            seed += 1;
            let options = Options::new().filter(filter).coding(coding).long(100_000);
            agree(
                &assorted(seed, 200_000),
                &options.block_size(70_001),
                &mut seen,
            );
        }
    }
    assert_seen(
        &seen,
        &[
            "long-range match from an earlier block",
            "part of method 0",
            "part of method 7",
        ],
    );
}
