//! Recovery, which must also give all of a stream that is sound.
#![no_main]

use lzw_fuzz::{limited, outcome};

/// The number of bytes that recovery gives.
fn recover(data: &[u8]) -> lzw::Result<u64> {
    let mut decoder = lzw::Decoder::recovering(data, &limited())?;
    Ok(std::io::copy(&mut decoder, &mut std::io::sink())?)
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let recovered = outcome(recover(data));
    if let Some(whole) =
        outcome(lzw::decompress(data, &limited())).filter(|_| data.starts_with(b"\x8C"))
    {
        assert_eq!(recovered, Some(whole.len() as u64));
    }
});
