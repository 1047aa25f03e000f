//! Decides what becomes of an archive's members when others are added.
//!
//! Nothing that is replaced stays behind, so that every program extracts the same tree from the result.

use std::collections::HashMap;
use std::rc::Rc;

use anyhow::{Result, bail};

use crate::archive::index::Index;
use crate::archive::member::{Member, MemberKind, NameKey, ancestors};
use crate::archive::relations::Relations;
use crate::files::text::escape;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Keep,
    Drop,
    /// Its data stays under this name, which was that of a hard link to it.
    Rename(Rc<Vec<u8>>),
    /// It is a hard link, and its data now has this name.
    Relink(Rc<Vec<u8>>),
}

/// The fate of each member of `old`, when it is followed by those of `new` that `new_fates` keeps.
/// It fails if a new file would cost the members of a directory.
pub(super) fn fates(old: &Index, new: &Index, new_fates: &[Fate]) -> Result<Vec<Fate>> {
    let mut names = TakenNames::default();
    old.for_each_member(|number, member| names.insert(member, number));
    new.for_each_member(|number, member| {
        if new_fates[number] == Fate::Keep {
            names.insert(member, old.member_count());
        }
    });

    let mut fates = vec![Fate::Keep; old.member_count()];
    let mut members = old.members();
    for (number, fate) in fates.iter_mut().enumerate() {
        let member = members.get(number);
        let is_new_leaf = |name: &&[u8]| names.uses_of(name).as_leaf as usize == old.member_count();
        if let Some(parent) = ancestors(&member.name).find(is_new_leaf) {
            bail!(
                "nothing was added, since {} would replace a directory and all that is stored in it",
                escape(parent)
            );
        }
        if names.displace(member, number) {
            *fate = Fate::Drop;
        }
    }
    drop(names);
    pass_data_to_links(old, &mut fates);
    Ok(fates)
}

/// Where a file is dropped and a hard link to it is not, the first such link takes over the data.
fn pass_data_to_links(old: &Index, fates: &mut [Fate]) {
    let mut members = old.members();
    for (link, holder) in Relations::of_some(old, |_| false).holders {
        match (&fates[link], &fates[holder]) {
            (Fate::Keep, Fate::Rename(heir)) => fates[link] = Fate::Relink(heir.clone()),
            (Fate::Keep, Fate::Drop) => {
                fates[holder] = Fate::Rename(members.get(link).name.clone().into());
                fates[link] = Fate::Drop;
            }
            _ => {}
        }
    }
}

/// The names that members take up.
#[derive(Default)]
struct TakenNames(HashMap<NameKey, LastUses>);

/// The numbers of the last members that use a name in each way, or zero. An index is too short to
/// hold 2^32 members.
#[derive(Clone, Copy, Default)]
struct LastUses {
    as_member: u32,
    /// As a member that nothing can be inside.
    as_leaf: u32,
    /// As a directory that leads to the member.
    as_parent: u32,
}

impl TakenNames {
    /// The numbers must not fall.
    fn insert(&mut self, member: &Member, number: usize) {
        let uses = self.0.entry(NameKey::of(&member.name[..])).or_default();
        uses.as_member = number as u32;
        if member.kind != MemberKind::Directory {
            uses.as_leaf = number as u32;
        }
        for parent in ancestors(&member.name) {
            self.0.entry(NameKey::of(parent)).or_default().as_parent = number as u32;
        }
    }

    fn uses_of(&self, name: &[u8]) -> LastUses {
        self.0.get(&NameKey::of(name)).copied().unwrap_or_default()
    }

    /// Whether later members leave no room for this one.
    fn displace(&self, member: &Member, number: usize) -> bool {
        let is_later = |other: u32| other as usize > number;
        let uses = self.uses_of(&member.name);
        is_later(uses.as_member)
            || member.kind != MemberKind::Directory && is_later(uses.as_parent)
            || ancestors(&member.name).any(|parent| is_later(self.uses_of(parent).as_leaf))
    }
}
