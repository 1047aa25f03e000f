//! Any payload under a sound header, for each method.
#![no_main]

use lzw_fuzz::{limited, outcome};

/// How much larger than its payload a block is. Most stay under 64 KiB, which keeps runs short. The
/// rest reach past 1 MiB, where extended codes have many sections and old strings are dropped.
fn growth([low, middle, high]: [u8; 3]) -> u32 {
    u32::from_le_bytes([low, middle, high.saturating_sub(239), 0])
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&[method, width, extra_width, low, middle, high], payload)) =
        data.split_first_chunk()
    else {
        return;
    };
    let method = 1 + u16::from(method % 6);
    let min_width = u16::from(width % 24);
    let max_width = (min_width + u16::from(extra_width % 24)).min(23);
    let parameters = (method | min_width << 4 | max_width << 9).to_le_bytes();
    let version = [if method < 5 { 1 } else { 2 }];
    let (packed_size, any) = (payload.len() as u32, [1; 4]);
    let size = (packed_size + growth([low, middle, high])).to_le_bytes();
    let frame = [&b"\x8CLZW"[..], &version, &parameters, &size, &[0; 2], &any].concat();
    let block = [
        &b"\x8CB"[..],
        &parameters,
        &[0; 8],
        &size,
        &packed_size.to_le_bytes(),
        &any,
        &any,
    ]
    .concat();
    let end = [&b"\x8CE\0\0"[..], &size, &[0; 2], &any, &any].concat();
    if let Some(content) = outcome(lzw::decompress(
        &[&frame, &block, payload, &end].concat(),
        &limited(),
    )) {
        assert_eq!((content.len() as u32).to_le_bytes(), size);
    }
});
