//! Data that changes its kind comes back, whatever the encoder guessed about it.

use lzw::{DecodeOptions, Format, Options};

use crate::common::binary::assorted;
use crate::common::mixtures::{mixture, options};
use crate::common::{CODINGS, Random};

#[test]
fn mixtures_of_arrays_come_back() {
    for seed in 0..200 {
        let mut random = Random(seed);
        let (options, data) = (options(&mut random), mixture(&mut random));
        let back = lzw::compress(&data, &options)
            .and_then(|packed| lzw::decompress(&packed, &DecodeOptions::new()));
        let outcome = back.map(|back| back == data);
        assert!(
            matches!(outcome, Ok(true)),
            "seed {seed}, {options:?}: {outcome:?}"
        );
    }
}

#[test]
fn verifying_accepts_sound_output_and_does_not_change_it() {
    let small_blocks = Options::new().block_size(70_000);
    let mut all = vec![
        small_blocks.clone().long(1 << 20),
        small_blocks.clone().long(100_000),
        small_blocks.clone().rsyncable(true),
    ];
    all.extend(CODINGS.map(|coding| small_blocks.clone().coding(coding)));
    all.extend(
        [9, 10, 16].map(|width| small_blocks.clone().format(Format::Z).max_code_width(width)),
    );
    all.extend(
        [
            Format::Tiff,
            Format::Gif { symbol_width: 8 },
            Format::Pdf {
                early_change: false,
            },
        ]
        .map(|format| small_blocks.clone().format(format)),
    );
    for data in [assorted(1, 400_000).repeat(2), vec![7], Vec::new()] {
        for options in &all {
            let verified = lzw::compress(&data, &options.clone().verify(true)).unwrap();
            assert!(
                verified == lzw::compress(&data, options).unwrap(),
                "{options:?}"
            );
        }
    }
}
