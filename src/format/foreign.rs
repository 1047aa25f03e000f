//! Names formats that this crate does not decode, for a more helpful error.

const TIFF: &str = "a whole TIFF file, not the LZW stream of one strip";
const OTHERS: [(&[u8], &str); 9] = [
    (b"\x1F\x1E", "pack data"),
    (b"\x1F\xA0", "SCO LZH data"),
    (b"\x28\xB5\x2F\xFD", "zstd data"),
    (b"\xFD7zXZ\0", "xz data"),
    (b"\x04\x22\x4D\x18", "lz4 data"),
    (b"BZh", "bzip2 data"),
    (b"PK\x03\x04", "a zip archive"),
    (b"PK\x05\x06", "a zip archive"),
    (b"7z\xBC\xAF\x27\x1C", "a 7z archive"),
];
/// Files that hold raw streams.
const CONTAINERS: [(&[u8], &str); 6] = [
    (b"GIF8", "a whole GIF file, not the LZW stream inside it"),
    (b"II*\0", TIFF),
    (b"MM\0*", TIFF),
    (b"II+\0", TIFF),
    (b"MM\0+", TIFF),
    (b"%PDF-", "a whole PDF file, not an LZW stream inside it"),
];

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
    named(&OTHERS, front).or_else(|| container(front))
}

/// The GIF, TIFF or PDF file that starts with `front`.
pub(crate) fn container(front: &[u8]) -> Option<&'static str> {
    named(&CONTAINERS, front)
}

/// Whether [`container`] needs more bytes to tell.
pub(crate) fn may_become_container(front: &[u8]) -> bool {
    CONTAINERS
        .iter()
        .any(|(magic, _)| magic.len() > front.len() && magic.starts_with(front))
}

fn named(formats: &[(&[u8], &'static str)], front: &[u8]) -> Option<&'static str> {
    formats
        .iter()
        .find(|(magic, _)| front.starts_with(magic))
        .map(|&(_, name)| name)
}
