//! `lzw archive list`, `extract` and `test`.

use std::fs::File;
use std::path::Path;

use anyhow::Result;

use super::args::{ExtractArgs, ListArgs, ReadArgs, TestArgs};
use super::listing::{Listing, Style, shares};
use crate::archive::extract::{self, ExtractTo, Restorer, TreeSettings};
use crate::archive::frames::FrameReader;
use crate::archive::index::Index;
use crate::archive::member::Member;
use crate::archive::open::OpenArchive;
use crate::archive::relations::Relations;
use crate::archive::scan::{OnDamage, scan};
use crate::archive::selection::Selection;
use crate::archive::tar::entry::Unreadable;
use crate::files::budget::NAME_MEMORY;
use crate::files::console::Console;
use crate::files::pending::IfExists;
use crate::files::source::is_stdin;
use crate::files::text::escape;
use crate::system::{self, path_to_bytes};

/// A `--memory-limit` that was chosen for the decoder still leaves room for millions of names.
const LEAST_NAME_MEMORY: u64 = 256 << 20;
const SMALL_FILE: u64 = 16 << 10;

pub(super) fn extract(args: &ExtractArgs, console: &Console) -> Result<()> {
    if args.to_stdout {
        console.yield_terminal();
    }
    let root = args.target()?;
    let (archive, selection) = open(&args.read, console)?;
    let makes_holes = !args.sparse.no_sparse;
    let destination = if args.to_stdout {
        ExtractTo::Stdout { makes_holes }
    } else {
        let is_root = system::is_root();
        ExtractTo::Directory(TreeSettings {
            root,
            if_exists: IfExists::forced(args.force),
            skips_existing: args.skip_existing,
            makes_holes,
            restorer: Restorer {
                sets_owner: args.same_owner || is_root && !args.no_same_owner,
                preserves_all: args.preserve_permissions,
                is_root,
            },
            prefers_numbers: args.numeric_owner,
            name_memory: (args.read.resources.memory_limit)
                .map_or(NAME_MEMORY, |limit| limit.max(LEAST_NAME_MEMORY)),
        })
    };
    extract::extract(archive, selection, destination, args.strip_components)
}

pub(super) fn test(path: &Path, args: &TestArgs, console: &Console) -> Result<()> {
    let options = args.limits.options(&args.resources, console);
    let archive = OpenArchive::at(path, options, console)?;
    extract::extract(archive, Selection::default(), ExtractTo::Nowhere, 0)
}

pub(super) fn list(args: &ListArgs, console: &Console) -> Result<()> {
    console.yield_terminal();
    let (mut archive, mut selection) = open(&args.read, console)?;
    let index = archive.read_index()?;
    let style = if args.json {
        Style::Json
    } else if console.is_verbose() {
        Style::LongTable
    } else {
        Style::Table
    };
    let mut listing = Listing::new(style, archive.output_buffer_len())?;
    let result = match &index {
        Some(index) => list_index(&mut archive, index, &mut selection, &mut listing),
        None => scan(&mut archive, OnDamage::GoOn, &mut |entry, _| {
            if selection.takes(&entry.member.name) {
                listing.add(&entry.member, Some(&entry), None)?;
            }
            Ok(())
        }),
    };

    // What was listed before a failure still gets its total, and JSON its end.
    if result.is_ok() || !listing.is_empty() {
        let archive_len = match index {
            Some(_) => archive.source.metadata.len(),
            None => archive.source.bytes_read,
        };
        listing.finish(selection.is_everything().then_some(archive_len))?;
    }
    archive.finish(result, &selection)
}

/// The index lacks the members' attributes, so a listing that shows them reads the tar headers too. It
/// decodes a frame only as far as the last header that is listed, so a large file costs one block.
fn list_index(
    archive: &mut OpenArchive,
    index: &Index,
    selection: &mut Selection,
    listing: &mut Listing,
) -> Result<()> {
    let is_replaced = Relations::of_all(index).is_replaced;
    let mut cursor = index.members();
    let mut start = 0;
    let file = archive.source.file.try_clone()?;
    let mut reader: Option<FrameReader<&File>> = None;
    for frame in &index.frames {
        // The opening counts with the first frame, so that the sizes add up to offsets.
        let len = frame.bytes.end - start;
        start = frame.bytes.end;
        let members: Vec<Member> = (frame.members.clone())
            .map(|number| cursor.get(number).clone())
            .collect();
        let is_listed: Vec<bool> = (members.iter().zip(&is_replaced[frame.members.clone()]))
            .map(|(member, is_replaced)| !is_replaced && selection.takes(&member.name))
            .collect();
        let Some(last) = is_listed.iter().rposition(|&is_listed| is_listed) else {
            archive.decoded += reader.take().map_or(0, |reader| reader.decoded());
            continue;
        };

        if listing.shows_attributes() && reader.is_none() {
            // More threads would decode blocks that are not needed.
            let options = archive.frame_options().threads(1);
            let bytes = frame.bytes.start..index.frames_end();
            reader = unless_damaged(FrameReader::open(&file, bytes, &options))?;
        }

        let mut is_sound = true;
        for (at, share) in shares(len, &members).enumerate().take(last + 1) {
            let member = &members[at];
            let mut entry = None;
            if is_sound && let Some(frame) = &mut reader {
                entry = unless_damaged(frame.read_headers(member))?;
                is_sound = entry.is_some();
            }
            if is_listed[at] {
                listing.add(member, entry.as_ref(), Some(share))?;
                if listing.shows_attributes() && entry.is_none() {
                    let message = "damaged, so its mode, owner and time cannot be read";
                    archive.console.fail(&escape(&member.name), message);
                }
            }
        }
        // To read on past a small file is quicker than to start a decoder for the next frame.
        if !is_sound || last + 1 < members.len() || members[last].size > SMALL_FILE {
            archive.decoded += reader.take().map_or(0, |reader| reader.decoded());
        }
    }
    Ok(())
}

/// Damage costs a listing only one frame's attributes. Any other error ends it.
fn unless_damaged<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.downcast_ref().is_some_and(Unreadable::is_damage) => Ok(None),
        result => result.map(Some),
    }
}

/// The archive, and the members that are wanted of it.
fn open<'a>(args: &ReadArgs, console: &'a Console) -> Result<(OpenArchive<'a>, Selection)> {
    let options = args.limits.options(&args.resources, console);
    let mut selection = Selection::default();
    selection.takes_patterns = args.wildcards;
    selection.excludes = args.exclude.resolve(is_stdin(&args.archive))?;
    for name in &args.members {
        selection.add(&path_to_bytes(name))?;
    }
    Ok((OpenArchive::at(&args.archive, options, console)?, selection))
}
