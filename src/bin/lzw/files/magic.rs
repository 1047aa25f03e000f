//! What the first or the last bytes of some data say that it is.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use lzw::{Error, Header};

/// The last bytes of an archive's index.
pub(crate) const INDEX_MAGIC: [u8; 4] = *b"LZWI";
/// Enough for the last record of a `.lzw` file.
pub(crate) const TAIL_LEN: usize = 64;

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

/// [`ends_as_lzw`] for a regular file, whose position it moves.
pub(crate) fn file_ends_as_lzw(mut file: &File) -> io::Result<bool> {
    let start = file.metadata()?.len().saturating_sub(TAIL_LEN as u64);
    file.seek(SeekFrom::Start(start))?;
    let mut tail = Vec::with_capacity(TAIL_LEN);
    file.take(TAIL_LEN as u64).read_to_end(&mut tail)?;
    Ok(ends_as_lzw(&tail))
}
