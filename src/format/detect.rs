//! Tells formats apart by their first bytes.

use super::classic::UNIX_MAGIC;
use super::gzip::GZIP_MAGIC;
use super::input::AnyInput;
use super::native::header::{FRAME_MAGIC, SKIPPABLE_MAGIC};
use crate::error::{Error, Result};

/// A format that has a magic number and that this crate decodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileFormat {
    /// The native `.lzw` format.
    Lzw,
    /// Unix `compress`.
    Z,
    /// gzip, which is read but never written.
    Gzip,
}

const OURS: [(&[u8], FileFormat); 4] = [
    (&FRAME_MAGIC, FileFormat::Lzw),
    (&SKIPPABLE_MAGIC, FileFormat::Lzw),
    (&UNIX_MAGIC, FileFormat::Z),
    (&GZIP_MAGIC, FileFormat::Gzip),
];

const TIFF: &str = "a whole TIFF file, not the LZW stream of one strip";
const OTHERS: [(&[u8], &str); 15] = [
    (b"\x1F\x1E", "pack data"),
    (b"\x1F\xA0", "SCO LZH data"),
    (b"\x28\xB5\x2F\xFD", "zstd data"),
    (b"\xFD7zXZ\0", "xz data"),
    (b"\x04\x22\x4D\x18", "lz4 data"),
    (b"BZh", "bzip2 data"),
    (b"PK\x03\x04", "a zip archive"),
    (b"PK\x05\x06", "a zip archive"),
    (b"7z\xBC\xAF\x27\x1C", "a 7z archive"),
    (b"GIF8", "a whole GIF file, not the LZW stream inside it"),
    (b"II*\0", TIFF),
    (b"MM\0*", TIFF),
    (b"II+\0", TIFF),
    (b"MM\0+", TIFF),
    (b"%PDF-", "a whole PDF file, not an LZW stream inside it"),
];

/// Names the format of `input`, and consumes none of it.
pub(crate) fn detect(input: &mut AnyInput) -> Result<FileFormat> {
    let front = input.peek(4)?;
    if let Some(&(_, format)) = OURS.iter().find(|(magic, _)| front.starts_with(magic)) {
        return Ok(format);
    }
    if OURS.iter().any(|(magic, _)| magic.starts_with(front)) {
        return Err(input.unexpected_end());
    }
    Err(Error::UnknownFormat {
        looks_like: looks_like(input.peek(256)?),
    })
}

/// The well-known format, other than ours, that starts with `front`.
pub(crate) fn looks_like(front: &[u8]) -> Option<&'static str> {
    let text = front
        .strip_prefix("\u{FEFF}".as_bytes())
        .unwrap_or(front)
        .trim_ascii_start();
    let opens_with = |tag: &str| {
        text.get(..tag.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(tag.as_bytes()))
    };
    if ["<!doctype html", "<html", "<head", "<body"]
        .into_iter()
        .any(opens_with)
    {
        return Some("an HTML page, perhaps a server's error page");
    }
    OTHERS
        .iter()
        .find(|(magic, _)| front.starts_with(magic))
        .map(|&(_, name)| name)
}
