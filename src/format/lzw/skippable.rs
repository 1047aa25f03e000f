//! Writes and reads one skippable frame.

use std::io::{Read, Write};

use super::header::{Record, SKIPPABLE_HEADER_LEN, checks_agree};
use crate::error::{Error, Result, require_memory};

/// The bytes that a skippable frame takes before its payload. Nothing follows the payload.
pub const HEADER_LEN: usize = SKIPPABLE_HEADER_LEN;

/// The payload of a skippable frame that promises another, such as an index. Decoders take a stream
/// that ends between the two for cut short, even if it ends between frames.
pub const OPENING: &[u8] = b"LZWbegin";

/// Whether this is the header of a skippable frame that holds [`OPENING`].
pub(super) fn is_opening(len: u32, check: u32) -> bool {
    len as usize == OPENING.len() && check == crc32fast::hash(OPENING)
}

/// Writes a skippable frame that holds `payload`, which must be shorter than 4 GiB.
///
/// It must not land inside a frame. To put one between the frames of an
/// [`Encoder`](crate::Encoder), call its `end_frame` and `flush`, and write to its `get_mut`.
pub fn write(mut out: impl Write, payload: &[u8]) -> Result<()> {
    let len = u32::try_from(payload.len())
        .map_err(|_| Error::invalid("a skippable frame must be shorter than 4 GiB"))?;
    let check = crc32fast::hash(payload);
    let mut header = Vec::new();
    Record::Skippable { len, check }.write(&mut header);
    out.write_all(&header)?;
    Ok(out.write_all(payload)?)
}

/// Reads the skippable frame at which `reader` stands, and no further, and returns its payload.
///
/// A payload longer than `memory_limit` gives [`Error::MemoryLimit`]. Offsets in errors count from
/// the start of the frame.
pub fn read(mut reader: impl Read, memory_limit: u64) -> Result<Vec<u8>> {
    let mut header = Vec::new();
    (&mut reader)
        .take(HEADER_LEN as u64)
        .read_to_end(&mut header)?;
    let (len, check) = match Record::parse(&header, 0) {
        Ok(Record::Skippable { len, check }) => (u64::from(len), check),
        Err(error) if header.len() < HEADER_LEN => return Err(error),
        _ => return Err(Error::corrupt(0, "no skippable frame where one should be")),
    };
    require_memory(len, memory_limit)?;

    let mut payload = Vec::new();
    let count = reader.take(len).read_to_end(&mut payload)? as u64;
    if count < len {
        return Err(Error::cut_short(HEADER_LEN as u64 + count));
    }
    if !checks_agree(crc32fast::hash(&payload), check) {
        return Err(Error::corrupt(0, "a skippable frame fails its checksum"));
    }
    Ok(payload)
}
