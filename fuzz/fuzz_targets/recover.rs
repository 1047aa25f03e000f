//! Recovery, which must also give all of a stream that is sound.
#![no_main]

use lzw_fuzz::{limited, outcome};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let recovered = outcome(lzw::fuzzing::recover(data, &limited()));
    if let Some(whole) =
        outcome(lzw::decompress(data, &limited())).filter(|_| data.starts_with(b"\x8C"))
    {
        assert_eq!(recovered, Some(whole.len() as u64));
    }
});
