//! Any data comes back under any options that are accepted.
#![no_main]

use lzw::{Coding, Error, Format, Method, Options, WhenFull};
use lzw_fuzz::limited;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((choices, data)) = data.split_first_chunk::<9>() else {
        return;
    };
    let [
        format,
        level,
        coding,
        min,
        max,
        policy,
        threshold,
        block,
        repeat,
    ] = *choices;
    let format = match format % 16 {
        symbol_width @ 2..=8 => Format::Gif { symbol_width },
        9 => Format::Tiff,
        other @ (10 | 11) => Format::Pdf {
            early_change: other == 10,
        },
        12 | 13 => Format::Z,
        _ => Format::Lzw,
    };
    let mut options = Options::new()
        .format(format)
        .level(1 + level % 9)
        .threads(1 + usize::from(level / 128))
        .block_size(1024 * (1 + usize::from(block)));
    options = match coding % 8 {
        0 => options.coding(Coding::Plain),
        1 => options.coding(Coding::Phased),
        2 => options.coding(Coding::Modelled),
        3 => options.method(Method::Huffman),
        _ => options,
    };
    options = if min < 24 {
        options.code_width(9 + min)
    } else {
        options
    };
    options = if max < 96 {
        options.max_code_width(9 + max / 4)
    } else {
        options
    };
    options = match policy % 5 {
        0 => options.when_full(WhenFull::Freeze),
        1 => options.when_full(WhenFull::Reset),
        2 => options
            .when_full(WhenFull::Monitor)
            .monitor_threshold(1.0 + f64::from(threshold) / 256.0),
        _ => options,
    };
    let data = data.repeat(1 + usize::from(repeat.saturating_sub(240)));
    match lzw::compress(&data, &options) {
        Ok(packed) => assert!(lzw::decompress(&packed, &limited().format(format)).unwrap() == data),
        Err(error) => assert!(matches!(
            error,
            Error::InvalidOptions(_) | Error::SymbolTooLarge { .. }
        )),
    }
});
