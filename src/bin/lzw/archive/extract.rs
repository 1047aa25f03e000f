//! Extracts members, by the index where there is one.

use std::collections::BTreeMap;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::path::Path;

use anyhow::Result;

use super::index::Corrupt;
use super::index::{Frame, Index};
use super::member::{Kind, Member, normalize, padding};
use super::scan::{scan, skip};
use super::tar_reader::{BadTar, bad, next_member};
use super::target::{LONGEST_PATH, Target};
use crate::files::console::Console;
use crate::files::text::escape;
use lzw::DecodeOptions;
use lzw::Decoder;
use lzw::Error;

/// The members that the user named, each with whether it was met. A directory stands for all in it.
pub(crate) struct Selection(BTreeMap<Vec<u8>, bool>);

impl Selection {
    /// No names select everything.
    pub fn new<'a>(names: impl Iterator<Item = &'a [u8]>) -> Self {
        Self(
            names
                .map(|name| (normalize(name).into_owned(), false))
                .collect(),
        )
    }

    pub fn takes(&mut self, name: &[u8]) -> bool {
        if self.0.is_empty() {
            return true;
        }
        let name = normalize(name);
        // Names have few parts in practice; the bound keeps the time linear where they do not.
        let ends = (0..=name.len().min(LONGEST_PATH))
            .filter(|&end| end == 0 || name.get(end).is_none_or(|&byte| byte == b'/'));
        ends.filter(|&end| {
            self.0
                .get_mut(&name[..end])
                .map(|met| *met = true)
                .is_some()
        })
        .count()
            > 0
    }

    pub fn report_missing(&self, console: &Console) {
        self.0
            .iter()
            .filter(|(_, met)| !**met)
            .for_each(|(name, _)| {
                console.error(format_args!("{}: not found in the archive", escape(name)))
            });
    }
}

pub(crate) struct Extraction<'a> {
    /// The archive's, for messages.
    name: &'a str,
    options: DecodeOptions,
    target: Target<'a>,
    console: &'a Console,
}

/// The members to create from each member's data: itself, its hard links, or both.
type Wanted = BTreeMap<usize, Vec<usize>>;

impl<'a> Extraction<'a> {
    pub fn new(
        name: &'a str,
        directory: &'a Path,
        force: bool,
        options: DecodeOptions,
        console: &'a Console,
    ) -> Self {
        Self {
            name,
            target: Target::new(directory, force, options.get_threads(), console),
            options,
            console,
        }
    }

    pub fn by_scanning(mut self, reader: impl Read, selection: &mut Selection) -> Result<()> {
        scan(
            reader,
            self.name,
            &self.options,
            self.console,
            &mut |member, attributes, data| match selection.takes(&member.name) {
                true => self.target.put(member, attributes, data),
                false => Ok(()),
            },
        )
    }

    pub fn by_index(
        mut self,
        file: &mut (impl Read + Seek),
        index: &Index,
        selection: &mut Selection,
    ) -> Result<()> {
        let selected: Vec<bool> = index
            .members
            .iter()
            .map(|member| selection.takes(&member.name))
            .collect();
        let mut wanted = Wanted::new();
        let mut visited = vec![false; index.members.len()];
        for (number, (is_last, holder)) in index
            .resolve_some(|number| selected[number])
            .into_iter()
            .enumerate()
        {
            if is_last && selected[number] {
                // A link is made along with its data, whether or not the holder is wanted.
                wanted
                    .entry(holder.unwrap_or(number))
                    .or_default()
                    .push(number);
                (visited[number], visited[holder.unwrap_or(number)]) = (true, true);
            }
        }
        let everything = selection.0.is_empty();
        let is_needed =
            |frame: &Frame| everything || visited[frame.members.clone()].contains(&true);
        let runs = index
            .frames
            .chunk_by(|a, b| is_needed(a) == is_needed(b))
            .filter(|run| is_needed(&run[0]));
        let (limit, mut produced) = (self.options.get_max_output(), 0);
        // One decoder takes a whole run of frames, so that its threads work across members.
        for mut run in runs {
            while let (Some(first), Some(last)) = (run.first(), run.last()) {
                file.seek(SeekFrom::Start(first.bytes.start))?;
                let options = self.options.clone().max_output(limit - produced);
                let mut next = first.members.start;
                let result = Decoder::new(file.take(last.bytes.end - first.bytes.start), &options)
                    .and_then(|mut tar| {
                        let result = self.read_members(
                            &mut tar,
                            index,
                            &wanted,
                            &mut next,
                            last.members.end,
                        );
                        produced += tar.total_out();
                        Ok(result?)
                    });
                let Err(error) = result else { break };
                let (error, failed) = locate(error, run, next, limit)?;
                self.console.error(format_args!("{}: {error}", self.name));
                let lost = wanted
                    .range(next.min(run[failed].members.end)..run[failed].members.end)
                    .flat_map(|(_, numbers)| numbers);
                lost.for_each(|&number| {
                    self.console.error(format_args!(
                        "{}: damaged, and not extracted",
                        escape(&index.members[number].name)
                    ))
                });
                run = &run[failed + 1..];
            }
        }
        Ok(())
    }

    /// Reads the members from `next` up to `end`, and leaves `next` at the one that fails.
    fn read_members(
        &mut self,
        tar: &mut dyn BufRead,
        index: &Index,
        wanted: &Wanted,
        next: &mut usize,
        end: usize,
    ) -> io::Result<()> {
        let disagrees = || bad("the index disagrees with the tar headers");
        while *next < end {
            let (member, attributes) = next_member(tar)?
                .filter(|(member, _)| *member == index.members[*next])
                .ok_or_else(disagrees)?;
            let mut data = tar.take(member.size);
            let mut names = wanted
                .get(next)
                .into_iter()
                .flatten()
                .map(|&number| index.members[number].name.clone());
            if let Some(first) = names.next() {
                self.target.put(
                    &Member {
                        name: first.clone(),
                        ..member.clone()
                    },
                    attributes,
                    &mut data,
                )?;
                for name in names {
                    self.target.put(
                        &Member {
                            name,
                            kind: Kind::HardLink,
                            size: 0,
                            link: first.clone(),
                        },
                        attributes,
                        &mut io::empty(),
                    )?;
                }
            }
            let unread = data.limit();
            skip(tar, unread + padding(member.size))?;
            *next += 1;
        }
        if next_member(tar)?.is_some() {
            return Err(disagrees());
        }
        io::copy(tar, &mut io::sink()).map(drop)
    }
}

/// Restates a fault met at member `next` in terms of the whole archive, and finds the frame of
/// `run` that has it. Any other error ends the extraction.
fn locate(
    mut error: Error,
    run: &[Frame],
    next: usize,
    limit: u64,
) -> Result<(anyhow::Error, usize), Error> {
    let start = run[0].bytes.start;
    let current = run
        .partition_point(|frame| frame.members.end <= next)
        .min(run.len() - 1);
    // A frame's end record is read only on the way to the next member.
    let holding = |offset: u64| {
        run.partition_point(|frame| frame.bytes.end <= start + offset)
            .min(current)
    };
    match error {
        Error::Corrupt { offset, reason, .. } => {
            Ok((Corrupt(start + offset, reason).into(), holding(offset)))
        }
        Error::UnknownFormat { .. } | Error::UnexpectedEnd { .. } | Error::NewerVersion { .. } => {
            Ok((
                Corrupt(run[current].bytes.start, "a frame cannot be read").into(),
                current,
            ))
        }
        Error::Io(ref inner) if inner.get_ref().is_some_and(|inner| inner.is::<BadTar>()) => {
            Ok((error.into(), current))
        }
        Error::OutputLimit {
            limit: ref mut stated,
            ..
        } => {
            *stated = limit;
            Err(error)
        }
        other => Err(other),
    }
}
