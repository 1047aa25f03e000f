//! GIF, TIFF and PDF streams, through each way to decode them.
#![no_main]

use lzw::{Format, RawDecoder};
use lzw_fuzz::{limited, list_codes, outcome};

/// Decodes a stream that is known to be sound.
fn in_pieces(stream: &[u8], format: Format, piece_len: usize) -> Vec<u8> {
    let mut decoder = RawDecoder::new(format).unwrap();
    let mut row = [0; 700];
    let mut whole = Vec::new();
    for mut piece in stream.chunks(piece_len) {
        loop {
            let progress = decoder.decode_some(piece, &mut row).unwrap();
            piece = &piece[progress.consumed..];
            whole.extend_from_slice(&row[..progress.written]);
            if progress.written < row.len() {
                break;
            }
        }
    }
    whole
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [stream @ .., choice] = data else { return };
    let format = match choice % 14 {
        0 => Format::Tiff,
        symbol_width @ 1..=11 => Format::Gif { symbol_width },
        other => Format::Pdf {
            early_change: other == 12,
        },
    };
    list_codes(stream, &limited().format(format));
    let mut front = [0; 3000];
    let filled = RawDecoder::new(format)
        .unwrap()
        .decode_whole(stream, &mut front);
    if let Some(whole) = outcome(lzw::decompress(stream, &limited().format(format))) {
        assert_eq!(front[..filled.unwrap()], whole[..whole.len().min(3000)]);
        let piece_len = 1 + usize::from(choice / 14);
        assert!(in_pieces(stream, format, piece_len) == whole);
    }
});
