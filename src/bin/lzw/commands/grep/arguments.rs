//! As much of grep's command line as it takes to tell the files from the rest.
//!
//! The syntax is that of `getopt_long`: options may follow files, short ones may be clustered, a value
//! may be attached, and a long name may be cut short. To judge the options is left to grep.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use anyhow::{Result, bail};

use crate::files::text::escape;
use crate::system::path_from_bytes;

/// What an option means for a search that runs grep many times.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Pattern,
    PatternFile,
    Quiet,
    NoMessages,
    /// It prints names or counts, and no lines.
    Summary,
    Context,
    Separator,
    NoSeparator,
    Colour,
    Recursive,
    Help,
    Version,
    /// It chooses among files, which grep never sees.
    Unsupported,
    Other,
}

/// One of grep's options.
struct Known {
    letters: &'static str,
    long: &'static str,
    role: Role,
    needs_value: bool,
}

impl Known {
    fn by_letter(letter: u8) -> Option<&'static Self> {
        let has_it = |known: &&Self| known.letters.as_bytes().contains(&letter);
        OPTIONS.iter().find(has_it)
    }

    /// `name` may be cut short. If it starts several names, grep will refuse it.
    fn by_name(name: &[u8]) -> Option<&'static Self> {
        let exact = OPTIONS.iter().find(|known| known.long.as_bytes() == name);
        let is_cut_short = |known: &&Self| known.long.as_bytes().starts_with(name);
        exact.or_else(|| OPTIONS.iter().find(is_cut_short))
    }
}

const fn bare(letters: &'static str, long: &'static str, role: Role) -> Known {
    Known {
        letters,
        long,
        role,
        needs_value: false,
    }
}

const fn valued(letters: &'static str, long: &'static str, role: Role) -> Known {
    Known {
        needs_value: true,
        ..bare(letters, long, role)
    }
}

/// The options that need a value or have a role. The rest are passed on unread.
const OPTIONS: &[Known] = &[
    valued("e", "regexp", Role::Pattern),
    valued("f", "file", Role::PatternFile),
    bare("q", "quiet", Role::Quiet),
    bare("", "silent", Role::Quiet),
    bare("s", "no-messages", Role::NoMessages),
    bare("c", "count", Role::Summary),
    bare("l", "files-with-matches", Role::Summary),
    bare("L", "files-without-match", Role::Summary),
    valued("A", "after-context", Role::Context),
    valued("B", "before-context", Role::Context),
    valued("C", "context", Role::Context),
    bare("0123456789", "", Role::Context),
    valued("", "group-separator", Role::Separator),
    bare("", "no-group-separator", Role::NoSeparator),
    bare("", "color", Role::Colour),
    bare("", "colour", Role::Colour),
    bare("r", "recursive", Role::Recursive),
    bare("", "help", Role::Help),
    bare("V", "version", Role::Version),
    bare("R", "dereference-recursive", Role::Unsupported),
    valued("d", "directories", Role::Unsupported),
    valued("D", "devices", Role::Unsupported),
    valued("", "include", Role::Unsupported),
    valued("", "exclude", Role::Unsupported),
    valued("", "exclude-from", Role::Unsupported),
    valued("", "exclude-dir", Role::Unsupported),
    valued("m", "max-count", Role::Other),
    valued("", "label", Role::Other),
    valued("", "binary-files", Role::Other),
    // Or else it would pass for the one above, cut short.
    bare("U", "binary", Role::Other),
];

/// One option, apart from those that it was clustered with.
pub(super) struct GrepOption {
    pub role: Role,
    /// With its dashes.
    name: OsString,
    pub value: Option<OsString>,
}

impl GrepOption {
    /// The arguments that say it to grep.
    pub fn words(&self) -> Vec<OsString> {
        let mut name = self.name.clone();
        match &self.value {
            None => vec![name],
            Some(value) if name.as_encoded_bytes().starts_with(b"--") => {
                name.push("=");
                name.push(value);
                vec![name]
            }
            Some(value) => vec![name, value.clone()],
        }
    }
}

#[derive(Default)]
pub(super) struct Arguments {
    /// In their order. A pattern that was given bare is among them, under `-e`.
    pub options: Vec<GrepOption>,
    pub paths: Vec<PathBuf>,
}

type Words<'a> = std::slice::Iter<'a, OsString>;

impl Arguments {
    pub fn parse(words: &[OsString]) -> Result<Self> {
        let mut parsed = Self::default();
        let mut words = words.iter();
        while let Some(word) = words.next() {
            match word.as_encoded_bytes() {
                b"--" => parsed.paths.extend(words.by_ref().map(PathBuf::from)),
                [b'-', b'-', long @ ..] => parsed.add_long(long, &mut words)?,
                [b'-', cluster @ ..] if !cluster.is_empty() => {
                    parsed.add_cluster(cluster, &mut words)?
                }
                _ => parsed.paths.push(word.into()),
            }
        }
        if !parsed.has_pattern() && !parsed.paths.is_empty() {
            let pattern = parsed.paths.remove(0);
            parsed.options.push(GrepOption {
                role: Role::Pattern,
                name: "-e".into(),
                value: Some(pattern.into()),
            });
        }
        Ok(parsed)
    }

    /// The option that counts, among those that have one of `roles`.
    fn last_of(&self, roles: &[Role]) -> Option<&GrepOption> {
        self.options.iter().rfind(|one| roles.contains(&one.role))
    }

    pub fn has(&self, role: Role) -> bool {
        self.last_of(&[role]).is_some()
    }

    pub fn has_pattern(&self) -> bool {
        self.has(Role::Pattern) || self.has(Role::PatternFile)
    }

    pub fn prints_lines(&self) -> bool {
        !self.has(Role::Quiet) && !self.has(Role::Summary)
    }

    /// The line that grep prints between groups of context, if it prints any.
    pub fn separator(&self) -> Option<&OsStr> {
        if !self.has(Role::Context) || !self.prints_lines() {
            return None;
        }
        let chosen = self.last_of(&[Role::Separator, Role::NoSeparator]);
        chosen.map_or(Some("--".as_ref()), |option| option.value.as_deref())
    }

    /// Whether grep would colour its output if that were a terminal.
    pub fn colours_a_terminal(&self) -> bool {
        let chosen = self.last_of(&[Role::Colour]);
        chosen.is_some_and(|option| option.value.as_ref().is_none_or(|when| when == "auto"))
    }

    fn add_long(&mut self, word: &[u8], rest: &mut Words) -> Result<()> {
        let mut parts = word.splitn(2, |&byte| byte == b'=');
        let name = parts.next().unwrap_or_default();
        let known = Known::by_name(name);
        self.add(&[b"--", name].concat(), known, parts.next(), rest)
    }

    fn add_cluster(&mut self, mut cluster: &[u8], rest: &mut Words) -> Result<()> {
        while let Some(&letter) = cluster.first() {
            let known = Known::by_letter(letter);
            // The digits of a number are one option.
            let digits = cluster.iter().take_while(|byte| byte.is_ascii_digit());
            let name;
            (name, cluster) = cluster.split_at(digits.count().max(1));

            let has_value = known.is_some_and(|known| known.needs_value) && !cluster.is_empty();
            let attached = has_value.then(|| std::mem::take(&mut cluster));
            self.add(&[b"-", name].concat(), known, attached, rest)?;
        }
        Ok(())
    }

    fn add(
        &mut self,
        name: &[u8],
        known: Option<&Known>,
        attached: Option<&[u8]>,
        rest: &mut Words,
    ) -> Result<()> {
        let role = known.map_or(Role::Other, |known| known.role);
        // A dash within a cluster would otherwise become the `--` that ends the options.
        if role == Role::Unsupported || name == b"--" {
            bail!(
                "the option {} is not supported; use -r, or name the files",
                escape(name)
            );
        }
        let mut value = attached.map(|value| path_from_bytes(value).into());
        if value.is_none() && known.is_some_and(|known| known.needs_value) {
            let Some(next) = rest.next() else {
                bail!("the option {} needs a value", escape(name));
            };
            value = Some(next.clone());
        }
        self.options.push(GrepOption {
            role,
            name: path_from_bytes(name).into(),
            value,
        });
        Ok(())
    }
}
