//! A member's extended attributes and ACLs.

use std::collections::BTreeMap;

use super::acl;
use crate::system::{self, ExtendedAttribute, FileRef, Links};

/// The limit for one member. bsdtar refuses a larger pax header.
pub(crate) const MOST_BYTES: usize = 1 << 20;
/// What each attribute counts beside its name and value, for its record and its place in memory.
const OVERHEAD: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum AclKind {
    /// Who may use the file.
    Access,
    /// What new files in the directory inherit.
    Default,
}

impl AclKind {
    /// The extended attribute in which Linux keeps it.
    pub fn attribute(self) -> &'static [u8] {
        match self {
            Self::Access => b"system.posix_acl_access",
            Self::Default => b"system.posix_acl_default",
        }
    }

    pub fn of_attribute(name: &[u8]) -> Option<Self> {
        [Self::Access, Self::Default]
            .into_iter()
            .find(|kind| kind.attribute() == name)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Extended {
    /// The value for each name. Capabilities are among them.
    pub attributes: BTreeMap<Vec<u8>, Vec<u8>>,
    /// As text, which may name users and groups.
    pub acls: BTreeMap<AclKind, Vec<u8>>,
    /// Why some are missing. The member's content is of use all the same.
    pub fault: Option<Box<str>>,
    size: usize,
}

impl Extended {
    pub fn of_file(file: FileRef, links: Links) -> Self {
        let mut extended = Self::default();
        let attributes = system::read_attributes(file, links).unwrap_or_else(|error| {
            extended.fault = Some(format!("cannot read its extended attributes: {error}").into());
            Vec::new()
        });
        for ExtendedAttribute { name, value } in attributes {
            match AclKind::of_attribute(&name) {
                Some(kind) => extended.add_acl(kind, acl::to_text(&value)),
                None => extended.add_attribute(name, value),
            }
        }
        extended
    }

    /// Labels stay out, since a system gives its own to every file.
    pub fn add_attribute(&mut self, name: Vec<u8>, value: Vec<u8>) {
        // bsdtar writes each in two forms.
        let is_new = !self.attributes.contains_key(&name);
        if is_new && !system::is_label(&name) && self.admits(name.len() + value.len()) {
            self.attributes.insert(name, value);
        }
    }

    pub fn add_acl(&mut self, kind: AclKind, text: Vec<u8>) {
        if !text.is_empty() && self.admits(text.len()) {
            self.acls.insert(kind, text);
        }
    }

    /// What it counts against [`MOST_BYTES`].
    pub fn size(&self) -> usize {
        self.size
    }

    /// Whether its file may have an ACL, so that the mode alone does not say who may use that.
    pub fn may_have_acl(&self) -> bool {
        self.fault.is_some()
            || self.acls.contains_key(&AclKind::Access)
            || self.attributes.contains_key(AclKind::Access.attribute())
    }

    fn admits(&mut self, len: usize) -> bool {
        let size = self.size + OVERHEAD + len;
        if size > MOST_BYTES {
            let fault = "its extended attributes pass the limit of 1 MiB, so some are left out";
            self.fault = Some(fault.into());
            return false;
        }
        self.size = size;
        true
    }
}
