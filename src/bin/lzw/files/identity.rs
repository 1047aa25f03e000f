//! Whether two paths lead to one file, also where a file system ignores the case or the accents' form in names.

use std::fs;
use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

use crate::system::{FileInfo, parent_of};

/// Whether anything has the name `path`, even a symbolic link that leads nowhere.
pub(crate) fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Whether both paths lead to one regular file.
pub(crate) fn is_same_file(one: &Path, other: &Path) -> bool {
    let regular = |path| FileInfo::at(path).ok().filter(FileInfo::is_file);
    let both = regular(one).and_then(|first| Some((first, regular(other)?)));
    both.is_some_and(|(first, second)| first.is_same_file(&second) || are_spellings(one, other))
}

/// What is left of a path without the differences that some file system ignores: case; dots and spaces
/// at the end of a name, as on Windows; whether an accent is a character of its own, as on macOS; and
/// the invisible characters that HFS+ passes over.
pub(crate) fn folded(path: &Path) -> String {
    let mut text = String::new();
    for name in path {
        text += name.to_string_lossy().trim_end_matches(['.', ' ']);
        text.push('/');
    }
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let decomposed: String = text.nfd().filter(|&c| !is_ignored_by_hfs(c)).collect();
    decomposed
        .to_lowercase()
        .to_uppercase()
        .to_lowercase()
        .nfd()
        .collect()
}

fn is_ignored_by_hfs(c: char) -> bool {
    matches!(
        c,
        '\u{200C}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{206A}'..='\u{206F}' | '\u{FEFF}'
    )
}

/// FUSE may give each spelling of a name an inode number of its own. Then only the directory's listing
/// shows that two names, which both exist, are one.
fn are_spellings(one: &Path, other: &Path) -> bool {
    let (one, other) = (real_path(one), real_path(other));
    let is_one_entry = |(one, other): (&Path, &Path)| {
        let names = [one.file_name(), other.file_name()];
        let listed = || {
            let entries = fs::read_dir(parent_of(one)).into_iter().flatten().flatten();
            entries.filter(|entry| names.contains(&Some(&entry.file_name())))
        };
        names[0] == names[1] || listed().count() < 2
    };
    folded(&one) == folded(&other) && one.ancestors().zip(other.ancestors()).all(is_one_entry)
}

/// The path without links, `.` and `..`, as far as that can be found.
pub(crate) fn real_path(path: &Path) -> PathBuf {
    fs::canonicalize(path)
        .or_else(|_| std::path::absolute(path))
        .unwrap_or_else(|_| path.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_that_some_file_system_takes_for_one_name_fold_alike() {
        let fold = |name: &str| folded(name.as_ref());
        for (one, other) in [
            ("A/b. ", "a/B"),
            ("caf\u{E9}", "CAFE\u{301}"),
            ("\u{D55C}", "\u{1112}\u{1161}\u{11AB}"),
            ("a\u{200C}b", "ab"),
            ("\u{1E9E}", "\u{DF}"),
        ] {
            assert_eq!(fold(one), fold(other), "{one} {other}");
        }
        assert_ne!(fold("caf\u{E9}"), fold("cafe"));
    }
}
