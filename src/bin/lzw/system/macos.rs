//! Where macOS differs from other kinds of Unix.

use std::fs::File;
use std::io;
use std::path::Path;

use rustix::fs::{CWD, RenameFlags, fcntl_fullfsync, fsync, renameat_with};
use rustix::io::{Errno, retry_on_intr};

pub(super) const SYNC_OF_ALL_WAITS: bool = false;
pub(super) const NO_SUCH_ATTRIBUTE: Errno = Errno::NOATTR;

/// Here `fsync` only hands the data to the disk, and `F_FULLFSYNC` has the disk write it. File systems on
/// a network may lack that, and then `fsync` is the most that can be asked. No other failure is retried,
/// since the retry might succeed with the data lost.
pub(crate) fn sync_file(file: &File) -> io::Result<()> {
    let synced = match retry_on_intr(|| fcntl_fullfsync(file)) {
        Err(Errno::NOTSUP | Errno::OPNOTSUPP | Errno::NOTTY | Errno::INVAL) => {
            retry_on_intr(|| fsync(file))
        }
        result => result,
    };
    match synced {
        // It is not the same number as `EOPNOTSUPP` here, which the standard library knows.
        Err(Errno::NOTSUP) => Err(io::ErrorKind::Unsupported.into()),
        result => Ok(result?),
    }
}

pub(crate) fn rename_no_replace(from: &Path, to: &Path) -> io::Result<()> {
    Ok(renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE)?)
}
