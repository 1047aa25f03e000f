//! GIF, TIFF and PDF streams, through both decoders.
#![no_main]

use lzw::{Format, RawDecoder};
use lzw_fuzz::{limited, outcome};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [stream @ .., choice] = data else { return };
    let format = match choice % 14 {
        0 => Format::Tiff,
        symbol_width @ 1..=11 => Format::Gif { symbol_width },
        other => Format::Pdf {
            early_change: other == 12,
        },
    };
    let mut front = [0; 3000];
    let filled = RawDecoder::new(format).unwrap().decode(stream, &mut front);
    if let Some(whole) = outcome(lzw::decompress(stream, &limited().format(format))) {
        assert_eq!(front[..filled.unwrap()], whole[..whole.len().min(3000)]);
    }
});
