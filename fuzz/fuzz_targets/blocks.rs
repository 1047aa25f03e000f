//! Any payload under a sound header, for each method.
#![no_main]

use lzw_fuzz::{limited, outcome};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&[method, width, extra_width, low, high], payload)) = data.split_first_chunk() else {
        return;
    };
    let min_width = u16::from(width % 24);
    let parameters = (1 + u16::from(method % 4)
        | min_width << 4
        | (min_width + u16::from(extra_width % 24)).min(23) << 9)
        .to_le_bytes();
    let (packed_size, any) = (payload.len() as u32, [1; 4]);
    let size = (packed_size + u32::from(u16::from_le_bytes([low, high]))).to_le_bytes();
    let frame = [&b"\x8CLZW\x01"[..], &parameters, &size, &[0; 2], &any].concat();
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
