//! The names of compressed files.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use lzw::Format;

use crate::system;

/// The suffixes of the formats that `lzw` writes, each with what takes its place on decompression.
const USUAL: [(&str, &str); 5] = [
    (".lzw", ""),
    (".Z", ""),
    (".z", ""),
    (".taz", ".tar"),
    (".TAZ", ".tar"),
];
/// Those of gzip, which `lzw` reads. `-dr` leaves such files alone, as another program's.
const GZIP: [(&str, &str); 2] = [(".gz", ""), (".tgz", ".tar")];

/// The suffixes of formats that we do not write, in lower case.
const FOREIGN_SUFFIXES: [(&str, &[&str]); 17] = [
    ("an uncompressed tar", &["tar"]),
    ("gzip", &["gz", "tgz"]),
    ("bzip2", &["bz2", "bz", "tbz", "tbz2", "tb2", "tz2"]),
    ("xz", &["xz", "txz"]),
    ("lzma", &["lzma", "tlz"]),
    ("lzip", &["lz"]),
    ("lzop", &["lzo", "tzo"]),
    ("lz4", &["lz4"]),
    ("zstd", &["zst", "zstd", "tzst"]),
    ("brotli", &["br"]),
    ("pack", &["z"]),
    ("zip", &["zip", "jar"]),
    ("7z or rar", &["7z", "rar"]),
    ("cpio", &["cpio"]),
    ("a whole GIF file", &["gif"]),
    ("a whole TIFF file", &["tif", "tiff"]),
    ("a whole PDF file", &["pdf"]),
];

/// What compression adds to a name, with its dot if it has one.
#[derive(Clone)]
pub(crate) struct Suffix(OsString);

impl Suffix {
    pub fn new(suffix: impl Into<OsString>) -> Self {
        Self(suffix.into())
    }

    pub fn of(format: Format) -> Self {
        Self::new(match format {
            Format::Z => ".Z",
            Format::Gif { .. } => ".gif-lzw",
            Format::Tiff => ".tiff-lzw",
            Format::Pdf { .. } => ".pdf-lzw",
            _ => ".lzw",
        })
    }

    /// Whether a name or a suffix is one that other programs take for `.Z` data.
    pub fn promises_z(name: &OsStr) -> bool {
        [".Z", ".taz", ".TAZ"]
            .iter()
            .any(|suffix| name.as_encoded_bytes().ends_with(suffix.as_bytes()))
    }

    pub fn as_os_str(&self) -> &OsStr {
        &self.0
    }

    pub fn add_to(&self, path: &Path) -> PathBuf {
        let mut name = path.as_os_str().to_owned();
        name.push(&self.0);
        name.into()
    }

    /// Whether `path` has this very suffix.
    pub fn ends(&self, path: &Path) -> bool {
        stem(path, self.0.as_encoded_bytes()).is_some()
    }

    /// Whether `path` has this suffix or a usual one.
    pub fn looks_compressed(&self, path: &Path) -> bool {
        self.ends(path)
            || USUAL
                .iter()
                .any(|(suffix, _)| stem(path, suffix.as_bytes()).is_some())
    }

    /// Whether `path` has this suffix, a usual one or one of gzip's.
    pub fn is_readable(&self, path: &Path) -> bool {
        self.remove_from(path).is_some()
    }

    /// Whether the name of `path` says that it is compressed in any format that `lzw` reads.
    pub fn is_of_any_format(&self, path: &Path) -> bool {
        self.is_readable(path) || raw_format(path).is_some()
    }

    /// Whether `path` is named as gzip or `.Z` data, and does not have this suffix.
    pub fn is_of_older_format(&self, path: &Path) -> bool {
        self.is_readable(path) && !self.ends(path) && !Self::of(Format::Lzw).ends(path)
    }

    /// The name for the content of `path`, if it has this suffix or another known one.
    pub fn remove_from(&self, path: &Path) -> Option<PathBuf> {
        let own = (self.0.as_encoded_bytes(), "");
        let others = USUAL
            .iter()
            .chain(&GZIP)
            .map(|&(old, new)| (old.as_bytes(), new));
        std::iter::once(own).chain(others).find_map(|(old, new)| {
            let name = [stem(path, old)?, new.as_bytes()].concat();
            Some(path.with_file_name(system::path_from_bytes(&name)))
        })
    }
}

/// The format that a name or a suffix stands for, if it is one that we do not write.
pub(crate) fn foreign_format(name: &OsStr) -> Option<&'static str> {
    let name = name.to_string_lossy();
    let (_, suffix) = name.rsplit_once('.').filter(|(_, suffix)| *suffix != "Z")?;
    let is_it = |known: &&str| known.eq_ignore_ascii_case(suffix);
    let found = FOREIGN_SUFFIXES
        .iter()
        .find(|(_, all)| all.iter().any(is_it));
    found.map(|&(format, _)| format)
}

/// Whether the suffix of `path` is that of a compressed format, ours or another.
#[allow(dead_code)]
pub(crate) fn is_named_as_compressed(path: &Path) -> bool {
    let is_compression = |format: &str| {
        !["an uncompressed", "cpio", "a whole"]
            .iter()
            .any(|other| format.starts_with(other))
    };
    Suffix::of(Format::Lzw).is_of_any_format(path)
        || foreign_format(path.as_os_str()).is_some_and(is_compression)
}

/// Whether the first bytes of a file show that it is in `format`. Those of a raw stream do not.
pub(crate) fn has_magic(format: Format) -> bool {
    matches!(format, Format::Lzw | Format::Z)
}

/// The value of `--format` that the suffix of `path` stands for, if it is that of a raw stream.
fn raw_format(path: &Path) -> Option<&str> {
    let format = path.extension()?.to_str()?.strip_suffix("-lzw")?;
    ["gif", "tiff", "pdf"].contains(&format).then_some(format)
}

/// What to tell the user, if `path` is named as a raw stream and was not `read_as` one.
pub(crate) fn raw_format_hint(path: &Path, read_as: Format) -> Option<String> {
    let format = raw_format(path).filter(|_| has_magic(read_as))?;
    Some(format!(
        "its name says that it is a raw stream; decompress it with --format={format}"
    ))
}

/// The file name of `path` without `suffix`, if that leaves a name.
fn stem<'a>(path: &'a Path, suffix: &[u8]) -> Option<&'a [u8]> {
    let stem = path.file_name()?.as_encoded_bytes().strip_suffix(suffix)?;
    (!matches!(stem, b"" | b"." | b"..")).then_some(stem)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_suffix_is_removed_only_if_a_name_is_left() {
        let plain = |name: &str| Suffix::new("_x.Z").remove_from(Path::new(name));
        for (name, content) in [
            ("d/a_x.Z", "d/a"),
            ("a.b.Z", "a.b"),
            ("a.taz", "a.tar"),
            ("a.gz", "a"),
        ] {
            assert_eq!(plain(name), Some(content.into()));
        }
        for name in ["a", "d/.Z", "...Z", "a.Z/b", "a.LZW"] {
            assert_eq!(plain(name), None, "{name}");
        }
    }
}
