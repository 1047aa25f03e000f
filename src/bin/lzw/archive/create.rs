//! Writes archives: new ones, and copies of old ones with members added.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use filetime::FileTime;
use walkdir::WalkDir;

use super::RECORD;
use super::index::Index;
use super::member::{Attributes, Kind, LONGEST_NAME, Member, padding, tar_headers};
use crate::files::console::Console;
use crate::files::output::Output;
use crate::files::pending::{Access, IfExists};
use crate::files::platform::{self, FileId};
use crate::files::text::{escape, show, walk_error};
use lzw::Encoder;
use lzw::{DecodeOptions, Options};

/// The two empty records that end a tar.
static ZEROS: [u8; 2 * RECORD as usize] = [0; 2 * RECORD as usize];

/// What to pack, and how.
pub(crate) struct Packing<'a> {
    /// Relative to `base`.
    pub paths: &'a [PathBuf],
    pub base: &'a Path,
    pub options: Options,
    pub solid: bool,
    pub console: &'a Console,
}

/// A file on the disk, and its name in the archive.
struct Found {
    name: Vec<u8>,
    path: PathBuf,
}

impl Packing<'_> {
    /// Writes a new archive. `old` is the file that it will replace, which is not packed.
    pub fn create(&self, mut output: Output, old: Option<Metadata>) -> Result<()> {
        let found = self.find();
        self.write(found, Index::default(), &mut output, old.as_ref())?;
        if old.is_some() {
            output.commit_durably()
        } else {
            output.commit()
        }
    }

    /// Replaces the archive at `path` with a copy that has more members, in one step.
    /// As with tar and zip, a missing archive is created.
    pub fn add(&self, path: &Path) -> Result<()> {
        let is_missing = || fs::symlink_metadata(path).is_err();
        if is_missing() {
            match Output::create(path, IfExists::Refuse, Access::Usual)
                .and_then(|output| self.create(output, None))
            {
                // Another `add` was first.
                Err(_) if !is_missing() => {}
                result => return result,
            }
        }
        let path = fs::canonicalize(path)?;
        let (mut old, metadata) = lock(&path)?;
        let index = Index::read(&mut old, DecodeOptions::new().get_memory_limit())?;
        let index = index.context(
            "it has no index, so it was not made by lzw archive create, or its end is lost",
        )?;
        let mut found = self.find();
        // A member is dropped only for a file that can take its place.
        found.retain(|file| self.can_pack(&file.path));
        let mut output = Output::create(&path, IfExists::Replace, Access::Private)?;
        let mut kept = Index::default();
        for (frame, _) in index
            .frames
            .iter()
            .zip(frames_to_keep(&index, &found))
            .filter(|(_, keep)| *keep)
        {
            let len = frame.bytes.end - frame.bytes.start;
            old.seek(SeekFrom::Start(frame.bytes.start))?;
            let copied = io::copy(
                &mut (&old).take(len),
                &mut output.file().context("it is not a regular file")?,
            );
            ensure!(
                copied.context("cannot copy its members")? == len,
                "it shrank while it was copied"
            );
            kept.members
                .extend_from_slice(&index.members[frame.members.clone()]);
            kept.add_frame(len, frame.members.len());
        }
        self.write(found, kept, &mut output, Some(&metadata))?;
        if let Some(Err(error)) = output.pending().map(|file| file.copy_access(&metadata)) {
            self.console
                .warn(&output.name, format_args!("cannot set its mode: {error}"));
        }
        output.commit_durably()
    }

    fn can_pack(&self, path: &Path) -> bool {
        let result = fs::symlink_metadata(path).and_then(|metadata| {
            if metadata.is_file() {
                File::open(path).map(drop)
            } else {
                Ok(())
            }
        });
        result
            .inspect_err(|error| self.console.error(format_args!("{}: {error}", show(path))))
            .is_ok()
    }

    /// All that lies under the paths, in sorted order, each name once.
    fn find(&self) -> Vec<Found> {
        let mut found = Vec::new();
        for given in self.paths {
            let root = self.base.join(given);
            // As in tar, a name never starts at the root or climbs.
            let start = given
                .components()
                .rev()
                .take_while(|part| matches!(part, Component::Normal(_) | Component::CurDir))
                .count();
            let prefix: PathBuf = given
                .components()
                .skip(given.components().count() - start)
                .filter(|part| *part != Component::CurDir)
                .collect();
            for entry in WalkDir::new(&root).follow_root_links(false) {
                let Ok(entry) = entry.inspect_err(|error| self.console.error(walk_error(error)))
                else {
                    continue;
                };
                let relative = prefix
                    .iter()
                    .chain(entry.path().strip_prefix(&root).unwrap_or(Path::new("")));
                let name = relative
                    .map(|part| part.as_encoded_bytes())
                    .collect::<Vec<_>>()
                    .join(&b'/');
                let kind = entry.file_type();
                if !(kind.is_file() || kind.is_dir() || kind.is_symlink()) {
                    self.console.warn(
                        &show(entry.path()),
                        "left out, since it is a device, FIFO or socket",
                    );
                } else if !name.is_empty() {
                    found.push(Found {
                        name,
                        path: entry.into_path(),
                    });
                }
            }
        }
        // Part by part, so that a directory's content follows it directly, as tar expects.
        found.sort_by(|a, b| {
            a.name
                .split(|&byte| byte == b'/')
                .cmp(b.name.split(|&byte| byte == b'/'))
        });
        found.dedup_by(|later, first| {
            if later.name == first.name
                && fs::canonicalize(&later.path).ok() != fs::canonicalize(&first.path).ok()
            {
                self.console.error(format_args!(
                    "{}: left out, since {} has the same name in the archive",
                    show(&later.path),
                    show(&first.path)
                ));
            }
            later.name == first.name
        });
        found
    }

    /// Writes frames for `found` after those of `index`, and then the whole index.
    fn write(
        &self,
        found: Vec<Found>,
        mut index: Index,
        output: &mut Output,
        old: Option<&Metadata>,
    ) -> Result<()> {
        let own = output.file().and_then(|file| file.metadata().ok());
        let archives: Vec<FileId> = own
            .iter()
            .chain(old)
            .filter_map(platform::file_id)
            .collect();
        let mut encoder = Encoder::new(&mut *output, &self.options)?;
        let room = if self.solid {
            encoder.block_size() as u64
        } else {
            0
        };
        let (mut first_names, mut counts, mut filled) = (HashMap::new(), vec![0], 0);
        for Found { name, path } in found {
            let (member, metadata, file) = match open(name, &path, &mut first_names) {
                Ok((_, metadata, _))
                    if platform::file_id(&metadata).is_some_and(|id| archives.contains(&id)) =>
                {
                    continue;
                }
                Ok(opened) => opened,
                Err(error) => {
                    self.console.error(error.context(show(&path)));
                    continue;
                }
            };
            let attributes = Attributes {
                mode: platform::mode(&metadata),
                modified: FileTime::from_last_modification_time(&metadata),
            };
            let headers = tar_headers(&member, attributes, platform::owner(&metadata));
            // Solid frames end before they outgrow a block, so that a member is found by one seek
            // and damage stays within one block.
            let len = headers.len() as u64 + member.size + padding(member.size);
            if filled > 0 && filled + len > room {
                encoder.end_frame()?;
                counts.push(0);
                filled = 0;
            }
            encoder.write_all(&headers)?;
            if let Some(file) = file {
                self.pack_data(&file, &metadata, &path, &mut encoder)
                    .with_context(|| show(&path))?;
            }
            self.console.detail(|| escape(&member.name));
            index.members.push(member);
            counts
                .iter_mut()
                .rev()
                .take(1)
                .for_each(|count| *count += 1);
            filled += len;
        }
        // The tar's end has a frame of its own, for `add` to leave out.
        if filled > 0 {
            encoder.end_frame()?;
            counts.push(0);
        } else if self.console.has_failed() {
            bail!("nothing could be packed");
        }
        encoder.write_all(&ZEROS)?;
        encoder.end_frame()?;
        encoder.flush()?;
        let frame_ends = encoder.take_frame_ends();
        encoder.finish()?;
        let mut start = 0;
        for (end, count) in frame_ends.into_iter().zip(counts) {
            index.add_frame(end - start, count);
            start = end;
        }
        Ok(output.write_all(&index.to_bytes()?)?)
    }

    fn pack_data(
        &self,
        file: &File,
        metadata: &Metadata,
        path: &Path,
        encoder: &mut Encoder<&mut Output>,
    ) -> Result<()> {
        const STEP: u64 = 16 << 20;
        let mut left = metadata.len();
        while left > 0 {
            let count = encoder.read_from(file.take(left.min(STEP)))?;
            ensure!(count > 0, "it shrank while it was read");
            self.console.advance(count);
            left -= count;
        }
        if file.metadata().is_ok_and(|now| {
            (now.len(), now.modified().ok()) != (metadata.len(), metadata.modified().ok())
        }) {
            self.console
                .error(format_args!("{}: it changed while it was read", show(path)));
        }
        Ok(encoder.write_all(&ZEROS[..padding(metadata.len()) as usize])?)
    }
}

/// Describes the file at `path`, and opens it if it has data to pack.
fn open(
    name: Vec<u8>,
    path: &Path,
    first_names: &mut HashMap<FileId, Vec<u8>>,
) -> Result<(Member, Metadata, Option<File>)> {
    ensure!(name.len() < LONGEST_NAME, "its name is longer than 64 KiB");
    let metadata = fs::symlink_metadata(path)?;
    let id = platform::file_id(&metadata).filter(|_| platform::link_count(&metadata) > 1);
    let (kind, link) = if metadata.is_dir() {
        (Kind::Directory, Vec::new())
    } else if metadata.is_symlink() {
        (
            Kind::Symlink,
            fs::read_link(path)?.into_os_string().into_encoded_bytes(),
        )
    } else if let Some(first) = id.and_then(|id| first_names.get(&id)) {
        (Kind::HardLink, first.clone())
    } else {
        ensure!(metadata.is_file(), "it is no longer a regular file");
        let file = File::open(path)?;
        first_names.extend(id.map(|id| (id, name.clone())));
        return Ok((
            Member {
                name,
                kind: Kind::File,
                size: metadata.len(),
                link: Vec::new(),
            },
            metadata,
            Some(file),
        ));
    };
    Ok((
        Member {
            name,
            kind,
            size: 0,
            link,
        },
        metadata,
        None,
    ))
}

/// Waits for any other `add`. That one puts a new file under the name, so the lock is taken again.
fn lock(path: &Path) -> Result<(File, Metadata)> {
    loop {
        ensure!(fs::metadata(path)?.is_file(), "it is not a regular file");
        let file = File::options().read(true).write(true).open(path)?;
        file.lock().context("cannot lock it")?;
        let metadata = file.metadata()?;
        if platform::file_id(&fs::metadata(path)?) == platform::file_id(&metadata) {
            return Ok((file, metadata));
        }
    }
}

/// A frame stays while it holds a member that is not replaced, or the data of a hard link that stays.
fn frames_to_keep(index: &Index, added: &[Found]) -> Vec<bool> {
    let replaced: HashSet<&[u8]> = added.iter().map(|file| &file.name[..]).collect();
    let resolved = index.resolve();
    let mut needed: Vec<bool> = index
        .members
        .iter()
        .zip(&resolved)
        .map(|(member, (is_last, _))| *is_last && !replaced.contains(&member.name[..]))
        .collect();
    let mut keep = vec![false; index.frames.len()];
    // Backwards, since links follow their data.
    for (frame, keep) in index.frames.iter().zip(&mut keep).rev() {
        *keep = needed[frame.members.clone()].contains(&true);
        for target in resolved[frame.members.clone()]
            .iter()
            .filter_map(|(_, target)| target.filter(|_| *keep))
        {
            needed[target] = true;
        }
    }
    keep
}
