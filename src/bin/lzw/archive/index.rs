//! The index: which members each frame holds. `docs/format.md` gives its bytes.

use std::collections::{HashMap, HashSet};
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use super::member::{Kind, LONGEST_NAME, Member};
use anyhow::{Context, Result, bail, ensure};
use lzw::skippable;

/// The payload ends with its own length and this, so that it can be found from the end of the file.
const MAGIC: [u8; 4] = *b"LZWI";
const TRAILER_LEN: usize = 8;
const VERSION: u8 = 1;

/// Damage that the archive's own checks found.
#[derive(Debug, thiserror::Error)]
#[error("corrupt data at offset {0}: {1}")]
pub(crate) struct Corrupt(pub u64, pub &'static str);

pub(crate) struct Frame {
    /// Where it lies in the archive.
    pub bytes: Range<u64>,
    /// Which members it holds.
    pub members: Range<usize>,
}

#[derive(Default)]
pub(crate) struct Index {
    pub frames: Vec<Frame>,
    pub members: Vec<Member>,
}

impl Index {
    /// Adds a frame of `len` bytes that holds the next `count` members.
    pub fn add_frame(&mut self, len: u64, count: usize) {
        let (start, first) = self
            .frames
            .last()
            .map_or((0, 0), |last| (last.bytes.end, last.members.end));
        self.frames.push(Frame {
            bytes: start..start.saturating_add(len),
            members: first..first + count,
        });
    }

    /// For each member, whether it is the last of its name; and for a hard link, the member that
    /// holds its data.
    pub fn resolve(&self) -> Vec<(bool, Option<usize>)> {
        self.resolve_some(|_| true)
    }

    /// Like [`Self::resolve`], but quicker, and right only for the members that `matters` picks.
    /// It must pick all of a name or none.
    pub fn resolve_some(&self, matters: impl Fn(usize) -> bool) -> Vec<(bool, Option<usize>)> {
        let links = self
            .members
            .iter()
            .filter(|member| member.kind == Kind::HardLink);
        let targets: HashSet<&[u8]> = links.map(|member| &member.link[..]).collect();
        let (mut latest, mut resolved) = (
            HashMap::<&[u8], usize>::new(),
            Vec::<(bool, Option<usize>)>::new(),
        );
        for (number, member) in self.members.iter().enumerate() {
            let target = latest
                .get(&member.link[..])
                .filter(|_| member.kind == Kind::HardLink);
            resolved.push((
                true,
                target.map(|&target| resolved[target].1.unwrap_or(target)),
            ));
            if (matters(number) || targets.contains(&member.name[..]))
                && let Some(earlier) = latest.insert(&member.name, number)
            {
                resolved[earlier].0 = false;
            }
        }
        resolved
    }

    /// The whole skippable frame.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let (mut payload, mut previous) = (vec![VERSION], &[][..]);
        for frame in &self.frames {
            put_number(&mut payload, frame.bytes.end - frame.bytes.start);
            put_number(&mut payload, frame.members.len() as u64);
            for member in &self.members[frame.members.clone()] {
                let shared = member
                    .name
                    .iter()
                    .zip(previous)
                    .take_while(|(a, b)| a == b)
                    .count();
                for number in [
                    member.kind as u64,
                    member.size,
                    shared as u64,
                    (member.name.len() - shared) as u64,
                    member.link.len() as u64,
                ] {
                    put_number(&mut payload, number);
                }
                payload.extend_from_slice(&member.name[shared..]);
                payload.extend_from_slice(&member.link);
                previous = &member.name;
            }
        }
        let len = u32::try_from(payload.len() + TRAILER_LEN)
            .context("the archive's index would pass 4 GiB")?;
        payload.extend(len.to_le_bytes().into_iter().chain(MAGIC));
        let mut bytes = Vec::new();
        skippable::write(&mut bytes, &payload)?;
        Ok(bytes)
    }

    /// Reads the index at the end of `file`, if there is one.
    pub fn read(file: &mut (impl Read + Seek), memory_limit: u64) -> Result<Option<Self>> {
        let Some(trailer_at) = file.seek(SeekFrom::End(0))?.checked_sub(TRAILER_LEN as u64) else {
            return Ok(None);
        };
        let mut trailer = [[0; 4]; 2];
        file.seek(SeekFrom::Start(trailer_at))?;
        file.read_exact(trailer.as_flattened_mut())?;
        if trailer[1] != MAGIC {
            return Ok(None);
        }
        let len = u32::from_le_bytes(trailer[0]);
        let at = (trailer_at + TRAILER_LEN as u64)
            .checked_sub(u64::from(len) + skippable::HEADER_LEN as u64);
        let damaged = || Corrupt(at.unwrap_or(trailer_at), "the archive's index is damaged");
        let at = at.ok_or_else(damaged)?;
        file.seek(SeekFrom::Start(at))?;
        let mut budget = Budget {
            used: 0,
            limit: memory_limit,
        };
        let payload = match skippable::read(file, memory_limit) {
            Err(error) if error.is_damage() => return Err(damaged().into()),
            result => result?,
        };
        budget.spend(payload.len())?;
        let body = payload
            .len()
            .checked_sub(TRAILER_LEN)
            .filter(|_| payload.len() == len as usize)
            .map(|end| &payload[..end]);
        match body.and_then(<[u8]>::split_first).ok_or_else(damaged)? {
            (&VERSION, body) => match Self::parse(body, &mut budget)? {
                Some(index) if index.frames.last().is_some_and(|last| last.bytes.end == at) => {
                    Ok(Some(index))
                }
                _ => bail!(Corrupt(at, "the archive's index does not match its frames")),
            },
            (&number, _) => bail!(
                "written by a newer version of lzw (index version {number}); upgrade to read it"
            ),
        }
    }

    fn parse(mut body: &[u8], budget: &mut Budget) -> Result<Option<Self>> {
        let mut index = Self::default();
        while !body.is_empty() {
            let Some((len, count)) = take_number(&mut body).zip(take_number(&mut body)) else {
                return Ok(None);
            };
            for _ in 0..count {
                let Some(member) = take_member(
                    &mut body,
                    index.members.last().map_or(&[], |last| &last.name),
                ) else {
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

fn take_member(body: &mut &[u8], previous: &[u8]) -> Option<Member> {
    let kind = *[Kind::File, Kind::Directory, Kind::Symlink, Kind::HardLink]
        .get(usize::try_from(take_number(body)?).ok()?)?;
    let size = take_number(body)?;
    let mut length = || {
        usize::try_from(take_number(body)?)
            .ok()
            .filter(|&len| len <= LONGEST_NAME)
    };
    let (shared, rest, link) = (length()?, length()?, length()?);
    let name = [previous.get(..shared)?, body.split_off(..rest)?].concat();
    Some(Member {
        name,
        kind,
        size,
        link: body.split_off(..link)?.to_vec(),
    })
    .filter(|member| member.name.len() <= LONGEST_NAME)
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
