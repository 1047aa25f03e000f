//! Recovery, which must also give all of a stream that is sound.
#![no_main]

use std::io::Read;

use lzw_fuzz::{limited, outcome};

fn recover(data: &[u8]) -> lzw::Result<Vec<u8>> {
    let mut decoder = lzw::Decoder::recovering(data, &limited())?;
    let mut content = Vec::new();
    decoder.read_to_end(&mut content)?;
    Ok(content)
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let recovered = outcome(recover(data));
    if let Some(whole) =
        outcome(lzw::decompress(data, &limited())).filter(|_| data.starts_with(b"\x8C"))
    {
        assert!(recovered == Some(whole));
    }
});
