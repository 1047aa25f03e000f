//! Extraction by the index: it decodes only the frames that it needs, and passes over damaged ones.

use std::collections::{HashMap, HashSet};
use std::io::{self, BufRead, Read, Seek};

use anyhow::Result;
use lzw::Error;

use super::extractor::Extractor;
use crate::archive::frames::FrameReader;
use crate::archive::index::{Corrupt, Frame, Index, MemberCursor};
use crate::archive::member::{Member, MemberKind, NameKey, TOP, ancestors};
use crate::archive::open::OpenArchive;
use crate::archive::relations::Relations;
use crate::archive::selection::Selection;
use crate::archive::tar::entry::{Entry, Unreadable};
use crate::archive::tar::input::BadTar;
use crate::files::text::escape;

pub(super) struct ByIndex<'a, 'd> {
    index: &'a Index,
    members: MemberCursor<'a>,
    /// For each member, whether it is created from its own header and data.
    is_wanted: Vec<bool>,
    /// The names of the hard links to create from each member's data.
    links: HashMap<usize, Vec<Vec<u8>>>,
    /// For each member, whether its frame is read.
    needed: Vec<bool>,
    extractor: &'a mut Extractor<'d>,
    /// The member that is being read.
    next: usize,
}

impl<'a, 'd> ByIndex<'a, 'd> {
    pub fn new(
        index: &'a Index,
        selection: &mut Selection,
        extractor: &'a mut Extractor<'d>,
    ) -> Self {
        let mut needed = Vec::with_capacity(index.member_count());
        index.for_each_member(|_, member| {
            needed.push(selection.takes(&member.name) && extractor.has_place_for(member));
        });
        let relations = Relations::of_some(index, |number| needed[number]);
        let mut is_wanted: Vec<bool> = (needed.iter().zip(relations.is_replaced))
            .map(|(&is_needed, is_replaced)| is_needed && !is_replaced)
            .collect();

        if extractor.makes_directories() && !selection.is_everything() {
            add_parents(index, &mut needed);
        }

        // A link is made along with its data, whether or not the holder is wanted.
        let mut links = HashMap::<usize, Vec<Vec<u8>>>::new();
        let mut members = index.members();
        for (link, holder) in relations.holders {
            if std::mem::take(&mut is_wanted[link]) {
                let name = members.get(link).name.clone();
                links.entry(holder).or_default().push(name);
                needed[holder] = true;
            }
        }
        Self {
            index,
            members: index.members(),
            is_wanted,
            links,
            needed,
            extractor,
            next: 0,
        }
    }

    pub fn run(mut self, archive: &mut OpenArchive) -> Result<()> {
        // To extract everything is also to check everything, down to the frame without members.
        let everything = !self.needed.contains(&false);
        let needed = std::mem::take(&mut self.needed);
        let end_of = |run: &[Frame]| {
            let last = run.last()?.members.clone().rfind(|&number| needed[number]);
            last.filter(|_| !everything).map(|number| number + 1)
        };
        let is_needed = |frame: &Frame| everything || needed[frame.members.clone()].contains(&true);

        // One decoder takes a whole run of frames, so that its threads work across members. But only
        // a decoder for each frame shows that the index has the right bounds for it.
        let joins_frames = !self.extractor.only_checks();
        let runs = self
            .index
            .frames
            .chunk_by(|a, b| joins_frames && is_needed(a) == is_needed(b));
        for mut run in runs.filter(|run| is_needed(&run[0])) {
            while !run.is_empty()
                && let Err(error) = self.read_run(archive, run, end_of(run))
            {
                let Unreadable(error) = error.downcast()?;
                let damaged = self.report_damage(archive, run, error.into())?;
                run = &run[damaged + 1..];
            }
        }
        Ok(())
    }

    /// Reads the members before `end`, or else all of `run`. Leaves `self.next` at one that fails.
    fn read_run(
        &mut self,
        archive: &mut OpenArchive,
        run: &[Frame],
        end: Option<usize>,
    ) -> Result<()> {
        let first = &run[0];
        let last = &run[run.len() - 1];
        self.next = first.members.start;

        let options = archive.frame_options();
        let bytes = first.bytes.start..last.bytes.end;
        let mut frames = FrameReader::open(&mut archive.source, bytes, &options)?;
        let mut result = self.read_members(&mut frames, end.unwrap_or(last.members.end));
        if end.is_none() {
            result = result.and_then(|()| frames.finish());
        }
        archive.decoded += frames.decoded();
        result
    }

    fn read_members(
        &mut self,
        frames: &mut FrameReader<impl Read + Seek>,
        end: usize,
    ) -> Result<()> {
        while self.next < end {
            let expected = self.members.get(self.next).clone();
            frames.read_member(&expected, |entry, data| self.put_with_links(entry, data))?;
            self.next += 1;
        }
        Ok(())
    }

    /// Gives the data to the first name that is wanted for it, and links the others to that.
    fn put_with_links(&mut self, mut entry: Entry, data: &mut dyn BufRead) -> Result<()> {
        // Any link that has a holder is made along with that.
        if self.extractor.only_checks()
            && self.is_wanted[self.next]
            && entry.member.kind == MemberKind::HardLink
        {
            let name = escape(&entry.member.name);
            let message = "it is a hard link to no earlier member";
            self.extractor.console.fail(&name, message);
        }
        let mut names = self.wanted_names(self.next).into_iter();
        let Some(first) = names.next() else {
            return self.extractor.pass_over(entry);
        };
        let attributes = entry.attributes.clone();
        entry.member.name.clone_from(&first);
        self.extractor.put(entry, data)?;

        for name in names {
            let link = Member {
                name,
                kind: MemberKind::HardLink,
                size: 0,
                link: first.clone(),
            };
            self.extractor
                .put(Entry::new(link, attributes.clone()), &mut io::empty())?;
        }
        Ok(())
    }

    /// The names under which the data of a member is wanted.
    fn wanted_names(&mut self, number: usize) -> Vec<Vec<u8>> {
        let own = self.is_wanted[number].then(|| self.members.get(number).name.clone());
        let links = self.links.get(&number).into_iter().flatten().cloned();
        own.into_iter().chain(links).collect()
    }

    /// Reports damage and the members that it costs, and returns which frame of `run` has it. Any
    /// other error ends the extraction.
    fn report_damage(
        &mut self,
        archive: &OpenArchive,
        run: &[Frame],
        mut error: Error,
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
                *limit = archive.options.get_max_output();
                return Err(error.into());
            }
            _ => return Err(error.into()),
        };
        archive.console.fail(&archive.source.name, message);

        let outcome = if self.extractor.only_checks() {
            "damaged"
        } else {
            "damaged, and not extracted"
        };
        for number in self.next..run[damaged].members.end {
            for name in self.wanted_names(number) {
                archive.console.fail(&escape(&name), outcome);
            }
        }
        Ok(damaged)
    }
}

/// Adds the directories that lead to the `needed` members, for the sake of their attributes.
fn add_parents(index: &Index, needed: &mut [bool]) {
    let mut parents = HashSet::new();
    index.for_each_member(|number, member| {
        if needed[number] {
            parents.extend(ancestors(&member.name).chain([TOP]).map(NameKey::of));
        }
    });
    index.for_each_member(|number, member| {
        needed[number] |= member.kind == MemberKind::Directory
            && parents.contains(&NameKey::of(&member.name[..]));
    });
}
