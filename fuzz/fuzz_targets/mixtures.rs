//! Data that changes its kind comes back, whatever the encoder guessed about it.
//!
//! Filters are chosen for hundreds of kilobytes at a time, which no fuzzer's input would fill. So
//! the input seeds a generator of segments, and its other bytes are scattered over the result.
#![no_main]

#[path = "../../tests/common/mod.rs"]
mod common;

use common::Random;
use common::mixtures::{mixture, options};
use lzw::DecodeOptions;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((seed, scattered)) = input.split_first_chunk() else {
        return;
    };
    let mut random = Random(u64::from_le_bytes(*seed));
    let options = options(&mut random).threads(1);
    let mut data = mixture(&mut random);
    for &byte in scattered {
        let place = random.below(data.len());
        data[place] = byte;
    }

    let packed = lzw::compress(&data, &options).unwrap();
    assert!(lzw::decompress(&packed, &DecodeOptions::new().threads(1)).unwrap() == data);
});
