//! A member as it lies in a tar, and the way from its stored data to its content.

use std::io::{self, BufRead, Write};
use std::ops::Range;

use anyhow::Result;
use lzw::Error;

use super::input::BadTar;
use crate::archive::member::{Attributes, Member};

/// All that the headers say of one member.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    pub member: Member,
    pub attributes: Attributes,
    /// Empty unless another program wrote them beside the numbers.
    pub user_name: Box<[u8]>,
    pub group_name: Box<[u8]>,
    /// A device's major and minor numbers.
    pub device: [u32; 2],
    /// How many bytes of data follow the headers, without their padding.
    pub stored: u64,
    /// For a sparse file, the places of the stored bytes, in order. All else is holes.
    pub extents: Option<Vec<Range<u64>>>,
    /// The type flag, if it is unknown and the member is therefore taken for a regular file.
    pub unknown_type: Option<u8>,
    /// Why the member cannot be used, though the one after it can be found.
    pub fault: Option<&'static str>,
}

/// A member's data could not be read, as opposed to written.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub(crate) struct Unreadable(pub io::Error);

impl Unreadable {
    /// Whether the archive is damaged, as opposed to a failure of the system or a limit.
    pub fn is_damage(&self) -> bool {
        let from_decoder = self.0.get_ref().and_then(|inner| inner.downcast_ref());
        let is_damage =
            |error: &Error| error.is_damage() || matches!(error, Error::UnknownFormat { .. });
        BadTar::within(&self.0).is_some() || from_decoder.is_some_and(is_damage)
    }
}

/// Takes the content of a member.
pub(crate) trait ContentWriter: Write {
    /// Adds `len` zeros, as a hole if it can.
    fn write_hole(&mut self, len: u64) -> io::Result<()> {
        write_zeros(self, len)
    }
}

impl ContentWriter for Vec<u8> {}

impl Entry {
    /// A member whose content is stored whole.
    pub fn new(member: Member, attributes: Attributes) -> Self {
        Self {
            stored: member.size,
            member,
            attributes,
            user_name: Box::default(),
            group_name: Box::default(),
            device: [0; 2],
            extents: None,
            unknown_type: None,
            fault: None,
        }
    }

    /// Writes the content that the stored `data` stands for. A failure to read is [`Unreadable`].
    pub fn unpack(&self, data: &mut dyn BufRead, out: &mut dyn ContentWriter) -> Result<()> {
        let Some(extents) = &self.extents else {
            return copy(data, self.member.size, out);
        };
        let mut position = 0;
        for extent in extents {
            out.write_hole(extent.start - position)?;
            copy(data, extent.end - extent.start, out)?;
            position = extent.end;
        }
        Ok(out.write_hole(self.member.size - position)?)
    }
}

/// Copies exactly `len` bytes. A failure to read is [`Unreadable`].
pub(crate) fn copy(data: &mut dyn BufRead, mut len: u64, out: &mut dyn Write) -> Result<()> {
    while len > 0 {
        let chunk = data.fill_buf().map_err(Unreadable)?;
        let count = len.min(chunk.len() as u64) as usize;
        if count == 0 {
            return Err(Unreadable(BadTar::CutShort.into()).into());
        }
        out.write_all(&chunk[..count])?;
        data.consume(count);
        len -= count as u64;
    }
    Ok(())
}

/// Writes `len` zeros.
pub(crate) fn write_zeros(out: &mut (impl Write + ?Sized), mut len: u64) -> io::Result<()> {
    static ZEROS: [u8; 64 << 10] = [0; 64 << 10];
    while len > 0 {
        let count = len.min(ZEROS.len() as u64);
        out.write_all(&ZEROS[..count as usize])?;
        len -= count;
    }
    Ok(())
}
