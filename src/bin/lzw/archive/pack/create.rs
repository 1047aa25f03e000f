//! Packs files from the disk into a new archive. A file that fails costs no other.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use lzw::Options;

use super::find::{Found, kind_of};
use super::live_file::{LiveFile, Trouble};
use super::settings::Packing;
use super::writer::ArchiveWriter;
use crate::archive::extended::Extended;
use crate::archive::index::Index;
use crate::archive::member::{LONGEST_NAME, Member, MemberKind, TOP};
use crate::archive::tar::entry::Entry;
use crate::archive::tar::writer::set_extents;
use crate::files::access::{is_public, safe_mode};
use crate::files::console::Console;
use crate::files::failure::io_kind;
use crate::files::identity::real_path;
use crate::files::output::Output;
use crate::files::text::{escape, show};
use crate::system::{self, FileId, FileInfo, FileRef, Links, Special, parent_of};

/// What went into an archive.
#[derive(Default)]
pub(super) struct PackOutcome {
    pub index: Index,
    /// The members that end in zeros, since their files could not be read to the end.
    pub padded: Vec<usize>,
    /// Whether a file, or part of one, is missing.
    lacks_files: bool,
    /// Whether it has a file that not everybody may read.
    pub is_private: bool,
}

impl Packing<'_> {
    /// Writes a new archive to `output`, which must start out private. `path` is where that goes.
    pub fn create(&self, mut output: Output, options: Options, path: &Path) -> Result<()> {
        let is_file = output.pending().is_some();
        let old = FileInfo::of_entry(path).ok().filter(|_| is_file);
        let own = output.file().and_then(|file| FileInfo::of(file).ok());
        let archives = own.iter().chain(&old).filter_map(|file| file.id).collect();

        // The old archive may hold the only other copy of a file.
        let options = if old.is_some() {
            options.verify(true)
        } else {
            options
        };
        let packed = self.write(&mut output, &options, archives)?;
        ensure!(
            old.is_none() || !packed.lacks_files,
            "{} stays as it was, since the new archive would not be whole",
            output.name
        );

        let old = FileInfo::at(path).ok();
        if let Some(pending) = output.pending()
            && !packed.is_private
            && !self.leaves_closed_directory(path)
            && (old.as_ref()).is_none_or(|old| is_public(FileRef::Named(path), old))
        {
            let mode = 0o666 & !system::current_umask() & old.map_or(u32::MAX, |old| old.mode);
            // A file system without modes refuses this, and a private archive is as whole.
            let _ = system::set_mode(&pending.file, mode);
        }
        output.commit()
    }

    /// Writes an archive of the inputs to `out`, without the files that are in `archives`.
    pub(super) fn write(
        &self,
        out: impl Write,
        options: &Options,
        archives: Vec<FileId>,
    ) -> Result<PackOutcome> {
        let found = self.find()?;
        // The total is for the progress bar alone, and costs a system call for each file.
        if self.console.bar.is_enabled() {
            self.console.bar.expect(self.total_size(&found));
        }
        let mut packer = Packer {
            writer: ArchiveWriter::new(out, options, self.is_solid)?,
            archives,
            first_names: HashMap::new(),
            content: Vec::new(),
            outcome: PackOutcome::default(),
            packing: self,
            console: self.console,
        };
        packer.outcome.lacks_files = self.console.has_failed();
        for found in found {
            packer.pack(&found)?;
        }
        ensure!(packer.writer.member_count() > 0, "nothing could be packed");
        packer.outcome.index = packer.writer.finish()?;
        Ok(packer.outcome)
    }

    /// Whether a path to pack lies in a directory that not everybody may enter, and `archive` does not.
    pub(super) fn leaves_closed_directory(&self, archive: &Path) -> bool {
        let beside_archive = real_path(parent_of(archive));
        let is_closed = |directory: &Path| {
            let mode = |info: FileInfo| safe_mode(FileRef::Named(directory), &info);
            !beside_archive.starts_with(directory)
                && FileInfo::at(directory).is_ok_and(|info| mode(info) & 0o011 != 0o011)
        };
        let parents: HashSet<PathBuf> = (self.roots.iter())
            .map(|root| parent_of(&root.path()).to_owned())
            .collect();
        (parents.iter()).any(|parent| real_path(parent).ancestors().any(is_closed))
    }

    /// The sum of the regular files' sizes, each counted once however many names it has.
    fn total_size(&self, found: &[Found]) -> u64 {
        let mut seen = HashSet::new();
        (found.iter())
            .filter(|found| found.kind == MemberKind::File)
            .filter_map(|found| self.links.info(&self.path_of(found)).ok())
            .filter(|metadata| self.link_id(metadata).is_none_or(|id| seen.insert(id)))
            .fold(0, |sum, metadata| sum.saturating_add(metadata.len()))
    }

    /// Tells the file from others, if it may be found under another name too.
    fn link_id(&self, metadata: &FileInfo) -> Option<FileId> {
        let is_shared = metadata.links > 1 || self.links == Links::Followed;
        metadata.id.filter(|_| is_shared && !metadata.is_dir())
    }
}

struct Packer<'a, W: Write> {
    writer: ArchiveWriter<W>,
    archives: Vec<FileId>,
    /// The name under which each file with several hard links is stored.
    first_names: HashMap<FileId, Box<[u8]>>,
    /// That of the small file at hand.
    content: Vec<u8>,
    outcome: PackOutcome,
    packing: &'a Packing<'a>,
    console: &'a Console,
}

/// A member that is ready to be written.
struct Prepared {
    entry: Entry,
    data: Data,
    /// Set if later names may be hard links to it.
    link_id: Option<FileId>,
}

enum Data {
    None,
    /// It has been read into [`Packer::content`].
    Read(Option<Trouble>),
    Unread(Box<LiveFile>),
}

impl<W: Write> Packer<'_, W> {
    /// Reports what goes wrong with the file. Only a failure to write is returned.
    fn pack(&mut self, found: &Found) -> Result<()> {
        self.console.bar.working_on(&escape(&found.name));
        let path = self.packing.path_of(found);
        let prepared = match self.prepare(found, &path) {
            Ok(Some(prepared)) => prepared,
            Ok(None) => return Ok(()),
            Err(error) => {
                // A file that has been deleted since the search is not missing from the archive.
                self.outcome.lacks_files |=
                    found.is_named || io_kind(&error) != Some(ErrorKind::NotFound);
                self.console.fail(&show(&path), error);
                return Ok(());
            }
        };
        let trouble = self.write(&prepared.entry, prepared.data)?;
        self.console.detail(|| escape(&prepared.entry.member.name));
        if let Some(fault) = &prepared.entry.attributes.extended.fault {
            self.outcome.lacks_files = true;
            self.console.fail(&show(&path), fault);
        }

        if let Some(Trouble::Padded { .. }) = trouble {
            self.outcome.padded.push(self.writer.member_count() - 1);
        } else if let Some(id) = prepared.link_id {
            self.first_names.insert(id, found.name.clone());
        }
        if let Some(trouble) = trouble {
            self.outcome.lacks_files |=
                matches!(trouble, Trouble::Padded { .. } | Trouble::Longer(_));
            self.console.fail(&show(&path), trouble);
        }
        Ok(())
    }

    /// `None` if the file is the archive itself.
    fn prepare(&mut self, found: &Found, path: &Path) -> Result<Option<Prepared>> {
        ensure!(
            found.name.len() < LONGEST_NAME,
            "its name is longer than 64 KiB"
        );
        let links = self.packing.links;
        if found.kind == MemberKind::File {
            let (file, extended) = LiveFile::open(path, links)?;
            if self.is_the_archive(found, path, &file.metadata) {
                return Ok(None);
            }
            let open = FileRef::Open(&file.file);
            let prepared = self.describe(found, open, &file.metadata, extended);
            return self.with_content(prepared, file).map(Some);
        }

        let metadata = links.info(path)?;
        ensure!(
            kind_of(&metadata) == Some(found.kind),
            "it was replaced while the archive was written"
        );
        let file = FileRef::Named(path);
        let mut prepared = self.describe(found, file, &metadata, Extended::of_file(file, links));
        if prepared.entry.member.kind == MemberKind::Symlink {
            let target = fs::read_link(path)?;
            prepared.entry.member.link = system::path_to_bytes(&target).into_owned();
        }
        Ok(Some(prepared))
    }

    /// Warns too, unless the archive merely lies in a directory that is packed.
    fn is_the_archive(&self, found: &Found, path: &Path, metadata: &FileInfo) -> bool {
        let is_archive = metadata.id.is_some_and(|id| self.archives.contains(&id));
        if is_archive && (found.is_named || metadata.links > 1 || path.is_symlink()) {
            let message = "left out, since it is the archive itself";
            self.console.warn(&show(path), message);
        }
        is_archive
    }

    /// A member without data or a symbolic link's target, or a hard link to an earlier one.
    fn describe(
        &mut self,
        found: &Found,
        file: FileRef,
        metadata: &FileInfo,
        mut extended: Extended,
    ) -> Prepared {
        // For a program that sets no ACLs, the mode must admit nobody whom the ACL keeps out.
        let mut mode = metadata.mode;
        if extended.may_have_acl() {
            mode = safe_mode(file, metadata);
        }
        self.outcome.is_private |= match found.kind {
            MemberKind::File => mode & 0o044 != 0o044,
            MemberKind::Directory => mode & 0o055 != 0o055,
            _ => false,
        };

        let name = if found.name.is_empty() {
            TOP
        } else {
            &found.name
        };
        let mut member = Member {
            name: name.to_vec(),
            kind: found.kind,
            ..Member::default()
        };
        let mut link_id = self.packing.link_id(metadata);
        if let Some(first) = link_id.and_then(|id| self.first_names.get(&id)) {
            member.kind = MemberKind::HardLink;
            member.link = first.to_vec();
            link_id = None;
            extended = Extended::default();
        }
        let attributes = self
            .packing
            .substitutes
            .attributes(metadata, mode, extended);
        let mut entry = Entry::new(member, attributes);
        if let Some(
            Special::CharacterDevice { major, minor } | Special::BlockDevice { major, minor },
        ) = metadata.special
        {
            entry.device = [major, minor];
        }
        Prepared {
            entry,
            data: Data::None,
            link_id,
        }
    }

    fn with_content(&mut self, mut prepared: Prepared, mut file: LiveFile) -> Result<Prepared> {
        let entry = &mut prepared.entry;
        if entry.member.kind == MemberKind::HardLink {
            return Ok(prepared);
        }
        entry.member.size = file.metadata.len();
        prepared.data = if let Some(extents) = file.extents() {
            set_extents(entry, extents);
            Data::Unread(Box::new(file))
        } else if file.is_small() {
            let trouble = file.read_whole(&mut self.content)?;
            entry.member.size = self.content.len() as u64;
            entry.stored = entry.member.size;
            Data::Read(trouble)
        } else {
            entry.stored = entry.member.size;
            Data::Unread(Box::new(file))
        };
        Ok(prepared)
    }

    fn write(&mut self, entry: &Entry, data: Data) -> Result<Option<Trouble>> {
        self.writer.add(entry, |encoder| match data {
            Data::None => Ok(None),
            Data::Read(trouble) => {
                encoder.write_all(&self.content)?;
                self.console.bar.advance(entry.stored);
                Ok(trouble)
            }
            Data::Unread(file) => {
                let whole = 0..entry.member.size;
                let extents = entry.extents.as_deref();
                let extents = extents.unwrap_or(std::slice::from_ref(&whole));
                self.console.bar.advance(entry.member.size - entry.stored);
                file.stream(extents, encoder, self.console)
            }
        })
    }
}
