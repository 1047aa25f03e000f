//! `.Z`, on one thread and on two. The codes may repeat, to make a stream long enough to be split.
#![no_main]

use lzw_fuzz::{limited, list_codes, outcome};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [mode, _, flags, codes @ ..] = data else {
        return;
    };
    let mut stream = [&[0x1F, 0x9D, *flags], codes].concat();
    if *mode == 0xFF {
        let tail = &codes[codes.len().saturating_sub(144)..];
        stream.extend(tail.iter().cycle().take(800_000));
    }
    list_codes(&stream, &limited());
    let alone = outcome(lzw::decompress(&stream, &limited()));
    if *mode == 0xFF {
        assert!(
            alone
                == outcome(lzw::decompress(
                    &stream,
                    &limited().threads(2).memory_limit(1 << 30)
                ))
        );
    }
});
