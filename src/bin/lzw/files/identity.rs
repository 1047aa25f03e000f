//! Whether two paths lead to one file, also where a file system ignores the case or the accents' form in names.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use unicode_normalization::UnicodeNormalization;

use super::lock;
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
        for chunk in name.as_encoded_bytes().utf8_chunks() {
            text += chunk.valid();
            // Names in an older encoding must stay apart, or all of one length would take turns.
            text.extend(chunk.invalid().escape_ascii().map(char::from));
        }
        text.truncate(text.trim_end_matches(['.', ' ']).len());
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
    // Most pairs are told apart by their last names, without a look at each directory above them.
    let name = |path: &Path| folded(path.file_name().unwrap_or_default().as_ref());
    if name(one) != name(other) && !one.is_symlink() && !other.is_symlink() {
        return false;
    }
    let (one, other) = (real_path(one), real_path(other));
    let is_one_entry = |(one, other): (&Path, &Path)| {
        let names = [one, other].map(|path| path.file_name().unwrap_or_default());
        let has_both = |listed: &HashSet<OsString>| names.iter().all(|&name| listed.contains(name));
        names[0] == names[1] || !lists_spellings(one, has_both)
    };
    folded(&one) == folded(&other) && one.ancestors().zip(other.ancestors()).all(is_one_entry)
}

/// Whether the spellings of `path` that its directory lists are `enough` to show that it tells them
/// apart. What it showed once holds for good, so listings are kept, and thousands of pairs share one.
pub(crate) fn lists_spellings(path: &Path, enough: impl Fn(&HashSet<OsString>) -> bool) -> bool {
    type Listing = HashMap<String, HashSet<OsString>>;
    static LISTINGS: Mutex<BTreeMap<PathBuf, Listing>> = Mutex::new(BTreeMap::new());

    let directory = parent_of(path);
    let name = folded(path.file_name().unwrap_or_default().as_ref());
    let shows_it = |listing: &Listing| listing.get(&name).is_some_and(&enough);
    let mut listings = lock(&LISTINGS);
    let listing = listings.entry(directory.to_owned()).or_default();
    if !shows_it(listing) {
        listing.clear();
        for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
            let spelling = entry.file_name();
            listing
                .entry(folded(spelling.as_ref()))
                .or_default()
                .insert(spelling);
        }
        listing.retain(|_, spellings| spellings.len() > 1);
    }
    shows_it(listing)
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

    #[test]
    #[cfg(unix)] // Only there is a name any bytes.
    fn names_that_are_not_utf_8_stay_apart() {
        let fold = |name: &[u8]| folded(&crate::system::path_from_bytes(name));
        assert_ne!(fold(b"\xE0\xE1.txt"), fold(b"\xE0\xE2.txt"));
        assert_eq!(fold(b"\xE0\xE1.txt"), fold(b"\xE0\xE1.TXT"));
    }
}
