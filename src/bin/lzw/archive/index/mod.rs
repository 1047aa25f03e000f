//! The index: which members each frame holds. `docs/format.md` gives its bytes.

mod members;

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use lzw::skippable;

use super::member::{Member, MemberKind};
use crate::files::budget::{Budget, Limit};
use crate::files::magic::INDEX_MAGIC;
pub(crate) use members::MemberCursor;
use members::{put_member, put_number, take_member, take_number};

/// The payload ends with its own length and this, so that it can be found from the end of the file.
const TRAILER_LEN: usize = 8;
/// Version 1 differs only in that it has no FIFOs or devices.
const VERSION: u8 = 2;
/// The length of the skippable frame that opens an archive.
const OPENING_LEN: u64 = (skippable::HEADER_LEN + skippable::OPENING.len()) as u64;

const TOO_LONG: &str = "the archive's index would pass 4 GiB";

/// What a member counts against the memory limit beside its names: its share of [`super::relations`], and
/// of what extraction keeps on it.
const MEMBER_MEMORY: usize = 160;
/// What a hard link counts on top of that.
const LINK_MEMORY: usize = 160;

/// Damage that the archive's own checks found.
#[derive(Debug, thiserror::Error)]
#[error("corrupt data at offset {offset}: {reason}")]
pub(crate) struct Corrupt {
    pub offset: u64,
    pub reason: &'static str,
}

pub(crate) struct Frame {
    /// Where it lies in the archive.
    pub bytes: Range<u64>,
    /// Which members it holds.
    pub members: Range<usize>,
}

impl Frame {
    /// Its length in the archive.
    pub fn len(&self) -> u64 {
        self.bytes.end - self.bytes.start
    }
}

#[derive(Default)]
pub(crate) struct Index {
    pub frames: Vec<Frame>,
    /// Where the first of `frames` starts: after the opening, if the archive has one.
    start: u64,
    /// The members of all frames, encoded.
    members: Vec<u8>,
    member_count: usize,
    last_name: Vec<u8>,
}

impl Index {
    /// Writes the opening of a new archive, which tells any decoder that an index must follow.
    /// Without it, an archive that is cut between two frames would pass for a whole stream.
    pub fn begin(out: &mut impl Write) -> Result<Self> {
        skippable::write(out, skippable::OPENING)?;
        Ok(Self {
            start: OPENING_LEN,
            ..Self::default()
        })
    }

    pub fn add_member(&mut self, member: &Member) -> Result<()> {
        ensure!(u32::try_from(self.members.len()).is_ok(), TOO_LONG);
        put_member(&mut self.members, member, &self.last_name)?;
        self.last_name.clone_from(&member.name);
        self.member_count += 1;
        Ok(())
    }

    /// Adds a frame of `len` bytes that holds the next `count` members.
    pub fn add_frame(&mut self, len: u64, count: usize) {
        let start = self.frames_end();
        let first = self.frames.last().map_or(0, |last| last.members.end);
        self.frames.push(Frame {
            bytes: start..start.saturating_add(len),
            members: first..first + count,
        });
    }

    /// Where the frames end and the index starts.
    pub fn frames_end(&self) -> u64 {
        self.frames.last().map_or(self.start, |last| last.bytes.end)
    }

    pub fn member_count(&self) -> usize {
        self.member_count
    }

    pub fn members(&self) -> MemberCursor<'_> {
        MemberCursor::new(&self.members)
    }

    /// Shows each member to `visit`, with its number.
    pub fn for_each_member(&self, mut visit: impl FnMut(usize, &Member)) {
        let mut members = self.members();
        for number in 0..self.member_count {
            visit(number, members.get(number));
        }
    }

    /// Writes the skippable frame.
    pub fn write(&self, out: &mut impl Write) -> Result<()> {
        let mut payload = vec![VERSION];
        if self.start > 0 {
            // The opening stands in the index as a frame without members.
            put_number(&mut payload, self.start);
            put_number(&mut payload, 0);
        }
        let mut members = self.members();
        for frame in &self.frames {
            put_number(&mut payload, frame.len());
            put_number(&mut payload, frame.members.len() as u64);
            payload.extend_from_slice(members.pass(frame.members.end));
        }
        let len = u32::try_from(payload.len() + TRAILER_LEN).context(TOO_LONG)?;
        payload.extend(len.to_le_bytes());
        payload.extend(INDEX_MAGIC);
        Ok(skippable::write(out, &payload)?)
    }

    /// Reads the index at the end of `file`, if there is one. It may be [`Corrupt`], or over a [`Limit`].
    pub fn read(file: &mut (impl Read + Seek), memory_limit: u64) -> Result<Option<Self>> {
        let Some((offset, payload)) = read_payload(file, memory_limit)? else {
            return Ok(None);
        };
        let version = payload[0];
        ensure!(
            version <= VERSION,
            "written by a newer version of lzw (index version {version}); upgrade to read it"
        );
        let index = Self::parse(&payload[1..payload.len() - TRAILER_LEN], memory_limit)?;
        let index = index.filter(|index| !index.frames.is_empty() && index.frames_end() == offset);
        let index = index.ok_or(Corrupt {
            offset,
            reason: "the archive's index does not match its frames",
        })?;
        if index.start > 0 {
            check_opening(file)?;
        }
        Ok(Some(index))
    }

    /// `None` if `body` is malformed.
    fn parse(mut body: &[u8], memory_limit: u64) -> Result<Option<Self>> {
        // Names share their starts, so a small index can stand for much memory and work.
        let memory = Budget::new(Limit::Index(memory_limit));
        let spend = |bytes: usize| memory.spend(bytes as u64);
        spend(2 * body.len())?;

        let mut index = Self::default();
        index.members.try_reserve_exact(body.len())?;
        let mut member = Member::default();
        while !body.is_empty() {
            let Some((len, count)) = take_number(&mut body).zip(take_number(&mut body)) else {
                return Ok(None);
            };
            if (index.frames_end(), len, count) == (0, OPENING_LEN, 0) {
                index.start = OPENING_LEN;
                continue;
            }
            let before = body;
            for _ in 0..count {
                if take_member(&mut body, &mut member).is_none() {
                    return Ok(None);
                }
                spend(MEMBER_MEMORY + member.name.len())?;
                if member.kind == MemberKind::HardLink {
                    spend(LINK_MEMORY + member.name.len())?;
                }
            }
            let encoded = &before[..before.len() - body.len()];
            index.members.extend_from_slice(encoded);
            index.member_count += count as usize;

            // With room for the list to double.
            spend(2 * size_of::<Frame>())?;
            index.frames.try_reserve(1)?;
            index.add_frame(len, count as usize);
        }
        index.last_name = member.name;
        Ok(Some(index))
    }
}

/// No frame covers the opening, so nothing else would notice damage to it.
fn check_opening(file: &mut (impl Read + Seek)) -> Result<()> {
    file.rewind()?;
    match skippable::read(file, OPENING_LEN) {
        Ok(payload) if payload == skippable::OPENING => Ok(()),
        Err(error @ lzw::Error::Io(_)) => Err(error.into()),
        _ => bail!(Corrupt {
            offset: 0,
            reason: "the archive's opening is damaged"
        }),
    }
}

/// The offset of the index, and its payload, which is longer than the trailer.
fn read_payload(file: &mut (impl Read + Seek), limit: u64) -> Result<Option<(u64, Vec<u8>)>> {
    let end = end_before_zeros(file)?;
    let Some(trailer_offset) = end.checked_sub(TRAILER_LEN as u64) else {
        return Ok(None);
    };
    let mut trailer = [[0; 4]; 2];
    file.seek(SeekFrom::Start(trailer_offset))?;
    file.read_exact(trailer.as_flattened_mut())?;
    let [len, magic] = trailer;
    if magic != INDEX_MAGIC {
        return Ok(None);
    }

    let damaged = |offset: u64| Corrupt {
        offset,
        reason: "the archive's index is damaged",
    };
    let len = u32::from_le_bytes(len) as usize;
    let offset = end.checked_sub(len as u64 + skippable::HEADER_LEN as u64);
    let offset = offset.ok_or(damaged(trailer_offset))?;
    file.seek(SeekFrom::Start(offset))?;
    // It is held twice while it is parsed.
    match skippable::read(file, limit / 2) {
        Err(lzw::Error::MemoryLimit { .. }) => Err(Limit::Index(limit).into()),
        Ok(payload) if payload.len() == len && len > TRAILER_LEN => Ok(Some((offset, payload))),
        Err(error) if !error.is_damage() => Err(error.into()),
        _ => Err(damaged(offset).into()),
    }
}

/// The length of `file` without the zeros that a tape, or tar writing to a pipe, pads it with.
fn end_before_zeros(file: &mut (impl Read + Seek)) -> io::Result<u64> {
    let mut buffer = [0; 16 << 10];
    let mut end = file.seek(SeekFrom::End(0))?;
    while end > 0 {
        let start = end.saturating_sub(buffer.len() as u64);
        let piece = &mut buffer[..(end - start) as usize];
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(piece)?;
        if let Some(last) = piece.iter().rposition(|&byte| byte != 0) {
            return Ok(start + last as u64 + 1);
        }
        end = start;
    }
    Ok(0)
}
