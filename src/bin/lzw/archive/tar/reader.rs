//! Finds the members of a tar, in any of its formats, in bounded memory.

use std::io::{self, BufRead, Read, Take};

use tar::{EntryType, Header};

use super::entry::Entry;
use super::header::{self, is_header, number, unsigned};
use super::input::{BadTar, Lookahead, RECORD, padding, skip};
use super::pax::{self, Overrides, SparseOverrides};
use super::sparse::{MOST_EXTENTS, SparseMap};
use crate::archive::extended::Extended;
use crate::archive::member::{Attributes, LONGEST_NAME, Member, MemberKind, NANOSECONDS, time_at};

// The type flags for which `EntryType` has no name.
const SOLARIS_PAX: u8 = b'X';
/// Its data lists the names in it.
const INCREMENTAL_DIRECTORY: u8 = b'D';
const CONTINUED_FILE: u8 = b'M';
const VOLUME_LABEL: u8 = b'V';

/// What comes next in a tar.
#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "all but the last is an entry")]
pub(crate) enum Next {
    /// Its data and padding follow, for the caller to consume.
    Entry(Entry),
    /// A record of zeros, which marks the end.
    EndRecord,
    /// The data ends between two members, with no such mark.
    EndOfData,
}

/// Reads headers from `input`.
pub(crate) struct Reader<R> {
    pub input: Lookahead<R>,
    /// What global pax headers have set for all later members.
    global: Overrides,
    most_extents: usize,
    is_ours: bool,
}

/// What the headers before a member's own have said of it.
#[derive(Default)]
struct Preamble {
    pax: Overrides,
    /// Whether it has a pax header as POSIX defines it.
    is_posix: bool,
    long_name: Option<Vec<u8>>,
    long_link: Option<Vec<u8>>,
}

impl<R: BufRead> Reader<R> {
    /// `memory_limit` bounds the sparse maps.
    pub fn new(input: R, memory_limit: u64) -> Self {
        // An extent takes 16 bytes, and its list may have doubled.
        let most_extents = (memory_limit / 32).min(MOST_EXTENTS as u64) as usize;
        Self {
            input: Lookahead::new(input),
            global: Overrides::default(),
            most_extents,
            is_ours: true,
        }
    }

    /// Whether this program wrote all the headers so far.
    pub fn is_ours(&self) -> bool {
        self.is_ours
    }

    /// Reads all the headers of the next member. An error has consumed at least one record, or is
    /// one of the input, or is [`BadTar::CutShort`].
    pub fn next(&mut self) -> io::Result<Next> {
        let mut preamble = Preamble {
            pax: self.global.clone(),
            ..Preamble::default()
        };
        let mut within_member = false;
        loop {
            let record = self.input.peek_record()?;
            if record.len() < RECORD && (within_member || header::is_cut_header(record)) {
                return Err(BadTar::CutShort.into());
            }
            if record.len() < RECORD {
                return Ok(Next::EndOfData);
            }
            let Some(header) = self.take_header()? else {
                return Ok(Next::EndRecord);
            };

            match header.entry_type() {
                EntryType::XGlobalHeader => {
                    self.read_global(&header, &mut preamble)?;
                    continue;
                }
                other if other.as_byte() == VOLUME_LABEL => {
                    read_data(&mut self.input, &header, |_| Ok(()))?;
                    preamble.pax = self.global.clone();
                    continue;
                }
                pax if pax == EntryType::XHeader || pax.as_byte() == SOLARIS_PAX => {
                    // Of several, the last one counts.
                    preamble.pax = self.global.clone();
                    preamble.pax.most_extents = self.most_extents;
                    read_data(&mut self.input, &header, |data| preamble.pax.read(data))?;
                    preamble.is_posix = pax == EntryType::XHeader;
                }
                EntryType::GNULongName => preamble.long_name = self.read_long_name(&header)?,
                EntryType::GNULongLink => preamble.long_link = self.read_long_name(&header)?,
                _ => return self.read_entry(&header, preamble).map(Next::Entry),
            }
            within_member = true;
        }
    }

    /// Consumes a whole record, which must be a header or all zeros.
    fn take_header(&mut self) -> io::Result<Option<Header>> {
        let header = Header::from_byte_slice(self.input.peek_record()?).clone();
        self.input.discard_held();
        if header.as_bytes() == &[0; RECORD] {
            return Ok(None);
        }
        if !is_header(header.as_bytes()) {
            return Err(BadTar::Malformed("no tar header where one should be").into());
        }
        self.is_ours &= header::is_ours(header.as_bytes());
        Ok(Some(header))
    }

    fn read_global(&mut self, header: &Header, preamble: &mut Preamble) -> io::Result<()> {
        read_data(&mut self.input, header, |data| self.global.read(data))?;
        self.global.sparse = SparseOverrides::default();
        self.global.extended = Extended::default();
        if self.global.fault.take().is_some() {
            return Err(BadTar::Malformed("a global pax header is malformed").into());
        }
        if !preamble.is_posix {
            preamble.pax = self.global.clone();
        }
        Ok(())
    }

    fn read_long_name(&mut self, header: &Header) -> io::Result<Option<Vec<u8>>> {
        read_data(&mut self.input, header, |data| pax::read_name(data))
    }

    fn read_entry(&mut self, header: &Header, mut preamble: Preamble) -> io::Result<Entry> {
        let member = describe(header, &mut preamble);
        let attributes = attributes(header, member.kind, &mut preamble.pax);
        let mut entry = Entry::new(member, attributes);
        entry.stored = self.stored_len(header, entry.member.kind, &preamble)?;
        entry.fault = preamble.pax.fault;
        if entry.fault.is_some() && entry.member.kind == MemberKind::File && entry.stored == 0 {
            // The size may have been in the records, and then the data would be read as headers.
            return Err(BadTar::Malformed("a pax header is malformed").into());
        }
        if entry.member.kind.is_device() {
            match device_numbers(header, &preamble.pax) {
                Some(numbers) => entry.device = numbers,
                None => entry.fault = Some("its device numbers are malformed"),
            }
        }
        let owner_name = |pax: Option<Vec<u8>>, field: Option<&[u8]>| {
            pax.map_or_else(|| field.unwrap_or_default().into(), Box::from)
        };
        entry.user_name = owner_name(preamble.pax.user_name, header.username_bytes());
        entry.group_name = owner_name(preamble.pax.group_name, header.groupname_bytes());
        if matches!(entry.member.kind, MemberKind::File | MemberKind::HardLink) {
            entry.member.size = entry.stored;
        }

        if entry.member.kind == MemberKind::File {
            match header.entry_type() {
                EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {}
                other if other.as_byte() == CONTINUED_FILE => {
                    entry.fault = Some("it is continued from another volume");
                }
                other => entry.unknown_type = Some(other.as_byte()),
            }
            self.read_sparse_map(header, preamble.pax.sparse, &mut entry)?;
        }
        if entry.member.name.len().max(entry.member.link.len()) > LONGEST_NAME {
            // What is left of the name is for the message.
            entry.member.name.truncate(100);
            entry.fault = Some("its name or link target is longer than 64 KiB");
        }
        Ok(entry)
    }

    /// How much data follows `header`. Only for a file can the size field be taken at its word.
    fn stored_len(
        &mut self,
        header: &Header,
        kind: MemberKind,
        preamble: &Preamble,
    ) -> io::Result<u64> {
        let stated = preamble.pax.size.map_or_else(|| stated_size(header), Ok);
        if kind == MemberKind::File || header.entry_type().as_byte() == INCREMENTAL_DIRECTORY {
            return stated;
        }
        let stated = stated.unwrap_or(0);
        // Before ustar, a link had its file's size and a directory any size, and neither had data.
        if stated == 0 || kind == MemberKind::Directory || !header::is_ustar(header) {
            return Ok(0);
        }
        if kind == MemberKind::HardLink && preamble.is_posix {
            return Ok(stated);
        }
        // Programs that write ustar do it both ways, and only the next record tells which.
        let next = self.input.peek_record()?;
        let is_data = next.len() == RECORD && next != [0; RECORD] && !is_header(next);
        Ok(if is_data { stated } else { 0 })
    }

    /// If `entry` is a sparse file, gives it its real size and its extents.
    fn read_sparse_map(
        &mut self,
        header: &Header,
        sparse: SparseOverrides,
        entry: &mut Entry,
    ) -> io::Result<()> {
        const UNKNOWN_FORM: &str = "it is a sparse file of an unknown form";
        let mut size = sparse.size;
        let mut map = SparseMap::new(self.most_extents);
        if header.entry_type() == EntryType::GNUSparse {
            let Some(gnu) = header.as_gnu() else {
                entry.fault = Some(UNKNOWN_FORM);
                return Ok(());
            };
            map.read_records(gnu, &mut self.input)?;
            size = unsigned(&gnu.realsize);
        } else {
            match (sparse.major_version.unwrap_or(0), sparse.map) {
                (0, None) if size.is_none() => return Ok(()),
                (0, in_records) => map = in_records.unwrap_or(map),
                (1, _) => entry.stored = map.read_lines(&mut self.input, entry.stored)?,
                _ => entry.fault = Some(UNKNOWN_FORM),
            }
        }

        if let Err(fault) = map.finish(size, entry) {
            entry.fault.get_or_insert(fault);
        }
        Ok(())
    }
}

/// Lets `read` take what it needs of the data after `header`, and passes over the rest and the padding.
fn read_data<T>(
    tar: &mut dyn BufRead,
    header: &Header,
    read: impl FnOnce(&mut Take<&mut dyn BufRead>) -> io::Result<T>,
) -> io::Result<T> {
    let len = stated_size(header)?;
    let mut data = Read::take(tar, len);
    let value = read(&mut data)?;
    let unread = data.limit();
    skip(data.into_inner(), unread + padding(len))?;
    Ok(value)
}

fn stated_size(header: &Header) -> io::Result<u64> {
    unsigned(&header.as_old().size).ok_or_else(|| BadTar::Malformed("a size is no number").into())
}

/// The member's names and kind, with a size of zero.
fn describe(header: &Header, preamble: &mut Preamble) -> Member {
    let mut name = (preamble.pax.sparse.name.take())
        .or(preamble.pax.name.take())
        .or(preamble.long_name.take())
        .unwrap_or_else(|| header::name(header));
    let ends_in_slash = name.ends_with(b"/");
    while (2..=LONGEST_NAME).contains(&name.len()) && name.ends_with(b"/") {
        name.pop();
    }

    let kind = match header.entry_type() {
        // Before ustar, only the slash marked a directory.
        EntryType::Regular | EntryType::Continuous if ends_in_slash => MemberKind::Directory,
        EntryType::Directory => MemberKind::Directory,
        other if other.as_byte() == INCREMENTAL_DIRECTORY => MemberKind::Directory,
        EntryType::Link => MemberKind::HardLink,
        EntryType::Symlink => MemberKind::Symlink,
        EntryType::Fifo => MemberKind::Fifo,
        EntryType::Char => MemberKind::CharacterDevice,
        EntryType::Block => MemberKind::BlockDevice,
        _ => MemberKind::File,
    };

    let mut link = Vec::new();
    if matches!(kind, MemberKind::Symlink | MemberKind::HardLink) {
        link = (preamble.pax.link.take())
            .or(preamble.long_link.take())
            .unwrap_or_else(|| header::text(&header.as_old().linkname).to_vec());
    }
    Member {
        name,
        kind,
        size: 0,
        link,
    }
}

/// A field that is no number costs only itself. Without a mode, the member is private.
fn attributes(header: &Header, kind: MemberKind, pax: &mut Overrides) -> Attributes {
    let fields = header.as_old();
    let private = if kind == MemberKind::Directory {
        0o700
    } else {
        0o600
    };
    let seconds = i128::from(number(&fields.mtime).unwrap_or(0));
    Attributes {
        mode: (number(&fields.mode).unwrap_or(private) & 0o7777) as u32,
        modified: pax.modified.unwrap_or(time_at(seconds * NANOSECONDS)),
        user: pax.user.or(unsigned(&fields.uid)).unwrap_or(0),
        group: pax.group.or(unsigned(&fields.gid)).unwrap_or(0),
        extended: std::mem::take(&mut pax.extended),
    }
}

fn device_numbers(header: &Header, pax: &Overrides) -> Option<[u32; 2]> {
    let bytes = header.as_bytes();
    let major = pax.major.or(unsigned(&bytes[header::DEVICE_MAJOR]))?;
    let minor = pax.minor.or(unsigned(&bytes[header::DEVICE_MINOR]))?;
    Some([major.try_into().ok()?, minor.try_into().ok()?])
}
