//! Names of files. Windows reserves some, and alters others.

use std::borrow::Cow;
use std::ffi::CStr;
use std::io;
use std::os::windows::ffi::OsStrExt;
use std::path::{self, Component, Path, PathBuf, Prefix};

pub(crate) fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    String::from_utf8_lossy(bytes).into_owned().into()
}

pub(crate) fn path_to_bytes(path: &Path) -> Cow<'_, [u8]> {
    let bytes = path.as_os_str().as_encoded_bytes().iter();
    bytes
        .map(|&byte| if byte == b'\\' { b'/' } else { byte })
        .collect()
}

pub(crate) fn check_name(name: &[u8]) -> Result<(), &'static str> {
    let name = str::from_utf8(name).map_err(|_| "Windows has no names that are not Unicode")?;
    // A colon would name a hidden stream of another file.
    if name.contains(|c| c < ' ' || r#"<>:"\|?*"#.contains(c)) {
        return Err(r#"Windows allows no control character and none of <>:"\|?* in a name"#);
    }
    if name.ends_with(['.', ' ']) {
        return Err("Windows drops a dot or a space at the end of a name");
    }
    if is_reserved(name) {
        return Err("Windows reserves such a name for a device");
    }
    Ok(())
}

/// Before Windows 11, a device's name is reserved with any extension too.
fn is_reserved(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default();
    let stem = stem.trim_end_matches(' ').to_ascii_uppercase();
    let port = stem.strip_suffix(|c| matches!(c, '1'..='9' | '¹' | '²' | '³'));
    matches!(port, Some("COM" | "LPT"))
        || matches!(&*stem, "CON" | "PRN" | "AUX" | "NUL" | "CONIN$" | "CONOUT$")
}

/// Whether Windows takes `path` for a device or a named pipe, as it does `NUL` and `\\.\pipe\name`.
pub(super) fn is_device(path: &Path) -> bool {
    let Ok(path) = path::absolute(path) else {
        return false;
    };
    let Some(Component::Prefix(prefix)) = path.components().next() else {
        return false;
    };
    match prefix.kind() {
        // Under a volume's name, as in `\\.\C:\file`, there are ordinary files.
        Prefix::DeviceNS(name) => name.eq_ignore_ascii_case("pipe") || path.file_name().is_none(),
        _ => false,
    }
}

/// `path` for a call of the system: in UTF-16, NUL-terminated, and in the form that has no limit of
/// 260 characters.
pub(super) fn wide_path(path: &Path) -> io::Result<Vec<u16>> {
    let path = path::absolute(path)?;
    let prefix = match path.components().next() {
        Some(Component::Prefix(prefix)) => Some(prefix.kind()),
        _ => None,
    };
    let (front, dropped) = match prefix {
        Some(Prefix::Disk(_)) => (r"\\?\", 0),
        Some(Prefix::UNC(..)) => (r"\\?\UNC", 1),
        _ => ("", 0),
    };
    let rest = path.as_os_str().encode_wide().skip(dropped);
    let wide: Vec<u16> = front.encode_utf16().chain(rest).chain([0]).collect();
    if wide[..wide.len() - 1].contains(&0) {
        return Err(io::ErrorKind::InvalidFilename.into());
    }
    Ok(wide)
}

/// There is no `fnmatch` here. `\` separates names, so `[*]` is the way to write a plain `*`.
pub(crate) struct Wildcard(glob::Pattern);

impl Wildcard {
    pub fn new(text: &[u8]) -> io::Result<Self> {
        let mut text = String::from_utf8_lossy(text).replace("[^", "[!");
        // To the crate, `**` is not the same as `*`.
        while text.contains("**") {
            text = text.replace("**", "*");
        }
        // As in the shell, a bracket that is not closed stands for itself.
        let pattern =
            glob::Pattern::new(&text).or_else(|_| glob::Pattern::new(&text.replace('[', "[[]")));
        pattern.map(Self).map_err(io::Error::other)
    }

    pub fn matches(&self, name: &CStr) -> bool {
        self.0.matches(&name.to_string_lossy())
    }
}
