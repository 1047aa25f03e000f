//! Where selected members go, under which names, and how much of them may go there.

use std::collections::HashMap;
use std::io::{BufRead, BufWriter};
use std::rc::Rc;

use anyhow::{Context, Result};

use super::target::{TargetTree, TreeSettings, lacks_original};
use crate::archive::member::{Member, MemberKind, NameKey, normalize, parts};
use crate::archive::open::OpenArchive;
use crate::archive::tar::entry::{ContentWriter, Entry};
use crate::files::budget::{Budget, Limit};
use crate::files::console::Console;
use crate::files::output::Output;
use crate::files::text::escape;

/// Where the user wants the members.
pub(crate) enum ExtractTo<'a> {
    Directory(TreeSettings<'a>),
    /// The content of the regular files, one after another.
    Stdout {
        makes_holes: bool,
    },
    /// The members are only checked.
    Nowhere,
}

enum Sink<'a> {
    Directory(Box<TargetTree<'a>>),
    Stdout(BufWriter<Output>),
    Nowhere,
}

impl ContentWriter for BufWriter<Output> {}

pub(super) struct Extractor<'a> {
    sink: Sink<'a>,
    /// How many leading parts each name loses.
    strip_components: usize,
    /// Stripping can give several members one name. For each such name, the last member to get it.
    stripped_from: HashMap<NameKey, NameKey>,
    /// The decoder applies `--max-output` to the tar data, but only we see holes, and copies that
    /// stand in for hard links.
    output: Rc<Budget>,
    pub console: &'a Console,
}

impl<'a> Extractor<'a> {
    pub fn open(
        archive: &OpenArchive<'a>,
        destination: ExtractTo<'a>,
        strip_components: usize,
    ) -> Result<Self> {
        let output = Rc::new(Budget::new(Limit::Output(archive.options.get_max_output())));
        let sink = match destination {
            ExtractTo::Directory(settings) => {
                let target = TargetTree::open(archive, settings, output.clone())?;
                Sink::Directory(Box::new(target))
            }
            ExtractTo::Stdout { makes_holes } => {
                let mut output = Output::stdout()?;
                if makes_holes {
                    output.allow_holes();
                }
                let buffer_len = archive.output_buffer_len();
                Sink::Stdout(BufWriter::with_capacity(buffer_len, output))
            }
            ExtractTo::Nowhere => Sink::Nowhere,
        };
        Ok(Self {
            sink,
            strip_components,
            stripped_from: HashMap::new(),
            output,
            console: archive.console,
        })
    }

    pub fn only_checks(&self) -> bool {
        matches!(self.sink, Sink::Nowhere)
    }

    pub fn makes_directories(&self) -> bool {
        matches!(self.sink, Sink::Directory(_))
    }

    /// Whether anything is left of the name once its leading parts are stripped, and that is not skipped.
    pub fn has_place_for(&self, member: &Member) -> bool {
        strip(&member.name, self.strip_components).is_some_and(|name| match &self.sink {
            Sink::Directory(target) => !target.skips(name, member.kind),
            _ => true,
        })
    }

    /// For a member that was not asked for. A directory may yet be needed on the way to one that is.
    pub fn pass_over(&mut self, mut entry: Entry) -> Result<()> {
        if entry.member.kind == MemberKind::Directory
            && let Sink::Directory(target) = &mut self.sink
            && let Some(name) = strip(&entry.member.name, self.strip_components)
        {
            entry.member.name = name.to_vec();
            target.offer(entry)?;
        }
        Ok(())
    }

    /// Extracts a member. A failure that concerns no other member is reported here.
    pub fn put(&mut self, mut entry: Entry, data: &mut dyn BufRead) -> Result<()> {
        let member = &mut entry.member;
        let Some(name) = strip(&member.name, self.strip_components) else {
            return Ok(());
        };
        if member.kind == MemberKind::HardLink {
            let Some(link) = self.extracted_name(&member.link) else {
                return self.put_link_without_target(entry, data);
            };
            member.link = link.to_vec();
        }
        let keeps_content = member.kind == MemberKind::HardLink && member.link == name;
        if self.strip_components > 0 && !keeps_content && self.makes_directories() {
            self.stripped_from.insert(key(name), key(&member.name));
        }
        member.name = name.to_vec();

        (self.output.spend(member.size)).with_context(|| escape(&member.name))?;
        if let Some(flag) = entry.unknown_type {
            let flag = escape(&[flag]);
            let message =
                format!("its type '{flag}' is unknown, so it is extracted as a regular file");
            self.console.warn(&escape(&member.name), message);
        }

        if let Sink::Directory(target) = &mut self.sink {
            return target.put(entry, data);
        }
        self.console.detail(|| escape(&entry.member.name));
        match &mut self.sink {
            Sink::Stdout(out) if entry.member.kind == MemberKind::File => entry.unpack(data, out),
            // The caller passes over the data, and that decodes it.
            _ => Ok(()),
        }
    }

    /// For a hard link whose target was not extracted. Only one that carries data of its own is of use.
    pub fn put_link_without_target(
        &mut self,
        mut entry: Entry,
        data: &mut dyn BufRead,
    ) -> Result<()> {
        let member = &mut entry.member;
        if member.size > 0 {
            member.kind = MemberKind::File;
            return self.put(entry, data);
        }
        if self.has_place_for(member) {
            self.console
                .fail(&escape(&member.name), lacks_original(member));
        }
        Ok(())
    }

    /// What the member `name` is called once it is stripped, unless another has taken that name.
    fn extracted_name<'n>(&self, name: &'n [u8]) -> Option<&'n [u8]> {
        let stripped = strip(name, self.strip_components)?;
        let last = self.stripped_from.get(&key(stripped));
        last.is_none_or(|last| *last == key(name))
            .then_some(stripped)
    }

    pub fn finish(self) -> Result<()> {
        match self.sink {
            Sink::Directory(target) => target.finish(),
            Sink::Stdout(out) => Output::commit_buffered(out)?,
            Sink::Nowhere => {}
        }
        Ok(())
    }
}

fn key(name: &[u8]) -> NameKey {
    NameKey::of(&normalize(name))
}

/// `name` without its first `count` parts, if it has more. As in GNU tar, `.` counts as a part. A
/// name with `..` is left whole, so that it is refused all the same.
fn strip(name: &[u8], count: usize) -> Option<&[u8]> {
    if count == 0 || parts(name).any(|part| part == b"..") {
        return Some(name);
    }
    let mut rest = without_leading_slashes(name);
    for _ in 0..count {
        rest = without_leading_slashes(&rest[memchr::memchr(b'/', rest)?..]);
    }
    Some(rest).filter(|rest| !rest.is_empty())
}

fn without_leading_slashes(name: &[u8]) -> &[u8] {
    &name[name.iter().take_while(|&&byte| byte == b'/').count()..]
}
