//! Adds to an archive, by putting a copy with more members in its place.
//!
//! The new files are packed apart first, so that an old member is dropped only for one that was
//! really read.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use lzw::{DecodeOptions, Decoder, FileFormat, Format, Options};

use super::create::PackOutcome;
use super::settings::Packing;
use super::survivors::{Fate, fates};
use super::writer::ArchiveWriter;
use crate::archive::frames::FrameReader;
use crate::archive::index::{Frame, Index};
use crate::archive::member::NameKey;
use crate::archive::tar::entry::copy;
use crate::archive::tar::input::{padding, skip};
use crate::archive::tar::reader::{Next, Reader};
use crate::files::access::SpecialBits;
use crate::files::output::Output;
use crate::files::pending::{Access, IfExists, PendingFile};
use crate::files::source::read_header;
use crate::files::text::escape;
use crate::system::{self, FileInfo, parent_of};

const NOT_OURS: &str =
    "it has no index, so it was not made by lzw archive create, or its end is lost";

/// Replaces the archive at `path` in one step. `options_for` gives the user's options for the
/// format that the archive turns out to have.
pub(crate) fn add(
    packing: &Packing,
    path: &Path,
    options_for: impl Fn(Format) -> Result<Options>,
) -> Result<()> {
    let path = follow_links(path)?;
    ensure!(FileInfo::at(&path)?.is_file(), "it is not a regular file");
    system::check_writable(&path)?;
    let (mut old, _lock) = system::lock_for_replacing(&path).context("cannot lock it")?;
    let metadata = FileInfo::of(&old)?;
    let format = match read_header(&mut old)?.0 {
        Ok(header) if header.format == FileFormat::Z => Format::Z,
        // The search for an index will confirm it.
        _ => Format::Lzw,
    };
    old.rewind()?;
    // The archive may hold the only other copy of a file.
    let options = options_for(format)?.verify(true);
    let old_index = match format {
        Format::Z => list_z_archive(&old, &metadata)?,
        _ => Index::read(&mut old, packing.name_memory)?.context(NOT_OURS)?,
    };

    let mut output = Output::create(&path, IfExists::Replace, Access::Private)?;
    let out = output.file().context("it is not a regular file")?;
    let new =
        PendingFile::create(&path, Access::Private).context("cannot create a temporary file")?;
    // Outside Linux the two new files have names, which the search may come upon.
    let archives = [
        metadata.id,
        FileInfo::of(out)?.id,
        FileInfo::of(&new.file)?.id,
    ];
    let archives = archives.into_iter().flatten().collect();

    // For .Z they are compressed again, as part of its one stream.
    let new_options = match format {
        Format::Z => Options::new()
            .level(1)
            .verify(true)
            .threads(options.get_threads()),
        _ => options.clone(),
    };
    let packed = packing.write(&new.file, &new_options, archives)?;
    let new_fates = fates_of_new(&packed, &old_index, packing);
    let old_fates = fates(&old_index, &packed.index, &new_fates)?;
    if format == Format::Lzw {
        check_kept_frames(&old, &old_index, &old_fates, options.get_threads())?;
    }

    let mut writer = ArchiveWriter::new(out, &options, packing.is_solid)?;
    carry_over(&old, &old_index, &old_fates, &mut writer)?;
    carry_over(&new.file, &packed.index, &new_fates, &mut writer)?;
    writer.finish()?;

    // The new file is private so far.
    if let Some(pending) = output.pending_mut() {
        let is_public = !packed.is_private && !packing.leaves_closed_directory(&path);
        let mut like = metadata.clone();
        like.mode &= if is_public { 0o777 } else { 0o700 };
        let copied = pending.copy_access(&old, &like, SpecialBits::Dropped);
        copied.context("cannot keep its mode")?;
        if !is_public {
            // An ACL sets the mode too.
            system::set_mode(&pending.file, like.mode).context("cannot make it private")?;
        }
    }
    // Windows does not replace a file that is open.
    drop(old);
    // Only another `add` heeds the lock.
    ensure!(
        FileInfo::at(&path).is_ok_and(|now| now.is_unchanged_since(&metadata)),
        "it changed while it was read, so nothing was added"
    );
    output.commit()
}

/// The name that `path` leads to. `fs::canonicalize` would need to search every directory above it.
fn follow_links(path: &Path) -> Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        if !FileInfo::of_entry(&path)?.is_symlink() {
            return Ok(path);
        }
        path = parent_of(&path).join(fs::read_link(&path)?);
    }
    bail!("it is a symbolic link that leads in a loop")
}

/// An index for a `.tar.Z` of our own, as if it were one frame. Other programs' headers hold more
/// than we would write back.
fn list_z_archive(archive: &File, metadata: &FileInfo) -> Result<Index> {
    let options = DecodeOptions::new();
    let mut tar = Reader::new(Decoder::new(archive, &options)?, options.get_memory_limit());
    let mut index = Index::default();
    let mut has_ended = false;
    loop {
        match tar.next()? {
            Next::Entry(entry) if tar.is_ours() && !has_ended => {
                skip(&mut tar.input, entry.stored + padding(entry.stored))?;
                index.add_member(&entry.member)?;
            }
            // What follows the end would be dropped, so it must be zeros too.
            Next::EndRecord if tar.input.peek_record()?.is_empty() => break,
            Next::EndRecord => has_ended = true,
            _ => bail!("it was not made by lzw archive create, or is cut or joined to another"),
        }
    }
    index.add_frame(metadata.len(), index.member_count());
    Ok(index)
}

/// A file that could not be read to its end does not replace a member that is whole.
fn fates_of_new(packed: &PackOutcome, old: &Index, packing: &Packing) -> Vec<Fate> {
    let mut new_fates = vec![Fate::Keep; packed.index.member_count()];
    if packed.padded.is_empty() {
        return new_fates;
    }
    let mut members = packed.index.members();
    let mut padded: HashMap<NameKey, usize> = (packed.padded.iter())
        .map(|&number| (NameKey::of(&members.get(number).name), number))
        .collect();
    old.for_each_member(|_, member| {
        if let Some(number) = padded.remove(&NameKey::of(&member.name)) {
            new_fates[number] = Fate::Drop;
            let message = "the old member of this name stays instead";
            packing.console.warn(&escape(&member.name), message);
        }
    });
    new_fates
}

/// Decodes the frames that will be copied as they are, so that damage is not passed on in silence.
fn check_kept_frames(archive: &File, index: &Index, fates: &[Fate], threads: usize) -> Result<()> {
    let is_kept = |frame: &Frame| {
        let fates = &fates[frame.members.clone()];
        !fates.is_empty() && fates.iter().all(|fate| *fate == Fate::Keep)
    };
    let runs = index.frames.chunk_by(|a, b| is_kept(a) == is_kept(b));
    for run in runs.filter(|run| is_kept(&run[0])) {
        let bytes = run[0].bytes.start..run[run.len() - 1].bytes.end;
        FrameReader::open(archive, bytes, &DecodeOptions::new().threads(threads))
            .and_then(|mut frames| frames.check_rest())
            .context("its old members cannot be read, so nothing was added")?;
    }
    Ok(())
}

/// Writes the members of `archive` that stay. A frame in which nothing changes is copied as it is.
fn carry_over(
    mut archive: &File,
    index: &Index,
    fates: &[Fate],
    writer: &mut ArchiveWriter<impl Write>,
) -> Result<()> {
    // The threads are for the encoder, which has far more to do.
    let decoding = DecodeOptions::new().threads(1);
    let mut members = index.members();
    for frame in &index.frames {
        let fates = &fates[frame.members.clone()];
        if fates.iter().all(|fate| *fate == Fate::Drop) {
            continue;
        }
        if writer.has_frames() && fates.iter().all(|fate| *fate == Fate::Keep) {
            archive.seek(SeekFrom::Start(frame.bytes.start))?;
            writer.copy_frame(archive, frame, &mut members)?;
            continue;
        }

        let mut reader = FrameReader::open(archive, frame.bytes.clone(), &decoding)?;
        for (number, fate) in frame.members.clone().zip(fates) {
            reader.read_member(members.get(number), |mut entry, data| {
                match fate {
                    Fate::Drop => return Ok(()),
                    Fate::Keep => {}
                    Fate::Rename(name) => entry.member.name.clone_from(name),
                    Fate::Relink(name) => entry.member.link.clone_from(name),
                }
                writer.add(&entry, |encoder| copy(data, entry.stored, encoder))
            })?;
        }
        reader.finish()?;
    }
    Ok(())
}
