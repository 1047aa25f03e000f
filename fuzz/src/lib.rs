//! What the targets share. In their builds, `lzw` accepts any stored checksum other than zero.

use lzw::{DecodeOptions, Error};

/// Limits that keep one run short.
pub fn limited() -> DecodeOptions {
    DecodeOptions::new()
        .threads(1)
        .memory_limit(64 << 20)
        .max_output(12 << 20)
}

/// Any error will do, except the one that stands for a caught panic.
pub fn outcome<T>(result: Result<T, Error>) -> Option<T> {
    assert!(!matches!(result, Err(Error::WorkerFailed)));
    result.ok()
}

/// Lists the codes of `stream`, up to a number that keeps one run short.
pub fn list_codes(stream: &[u8], options: &DecodeOptions) {
    let mut left = 0..20_000;
    outcome(lzw::list_codes(stream, options, |_| {
        left.next()
            .map(drop)
            .ok_or(std::io::ErrorKind::Other.into())
    }));
}
