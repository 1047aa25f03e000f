//! Wildcards as GNU tar has them.

use std::ffi::CString;
use std::io;

use super::member::normalize;
use crate::system::Wildcard;

/// A name with wildcards, matched from the start of a name. Where it matches a directory, it matches
/// all in it.
pub(super) type Pattern = [Wildcard; 2];

pub(super) fn pattern(text: &[u8]) -> io::Result<Pattern> {
    let mut text = text.to_vec();
    // A backslash with nothing to escape stands for itself, and must not escape what is added here.
    if text.iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 1 {
        text.push(b'\\');
    }
    let beneath = [&text[..], b"/*"].concat();
    Ok([Wildcard::new(&text)?, Wildcard::new(&beneath)?])
}

pub(super) fn any_matches(wildcards: &[Wildcard], name: &[u8]) -> bool {
    let matches = |name: CString| wildcards.iter().any(|wildcard| wildcard.matches(&name));
    !wildcards.is_empty() && CString::new(name).is_ok_and(matches)
}

/// The patterns of `--exclude`. Each may match from the start of a name, or from after any `/`.
#[derive(Default)]
pub(crate) struct Excludes {
    patterns: Vec<Wildcard>,
    /// Those that start with `./`, without that.
    from_the_top: Vec<Wildcard>,
}

impl Excludes {
    pub fn add(&mut self, text: &[u8]) -> io::Result<()> {
        self.patterns.extend(pattern(text)?);
        // One that starts at the root must not match after a doubled slash.
        if !text.starts_with(b"/") {
            self.patterns.extend(pattern(&[b"*/", text].concat())?);
        }
        if let Some(rest) = text.strip_prefix(b"./") {
            self.from_the_top.extend(pattern(rest)?);
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.patterns.is_empty()
    }

    /// For a file that is to be packed, by its path as the user spelt it.
    pub fn exclude_path(&self, path: &[u8]) -> bool {
        any_matches(&self.patterns, path)
    }

    /// Our archives drop the `./` that tar keeps, so a pattern with one also matches a name without.
    pub fn exclude_member(&self, name: &[u8]) -> bool {
        self.exclude_path(name) || any_matches(&self.from_the_top, name) && normalize(name) == name
    }
}
