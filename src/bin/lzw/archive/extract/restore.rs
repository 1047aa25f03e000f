//! Which of a member's owner, mode and time it gets on the disk.

use std::fs::File;
use std::io;
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use filetime::FileTime;

use super::owners::Owners;
use crate::archive::member::Attributes;
use crate::files::access::{drop_widening_acl, for_another_group};
use crate::system::{self, FileInfo, FileRef, Links};

const PERMISSIONS: u32 = 0o777;
const STICKY: u32 = 0o1000;
const SET_ID: u32 = 0o6000;
/// While a directory is filled, its owner needs these.
const OWNER_ACCESS: u32 = 0o700;

/// The rules of a run. As in GNU tar, root gets modes as they are stored, and others under their
/// umask. Unlike there, root too gets owners and set-ID bits only on request.
#[derive(Clone, Copy)]
pub(super) struct Restorer {
    sets_owner: bool,
    from_member: u32,
    /// The bits that a directory keeps, such as a set-group-ID bit that it has inherited.
    from_directory: u32,
}

/// What a file should have got, and did not.
#[derive(Default)]
pub(super) struct Shortfall {
    pub owner: Option<io::Error>,
    pub mode_or_time: Option<io::Error>,
    pub lacks_set_id: bool,
}

impl Restorer {
    pub fn new(owners: Owners, preserves_permissions: bool) -> Self {
        let (from_member, from_directory) = if preserves_permissions {
            (PERMISSIONS | STICKY | SET_ID, 0)
        } else if system::is_root() {
            (PERMISSIONS | STICKY, 0)
        } else {
            (PERMISSIONS & !system::current_umask(), SET_ID | STICKY)
        };
        Self {
            sets_owner: matches!(owners, Owners::StoredNames | Owners::StoredNumbers),
            from_member,
            from_directory,
        }
    }

    /// For a regular file or a FIFO that only we can use so far. [`Self::hand_over`] must follow.
    pub fn restore_file(self, file: &File, attributes: Attributes) -> Shortfall {
        self.restore(file, attributes, |mode| {
            drop_widening_acl(FileRef::Open(file), mode)?;
            system::set_mode(file, mode)
        })
    }

    /// Gives a file to its stored user. That comes last, and after it has its name: with `CAP_CHOWN`
    /// alone, a process can neither link a file that it has given away nor set its mode.
    pub fn hand_over(self, file: &File, attributes: Attributes, shortfall: &mut Shortfall) {
        if !self.sets_owner || shortfall.owner.is_some() {
            return;
        }
        let user = Some(attributes.user);
        shortfall.owner = self.set_owner(FileRef::Open(file), user, None).err();

        // The set-ID bits had to wait for the owner, and any change of owner clears them.
        let mode = attributes.mode & self.from_member;
        if mode & SET_ID != 0 && shortfall.owner.is_none() && shortfall.mode_or_time.is_none() {
            shortfall.lacks_set_id = false;
            shortfall.mode_or_time = system::set_mode(file, mode).err();
        }
    }

    pub fn restore_directory(self, path: &Path, attributes: Attributes) -> io::Result<Shortfall> {
        let directory = system::open_directory(path)?;
        let set_mode = |mode| self.set_directory_mode(&directory, mode);
        let mut shortfall = self.restore(&directory, attributes, set_mode);
        self.hand_over(&directory, attributes, &mut shortfall);
        Ok(shortfall)
    }

    pub fn restore_fifo(self, path: &Path, attributes: Attributes) -> io::Result<Shortfall> {
        let fifo = system::open_live_file(path, Links::Themselves)?;
        let mut shortfall = self.restore_file(&fifo, attributes);
        self.hand_over(&fifo, attributes, &mut shortfall);
        Ok(shortfall)
    }

    pub fn restore_symlink(self, link: &Path, attributes: Attributes) -> Shortfall {
        let time_set = settable(attributes.modified)
            .and_then(|time| filetime::set_symlink_file_times(link, time, time));
        let Attributes { user, group, .. } = attributes;
        let owner_set = self.set_owner(FileRef::Named(link), Some(user), Some(group));
        Shortfall {
            mode_or_time: time_set.err(),
            owner: owner_set.err(),
            lacks_set_id: false,
        }
    }

    /// Makes the directory of a member. Until it has its stored owner, nobody else may enter it.
    pub fn create_directory(self, path: &Path, stored_mode: u32) -> io::Result<()> {
        let mode = if self.sets_owner {
            OWNER_ACCESS
        } else {
            self.mode_for_filling(stored_mode)
        };
        system::create_directory(path, mode)?;
        self.drop_inherited_acl(path, stored_mode)
    }

    /// For a directory that this run has made.
    pub fn drop_inherited_acl(self, directory: &Path, stored_mode: u32) -> io::Result<()> {
        drop_widening_acl(FileRef::Named(directory), stored_mode & self.from_member)
    }

    /// Gives a directory that was not made for its member a mode under which it can be filled.
    pub fn prepare_directory(self, path: &Path, stored_mode: u32) -> io::Result<()> {
        let directory = system::open_directory(path)?;
        self.set_directory_mode(&directory, self.mode_for_filling(stored_mode))
    }

    fn mode_for_filling(self, stored_mode: u32) -> u32 {
        stored_mode & self.from_member & !SET_ID | OWNER_ACCESS
    }

    /// Sets all but the user. The mode comes after the group, since it depends on whether that is right.
    fn restore(
        self,
        file: &File,
        attributes: Attributes,
        set_mode: impl FnOnce(u32) -> io::Result<()>,
    ) -> Shortfall {
        let time_set = settable(attributes.modified)
            .and_then(|time| filetime::set_file_handle_times(file, None, Some(time)));
        let owner_set = self.set_owner(FileRef::Open(file), None, Some(attributes.group));

        let mut mode = attributes.mode & self.from_member;
        let mut lacks_set_id = false;
        if mode & SET_ID != 0 || owner_set.is_err() {
            let owner = FileInfo::of(file).map(|now| now.owner).ok();
            let has_user = owner.is_some_and(|(user, _)| attributes.user == u64::from(user));
            let has_group = owner.is_some_and(|(_, group)| attributes.group == u64::from(group));
            if !(has_user && has_group) {
                lacks_set_id = mode & SET_ID != 0;
                mode &= !SET_ID;
            }
            if owner_set.is_err() && !has_group {
                mode = for_another_group(mode);
            }
        }
        Shortfall {
            owner: owner_set.err(),
            mode_or_time: set_mode(mode).and(time_set).err(),
            lacks_set_id,
        }
    }

    fn set_owner(self, file: FileRef, user: Option<u64>, group: Option<u64>) -> io::Result<()> {
        if !self.sets_owner {
            return Ok(());
        }
        // To the system, the greatest number means no change.
        let id = |number: u64| {
            let id = u32::try_from(number).ok().filter(|&id| id < u32::MAX);
            id.ok_or_else(|| io::Error::other(format!("{number} is too large for an ID")))
        };
        system::change_owner(file, user.map(id).transpose()?, group.map(id).transpose()?)
    }

    fn set_directory_mode(self, directory: &File, mode: u32) -> io::Result<()> {
        let current = FileInfo::of(directory)?.mode;
        let mode = mode | current & self.from_directory;
        // Any change clears the set-group-ID bit for a user who is not in the group.
        if mode == current {
            return Ok(());
        }
        system::set_mode(directory, mode)
    }
}

/// `time`, if this system can express it. Windows has only the years 1601 to 30828, and `filetime`
/// panics at any other.
fn settable(time: FileTime) -> io::Result<FileTime> {
    let seconds = Duration::from_secs(time.unix_seconds().unsigned_abs());
    let whole = if time.unix_seconds() < 0 {
        UNIX_EPOCH.checked_sub(seconds)
    } else {
        UNIX_EPOCH.checked_add(seconds)
    };
    whole
        .and_then(|whole| whole.checked_add(Duration::from_nanos(time.nanoseconds().into())))
        .map(|_| time)
        .ok_or_else(|| io::Error::other("its time is out of this system's range"))
}
