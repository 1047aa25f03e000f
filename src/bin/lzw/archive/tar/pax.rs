//! Extended headers: records of the form `LENGTH KEY=VALUE\n`, which override a header's fields.
//!
//! They are parsed as they stream by, since extended attributes and sparse maps have no bound.

use std::io::{self, BufRead, Read, Take};

use filetime::FileTime;

use super::header::text;
use super::input::{read_decimal, read_field, skip};
use super::sparse::SparseMap;
use super::xattrs;
use crate::archive::extended::Extended;
use crate::archive::member::{LONGEST_NAME, NANOSECONDS, time_at};

/// Longer than any key that means something here.
const LONGEST_KEY: usize = 1024;

const MALFORMED: &str = "its pax header is malformed";

/// The fields that extended headers set.
#[derive(Clone, Debug, Default)]
pub(super) struct Overrides {
    pub name: Option<Vec<u8>>,
    pub link: Option<Vec<u8>>,
    pub size: Option<u64>,
    pub modified: Option<FileTime>,
    pub user: Option<u64>,
    pub group: Option<u64>,
    pub user_name: Option<Vec<u8>>,
    pub group_name: Option<Vec<u8>>,
    pub major: Option<u64>,
    pub minor: Option<u64>,
    pub extended: Extended,
    pub sparse: SparseOverrides,
    pub fault: Option<&'static str>,
    /// The bound on a sparse map. It stays zero for a global header, whose map is of no use.
    pub most_extents: usize,
}

/// The records whose keys start with `GNU.sparse.`.
#[derive(Clone, Debug, Default)]
pub(super) struct SparseOverrides {
    /// The real name. The usual one is a stand-in, for programs that do not know the form.
    pub name: Option<Vec<u8>>,
    pub size: Option<u64>,
    pub major_version: Option<u64>,
    pub map: Option<SparseMap>,
}

impl Overrides {
    /// Reads the records in the `data` of an extended header, up to any fault.
    pub fn read(&mut self, data: &mut Take<impl BufRead>) -> io::Result<()> {
        // Some programs count the padding in the length.
        while self.fault.is_none() && data.fill_buf()?.first().is_some_and(|&byte| byte != 0) {
            self.read_record(data)?;
        }
        Ok(())
    }

    fn read_record(&mut self, data: &mut Take<impl BufRead>) -> io::Result<()> {
        let before = data.limit();
        let len = read_decimal(data, b' ')?.filter(|&len| len <= before);
        let length_and_newline = before - data.limit() + 1;
        let Some(pair_len) = len.and_then(|len| len.checked_sub(length_and_newline)) else {
            self.fault = Some(MALFORMED);
            return Ok(());
        };

        let mut pair = data.take(pair_len);
        let key = read_field(&mut pair, b'=', LONGEST_KEY)?;
        if let Some(key) = key.strip_suffix(b"=") {
            self.read_value(key.trim_ascii_start(), &mut pair)?;
        }
        let unread = pair.limit();
        skip(data, unread)?;

        if read_field(data, b'\n', 1)? != b"\n" {
            self.fault = Some(MALFORMED);
        }
        Ok(())
    }

    /// An empty value takes back what an earlier record set.
    fn read_value(&mut self, key: &[u8], value: &mut dyn BufRead) -> io::Result<()> {
        match key {
            b"path" => self.name = read_name(value)?,
            b"linkpath" => self.link = read_name(value)?,
            b"size" => self.size = self.read_size(value)?,
            b"mtime" => self.modified = parse_time(&read_field(value, b'\n', LONGEST_KEY)?),
            b"uid" => self.user = read_decimal(value, b'\n')?,
            b"gid" => self.group = read_decimal(value, b'\n')?,
            b"uname" => self.user_name = read_name(value)?,
            b"gname" => self.group_name = read_name(value)?,
            b"GNU.sparse.name" => self.sparse.name = read_name(value)?,
            b"GNU.sparse.size" | b"GNU.sparse.realsize" => {
                self.sparse.size = self.read_size(value)?;
            }
            b"GNU.sparse.major" => self.sparse.major_version = self.read_size(value)?,
            b"GNU.sparse.offset" => self.map().add_offset(read_decimal(value, b'\n')?),
            b"GNU.sparse.numbytes" => self.map().add_length(read_decimal(value, b'\n')?),
            b"GNU.sparse.map" => self.map().read_list(value)?,
            b"SCHILY.devmajor" => self.major = read_decimal(value, b'\n')?,
            b"SCHILY.devminor" => self.minor = read_decimal(value, b'\n')?,
            _ => xattrs::read_record(key, value, &mut self.extended)?,
        }
        Ok(())
    }

    fn map(&mut self) -> &mut SparseMap {
        let map = &mut self.sparse.map;
        map.get_or_insert_with(|| SparseMap::new(self.most_extents))
    }

    /// A number without which the member's data cannot be understood.
    fn read_size(&mut self, value: &mut dyn BufRead) -> io::Result<Option<u64>> {
        if value.fill_buf()?.is_empty() {
            return Ok(None);
        }
        let size = read_decimal(value, b'\n')?.filter(|&size| i64::try_from(size).is_ok());
        if size.is_none() {
            self.fault = Some(MALFORMED);
        }
        Ok(size)
    }
}

/// Reads a name up to any NUL. Of one that is too long it reads just enough to show that.
pub(super) fn read_name(value: &mut dyn BufRead) -> io::Result<Option<Vec<u8>>> {
    let mut name = read_field(value, 0, LONGEST_NAME + 1)?;
    name.truncate(text(&name).len());
    Ok(Some(name).filter(|name| !name.is_empty()))
}

/// Decimal seconds, perhaps negative, perhaps with a fraction. Anything after them is ignored.
fn parse_time(value: &[u8]) -> Option<FileTime> {
    let is_numeric = |byte: &&u8| byte.is_ascii_digit() || b"-.".contains(byte);
    let number = &value[..value.iter().take_while(is_numeric).count()];
    let text = str::from_utf8(number)
        .ok()
        .filter(|text| !text.is_empty())?;
    let (seconds, fraction) = text.split_once('.').unwrap_or((text, ""));
    format!("{seconds}{fraction:0<9.9}")
        .parse()
        .ok()
        .map(time_at)
}

/// The value of an `mtime` record.
pub(super) fn format_time(time: FileTime) -> String {
    let total = i128::from(time.unix_seconds()) * NANOSECONDS + i128::from(time.nanoseconds());
    let sign = if total < 0 { "-" } else { "" };
    let seconds = total.abs() / NANOSECONDS;
    let fraction = total.abs() % NANOSECONDS;
    format!("{sign}{seconds}.{fraction:09}")
}

/// Appends a record. It starts with its length, which counts its own digits.
pub(super) fn add_record(records: &mut Vec<u8>, key: &[u8], value: &[u8]) {
    let rest = key.len() + value.len() + " =\n".len();
    let digits = |number: usize| number.ilog10() as usize + 1;
    let len = rest + digits(rest + digits(rest));
    for part in [format!("{len} ").as_bytes(), key, b"=", value, b"\n"] {
        records.extend_from_slice(part);
    }
}
