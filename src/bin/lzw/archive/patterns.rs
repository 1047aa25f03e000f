//! Wildcards as GNU tar has them.

use std::ffi::{CStr, CString};
use std::io;

use super::member::normalize;
use crate::system::Wildcard;

/// A name with wildcards, matched from the start of a name. Where it matches a directory, it matches
/// all in it.
pub(super) struct Pattern {
    itself: Wildcard,
    beneath: Wildcard,
}

impl Pattern {
    pub fn new(text: &[u8]) -> io::Result<Self> {
        Ok(Self {
            itself: Wildcard::new(text)?,
            beneath: Wildcard::new(&[text, b"/*"].concat())?,
        })
    }

    pub fn matches(&self, name: &[u8]) -> bool {
        any_matches(std::slice::from_ref(self), name)
    }
}

fn any_matches(patterns: &[Pattern], name: &[u8]) -> bool {
    let matches = |name: &CStr| {
        (patterns.iter())
            .any(|pattern| pattern.itself.matches(name) || pattern.beneath.matches(name))
    };
    !patterns.is_empty() && CString::new(name).is_ok_and(|name| matches(&name))
}

/// The patterns of `--exclude`. Each may match from the start of a name, or from after any `/`.
#[derive(Default)]
pub(crate) struct Excludes {
    patterns: Vec<Pattern>,
    /// Those that start with `./`, without that.
    from_the_top: Vec<Pattern>,
}

impl Excludes {
    pub fn add(&mut self, text: &[u8]) -> io::Result<()> {
        self.patterns.push(Pattern::new(text)?);
        // One that starts at the root must not match after a doubled slash.
        if !text.starts_with(b"/") {
            self.patterns.push(Pattern::new(&[b"*/", text].concat())?);
        }
        if let Some(rest) = text.strip_prefix(b"./") {
            self.from_the_top.push(Pattern::new(rest)?);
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
