//! Decides what becomes of an archive's members when others are added.
//!
//! Nothing that is replaced stays behind, so that every program extracts the same tree from the result.

use std::collections::{HashMap, HashSet};

use crate::archive::index::Index;
use crate::archive::member::{Kind, Member, ancestors};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Keep,
    Drop,
    /// Its data stays under this name, which was that of a hard link to it.
    Rename(Vec<u8>),
    /// It is a hard link, and its data now has this name.
    Relink(Vec<u8>),
}

/// The fate of each member of `old`.
pub(super) fn fates<'a>(old: &'a Index, added: impl Iterator<Item = &'a Member>) -> Vec<Fate> {
    let mut later = LaterNames::default();
    added.for_each(|member| later.insert(member));

    let mut fates = vec![Fate::Keep; old.members.len()];
    for (member, fate) in old.members.iter().zip(&mut fates).rev() {
        if later.displace(member) {
            *fate = Fate::Drop;
        }
        later.insert(member);
    }
    pass_data_to_links(old, &mut fates);
    fates
}

/// Where a file is dropped and a hard link to it is not, the first such link takes over the data.
fn pass_data_to_links(old: &Index, fates: &mut [Fate]) {
    let mut heirs = HashMap::<usize, &Vec<u8>>::new();
    for (link, standing) in old.resolve().into_iter().enumerate() {
        let Some(holder) = standing.holder.filter(|_| fates[link] == Fate::Keep) else {
            continue;
        };
        if let Some(&heir) = heirs.get(&holder) {
            fates[link] = Fate::Relink(heir.clone());
        } else if fates[holder] == Fate::Drop {
            let name = &old.members[link].name;
            heirs.insert(holder, name);
            fates[holder] = Fate::Rename(name.clone());
            fates[link] = Fate::Drop;
        }
    }
}

/// The names that later members take up.
#[derive(Default)]
struct LaterNames<'a> {
    members: HashSet<&'a [u8]>,
    /// Of members that nothing can be inside.
    leaves: HashSet<&'a [u8]>,
    /// Of the directories that lead to members.
    parents: HashSet<&'a [u8]>,
}

impl<'a> LaterNames<'a> {
    fn insert(&mut self, member: &'a Member) {
        self.members.insert(&member.name);
        if member.kind != Kind::Directory {
            self.leaves.insert(&member.name);
        }
        self.parents.extend(ancestors(&member.name));
    }

    /// Whether they leave no room for `member`.
    fn displace(&self, member: &Member) -> bool {
        let name = &member.name[..];
        self.members.contains(name)
            || member.kind != Kind::Directory && self.parents.contains(name)
            || ancestors(name).any(|parent| self.leaves.contains(parent))
    }
}
