//! Wildcards as GNU tar has them.

use std::collections::HashSet;
use std::ffi::CString;
use std::io;

use memchr::memchr_iter;

use super::member::normalize;
use crate::system::Wildcard;

/// Patterns that are matched from the start of a name. One that matches a directory matches all in it.
#[derive(Default)]
pub(super) struct Patterns {
    wildcards: Vec<Wildcard>,
    /// Those without wildcards, which are looked up, since a list may hold thousands.
    literals: HashSet<Vec<u8>>,
    longest_literal: usize,
}

impl Patterns {
    pub fn of(text: &[u8]) -> io::Result<Self> {
        let mut patterns = Self::default();
        patterns.add(text)?;
        Ok(patterns)
    }

    fn add(&mut self, text: &[u8]) -> io::Result<()> {
        let mut text = text.to_vec();
        if !has_wildcards(&text) {
            self.longest_literal = self.longest_literal.max(text.len());
            self.literals.insert(text);
            return Ok(());
        }
        // A backslash with nothing to escape stands for itself, and must not escape what is added here.
        if text.iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 1 {
            text.push(b'\\');
        }
        self.wildcards.push(Wildcard::new(&text)?);
        text.extend(b"/*");
        self.wildcards.push(Wildcard::new(&text)?);
        Ok(())
    }

    pub fn matches(&self, name: &[u8]) -> bool {
        let any_matches = |name: CString| self.wildcards.iter().any(|one| one.matches(&name));
        self.has_literal_for(name)
            || !self.wildcards.is_empty() && CString::new(name).is_ok_and(any_matches)
    }

    fn has_literal_for(&self, name: &[u8]) -> bool {
        let front = &name[..name.len().min(self.longest_literal + 1)];
        let mut ends = memchr_iter(b'/', front).chain([front.len()]);
        ends.any(|end| self.literals.contains(&name[..end]))
    }
}

pub(super) fn has_wildcards(text: &[u8]) -> bool {
    text.iter().any(|byte| b"*?[\\".contains(byte))
}

/// The patterns of `--exclude`. Each may match from the start of a name, or from after any `/`.
#[derive(Default)]
pub(crate) struct Excludes {
    patterns: Patterns,
    /// Those that start with `./`, without that.
    from_the_top: Patterns,
}

impl Excludes {
    pub fn add(&mut self, text: &[u8]) -> io::Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        self.patterns.add(text)?;
        // One that starts at the root must not match after a doubled slash.
        if has_wildcards(text) && !text.starts_with(b"/") {
            self.patterns.add(&[b"*/", text].concat())?;
        }
        if let Some(rest) = text.strip_prefix(b"./") {
            self.from_the_top.add(rest)?;
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.patterns.wildcards.is_empty() && self.patterns.literals.is_empty()
    }

    /// For a file that is to be packed, by its path as the user spelt it.
    pub fn exclude_path(&self, path: &[u8]) -> bool {
        let mut tails = memchr_iter(b'/', path).map(|slash| &path[slash + 1..]);
        let is_literal =
            |tail: &[u8]| !tail.starts_with(b"/") && self.patterns.has_literal_for(tail);
        !self.is_empty() && (self.patterns.matches(path) || tails.any(is_literal))
    }

    /// Our archives drop the `./` that tar keeps, so a pattern with one also matches a name without.
    pub fn exclude_member(&self, name: &[u8]) -> bool {
        self.exclude_path(name) || self.from_the_top.matches(name) && normalize(name) == name
    }
}
