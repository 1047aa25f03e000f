//! Reads tar headers in bounded memory: ustar, pax, GNU long names and the format before ustar.
//!
//! The `tar` crate parses each header. Its own iterator would read a long name of any length, and
//! cannot go on after damage.

use std::io::{self, Read};

use filetime::FileTime;
use tar::{EntryType, Header};

use super::RECORD;
use super::member::{Attributes, Kind, LONGEST_NAME, Member, padding};

/// The longest pax header. Extended attributes can make them far longer than any name.
const LONGEST_EXTENSION: u64 = 1 << 20;

/// The tar stream is at fault, though it decompressed well.
#[derive(Debug, thiserror::Error)]
#[error("corrupt archive: {0}")]
pub(super) struct BadTar(pub &'static str);

pub(super) fn bad(reason: &'static str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, BadTar(reason))
}

pub(super) fn cut_short() -> io::Error {
    bad("the tar data ends too soon")
}

pub(super) fn is_header(record: &[u8]) -> bool {
    const CHECKSUM: std::ops::Range<usize> = 148..156;
    let bytes = || {
        record
            .iter()
            .enumerate()
            .map(|(at, &byte)| if CHECKSUM.contains(&at) { b' ' } else { byte })
    };
    // Some old programs summed signed bytes.
    let sums: [i64; 2] = [
        bytes().map(i64::from).sum(),
        bytes().map(|byte| i64::from(byte as i8)).sum(),
    ];
    Header::from_byte_slice(record)
        .cksum()
        .is_ok_and(|stored| sums.contains(&stored.into()))
}

/// The next `len` bytes, or fewer at the end.
pub(super) fn read_up_to(tar: &mut dyn Read, len: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(RECORD as usize);
    tar.take(len).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// What extension headers say of the next member.
#[derive(Default)]
struct Overrides {
    name: Option<Vec<u8>>,
    link: Option<Vec<u8>>,
    size: Option<u64>,
    modified: Option<FileTime>,
    sparse: bool,
}

/// Reads the headers of the next member, whose data and padding follow. `None` at the end.
pub(super) fn next_member(tar: &mut dyn Read) -> io::Result<Option<(Member, Attributes)>> {
    let mut overrides = Overrides::default();
    loop {
        let record = read_up_to(tar, RECORD)?;
        if record.iter().all(|&byte| byte == 0) {
            return Ok(None);
        }
        if record.len() < RECORD as usize || !is_header(&record) {
            return Err(bad("no tar header where one should be"));
        }
        let header = Header::from_byte_slice(&record);
        let size = header
            .entry_size()
            .map_err(|_| bad("a size is no number"))?;
        let kind = match header.entry_type() {
            kind @ (EntryType::XHeader
            | EntryType::XGlobalHeader
            | EntryType::GNULongName
            | EntryType::GNULongLink) => {
                if size > LONGEST_EXTENSION {
                    return Err(bad("an extended header is longer than 1 MiB"));
                }
                let data = read_up_to(tar, size + padding(size))?;
                let data = data.get(..size as usize).ok_or_else(cut_short)?;
                let text = || data.split(|&byte| byte == 0).next().map(<[u8]>::to_vec);
                match kind {
                    EntryType::XHeader => overrides
                        .parse_pax(data)
                        .ok_or_else(|| bad("a pax header cannot be parsed"))?,
                    EntryType::GNULongName => overrides.name = text(),
                    EntryType::GNULongLink => overrides.link = text(),
                    _ => {}
                }
                continue;
            }
            EntryType::Regular | EntryType::Continuous if !overrides.sparse => Kind::File,
            EntryType::Directory => Kind::Directory,
            EntryType::Symlink => Kind::Symlink,
            EntryType::Link => Kind::HardLink,
            _ => Kind::Other,
        };
        let mut more_maps = header.entry_type().is_gnu_sparse()
            && header.as_gnu().is_some_and(|gnu| gnu.is_extended());
        while more_maps {
            more_maps = *read_up_to(tar, RECORD)?.get(504).ok_or_else(cut_short)? != 0;
        }
        return overrides.apply(header, kind, size).map(Some);
    }
}

impl Overrides {
    fn parse_pax(&mut self, mut data: &[u8]) -> Option<()> {
        while data.first().is_some_and(|&byte| byte != 0) {
            let space = data.iter().position(|&byte| byte == b' ')?;
            let (record, rest) =
                data.split_at_checked(str::from_utf8(&data[..space]).ok()?.parse().ok()?)?;
            let pair = record.get(space + 1..)?.strip_suffix(b"\n")?;
            let (key, value) = pair.split_at(pair.iter().position(|&byte| byte == b'=')?);
            let value = &value[1..];
            match key {
                b"path" => self.name = Some(value.to_vec()),
                b"linkpath" => self.link = Some(value.to_vec()),
                b"size" => self.size = Some(str::from_utf8(value).ok()?.parse().ok()?),
                b"mtime" => self.modified = parse_time(value),
                _ => self.sparse |= key.starts_with(b"GNU.sparse."),
            }
            data = rest;
        }
        Some(())
    }

    fn apply(self, header: &Header, mut kind: Kind, size: u64) -> io::Result<(Member, Attributes)> {
        let mut name = self
            .name
            .unwrap_or_else(|| header.path_bytes().into_owned());
        let link = self
            .link
            .or_else(|| header.link_name_bytes().map(Into::into))
            .filter(|_| matches!(kind, Kind::Symlink | Kind::HardLink))
            .unwrap_or_default();
        let size = self.size.unwrap_or(size);
        if name.len().max(link.len()) > LONGEST_NAME || size > i64::MAX as u64 {
            return Err(bad("a name is longer than 64 KiB, or a size is impossible"));
        }
        // Before ustar, only the slash marked a directory.
        while name.len() > 1 && name.pop_if(|byte| *byte == b'/').is_some() {
            kind = if kind == Kind::File && size == 0 {
                Kind::Directory
            } else {
                kind
            };
        }
        let modified = self
            .modified
            .unwrap_or_else(|| FileTime::from_unix_time(header.mtime().unwrap_or(0) as i64, 0));
        let size = if matches!(kind, Kind::File | Kind::Other) {
            size
        } else {
            0
        };
        Ok((
            Member {
                name,
                kind,
                size,
                link,
            },
            Attributes {
                mode: header.mode().unwrap_or(0o600),
                modified,
            },
        ))
    }
}

/// Decimal seconds, perhaps negative, perhaps with a fraction.
fn parse_time(value: &[u8]) -> Option<FileTime> {
    let text = str::from_utf8(value).ok()?;
    let (seconds, fraction) = text.split_once('.').unwrap_or((text, ""));
    let total: i128 = format!("{seconds}{fraction:0<9.9}").parse().ok()?;
    Some(FileTime::from_unix_time(
        total.div_euclid(1_000_000_000).try_into().ok()?,
        total.rem_euclid(1_000_000_000) as u32,
    ))
}

#[cfg(test)]
mod tests {
    use super::super::member::tar_headers;
    use super::*;

    #[test]
    fn headers_hold_what_ustar_cannot() {
        for len in [1, 99, 100, 101, 985, 990, 991, 995] {
            for modified in [
                FileTime::from_unix_time(-2, 250_000_000),
                FileTime::from_unix_time(1 << 40, 1),
                FileTime::from_unix_time(7, 0),
            ] {
                let name: Vec<u8> = b"\xff\n=x".iter().cycle().take(len).copied().collect();
                let member = Member {
                    name,
                    kind: Kind::File,
                    size: 9 << 30,
                    link: Vec::new(),
                };
                let bytes = tar_headers(
                    &member,
                    Attributes {
                        mode: 0o640,
                        modified,
                    },
                    (3_000_000, 5),
                );
                let (back, attributes) = next_member(&mut &bytes[..]).unwrap().unwrap();
                assert_eq!(
                    (back, attributes.mode, attributes.modified),
                    (member, 0o640, modified)
                );
            }
        }
    }
}
