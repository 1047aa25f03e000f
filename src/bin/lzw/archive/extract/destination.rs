//! Where selected members go, under which names, and how much of them may go there.

use std::fs;
use std::io::{BufRead, BufWriter, IntoInnerError};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use lzw::DecodeOptions;

use super::new_files::Zeros;
use super::target::Target;
use crate::archive::member::{Kind, parts};
use crate::archive::tar::entry::{ContentWriter, Entry};
use crate::files::console::Console;
use crate::files::output::Output;
use crate::files::pending::IfExists;
use crate::files::text::{escape, show};

/// Where the user wants the members.
pub(crate) enum Place<'a> {
    Directory(&'a Path),
    /// The content of the regular files, one after another, through a buffer of this size.
    Stdout {
        buffer_len: usize,
    },
}

/// The user's choices for an extraction.
pub(crate) struct Settings<'a> {
    pub place: Place<'a>,
    pub if_exists: IfExists,
    pub zeros: Zeros,
    /// How many leading parts each name loses.
    pub strip_components: usize,
}

enum Sink<'a> {
    Directory(Box<Target<'a>>),
    Stdout(BufWriter<Output>),
}

impl ContentWriter for BufWriter<Output> {}

pub(super) struct Destination<'a> {
    sink: Sink<'a>,
    strip_components: usize,
    /// The decoder applies this limit to the tar data, but only we see the holes.
    max_output: u64,
    output_len: u64,
    console: &'a Console,
}

impl<'a> Destination<'a> {
    pub fn open(
        settings: &Settings<'a>,
        options: &DecodeOptions,
        console: &'a Console,
    ) -> Result<Self> {
        let sink = match settings.place {
            Place::Directory(root) => {
                fs::create_dir_all(root)
                    .with_context(|| format!("cannot create {}", show(root)))?;
                let threads = options.get_threads();
                let target =
                    Target::new(root, settings.if_exists, settings.zeros, threads, console);
                Sink::Directory(Box::new(target))
            }
            Place::Stdout { buffer_len } => {
                let mut output = Output::stdout()?;
                if settings.zeros == Zeros::AsHoles {
                    output.allow_holes();
                }
                Sink::Stdout(BufWriter::with_capacity(buffer_len, output))
            }
        };
        Ok(Self {
            sink,
            strip_components: settings.strip_components,
            max_output: options.get_max_output(),
            output_len: 0,
            console,
        })
    }

    /// Whether anything is left of `name` once its leading parts are stripped.
    pub fn has_place_for(&self, name: &[u8]) -> bool {
        strip(name, self.strip_components).is_some()
    }

    /// Extracts a member. A failure that concerns no other member is reported here.
    pub fn put(&mut self, mut entry: Entry, data: &mut dyn BufRead) -> Result<()> {
        let member = &mut entry.member;
        let Some(name) = strip(&member.name, self.strip_components) else {
            return Ok(());
        };
        member.name = name.to_vec();
        if member.kind == Kind::HardLink
            && let Some(link) = strip(&member.link, self.strip_components)
        {
            member.link = link.to_vec();
        }

        self.output_len = self.output_len.saturating_add(member.size);
        ensure!(
            self.output_len <= self.max_output,
            "stopped by --max-output: with {}, the output is larger than the limit of {} bytes",
            escape(&member.name),
            self.max_output
        );
        if let Some(flag) = entry.unknown_type {
            self.console.warn(
                &escape(&member.name),
                format_args!(
                    "its type '{}' is unknown, so it is extracted as a regular file",
                    escape(&[flag])
                ),
            );
        }

        match &mut self.sink {
            Sink::Directory(target) => target.put(&entry, data),
            Sink::Stdout(out) => {
                self.console.detail(|| escape(&entry.member.name));
                if entry.member.kind == Kind::File {
                    entry.unpack(data, out)?;
                }
                Ok(())
            }
        }
    }

    pub fn finish(self) -> Result<()> {
        match self.sink {
            Sink::Directory(target) => {
                target.finish();
                Ok(())
            }
            Sink::Stdout(out) => out
                .into_inner()
                .map_err(IntoInnerError::into_error)?
                .commit(),
        }
    }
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
