//! The maps of sparse files, which say where the stored bytes belong. GNU tar has four forms:
//!
//! | Form | Where the map is |
//! |---|---|
//! | Type `S` | In the header, and in further records after it |
//! | pax 0.0 | In a pair of pax records for each extent |
//! | pax 0.1 | In one pax record, with commas between the numbers |
//! | pax 1.0 | At the start of the data, a number to a line, after the count of extents |

use std::io::{self, BufRead, Read};
use std::ops::Range;

use tar::{GnuExtSparseHeader, GnuHeader, GnuSparseHeader};

use super::entry::Entry;
use super::header::unsigned;
use super::input::{BadTar, RECORD, padding, read_decimal, skip};

/// A map of this many takes 64 MiB.
pub(super) const MOST_EXTENTS: usize = 4 << 20;

const MALFORMED: &str = "its sparse map is malformed";

/// A map as it is read. It checks each extent, and remembers the first fault.
#[derive(Clone, Debug, Default)]
pub(super) struct SparseMap {
    extents: Vec<Range<u64>>,
    most_extents: usize,
    /// Where the last extent ends, even if it is empty.
    end: u64,
    /// An offset whose length is yet to come.
    offset: Option<u64>,
    fault: Option<&'static str>,
}

impl SparseMap {
    pub fn new(most_extents: usize) -> Self {
        Self {
            most_extents,
            ..Self::default()
        }
    }

    /// Takes the start of the next extent. `None` stands for a number that cannot be parsed.
    pub fn add_offset(&mut self, offset: Option<u64>) {
        if offset.is_none() || self.offset.is_some() {
            self.fault.get_or_insert(MALFORMED);
        }
        self.offset = offset;
    }

    /// Takes the length that goes with the last offset.
    pub fn add_length(&mut self, len: Option<u64>) {
        let start = self.offset.take();
        if self.fault.is_none() {
            self.fault = self.add_extent(start, len).err();
        }
    }

    fn add_extent(&mut self, start: Option<u64>, len: Option<u64>) -> Result<(), &'static str> {
        let start = start.ok_or(MALFORMED)?;
        let end = len
            .and_then(|len| start.checked_add(len))
            .ok_or(MALFORMED)?;
        if start == end {
            self.end = self.end.max(end);
            return Ok(());
        }
        if start < self.end {
            return Err("its sparse map is out of order");
        }
        if self.extents.len() == self.most_extents || self.extents.try_reserve(1).is_err() {
            return Err("its sparse map needs too much memory");
        }
        self.extents.push(start..end);
        self.end = end;
        Ok(())
    }

    /// Reads the map of type `S`: the part in `header`, and the records that follow it.
    pub fn read_records(&mut self, header: &GnuHeader, tar: &mut dyn BufRead) -> io::Result<()> {
        self.add_fields(&header.sparse);
        let mut goes_on = header.isextended != [0];
        while goes_on {
            let mut record = GnuExtSparseHeader::new();
            let mut bytes = &mut record.as_mut_bytes()[..];
            if io::copy(&mut tar.take(RECORD as u64), &mut bytes)? < RECORD as u64 {
                return Err(BadTar::CutShort.into());
            }
            self.add_fields(&record.sparse);
            goes_on = record.isextended != [0];
        }
        Ok(())
    }

    fn add_fields(&mut self, fields: &[GnuSparseHeader]) {
        for field in fields.iter().take_while(|field| field.numbytes[0] != 0) {
            self.add_offset(unsigned(&field.offset));
            self.add_length(unsigned(&field.numbytes));
        }
    }

    /// Reads the map of pax 0.1, which is all of `value`.
    pub fn read_list(&mut self, value: &mut dyn BufRead) -> io::Result<()> {
        while self.fault.is_none() && !value.fill_buf()?.is_empty() {
            self.add_offset(read_decimal(value, b',')?);
            self.add_length(read_decimal(value, b',')?);
        }
        Ok(())
    }

    /// Reads the map of pax 1.0 from data of `stored` bytes, and returns how many are left.
    pub fn read_lines(&mut self, tar: &mut dyn BufRead, stored: u64) -> io::Result<u64> {
        let mut data = tar.take(stored);
        let count = read_decimal(&mut data, b'\n')?;
        if count.is_none() {
            self.fault = Some(MALFORMED);
        }
        for _ in 0..count.unwrap_or(0) {
            if self.fault.is_some() {
                break;
            }
            self.add_offset(read_decimal(&mut data, b'\n')?);
            self.add_length(read_decimal(&mut data, b'\n')?);
        }

        let left = data.limit();
        let filler = padding(stored - left);
        skip(tar, filler)?;
        Ok(left.saturating_sub(filler))
    }

    /// Gives `entry` the map and the file's `size`, if they fit each other and the bytes that are stored.
    pub fn finish(self, size: Option<u64>, entry: &mut Entry) -> Result<(), &'static str> {
        if let Some(fault) = self.fault.or(self.offset.map(|_| MALFORMED)) {
            return Err(fault);
        }
        let size = size.unwrap_or(self.end);
        if self.end > size || i64::try_from(size).is_err() {
            return Err("its sparse map does not fit its size");
        }
        if data_len(&self.extents) != entry.stored {
            return Err("its sparse map does not match its data");
        }
        entry.member.size = size;
        entry.extents = Some(self.extents);
        Ok(())
    }
}

/// How many bytes the extents cover.
pub(super) fn data_len(extents: &[Range<u64>]) -> u64 {
    extents.iter().map(|extent| extent.end - extent.start).sum()
}

/// The map of pax 1.0 for a file of `size` bytes, without its padding.
pub(super) fn to_lines(extents: &[Range<u64>], size: u64) -> Vec<u8> {
    // GNU tar learns of a hole at the end only from an empty extent there.
    let ends_in_hole = extents.last().is_none_or(|last| last.end < size);
    let last = ends_in_hole.then_some(size..size);
    let mut lines = format!("{}\n", extents.len() + usize::from(ends_in_hole));
    for extent in extents.iter().chain(&last) {
        lines += &format!("{}\n{}\n", extent.start, extent.end - extent.start);
    }
    lines.into_bytes()
}
