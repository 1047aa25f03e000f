//! The members of an index. They stay in memory as the file has them, which takes far less
//! room, and so they are read in order.

use anyhow::{Result, ensure};

use crate::archive::member::{LONGEST_NAME, Member, MemberKind};
use crate::files::text::escape;

const KINDS: [MemberKind; 7] = [
    MemberKind::File,
    MemberKind::Directory,
    MemberKind::Symlink,
    MemberKind::HardLink,
    MemberKind::Fifo,
    MemberKind::CharacterDevice,
    MemberKind::BlockDevice,
];

/// Decodes one member after another.
pub(crate) struct MemberCursor<'a> {
    all: &'a [u8],
    rest: &'a [u8],
    current: Member,
    /// How many members come before `rest`.
    passed: usize,
}

impl<'a> MemberCursor<'a> {
    /// `encoded` must be sound.
    pub(super) fn new(encoded: &'a [u8]) -> Self {
        Self {
            all: encoded,
            rest: encoded,
            current: Member::default(),
            passed: 0,
        }
    }

    /// The member of this number, which must exist. To go back is to start again.
    pub fn get(&mut self, number: usize) -> &Member {
        if number + 1 < self.passed {
            *self = Self::new(self.all);
        }
        self.pass(number + 1);
        &self.current
    }

    /// Goes on until `count` members are passed in all, and returns the bytes of those just passed.
    pub(super) fn pass(&mut self, count: usize) -> &'a [u8] {
        let before = self.rest;
        while self.passed < count {
            take_member(&mut self.rest, &mut self.current).expect("the members were checked");
            self.passed += 1;
        }
        &before[..before.len() - self.rest.len()]
    }
}

/// A name is stored without the start that it shares with the `previous` one. It refuses what
/// [`take_member`] would.
pub(super) fn put_member(out: &mut Vec<u8>, member: &Member, previous: &[u8]) -> Result<()> {
    ensure!(
        i64::try_from(member.size).is_ok()
            && member.name.len().max(member.link.len()) <= LONGEST_NAME,
        "an index cannot hold the size or names of {}",
        escape(&member.name)
    );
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
    Ok(())
}

/// Turns `member` from the previous one into the next. `None` if the bytes are not a member.
pub(super) fn take_member(body: &mut &[u8], member: &mut Member) -> Option<()> {
    member.kind = *KINDS.get(take_length(body)?)?;
    member.size = take_number(body)?;
    let shared_len = take_length(body).filter(|&len| len <= member.name.len())?;
    let rest_len = take_length(body).filter(|&len| shared_len + len <= LONGEST_NAME)?;
    let link_len = take_length(body)?;
    member.name.truncate(shared_len);
    member.name.extend_from_slice(body.split_off(..rest_len)?);
    body.split_off(..link_len)?.clone_into(&mut member.link);
    Some(())
}

fn take_length(body: &mut &[u8]) -> Option<usize> {
    let len = usize::try_from(take_number(body)?).ok()?;
    (len <= LONGEST_NAME).then_some(len)
}

pub(super) fn put_number(out: &mut Vec<u8>, number: u64) {
    leb128::write::unsigned(out, number).expect("writing to a vector cannot fail");
}

/// The format's numbers have at most 63 bits.
pub(super) fn take_number(body: &mut &[u8]) -> Option<u64> {
    let number = leb128::read::unsigned(body).ok()?;
    i64::try_from(number).is_ok().then_some(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_member_is_either_read_back_or_refused() {
        let member = |kind: MemberKind, size: u64, name_len: usize, link_len: usize| Member {
            name: vec![b'n'; name_len],
            kind,
            size,
            link: vec![b'l'; link_len],
        };
        let largest = member(
            MemberKind::HardLink,
            u64::MAX / 2,
            LONGEST_NAME,
            LONGEST_NAME,
        );
        let mut bytes = Vec::new();
        put_member(&mut bytes, &largest, b"").unwrap();
        assert_eq!(MemberCursor::new(&bytes).get(0), &largest);

        for refused in [
            member(MemberKind::File, 1 << 63, 1, 0),
            member(MemberKind::File, 0, LONGEST_NAME + 1, 0),
            member(MemberKind::Symlink, 0, 1, LONGEST_NAME + 1),
        ] {
            assert!(put_member(&mut bytes, &refused, b"").is_err());
        }
    }
}
