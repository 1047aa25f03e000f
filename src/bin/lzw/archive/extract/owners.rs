//! Which user and group a member is meant for.

use crate::archive::tar::entry::Entry;
use crate::files::console::Console;
use crate::files::text::escape;
use crate::system;

/// Whose the extracted files are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Owners {
    /// The extracting user's, who has made no choice.
    Unspecified,
    ThisUser,
    /// The stored user and group: by name if there is one that this system knows, and else by number.
    StoredNames,
    StoredNumbers,
}

/// Finds this system's numbers for the owners' names in other programs' tars, and tells root when
/// owners are being lost.
#[derive(Default)]
pub(super) struct OwnerChooser {
    goes_by_names: bool,
    /// Whether root has yet to be told of `--same-owner`.
    may_hint: bool,
    user: LastLookUp,
    group: LastLookUp,
}

impl OwnerChooser {
    pub fn new(owners: Owners) -> Self {
        Self {
            goes_by_names: owners == Owners::StoredNames,
            may_hint: owners == Owners::Unspecified && system::is_root(),
            ..Self::default()
        }
    }

    pub fn choose(&mut self, entry: &mut Entry, console: &Console) {
        if self.goes_by_names {
            if let Some(id) = self.user.id_of(&entry.user_name, system::user_id) {
                entry.attributes.user = id.into();
            }
            if let Some(id) = self.group.id_of(&entry.group_name, system::group_id) {
                entry.attributes.group = id.into();
            }
        }
        if self.may_hint && entry.attributes.user != 0 {
            self.may_hint = false;
            let message = "this and any other files of other users now belong to root; use --same-owner -p to restore their owners";
            console.warn(&escape(&entry.member.name), message);
        }
    }
}

/// Neighbours mostly have the same owner, so the last answer is kept.
#[derive(Default)]
struct LastLookUp {
    name: Vec<u8>,
    id: Option<u32>,
}

impl LastLookUp {
    fn id_of(&mut self, name: &[u8], look_up: fn(&[u8]) -> Option<u32>) -> Option<u32> {
        if self.name != name {
            name.clone_into(&mut self.name);
            self.id = look_up(name);
        }
        self.id
    }
}
