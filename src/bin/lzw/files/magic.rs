//! What the first or the last bytes of some data say that it is.

use lzw::{Error, Header};

/// The last bytes of an archive's index.
pub(crate) const INDEX_MAGIC: [u8; 4] = *b"LZWI";

/// Whether `front` has the magic number of a format that `lzw` decodes.
pub(crate) fn starts_as_ours(front: &[u8]) -> bool {
    // One byte is too short for any magic number, even if it is the start of one.
    front.len() > 1 && !matches!(Header::parse(front), Err(Error::UnknownFormat { .. }))
}

/// Whether `front` has the magic number of any compressed format.
pub(crate) fn starts_as_compressed(front: &[u8]) -> bool {
    starts_as_ours(front) || lzw::other_compression(front).is_some()
}

/// Whether `tail` is the end of a `.lzw` frame or of an archive.
pub(crate) fn ends_as_lzw(tail: &[u8]) -> bool {
    lzw::ends_a_frame(tail) || tail.ends_with(&INDEX_MAGIC)
}
