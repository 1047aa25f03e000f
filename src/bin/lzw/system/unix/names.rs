//! Names of files, which are any bytes here.

use std::borrow::Cow;
use std::ffi::{CStr, CString, OsStr, c_void};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::ptr;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

pub(crate) fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    OsStr::from_bytes(bytes).into()
}

/// A path as an archive spells it, with `/` between the parts.
pub(crate) fn path_to_bytes(path: &Path) -> Cow<'_, [u8]> {
    path.as_os_str().as_bytes().into()
}

/// Fails, with the reason, if the system would not create a file of just this name.
pub(crate) fn check_name(_: &[u8]) -> Result<(), &'static str> {
    Ok(())
}

/// A pattern as the shell has them, except that `/` and a leading `.` are not special.
///
/// Like GNU tar, we leave the matching to the C library's `fnmatch`; the glob crates differ in `**`,
/// braces, escapes or names that are not UTF-8.
pub(crate) struct Wildcard(CString);

impl Wildcard {
    pub fn new(text: &[u8]) -> io::Result<Self> {
        Ok(Self(CString::new(text)?))
    }

    pub fn matches(&self, name: &CStr) -> bool {
        // SAFETY: the locale is never freed, and if it is null, `uselocale` changes nothing. It holds
        // for this thread alone. Both strings are NUL-terminated, and outlive the call.
        unsafe {
            let before = libc::uselocale(USER_LOCALE.load(Relaxed).cast());
            let result = libc::fnmatch(self.0.as_ptr(), name.as_ptr(), 0);
            libc::uselocale(before);
            result == 0
        }
    }
}

/// Under it, `?` and `[…]` stand for characters of the user's encoding, and not for bytes. It is null if
/// the system lacks the locale. `setlocale` would change the locale under the other threads.
static USER_LOCALE: LazyLock<AtomicPtr<c_void>> = LazyLock::new(|| {
    // SAFETY: the name is NUL-terminated, and a null base asks for a new locale.
    let locale = unsafe { libc::newlocale(libc::LC_CTYPE_MASK, c"".as_ptr(), ptr::null_mut()) };
    AtomicPtr::new(locale.cast())
});
