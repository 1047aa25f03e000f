//! One entry of an archive, and its tar headers.

use std::borrow::Cow;

use filetime::FileTime;
use tar::{EntryType, Header};

use super::RECORD;

/// The longest name or link target.
pub(crate) const LONGEST_NAME: usize = 64 << 10;

/// The values are those in the index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    File = 0,
    Directory = 1,
    Symlink = 2,
    HardLink = 3,
    /// A device, FIFO or sparse file in another program's tar.
    Other = 4,
}

/// What the index and the tar headers both say.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Member {
    /// Parts joined by `/`, with none at the end.
    pub name: Vec<u8>,
    pub kind: Kind,
    pub size: u64,
    pub link: Vec<u8>,
}

/// What only the tar headers say.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Attributes {
    pub mode: u32,
    pub modified: FileTime,
}

/// The parts of a name, without the empty ones and `.`.
pub(crate) fn parts(name: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    name.split(|&byte| byte == b'/')
        .filter(|part| !matches!(*part, [] | b"."))
}

/// The one way to write `name` as a relative path.
pub(crate) fn normalize(name: &[u8]) -> Cow<'_, [u8]> {
    if parts(name).map(|part| part.len() + 1).sum::<usize>() == name.len() + 1 {
        return name.into();
    }
    parts(name).collect::<Vec<&[u8]>>().join(&b'/').into()
}

/// The zeros that fill up the last record of `size` bytes.
pub(super) fn padding(size: u64) -> u64 {
    size.wrapping_neg() % RECORD
}

/// A ustar header, after a pax header for whatever does not fit it.
pub(super) fn tar_headers(
    member: &Member,
    attributes: Attributes,
    (user, group): (u32, u32),
) -> Vec<u8> {
    const ELEVEN_DIGITS: u64 = 0o777_7777_7777;
    const SEVEN_DIGITS: u64 = 0o777_7777;
    let (mut header, mut records) = (Header::new_ustar(), Vec::new());
    let name = [
        &member.name[..],
        if member.kind == Kind::Directory {
            b"/"
        } else {
            b""
        },
    ]
    .concat();
    if [&name, &member.link]
        .iter()
        .any(|text| text.len() > 100 && str::from_utf8(text).is_err())
    {
        add_record(&mut records, "hdrcharset", b"BINARY");
    }
    let fields = header.as_old_mut();
    for (key, text, field) in [
        ("path", &name, &mut fields.name),
        ("linkpath", &member.link, &mut fields.linkname),
    ] {
        field
            .iter_mut()
            .zip(text)
            .for_each(|(place, &byte)| *place = byte);
        if text.len() > field.len() {
            add_record(&mut records, key, text);
        }
    }
    let mut fit = |key: &str, value: u64, most: u64| {
        if value > most {
            add_record(&mut records, key, value.to_string().as_bytes());
        }
        if value > most { 0 } else { value }
    };
    header.set_size(fit("size", member.size, ELEVEN_DIGITS));
    header.set_uid(fit("uid", user.into(), SEVEN_DIGITS));
    header.set_gid(fit("gid", group.into(), SEVEN_DIGITS));
    let (seconds, nanoseconds) = (
        attributes.modified.unix_seconds(),
        attributes.modified.nanoseconds(),
    );
    let short_seconds = seconds.clamp(0, ELEVEN_DIGITS as i64);
    if (short_seconds, 0) != (seconds, nanoseconds) {
        let total = i128::from(seconds) * 1_000_000_000 + i128::from(nanoseconds);
        let time = format!(
            "{}{}.{:09}",
            if total < 0 { "-" } else { "" },
            total.abs() / 1_000_000_000,
            total.abs() % 1_000_000_000
        );
        add_record(&mut records, "mtime", time.as_bytes());
    }
    header.set_mtime(short_seconds as u64);
    header.set_mode(attributes.mode);
    header.set_entry_type(match member.kind {
        Kind::File | Kind::Other => EntryType::Regular,
        Kind::Directory => EntryType::Directory,
        Kind::Symlink => EntryType::Symlink,
        Kind::HardLink => EntryType::Link,
    });
    header.set_cksum();

    let mut bytes = Vec::new();
    if !records.is_empty() {
        // Starting as a copy, it costs the compressor little.
        let mut extended = header.clone();
        extended.as_old_mut().name.fill(0);
        extended.as_old_mut().name[..3].copy_from_slice(b"pax");
        extended.set_entry_type(EntryType::XHeader);
        extended.set_size(records.len() as u64);
        extended.set_cksum();
        bytes = [&extended.as_bytes()[..], &records].concat();
        bytes.resize(bytes.len().next_multiple_of(RECORD as usize), 0);
    }
    bytes.extend_from_slice(header.as_bytes());
    bytes
}

/// A pax record starts with its length, which counts its own digits.
fn add_record(records: &mut Vec<u8>, key: &str, value: &[u8]) {
    let rest = key.len() + value.len() + " =\n".len();
    let digits = |number: usize| number.ilog10() as usize + 1;
    records.extend(format!("{} {key}=", rest + digits(rest + digits(rest))).bytes());
    records.extend_from_slice(value);
    records.push(b'\n');
}
