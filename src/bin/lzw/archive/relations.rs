//! How the members of an index stand to each other: which are replaced, and where hard links lead.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::index::Index;
use super::member::{MemberKind, NameKey};

pub(crate) struct Relations {
    /// For each member, whether a later one has the same name.
    pub is_replaced: Vec<bool>,
    /// For each hard link that leads somewhere, the member that holds its data.
    pub holders: BTreeMap<usize, usize>,
}

impl Relations {
    pub fn of_all(index: &Index) -> Self {
        Self::of_some(index, |_| true)
    }

    /// Quicker, and right only for the members that `matters` picks: all of a name, or none.
    pub fn of_some(index: &Index, matters: impl Fn(usize) -> bool) -> Self {
        let mut link_targets = HashSet::new();
        index.for_each_member(|_, member| {
            if member.kind == MemberKind::HardLink {
                link_targets.insert(NameKey::of(&member.link));
            }
        });

        let mut is_replaced = vec![false; index.member_count()];
        let mut holders = BTreeMap::new();
        let mut latest = HashMap::<NameKey, usize>::new();
        index.for_each_member(|number, member| {
            if member.kind == MemberKind::HardLink
                && let Some(target) = latest.get(&NameKey::of(&member.link))
            {
                holders.insert(number, *holders.get(target).unwrap_or(target));
            }
            if !matters(number) && link_targets.is_empty() {
                return;
            }
            let name = NameKey::of(&member.name);
            if (matters(number) || link_targets.contains(&name))
                && let Some(earlier) = latest.insert(name, number)
            {
                is_replaced[earlier] = true;
            }
        });
        Self {
            is_replaced,
            holders,
        }
    }
}
