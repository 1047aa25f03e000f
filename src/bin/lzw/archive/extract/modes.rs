//! Which of a member's mode bits it gets on the disk.

use crate::archive::system;

const PERMISSIONS: u32 = 0o777;
const STICKY: u32 = 0o1000;
const SET_ID: u32 = 0o6000;

/// As in GNU tar, root gets modes as they are stored and others under their umask. Unlike it, nobody
/// gets a set-ID bit from an archive, since owners are not restored.
#[derive(Clone, Copy)]
pub(super) struct Modes {
    from_member: u32,
    /// The bits that a directory keeps, such as a set-group-ID bit that it has inherited.
    from_directory: u32,
}

impl Modes {
    pub fn for_this_user() -> Self {
        match system::plain_users_umask() {
            Some(umask) => Self {
                from_member: PERMISSIONS & !umask,
                from_directory: SET_ID | STICKY,
            },
            None => Self {
                from_member: PERMISSIONS | STICKY,
                from_directory: 0,
            },
        }
    }

    pub fn for_new(self, stored: u32) -> u32 {
        stored & self.from_member
    }

    /// For a directory that has the mode `current`.
    pub fn for_directory(self, stored: u32, current: u32) -> u32 {
        self.for_new(stored) | current & self.from_directory
    }
}
