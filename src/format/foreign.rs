//! Names formats that this crate does not decode, for a more helpful error.

use crate::error::Error;

const OTHERS: [(&[u8], &str); 16] = [
    (b"\x1F\x1E", "pack data"),
    (b"\x1F\xA0", "SCO LZH data"),
    (b"\x28\xB5\x2F\xFD", "zstd data"),
    (b"\x50\x2A\x4D\x18", "zstd data"),
    (b"\x5D\0\0", "lzma data"),
    (b"LZIP\x01", "lzip data"),
    (b"\x89LZO\0", "lzop data"),
    (b"\xFF\x06\0\0sN", "snappy data"),
    (b"\xFD7zXZ\0", "xz data"),
    (b"\x04\x22\x4D\x18", "lz4 data"),
    (b"\x02\x21\x4C\x18", "lz4 data"),
    (b"BZh", "bzip2 data"),
    (b"PK\x03\x04", "a zip archive"),
    (b"PK\x05\x06", "a zip archive"),
    (b"Rar!\x1A\x07", "a RAR archive"),
    (b"7z\xBC\xAF\x27\x1C", "a 7z archive"),
];
/// Files that hold raw streams: their magic numbers, their name, and a program for them.
const CONTAINERS: [(&[&[u8]], &str, &str); 3] = [
    (
        &[b"GIF8"],
        "a whole GIF file, not the LZW stream inside it",
        "gifsicle",
    ),
    (
        &[b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"],
        "a whole TIFF file, not the LZW stream of one strip",
        "tiffcp",
    ),
    (
        &[b"%PDF-"],
        "a whole PDF file, not an LZW stream inside it",
        "qpdf",
    ),
];

/// The error for an input that starts with `front`, and has no magic number of ours.
pub(crate) fn unknown_format(front: &[u8]) -> Error {
    container_error(front).unwrap_or_else(|| Error::UnknownFormat {
        looks_like: looks_like(front),
        program: None,
    })
}

/// The error for the GIF, TIFF or PDF file that starts with `front`, if it is one.
pub(crate) fn container_error(front: &[u8]) -> Option<Error> {
    let (_, name, program) = CONTAINERS
        .into_iter()
        .find(|(magics, ..)| magics.iter().any(|magic| front.starts_with(magic)))?;
    Some(Error::UnknownFormat {
        looks_like: Some(name),
        program: Some(program),
    })
}

/// Whether [`container_error`] needs more bytes to tell.
pub(crate) fn may_become_container(front: &[u8]) -> bool {
    let mut magics = CONTAINERS.into_iter().flat_map(|(magics, ..)| magics);
    magics.any(|magic| magic.len() > front.len() && magic.starts_with(front))
}

fn looks_like(front: &[u8]) -> Option<&'static str> {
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
    other_compression(front)
}

/// The name, such as "xz data", of the compressed format that starts with `front`, if it is a
/// well-known one that this crate does not decode.
pub fn other_compression(front: &[u8]) -> Option<&'static str> {
    // Text may start with bzip2's three letters, but bzip2 goes on with a digit.
    if matches!(front, [b'B', b'Z', b'h', next, ..] if !next.is_ascii_digit()) {
        return None;
    }
    let found = OTHERS.iter().find(|(magic, _)| front.starts_with(magic));
    found.map(|&(_, name)| name)
}
