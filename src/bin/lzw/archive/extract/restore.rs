//! Gives an extracted member its owner, mode, time and extended attributes.
//!
//! As in GNU tar, root gets modes as they are stored, and others under their umask. Unlike there, what
//! gives privilege takes `-p` for root too.

use std::io;
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use anyhow::{Context, Result, anyhow, ensure};
use filetime::FileTime;

use super::directories::Origin;
use crate::archive::extended::AclKind;
use crate::archive::member::{Attributes, MemberKind};
use crate::files::access::{drop_widening_acl, for_another_group};
use crate::files::text::escape;
use crate::system::{self, FileInfo, FileRef};

const PERMISSIONS: u32 = 0o777;
const STICKY: u32 = 0o1000;
const SET_GROUP_ID: u32 = 0o2000;
const SET_USER_ID: u32 = 0o4000;
const SET_ID: u32 = SET_USER_ID | SET_GROUP_ID;
/// While a directory is filled, its owner needs these.
const OWNER_ACCESS: u32 = 0o700;
const GROUP_AND_OTHERS: u32 = 0o077;

/// The rules of a run.
#[derive(Clone, Copy)]
pub(crate) struct Restorer {
    pub sets_owner: bool,
    /// Whether `-p` was given.
    pub preserves_all: bool,
    pub is_root: bool,
}

/// What a member should have got, and did not.
#[derive(Default)]
pub(super) struct Shortfalls(pub Vec<anyhow::Error>);

impl Shortfalls {
    /// Returns whether all went well.
    fn note(&mut self, result: Result<()>) -> bool {
        result.map_err(|error| self.0.push(error)).is_ok()
    }
}

impl Restorer {
    /// Both steps, for a member that has its name.
    pub(super) fn restore(
        self,
        file: FileRef,
        kind: MemberKind,
        attributes: &Attributes,
    ) -> Shortfalls {
        let mut shortfalls = self.restore_access(file, kind, attributes);
        self.hand_over(file, kind, attributes, &mut shortfalls);
        shortfalls
    }

    /// The first step: all but the user and the privileges, for a file that is still ours to write.
    pub(super) fn restore_access(
        self,
        file: FileRef,
        kind: MemberKind,
        attributes: &Attributes,
    ) -> Shortfalls {
        let extended = &attributes.extended;
        let mut shortfalls = Shortfalls(extended.fault.iter().map(|f| anyhow!("{f}")).collect());
        shortfalls.note(set_time(file, attributes.modified).context("cannot set its time"));
        let has_group = shortfalls.note(self.set_owner(file, None, Some(attributes.group)));
        for (name, value) in &extended.attributes {
            if !is_privileged(name) && name != AclKind::Access.attribute() {
                shortfalls.note(self.set_attribute(file, name, value));
            }
        }
        if kind == MemberKind::Symlink {
            return shortfalls;
        }

        let mut mode = self.allowed(attributes.mode, kind);
        if extended.may_have_acl() {
            // The ACL sets these bits. Without it, they might admit someone whom it keeps out.
            mode &= !GROUP_AND_OTHERS;
        } else if !has_group {
            mode = for_another_group(mode);
        }
        let inherited = self.drop_inherited_acls(file, kind, attributes, mode);
        let mode_set = inherited.and_then(|()| self.set_mode(file, kind, mode));
        shortfalls.note(mode_set.context("cannot set its mode"));

        let acl = AclKind::Access.attribute();
        if has_group && let Some(value) = extended.attributes.get(acl) {
            shortfalls.note(self.set_attribute(file, acl, value));
        }
        shortfalls
    }

    /// The second step. It must wait until the file has its name: with `CAP_CHOWN` alone, a process can
    /// neither link a file that it has given away nor set its mode. The privileges come last, since any
    /// change of owner clears them.
    pub(super) fn hand_over(
        self,
        file: FileRef,
        kind: MemberKind,
        attributes: &Attributes,
        shortfalls: &mut Shortfalls,
    ) {
        shortfalls.note(self.set_owner(file, Some(attributes.user), None));

        let has_no_use_for_set_id = matches!(kind, MemberKind::Directory | MemberKind::Symlink);
        if attributes.mode & SET_ID != 0 && !has_no_use_for_set_id {
            let grant = || set_id_bits(file, attributes);
            shortfalls.note(self.grant("set-ID bits", grant));
        }
        for (name, value) in &attributes.extended.attributes {
            if is_privileged(name) {
                let grant = || self.set_attribute(file, name, value);
                shortfalls.note(self.grant(&escape(name), grant));
            }
        }
    }

    /// A plain user who has not asked for a privilege does not miss it, but root's restore is not whole.
    fn grant(self, privilege: &str, grant: impl FnOnce() -> Result<()>) -> Result<()> {
        if self.preserves_all {
            return grant();
        }
        ensure!(
            !self.is_root,
            "extracted without its {privilege}; use -p if you trust the archive with privileges"
        );
        Ok(())
    }

    /// Makes the directory of a member. Until it has its stored owner, nobody else may enter it.
    pub(super) fn create_directory(self, path: &Path, attributes: &Attributes) -> io::Result<()> {
        let mode = self.mode_for_filling(attributes);
        system::create_directory(path, if self.sets_owner { OWNER_ACCESS } else { mode })?;
        drop_widening_acl(FileRef::Named(path), mode)
    }

    /// Gives a directory that was not made for its member a mode under which it can be filled.
    pub(super) fn prepare_directory(
        self,
        path: &Path,
        origin: Origin,
        attributes: &Attributes,
    ) -> io::Result<()> {
        let mode = self.mode_for_filling(attributes);
        if origin == Origin::ThisRun {
            drop_widening_acl(FileRef::Named(path), mode)?;
        }
        // A failure shows again when the final mode is set.
        let _ = system::open_directory(path)
            .and_then(|open| self.set_mode(FileRef::Open(&open), MemberKind::Directory, mode));
        Ok(())
    }

    fn mode_for_filling(self, attributes: &Attributes) -> u32 {
        if attributes.extended.may_have_acl() {
            return OWNER_ACCESS;
        }
        self.allowed(attributes.mode, MemberKind::Directory) | OWNER_ACCESS
    }

    fn takes_modes_as_stored(self) -> bool {
        self.is_root || self.preserves_all
    }

    /// The bits of a stored `mode` that give no privilege, as this user gets them.
    fn allowed(self, mode: u32, kind: MemberKind) -> u32 {
        if !self.takes_modes_as_stored() {
            mode & PERMISSIONS & !system::current_umask()
        } else if kind == MemberKind::Directory {
            mode
        } else {
            mode & !SET_ID
        }
    }

    /// With `-p` a member has only the ACLs that it was stored with. Otherwise it may inherit one, as
    /// any new file does, unless that admits more people than its `mode`.
    fn drop_inherited_acls(
        self,
        file: FileRef,
        kind: MemberKind,
        attributes: &Attributes,
        mode: u32,
    ) -> io::Result<()> {
        if !self.preserves_all {
            return drop_widening_acl(file, mode);
        }
        let default = AclKind::Default.attribute();
        if kind == MemberKind::Directory && !attributes.extended.attributes.contains_key(default) {
            system::remove_attribute(file, default)?;
        }
        system::remove_attribute(file, AclKind::Access.attribute())
    }

    fn set_mode(self, file: FileRef, kind: MemberKind, mut mode: u32) -> io::Result<()> {
        if kind == MemberKind::Directory {
            let current = info(file)?.mode;
            if !self.takes_modes_as_stored() {
                // Such as a set-group-ID bit that it has inherited.
                mode |= current & (SET_ID | STICKY);
            }
            // Any change clears the set-group-ID bit for a user who is not in the group.
            if mode == current {
                return Ok(());
            }
        }
        set_mode(file, mode)
    }

    fn set_owner(self, file: FileRef, user: Option<u64>, group: Option<u64>) -> Result<()> {
        if !self.sets_owner {
            return Ok(());
        }
        // To the system, the greatest number means no change.
        let id = |number: u64| {
            let id = u32::try_from(number).ok().filter(|&id| id < u32::MAX);
            id.with_context(|| format!("cannot set its owner: {number} is too large for an ID"))
        };
        let user = user.map(id).transpose()?;
        let group = group.map(id).transpose()?;
        // To ask is quicker, and some file systems refuse even a change that changes nothing.
        let (own_user, own_group) = info(file)?.owner;
        if user == Some(own_user) || group == Some(own_group) {
            return Ok(());
        }
        let what = if user.is_some() { "owner" } else { "group" };
        system::change_owner(file, user, group).with_context(|| format!("cannot set its {what}"))
    }

    fn set_attribute(self, file: FileRef, name: &[u8], value: &[u8]) -> Result<()> {
        let is_acl = AclKind::of_attribute(name).is_some();
        // Others, such as the `com.apple.provenance` of most tars from macOS, have no place here.
        let is_asked_for = self.preserves_all || is_acl || name.starts_with(b"user.");
        match system::write_attribute(file, name, value) {
            Err(error) if error.kind() == io::ErrorKind::Unsupported && !is_asked_for => Ok(()),
            result if is_acl => result.context("cannot set its ACL"),
            result => result.with_context(|| format!("cannot set its attribute {}", escape(name))),
        }
    }
}

fn is_privileged(attribute: &[u8]) -> bool {
    let namespaces: [&[u8]; 3] = [b"security.", b"trusted.", b"system."];
    namespaces.iter().any(|start| attribute.starts_with(start))
        && AclKind::of_attribute(attribute).is_none()
}

/// They go only with the stored user and group, since they would give another's rights.
fn set_id_bits(file: FileRef, attributes: &Attributes) -> Result<()> {
    let now = info(file)?;
    let is_foreign =
        |bit: u32, stored: u64, own: u32| attributes.mode & bit != 0 && stored != u64::from(own);
    ensure!(
        !is_foreign(SET_USER_ID, attributes.user, now.owner.0)
            && !is_foreign(SET_GROUP_ID, attributes.group, now.owner.1),
        "extracted without its set-ID bits, since it does not have its stored owner and group"
    );
    let mode = now.mode | attributes.mode & SET_ID;
    set_mode(file, mode).context("cannot set its set-ID bits")?;
    // The system drops a set-group-ID bit in silence, for a user who is not in the group.
    ensure!(info(file)?.mode == mode, "cannot set its set-ID bits");
    Ok(())
}

fn info(file: FileRef) -> io::Result<FileInfo> {
    match file {
        FileRef::Open(file) => FileInfo::of(file),
        FileRef::Named(path) => FileInfo::of_entry(path),
    }
}

fn set_mode(file: FileRef, mode: u32) -> io::Result<()> {
    match file {
        FileRef::Open(file) => system::set_mode(file, mode),
        FileRef::Named(path) => system::set_mode_at(path, mode),
    }
}

fn set_time(file: FileRef, time: FileTime) -> Result<()> {
    // Windows has only the years 1601 to 30828, and `filetime` panics at any other.
    let seconds = Duration::from_secs(time.unix_seconds().unsigned_abs());
    let whole = if time.unix_seconds() < 0 {
        UNIX_EPOCH.checked_sub(seconds)
    } else {
        UNIX_EPOCH.checked_add(seconds)
    };
    (whole.and_then(|whole| whole.checked_add(Duration::from_nanos(time.nanoseconds().into()))))
        .context("it is out of this system's range")?;
    Ok(match file {
        FileRef::Open(file) => filetime::set_file_handle_times(file, None, Some(time)),
        FileRef::Named(path) => filetime::set_symlink_file_times(path, time, time),
    }?)
}
