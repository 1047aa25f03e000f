//! Any payload under a sound header, for each method, filtered or not.
#![no_main]

use lzw_fuzz::{limited, outcome};

const ANY_CRC: [u8; 4] = [1; 4];
const WINDOW: u32 = 1024;

/// How much larger than its payload a block is. Most stay under 64 KiB, which keeps runs short. The
/// rest reach past 1 MiB, where extended codes have many sections and old strings are dropped.
fn growth([low, middle, high]: [u8; 3]) -> u32 {
    u32::from_le_bytes([low, middle, high.saturating_sub(239), 0])
}

fn block(parameters: [u8; 2], offset: u32, size: u32, payload: &[u8]) -> Vec<u8> {
    [
        &b"\x8CB"[..],
        &parameters,
        &[0; 2],
        &u64::from(offset).to_le_bytes()[..6],
        &size.to_le_bytes(),
        &(payload.len() as u32).to_le_bytes(),
        &ANY_CRC,
        &ANY_CRC,
        payload,
    ]
    .concat()
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&[method, width, extra_width, low, middle, high], payload)) =
        data.split_first_chunk()
    else {
        return;
    };
    let is_filtered = method % 12 >= 6;
    let method = 1 + u16::from(method % 6) + 8 * u16::from(is_filtered);
    let min_width = u16::from(width % 24);
    let max_width = (min_width + u16::from(extra_width % 24)).min(23);
    let parameters = (method | min_width << 4 | max_width << 9).to_le_bytes();
    let size = payload.len() as u32 + growth([low, middle, high]);

    // Long-range matches get a stored block to copy from, which is longer than the window.
    let before: &[u8] = if is_filtered { &[b'.'; 1500] } else { &[] };
    let before_len = before.len() as u32;
    let mut frame = b"\x8CLZW".to_vec();
    frame.push(match method {
        ..5 => 1,
        5 | 6 => 2,
        _ => 3,
    });
    frame.extend(parameters);
    frame.extend((size.max(before_len) | u32::from(is_filtered) << 31).to_le_bytes());
    frame.extend([0; 2]);
    if is_filtered {
        frame.extend(WINDOW.to_le_bytes());
        frame.extend(ANY_CRC);
        frame.extend(block([0; 2], 0, before_len, before));
    } else {
        frame.extend(ANY_CRC);
    }
    frame.extend(block(parameters, before_len, size, payload));
    let total = before_len + size;
    frame.extend(
        [
            &b"\x8CE\0\0"[..],
            &total.to_le_bytes(),
            &[0; 2],
            &ANY_CRC,
            &ANY_CRC,
        ]
        .concat(),
    );

    outcome(lzw::Info::read(&frame[..]));
    if let Some(content) = outcome(lzw::decompress(&frame, &limited())) {
        assert_eq!(content.len(), total as usize);
    }
});
