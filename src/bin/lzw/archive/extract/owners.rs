//! Finds this system's numbers for the users and groups that other programs' tars name.

use std::collections::HashMap;

use crate::archive::acl::{self, Class};
use crate::archive::extended::{AclKind, Extended};
use crate::archive::member::NameKey;
use crate::archive::tar::entry::Entry;
use crate::system;

/// So many look-ups are remembered.
const MOST_NAMES: usize = 4096;

pub(super) struct Owners {
    /// Whether a stored number wins over the name beside it.
    prefers_numbers: bool,
    known: HashMap<NameKey, Option<u32>>,
}

impl Owners {
    pub fn new(prefers_numbers: bool) -> Self {
        Self {
            prefers_numbers,
            known: HashMap::new(),
        }
    }

    /// Gives `entry` the numbers for its names, and turns its ACLs into extended attributes.
    pub fn resolve(&mut self, entry: &mut Entry) {
        let attributes = &mut entry.attributes;
        for (class, name, id) in [
            (Class::User, &entry.user_name, &mut attributes.user),
            (Class::Group, &entry.group_name, &mut attributes.group),
        ] {
            if !self.prefers_numbers && !name.is_empty() {
                *id = self.look_up(class, name).map_or(*id, u64::from);
            }
        }
        for (kind, text) in std::mem::take(&mut attributes.extended.acls) {
            self.resolve_acl(kind, &text, &mut attributes.extended);
        }
    }

    /// GNU tar's text has no numbers beside the names, but it may store the attribute as well.
    fn resolve_acl(&mut self, kind: AclKind, text: &[u8], extended: &mut Extended) {
        let has_numbers = extended.attributes.contains_key(kind.attribute());
        if has_numbers && self.prefers_numbers {
            return;
        }
        let id_of = |class: Class, name: &[u8], stored: Option<u32>| {
            let preferred = stored.filter(|_| self.prefers_numbers);
            preferred.or_else(|| self.look_up(class, name)).or(stored)
        };
        match acl::from_text(text, id_of) {
            Ok(bytes) if kind == AclKind::Access && acl::is_mere_mode(&bytes) => {}
            Ok(bytes) => drop(extended.attributes.insert(kind.attribute().into(), bytes)),
            Err(_) if has_numbers => {}
            Err(error) => extended.fault = Some(format!("cannot set its ACL: {error}").into()),
        }
    }

    fn look_up(&mut self, class: Class, name: &[u8]) -> Option<u32> {
        if self.known.len() == MOST_NAMES {
            self.known.clear();
        }
        let id = self.known.entry(NameKey::of(&(class, name)));
        *id.or_insert_with(|| match class {
            Class::User => system::user_id(name),
            Class::Group => system::group_id(name),
        })
    }
}
