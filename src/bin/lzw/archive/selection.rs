//! Which members the user asked for.

use std::collections::BTreeMap;
use std::io;

use super::member::{ancestors, normalize, without_last_slashes};
use super::patterns::{Excludes, Patterns, has_wildcards};
use crate::files::console::Console;
use crate::files::text::escape;

/// A directory stands for all in it, and no names at all for everything.
#[derive(Default)]
pub(crate) struct Selection {
    /// The names that were given, each with whether it was met.
    names: BTreeMap<Vec<u8>, bool>,
    /// Under `--wildcards`, those of the names that are patterns.
    patterns: Vec<GivenPattern>,
    /// Whether any of the names may be as a listing prints it, with escapes.
    has_escapes: bool,
    /// Whether `--wildcards` was given.
    pub takes_patterns: bool,
    pub excludes: Excludes,
}

/// `./.*` must not become `.*` for a name that still has its `./`, so each side is normalized only
/// along with the other.
struct GivenPattern {
    /// Its key in [`Selection::names`].
    name: Vec<u8>,
    as_given: Patterns,
    normalized: Patterns,
}

impl Selection {
    /// Adds a name as the user gave it.
    pub fn add(&mut self, text: &[u8]) -> io::Result<()> {
        let name = normalize(text).into_owned();
        if self.takes_patterns && has_wildcards(&name) {
            self.patterns.push(GivenPattern {
                name: name.clone(),
                as_given: Patterns::of(without_last_slashes(text))?,
                normalized: Patterns::of(&name)?,
            });
        }
        self.has_escapes |= name.contains(&b'\\');
        self.names.insert(name, false);
        Ok(())
    }

    pub fn is_everything(&self) -> bool {
        self.names.is_empty() && self.excludes.is_empty()
    }

    pub fn takes(&mut self, name: &[u8]) -> bool {
        (self.names.is_empty() || self.is_named(name)) && !self.excludes.exclude_member(name)
    }

    /// Also notes each given name that stands for `name`.
    fn is_named(&mut self, name: &[u8]) -> bool {
        let mut is_named = false;
        let mut meet = |given: &[u8]| {
            if let Some(met) = self.names.get_mut(given) {
                *met = true;
                is_named = true;
            }
        };

        let plain = normalize(name);
        // `.` has become the empty name.
        meet(b"");
        ancestors(&plain).for_each(&mut meet);
        meet(&plain);
        if self.has_escapes {
            let listed = escape(&plain).into_bytes();
            memchr::memchr_iter(b'/', &listed).for_each(|slash| meet(&listed[..slash]));
            meet(&listed);
        }

        for pattern in &self.patterns {
            if pattern.as_given.matches(name) || pattern.normalized.matches(&plain) {
                meet(&pattern.name);
            }
        }
        is_named
    }

    pub fn report_missing(&self, console: &Console) {
        for (name, _) in self.names.iter().filter(|(_, met)| !**met) {
            let mut message = format!("{}: not found in the archive", escape(name));
            if !self.takes_patterns && has_wildcards(name) {
                message += "; use --wildcards if it is a pattern";
            }
            console.error(message);
        }
    }
}
