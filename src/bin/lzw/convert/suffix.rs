//! The names of compressed files.

use std::ffi::{OsStr, OsString};
use std::mem::discriminant;
use std::path::{Path, PathBuf};

use anyhow::Result;
use lzw::Format;

use self::Named::{Gzip, Other, OtherCompression, Ours};
use crate::files::failure::usage;
use crate::files::text::show;
use crate::system;

/// The format that a suffix stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Named {
    Ours(Format),
    /// Which `lzw` reads, and writes only as `compress`.
    Gzip,
    OtherCompression(&'static str),
    Other(&'static str),
}

/// In any case of letters. The first of ours is the one that `lzw` writes.
const SUFFIXES: [(Named, &[&str]); 21] = [
    (Ours(Format::Lzw), &["lzw"]),
    (Ours(Format::Z), &["Z", "taz"]),
    (Ours(Format::Gif { symbol_width: 8 }), &["gif-lzw"]),
    (Ours(Format::Tiff), &["tiff-lzw"]),
    (Ours(Format::Pdf { early_change: true }), &["pdf-lzw"]),
    (Gzip, &["gz", "tgz"]),
    (
        OtherCompression("bzip2"),
        &["bz2", "bz", "tbz", "tbz2", "tb2", "tz2"],
    ),
    (OtherCompression("xz"), &["xz", "txz"]),
    (OtherCompression("lzma"), &["lzma", "tlz"]),
    (OtherCompression("lzip"), &["lz"]),
    (OtherCompression("lzop"), &["lzo", "tzo"]),
    (OtherCompression("lz4"), &["lz4"]),
    (OtherCompression("zstd"), &["zst", "zstd", "tzst"]),
    (OtherCompression("brotli"), &["br"]),
    (OtherCompression("zip"), &["zip", "jar"]),
    (OtherCompression("7z or rar"), &["7z", "rar"]),
    (Other("an uncompressed tar"), &["tar"]),
    (Other("cpio"), &["cpio"]),
    (Other("a whole GIF file"), &["gif"]),
    (Other("a whole TIFF file"), &["tif", "tiff"]),
    (Other("a whole PDF file"), &["pdf"]),
];

/// What a name or a suffix stands for, and its last part with the dot.
fn look_up(name: &OsStr) -> Option<(Named, &[u8])> {
    let name = name.as_encoded_bytes();
    let suffix = &name[name.iter().rposition(|&byte| byte == b'.')?..];
    let is_it = |known: &&str| known.as_bytes().eq_ignore_ascii_case(&suffix[1..]);
    let (named, _) = SUFFIXES.iter().find(|(_, all)| all.iter().any(is_it))?;
    Some((*named, suffix))
}

/// The same for a path that has a name before its suffix.
fn format_of(path: &Path) -> Option<Named> {
    let (named, suffix) = look_up(path.file_name()?)?;
    stem(path, suffix).map(|_| named)
}

/// What compression adds to a name, with its dot if it has one.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Suffix(OsString);

impl Suffix {
    pub fn new(suffix: impl Into<OsString>) -> Self {
        Self(suffix.into())
    }

    pub fn of(format: Format) -> Self {
        let is_it =
            |named| matches!(named, Ours(ours) if discriminant(&ours) == discriminant(&format));
        let found = SUFFIXES.iter().find(|(named, _)| is_it(*named));
        Self::new(format!(".{}", found.map_or("lzw", |(_, all)| all[0])))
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

    /// Whether `path` has this suffix, or that of `.lzw` or `.Z` data.
    pub fn looks_compressed(&self, path: &Path) -> bool {
        self.ends(path) || matches!(format_of(path), Some(Ours(format)) if has_magic(format))
    }

    /// The same, or one of gzip's.
    pub fn is_readable(&self, path: &Path) -> bool {
        self.looks_compressed(path) || format_of(path) == Some(Gzip)
    }

    /// Whether the name of `path` says that it is compressed in any format that `lzw` reads.
    pub fn is_of_any_format(&self, path: &Path) -> bool {
        self.ends(path) || matches!(format_of(path), Some(Ours(_) | Gzip))
    }

    /// Whether `path` is named as gzip or `.Z` data, and does not have this suffix.
    pub fn is_of_older_format(&self, path: &Path) -> bool {
        !self.ends(path) && matches!(format_of(path), Some(Ours(Format::Z) | Gzip))
    }

    /// The name for the content of `path`, if it [is readable](Self::is_readable).
    pub fn remove_from(&self, path: &Path) -> Option<PathBuf> {
        let mut name = stem(path, self.0.as_encoded_bytes()).map(<[u8]>::to_vec);
        if name.is_none() && self.is_readable(path) {
            let (_, suffix) = look_up(path.file_name()?)?;
            let is_of_tar = matches!(&suffix.to_ascii_lowercase()[..], b".taz" | b".tgz");
            name = Some([stem(path, suffix)?, if is_of_tar { b".tar" } else { b"" }].concat());
        }
        Some(path.with_file_name(system::path_from_bytes(&name?)))
    }
}

/// The format that a name or a suffix stands for, if any. One that `lzw` does not write is bad usage.
pub(crate) fn promised_format(name: &OsStr) -> Result<Option<Format>> {
    let foreign = match look_up(name) {
        None => return Ok(None),
        Some((Ours(format), _)) => return Ok(Some(format)),
        Some((Gzip, _)) => "gzip",
        Some((OtherCompression(format) | Other(format), _)) => format,
    };
    Err(usage(format!(
        "the name {} stands for {foreign}, which lzw does not write; end it in .lzw or .Z",
        show(name.as_ref())
    )))
}

/// Whether the suffix of `path` is that of a compressed format, ours or another.
pub(crate) fn is_named_as_compressed(path: &Path) -> bool {
    matches!(format_of(path), Some(Ours(_) | Gzip | OtherCompression(_)))
}

/// Whether it is that of a compressed format which a file's first bytes would show.
pub(super) fn promises_magic(path: &Path) -> bool {
    match format_of(path) {
        Some(Ours(format)) => has_magic(format),
        Some(OtherCompression("brotli") | Other(_)) | None => false,
        Some(Gzip | OtherCompression(_)) => true,
    }
}

/// Whether the first bytes of a file show that it is in `format`. Those of a raw stream do not.
pub(crate) fn has_magic(format: Format) -> bool {
    matches!(format, Format::Lzw | Format::Z)
}

/// What to tell the user, if `path` is named as a raw stream and was not `read_as` one.
pub(crate) fn raw_format_hint(path: &Path, read_as: Format) -> Option<String> {
    let is_raw = matches!(format_of(path)?, Ours(format) if !has_magic(format));
    let format = path
        .extension()?
        .to_str()?
        .strip_suffix("-lzw")
        .filter(|_| is_raw && has_magic(read_as))?;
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
            ("a.GZ", "a"),
        ] {
            assert_eq!(plain(name), Some(content.into()));
        }
        for name in ["a", "d/.Z", "...Z", "a.Z/b", "a.xz"] {
            assert_eq!(plain(name), None, "{name}");
        }
    }
}
