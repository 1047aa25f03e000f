//! The index: which members each frame holds. `docs/format.md` gives its bytes.

use std::collections::{HashMap, HashSet};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use lzw::skippable;

use super::member::{Kind, LONGEST_NAME, Member};

/// The payload ends with its own length and this, so that it can be found from the end of the file.
const MAGIC: [u8; 4] = *b"LZWI";
const TRAILER_LEN: usize = 8;
const VERSION: u8 = 1;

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
    pub members: Vec<Member>,
}

/// How a member stands to the others.
#[derive(Clone, Copy)]
pub(crate) struct Standing {
    /// Whether a later member has the same name.
    pub is_replaced: bool,
    /// For a hard link, the member that holds its data.
    pub holder: Option<usize>,
}

impl Index {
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
        self.frames.last().map_or(0, |last| last.bytes.end)
    }

    /// The standing of each member.
    pub fn resolve(&self) -> Vec<Standing> {
        self.resolve_some(|_| true)
    }

    /// Like [`Self::resolve`], but quicker, and right only for the members that `matters` picks.
    /// It must pick all of a name or none.
    pub fn resolve_some(&self, matters: impl Fn(usize) -> bool) -> Vec<Standing> {
        let link_targets: HashSet<&[u8]> = (self.members.iter())
            .filter(|member| member.kind == Kind::HardLink)
            .map(|member| &member.link[..])
            .collect();
        let mut latest = HashMap::<&[u8], usize>::new();
        let mut standings = Vec::<Standing>::new();
        for (number, member) in self.members.iter().enumerate() {
            let mut holder = None;
            if member.kind == Kind::HardLink {
                let target = latest.get(&member.link[..]);
                holder = target.map(|&target| standings[target].holder.unwrap_or(target));
            }
            standings.push(Standing {
                is_replaced: false,
                holder,
            });
            if (matters(number) || link_targets.contains(&member.name[..]))
                && let Some(earlier) = latest.insert(&member.name, number)
            {
                standings[earlier].is_replaced = true;
            }
        }
        standings
    }

    /// Writes the skippable frame.
    pub fn write(&self, out: &mut impl Write) -> Result<()> {
        let mut payload = vec![VERSION];
        let mut previous: &[u8] = &[];
        for frame in &self.frames {
            put_number(&mut payload, frame.len());
            put_number(&mut payload, frame.members.len() as u64);
            for member in &self.members[frame.members.clone()] {
                put_member(&mut payload, member, previous);
                previous = &member.name;
            }
        }
        let len = u32::try_from(payload.len() + TRAILER_LEN)
            .context("the archive's index would pass 4 GiB")?;
        payload.extend(len.to_le_bytes());
        payload.extend(MAGIC);
        Ok(skippable::write(out, &payload)?)
    }

    /// Reads the index at the end of `file`, if there is one. A damaged one is [`Corrupt`].
    pub fn read(file: &mut (impl Read + Seek), memory_limit: u64) -> Result<Option<Self>> {
        let Some((offset, payload)) = read_payload(file, memory_limit)? else {
            return Ok(None);
        };
        let mut budget = Budget {
            used: 0,
            limit: memory_limit,
        };
        budget.spend(payload.len())?;

        let version = payload[0];
        ensure!(
            version == VERSION,
            "written by a newer version of lzw (index version {version}); upgrade to read it"
        );
        match Self::parse(&payload[1..payload.len() - TRAILER_LEN], &mut budget)? {
            Some(index) if !index.frames.is_empty() && index.frames_end() == offset => {
                Ok(Some(index))
            }
            _ => bail!(Corrupt {
                offset,
                reason: "the archive's index does not match its frames"
            }),
        }
    }

    fn parse(mut body: &[u8], budget: &mut Budget) -> Result<Option<Self>> {
        let mut index = Self::default();
        while !body.is_empty() {
            let Some((len, count)) = take_number(&mut body).zip(take_number(&mut body)) else {
                return Ok(None);
            };
            for _ in 0..count {
                let previous = index.members.last().map_or(&[][..], |last| &last.name);
                let Some(member) = take_member(&mut body, previous) else {
                    return Ok(None);
                };
                // With room for the lists to double, and for what extraction keeps on each member.
                budget
                    .spend(4 * size_of::<Member>() + 2 * member.name.len() + member.link.len())?;
                index.members.try_reserve(1)?;
                index.members.push(member);
            }
            budget.spend(2 * size_of::<Frame>())?;
            index.frames.try_reserve(1)?;
            index.add_frame(len, count as usize);
        }
        Ok(Some(index))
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
    if magic != MAGIC {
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
    match skippable::read(file, limit) {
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

/// Names share their starts, so a small index can stand for much memory.
struct Budget {
    used: u64,
    limit: u64,
}

impl Budget {
    fn spend(&mut self, bytes: usize) -> Result<()> {
        self.used += bytes as u64;
        ensure!(
            self.used <= self.limit,
            "refused under --memory-limit: the index needs more than the memory limit of {} bytes",
            self.limit
        );
        Ok(())
    }
}

/// A name is stored without the start that it shares with the `previous` one.
fn put_member(out: &mut Vec<u8>, member: &Member, previous: &[u8]) {
    let pairs = member.name.iter().zip(previous);
    let shared = pairs.take_while(|(a, b)| a == b).count();
    let rest = &member.name[shared..];
    put_number(out, member.kind as u64);
    put_number(out, member.size);
    put_number(out, shared as u64);
    put_number(out, rest.len() as u64);
    put_number(out, member.link.len() as u64);
    out.extend_from_slice(rest);
    out.extend_from_slice(&member.link);
}

fn take_member(body: &mut &[u8], previous: &[u8]) -> Option<Member> {
    const KINDS: [Kind; 4] = [Kind::File, Kind::Directory, Kind::Symlink, Kind::HardLink];
    let kind = *KINDS.get(take_length(body)?)?;
    let size = take_number(body)?;
    let shared_len = take_length(body)?;
    let rest_len = take_length(body)?;
    let link_len = take_length(body)?;
    let name = [previous.get(..shared_len)?, body.split_off(..rest_len)?].concat();
    let link = body.split_off(..link_len)?.to_vec();
    (name.len() <= LONGEST_NAME).then_some(Member {
        name,
        kind,
        size,
        link,
    })
}

fn take_length(body: &mut &[u8]) -> Option<usize> {
    let len = usize::try_from(take_number(body)?).ok()?;
    (len <= LONGEST_NAME).then_some(len)
}

/// LEB128: seven bits a byte, the lowest first.
fn put_number(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

fn take_number(body: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..63).step_by(7) {
        let byte = *body.split_off_first()?;
        number |= u64::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}
