//! Whole `.lzw` streams, read in order and by seeking.
#![no_main]

use std::io::{Cursor, Read, Seek, SeekFrom};

use lzw_fuzz::{limited, list_codes, outcome};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    list_codes(data, &limited());
    let whole = outcome(lzw::decompress(data, &limited()));
    let Ok(mut reader) = lzw::SeekableDecoder::new(Cursor::new(data), &limited()) else {
        return;
    };
    let mut tail = Vec::new();
    let result = reader
        .seek(SeekFrom::End(0))
        .and_then(|len| reader.seek(SeekFrom::Start(len / 2)))
        .and_then(|_| reader.read_to_end(&mut tail));
    if let Some(whole) = whole {
        assert!(result.is_ok() && tail == whole[whole.len() / 2..]);
    }
});
