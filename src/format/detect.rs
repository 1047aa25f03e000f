//! Tells formats apart by their first bytes.

use super::foreign::unknown_format;
use super::gzip::GZIP_MAGIC;
use super::input::AnyInput;
use super::lzw::header::{FRAME_MAGIC, SKIPPABLE_MAGIC};
use super::z_and_raw::dialect::UNIX_MAGIC;
use crate::error::Result;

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

/// Names the format of `input`, and consumes none of it.
pub(crate) fn detect(input: &mut AnyInput) -> Result<FileFormat> {
    let front = input.peek(4)?;
    if let Some(&(_, format)) = OURS.iter().find(|(magic, _)| front.starts_with(magic)) {
        return Ok(format);
    }
    if OURS.iter().any(|(magic, _)| magic.starts_with(front)) {
        return Err(input.unexpected_end());
    }
    // More bytes only help to name the format, so they are not worth waiting for.
    match input.peek(256) {
        Err(error) if !error.is_stall() => Err(error),
        _ => Err(unknown_format(input.at_hand())),
    }
}
