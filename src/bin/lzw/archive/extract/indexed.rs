//! Extraction by the index: it decodes only the frames that it needs, and passes over damaged ones.

use std::collections::BTreeMap;
use std::io::{self, BufRead, Read, Seek};

use anyhow::Result;
use lzw::{DecodeOptions, Error};

use super::destination::Destination;
use crate::archive::frames::FrameReader;
use crate::archive::index::{Corrupt, Frame, Index};
use crate::archive::member::{Kind, Member};
use crate::archive::selection::Selection;
use crate::archive::tar::entry::{Entry, Unreadable};
use crate::archive::tar::input::BadTar;
use crate::files::console::Console;
use crate::files::text::escape;

pub(super) struct ByIndex<'a, 'd> {
    index: &'a Index,
    /// The members to create from each member's data: itself, its hard links, or both.
    wanted: BTreeMap<usize, Vec<usize>>,
    /// For each member, whether its frame is read.
    needed: Vec<bool>,
    destination: &'a mut Destination<'d>,
    /// The member that is being read.
    next: usize,
    /// The bytes of tar data that have been read, for `--max-output`.
    decoded: u64,
    /// The archive's, for messages.
    name: &'a str,
    console: &'a Console,
}

impl<'a, 'd> ByIndex<'a, 'd> {
    pub fn new(
        index: &'a Index,
        selection: &mut Selection,
        destination: &'a mut Destination<'d>,
        name: &'a str,
        console: &'a Console,
    ) -> Self {
        let mut needed: Vec<bool> = (index.members.iter())
            .map(|member| selection.takes(&member.name) && destination.has_place_for(&member.name))
            .collect();
        let standings = index.resolve_some(|number| needed[number]);

        let mut wanted = BTreeMap::<usize, Vec<usize>>::new();
        for (number, standing) in standings.into_iter().enumerate() {
            if needed[number] && !standing.is_replaced {
                // A link is made along with its data, whether or not the holder is wanted.
                let holder = standing.holder.unwrap_or(number);
                wanted.entry(holder).or_default().push(number);
            }
        }
        for &holder in wanted.keys() {
            needed[holder] = true;
        }
        Self {
            index,
            wanted,
            needed,
            destination,
            next: 0,
            decoded: 0,
            name,
            console,
        }
    }

    pub fn run(mut self, archive: &mut (impl Read + Seek), options: &DecodeOptions) -> Result<()> {
        // To extract everything is also to check everything, down to the frame without members.
        let everything = !self.needed.contains(&false);
        let needed = std::mem::take(&mut self.needed);
        let is_needed = |frame: &Frame| everything || needed[frame.members.clone()].contains(&true);

        // One decoder takes a whole run of frames, so that its threads work across members.
        let runs = self
            .index
            .frames
            .chunk_by(|a, b| is_needed(a) == is_needed(b));
        for mut run in runs.filter(|run| is_needed(&run[0])) {
            while !run.is_empty()
                && let Err(error) = self.read_run(archive, run, options)
            {
                let Unreadable(error) = error.downcast()?;
                let damaged = self.report_damage(error.into(), run, options)?;
                run = &run[damaged + 1..];
            }
        }
        Ok(())
    }

    /// Leaves `self.next` at the member that fails.
    fn read_run(
        &mut self,
        archive: &mut (impl Read + Seek),
        run: &[Frame],
        options: &DecodeOptions,
    ) -> Result<()> {
        let first = &run[0];
        let last = &run[run.len() - 1];
        self.next = first.members.start;

        let allowed = options.get_max_output() - self.decoded;
        let options = options.clone().max_output(allowed);
        let mut frames = FrameReader::open(archive, first.bytes.start..last.bytes.end, &options)?;
        let result = self.read_members(&mut frames, last.members.end);
        self.decoded += frames.decoded();
        result
    }

    fn read_members(
        &mut self,
        frames: &mut FrameReader<impl Read + Seek>,
        end: usize,
    ) -> Result<()> {
        while self.next < end {
            let expected = &self.index.members[self.next];
            frames.read_member(expected, |entry, data| self.put_with_links(entry, data))?;
            self.next += 1;
        }
        frames.finish()
    }

    /// Gives the data to the first name that is wanted for it, and links the others to that.
    fn put_with_links(&mut self, mut entry: Entry, data: &mut dyn BufRead) -> Result<()> {
        let numbers = self.wanted.get(&self.next).into_iter().flatten();
        let mut names = numbers.map(|&number| &self.index.members[number].name);
        let Some(first) = names.next() else {
            return Ok(());
        };
        let attributes = entry.attributes;
        entry.member.name.clone_from(first);
        self.destination.put(entry, data)?;

        for name in names {
            let link = Member {
                name: name.clone(),
                kind: Kind::HardLink,
                size: 0,
                link: first.clone(),
            };
            self.destination
                .put(Entry::new(link, attributes), &mut io::empty())?;
        }
        Ok(())
    }

    /// Reports damage and the members that it costs, and returns which frame of `run` has it. Any
    /// other error ends the extraction.
    fn report_damage(
        &self,
        mut error: Error,
        run: &[Frame],
        options: &DecodeOptions,
    ) -> Result<usize> {
        let start = run[0].bytes.start;
        let passed = run.partition_point(|frame| frame.members.end <= self.next);
        let mut damaged = passed.min(run.len() - 1);
        let message = match &mut error {
            Error::Corrupt { offset, reason, .. } => {
                // A frame's end record is read only on the way to the next member.
                let offset = start + *offset;
                damaged = damaged.min(run.partition_point(|frame| frame.bytes.end <= offset));
                Corrupt { offset, reason }.to_string()
            }
            Error::UnknownFormat { .. }
            | Error::UnexpectedEnd { .. }
            | Error::NewerVersion { .. } => {
                let offset = run[damaged].bytes.start;
                let reason = "a frame cannot be read";
                Corrupt { offset, reason }.to_string()
            }
            Error::Io(inner) if BadTar::within(inner).is_some() => inner.to_string(),
            Error::OutputLimit { limit, .. } => {
                // The decoder knew only of what was left.
                *limit = options.get_max_output();
                return Err(error.into());
            }
            _ => return Err(error.into()),
        };
        self.console.error(format_args!("{}: {message}", self.name));

        let end = run[damaged].members.end;
        let lost = self.wanted.range(self.next.min(end)..end);
        for &number in lost.flat_map(|(_, numbers)| numbers) {
            let name = escape(&self.index.members[number].name);
            self.console
                .error(format_args!("{name}: damaged, and not extracted"));
        }
        Ok(damaged)
    }
}
