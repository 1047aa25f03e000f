//! The headers that we write: ustar, after a pax header for whatever does not fit it.

use std::ops::Range;

use tar::{EntryType, Header};

use super::entry::Entry;
use super::input::RECORD;
use super::pax::{add_record, format_time};
use super::{sparse, xattrs};
use crate::archive::member::{Attributes, MemberKind};

/// The two empty records that end a tar.
pub(crate) const END: [u8; 2 * RECORD] = [0; 2 * RECORD];
/// The most extents that a sparse file is stored in, since readers must hold them all.
pub(crate) const MOST_EXTENTS_WRITTEN: usize = sparse::MOST_EXTENTS / 4;

const NAME_FIELD_LEN: usize = 100;
const ELEVEN_DIGITS: u64 = 0o777_7777_7777;
const SEVEN_DIGITS: u64 = 0o777_7777;

/// Makes `entry` a sparse file, of which only `extents` are stored.
pub(crate) fn set_extents(entry: &mut Entry, extents: Vec<Range<u64>>) {
    entry.stored = sparse::data_len(&extents);
    entry.extents = Some(extents);
}

/// All that comes before the stored data of `entry`. A sparse file gets the form pax 1.0.
pub(crate) fn headers(entry: &Entry) -> Vec<u8> {
    let member = &entry.member;
    let mut builder = Builder {
        header: Header::new_ustar(),
        records: Vec::new(),
    };
    let mut name = member.name.clone();
    let mut map = Vec::new();
    if member.kind == MemberKind::Directory {
        name.push(b'/');
    }

    let is_sparse = entry.extents.is_some();
    let needs_charset =
        |text: &[u8]| (is_sparse || text.len() > NAME_FIELD_LEN) && str::from_utf8(text).is_err();
    if needs_charset(&name) || needs_charset(&member.link) {
        builder.add("hdrcharset", b"BINARY");
    }
    if let Some(extents) = &entry.extents {
        builder.add("GNU.sparse.major", b"1");
        builder.add("GNU.sparse.minor", b"0");
        builder.add("GNU.sparse.name", &name);
        builder.add("GNU.sparse.realsize", member.size.to_string().as_bytes());
        name = stand_in_name(&name);
        map = sparse::to_lines(extents, member.size);
        pad(&mut map);
    }

    builder.header.as_old_mut().name = builder.fit_text("path", &name);
    builder.header.as_old_mut().linkname = builder.fit_text("linkpath", &member.link);
    let size = builder.fit_number("size", map.len() as u64 + entry.stored, ELEVEN_DIGITS);
    builder.header.set_size(size);
    builder.set_attributes(&entry.attributes);
    if member.kind.is_device() {
        let [major, minor] = entry.device.map(u64::from);
        let major = builder.fit_number("SCHILY.devmajor", major, SEVEN_DIGITS);
        let minor = builder.fit_number("SCHILY.devminor", minor, SEVEN_DIGITS);
        let fields = builder.header.as_ustar_mut().expect("it was made as one");
        fields.set_device_major(major as u32);
        fields.set_device_minor(minor as u32);
    }
    builder.header.set_entry_type(entry_type(member.kind));

    let mut bytes = builder.finish();
    bytes.append(&mut map);
    bytes
}

struct Builder {
    header: Header,
    /// The content of the pax header.
    records: Vec<u8>,
}

impl Builder {
    fn add(&mut self, key: &str, value: &[u8]) {
        add_record(&mut self.records, key.as_bytes(), value);
    }

    /// What the header's field gets. A record has the whole text, if that is not all.
    fn fit_text(&mut self, key: &str, text: &[u8]) -> [u8; NAME_FIELD_LEN] {
        let mut field = [0; NAME_FIELD_LEN];
        let len = text.len().min(NAME_FIELD_LEN);
        field[..len].copy_from_slice(&text[..len]);
        if len < text.len() {
            self.add(key, text);
        }
        field
    }

    /// What the header's field gets: `value`, or zero if it is over `most` and goes in a record.
    fn fit_number(&mut self, key: &str, value: u64, most: u64) -> u64 {
        if value <= most {
            return value;
        }
        self.add(key, value.to_string().as_bytes());
        0
    }

    fn set_attributes(&mut self, attributes: &Attributes) {
        self.header.set_mode(attributes.mode);
        let user = self.fit_number("uid", attributes.user, SEVEN_DIGITS);
        self.header.set_uid(user);
        let group = self.fit_number("gid", attributes.group, SEVEN_DIGITS);
        self.header.set_gid(group);

        let time = attributes.modified;
        let seconds = time.unix_seconds().clamp(0, ELEVEN_DIGITS as i64);
        self.header.set_mtime(seconds as u64);
        if seconds != time.unix_seconds() || time.nanoseconds() != 0 {
            self.add("mtime", format_time(time).as_bytes());
        }
        xattrs::add_records(&mut self.records, &attributes.extended);
    }

    fn finish(mut self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(3 * RECORD);
        if !self.records.is_empty() {
            bytes.extend_from_slice(pax_header(self.records.len()).as_bytes());
            bytes.append(&mut self.records);
            pad(&mut bytes);
        }
        self.header.set_cksum();
        bytes.extend_from_slice(self.header.as_bytes());
        bytes
    }
}

/// It says nothing of its member, so that most are the same and cost the compressor little.
fn pax_header(len: usize) -> Header {
    let mut header = Header::new_ustar();
    header.as_old_mut().name[..3].copy_from_slice(b"pax");
    header.set_entry_type(EntryType::XHeader);
    header.set_mode(0o644);
    header.set_uid(0);
    header.set_gid(0);
    header.set_size(len as u64);
    header.set_cksum();
    header
}

/// Under this name a program that knows no sparse files puts the map and the data, so that they are
/// not taken for the file. It fits the header, since a `path` record could override the real name.
fn stand_in_name(name: &[u8]) -> Vec<u8> {
    let last_part = name.rsplit(|&byte| byte == b'/').next().unwrap_or(name);
    let mut stand_in = [b"GNUSparseFile.0/", last_part].concat();
    stand_in.truncate(NAME_FIELD_LEN);
    stand_in
}

fn entry_type(kind: MemberKind) -> EntryType {
    match kind {
        MemberKind::File => EntryType::Regular,
        MemberKind::Directory => EntryType::Directory,
        MemberKind::Symlink => EntryType::Symlink,
        MemberKind::HardLink => EntryType::Link,
        MemberKind::Fifo => EntryType::Fifo,
        MemberKind::CharacterDevice => EntryType::Char,
        MemberKind::BlockDevice => EntryType::Block,
    }
}

fn pad(bytes: &mut Vec<u8>) {
    bytes.resize(bytes.len().next_multiple_of(RECORD), 0);
}

#[cfg(test)]
mod tests {
    use filetime::FileTime;

    use super::super::reader::{Next, Reader};
    use super::*;
    use crate::archive::member::Member;

    fn large_file(name_len: usize, modified: FileTime) -> Entry {
        let member = Member {
            name: b"\xff\n=x".iter().cycle().take(name_len).copied().collect(),
            kind: MemberKind::File,
            size: 9 << 30,
            link: Vec::new(),
        };
        let attributes = Attributes {
            mode: 0o640,
            modified,
            user: 3_000_000,
            group: 5,
            extended: Default::default(),
        };
        Entry::new(member, attributes)
    }

    #[track_caller]
    fn assert_reads_back(entry: &Entry) {
        let bytes = headers(entry);
        let mut reader = Reader::new(&bytes[..], u64::MAX);
        let Next::Entry(back) = reader.next().unwrap() else {
            panic!("no entry");
        };
        assert_eq!(&back, entry);
        assert!(reader.is_ours());
        assert!(reader.input.peek_record().unwrap().is_empty());
    }

    #[test]
    fn headers_hold_what_ustar_cannot() {
        for len in [1, 99, 100, 101, 985, 990, 991, 995] {
            for (seconds, nanoseconds) in [(-2, 250_000_000), (1 << 40, 1), (7, 0)] {
                let modified = FileTime::from_unix_time(seconds, nanoseconds);
                assert_reads_back(&large_file(len, modified));
            }
        }
    }

    #[test]
    fn devices_and_extended_attributes_read_back() {
        let mut entry = large_file(1, FileTime::zero());
        entry.member.kind = MemberKind::BlockDevice;
        entry.member.size = 0;
        entry.stored = 0;
        entry.device = [259, 1 << 23];
        let extended = &mut entry.attributes.extended;
        extended.add_attribute(b"user.a=b%3D \xff\n".to_vec(), b"\0\n=".to_vec());
        extended.add_attribute(b"user.empty".to_vec(), Vec::new());
        assert_reads_back(&entry);
    }

    #[test]
    fn sparse_maps_read_back() {
        let many = (0..200).map(|n| n << 20..(n << 20) + 512).collect();
        let nearly_all = vec![0..512, 1024..9 << 30];
        for extents in [Vec::new(), many, nearly_all] {
            let mut entry = large_file(150, FileTime::zero());
            set_extents(&mut entry, extents);
            assert_reads_back(&entry);
        }
    }
}
