//! Recovery, which must also give all of a stream that is sound.
#![no_main]

use std::io::{self, Write};

use lzw_fuzz::{limited, outcome};

fn recover(data: &[u8], out: &mut impl Write) -> lzw::Result<u64> {
    let mut decoder = lzw::Decoder::recovering(data, &limited())?;
    Ok(io::copy(&mut decoder, out)?)
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    match outcome(lzw::decompress(data, &limited())) {
        Some(whole) => {
            let mut recovered = Vec::new();
            recover(data, &mut recovered).unwrap();
            assert!(recovered == whole);
        }
        // Megabytes of zeros may stand in for what is lost, and keeping them would be slow.
        _ => {
            outcome(recover(data, &mut io::sink()));
        }
    }
});
