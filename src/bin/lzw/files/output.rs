//! Where a command's result goes: a new file, standard output, or something that exists already.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, IntoInnerError, IsTerminal, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};

use super::access::{for_another_group, safe_mode};
use super::commit::{Purpose, Staged};
use super::descriptor::{self, Waiting};
use super::pending::{Access, IfExists, PendingFile};
use super::sparse::SparseWriter;
use super::text::show;
use crate::system::{self, FileInfo, FileRef};

enum Target {
    Pending(PendingFile, IfExists),
    /// Standard output, another descriptor, a device or a FIFO.
    Stream(File),
    Nowhere,
}

/// Call [`Output::commit`] at the end, on standard output too: closing can fail.
pub(crate) struct Output {
    /// What messages call it.
    pub name: String,
    pub written: u64,
    pub is_stdout: bool,
    target: Target,
    /// A descriptor's old content stays until there is new, so that a bad input does not cost it.
    has_old_content: bool,
    makes_holes: bool,
}

impl Output {
    fn new(name: String, target: Target) -> Self {
        Self {
            name,
            written: 0,
            is_stdout: false,
            target,
            has_old_content: false,
            makes_holes: false,
        }
    }

    pub fn stdout() -> Result<Self> {
        let file = system::duplicate(io::stdout()).context("cannot write to standard output")?;
        Ok(Self {
            is_stdout: true,
            ..Self::new("standard output".to_owned(), Target::Stream(file))
        })
    }

    /// Writes all of a command's result to standard output.
    pub fn print(text: impl AsRef<[u8]>) -> Result<()> {
        let mut output = Self::stdout()?;
        output.write_all(text.as_ref())?;
        output.commit()
    }

    pub fn nowhere() -> Self {
        Self::new(String::new(), Target::Nowhere)
    }

    /// A new file at `path`, or the device, FIFO or descriptor that is there.
    pub fn create(path: &Path, if_exists: IfExists, access: Access) -> Result<Self> {
        if let Some(device) = system::open_device(path) {
            return Ok(Self::new(show(path), Target::Stream(opened(device, path)?)));
        }
        let Some(entry) = look_up(path)? else {
            return Self::new_file(path, if_exists, access as u32);
        };
        opened(system::refuse_own_descriptor(path), path)?;
        let existing = FileInfo::at(path).ok();
        if let Some(existing) = &existing {
            if !existing.is_file() && !existing.is_dir() {
                let file = OpenOptions::new().write(true).open(path);
                return Ok(Self::new(show(path), Target::Stream(opened(file, path)?)));
            }
            // Such as /dev/stdout, which must never be replaced.
            if entry.is_symlink() {
                let stdout = Self::stdout()?;
                if stdout.is_same_file(existing) {
                    return Ok(stdout);
                }
            }
            if if_exists == IfExists::Replace
                && existing.is_file()
                && let Some(file) = system::open_descriptor(path)
            {
                let file = opened(file, path)?;
                return Ok(Self {
                    has_old_content: !system::may_append(&file),
                    ..Self::new(show(path), Target::Stream(file))
                });
            }
        }
        Self::replacing(path, &existing.unwrap_or(entry), if_exists, access)
    }

    /// A regular file at `path`. A link, device or FIFO that is there is never written through.
    pub fn create_regular(path: &Path, if_exists: IfExists, access: Access) -> Result<Self> {
        match look_up(path)? {
            Some(entry) => Self::replacing(path, &entry, if_exists, access),
            None => Self::new_file(path, if_exists, access as u32),
        }
    }

    fn new_file(path: &Path, if_exists: IfExists, mode: u32) -> Result<Self> {
        let file = opened(PendingFile::with_mode(path, mode), path)?;
        Ok(Self::new(show(path), Target::Pending(file, if_exists)))
    }

    /// The new file is no more open than the `old` one, whose group it may lack.
    fn replacing(path: &Path, old: &FileInfo, if_exists: IfExists, access: Access) -> Result<Self> {
        if old.is_dir() {
            bail!("cannot create {}: it is a directory", show(path));
        }
        if if_exists == IfExists::Refuse {
            bail!("{} already exists; use -f to replace it", show(path));
        }
        let old_mode = for_another_group(safe_mode(FileRef::Named(path), old));
        Self::new_file(path, if_exists, access as u32 & old_mode)
    }

    /// From now on, long runs of zeros become holes wherever that is safe.
    pub fn allow_holes(&mut self) {
        self.makes_holes = match &self.target {
            Target::Pending(..) => true,
            Target::Stream(file) => {
                // Skipping must land on zeros, so nothing may lie ahead.
                let is_at_end = || regular_len(file).is_some_and(|len| position(file) == Some(len));
                self.has_old_content || is_at_end() && !system::may_append(file)
            }
            Target::Nowhere => false,
        };
    }

    /// The new file, if the output is one. Only that can stand in for an input.
    pub fn pending(&self) -> Option<&PendingFile> {
        match &self.target {
            Target::Pending(pending, _) => Some(pending),
            _ => None,
        }
    }

    pub fn pending_mut(&mut self) -> Option<&mut PendingFile> {
        match &mut self.target {
            Target::Pending(pending, _) => Some(pending),
            _ => None,
        }
    }

    pub fn file(&self) -> Option<&File> {
        match &self.target {
            Target::Pending(pending, _) => Some(&pending.file),
            Target::Stream(file) => Some(file),
            Target::Nowhere => None,
        }
    }

    /// The regular file in which the first bytes would follow other data, as after `>>`.
    pub fn file_with_data(&self) -> Option<&File> {
        let Target::Stream(file) = &self.target else {
            return None;
        };
        let follows_data = |len| len > 0 && (system::may_append(file) || position(file) > Some(0));
        let is_first = self.written == 0 && !self.has_old_content;
        (is_first && regular_len(file).is_some_and(follows_data)).then_some(file)
    }

    /// Whether the bytes go into the regular file that `other` describes.
    pub fn is_same_file(&self, other: &FileInfo) -> bool {
        let is_other = |file| FileInfo::of(file).is_ok_and(|own| own.is_same_file(other));
        other.is_file() && self.file().is_some_and(is_other)
    }

    pub fn refuse_terminal(&self) -> Result<()> {
        if self.pending().is_none() && self.file().is_some_and(File::is_terminal) {
            bail!("compressed data is not written to a terminal; redirect it, or use -f");
        }
        Ok(())
    }

    /// Closes the output, and gives a new file its name. If that replaces a file, it waits until the
    /// new one is on the disk. Dropping a new file instead leaves nothing.
    pub fn commit(self) -> Result<()> {
        let name = self.name.clone();
        let staged = self.stage(Purpose::Copy)?;
        staged
            .map_or(Ok(()), Staged::settle)
            .with_context(|| format!("cannot create {name}"))
    }

    /// [`Self::commit`], after what is left in the buffer.
    pub fn commit_buffered(buffered: BufWriter<Self>) -> Result<()> {
        let output = buffered.into_inner().map_err(IntoInnerError::into_error)?;
        output.commit()
    }

    /// The first step of [`Self::commit`]. Returns `None` if no other is needed.
    pub fn stage(mut self, purpose: Purpose) -> Result<Option<Staged>> {
        self.drop_old_content()
            .map_err(|error| self.write_error(&error))?;
        let closed = match self.target {
            Target::Pending(pending, if_exists) => {
                return (pending.name(if_exists))
                    .and_then(|named| named.stage(purpose))
                    .with_context(|| format!("cannot create {}", self.name));
            }
            Target::Stream(file) => system::close(file).map(|()| None),
            Target::Nowhere => Ok(None),
        };
        closed.with_context(|| format!("cannot write to {}", self.name))
    }

    fn drop_old_content(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.has_old_content)
            && let Some(mut file) = self.file()
        {
            file.set_len(file.stream_position()?)?;
        }
        Ok(())
    }

    fn write_some(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.drop_old_content()?;
        match self.file() {
            None => Ok(bytes.len()),
            Some(file) if self.makes_holes => SparseWriter(file).write(bytes),
            Some(file) => {
                if self.is_stdout
                    && let Some(result) = system::write_to_console(file, bytes)
                {
                    return result;
                }
                descriptor::enlarge_busy_pipe(file, self.written, bytes.len());
                Waiting(file).write(bytes)
            }
        }
    }

    fn write_error(&self, error: &io::Error) -> io::Error {
        io::Error::new(
            error.kind(),
            format!("cannot write to {}: {error}", self.name),
        )
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self
            .write_some(bytes)
            .map_err(|error| self.write_error(&error))?;
        self.written += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What has the name `path`, without following a link.
fn look_up(path: &Path) -> Result<Option<FileInfo>> {
    match FileInfo::of_entry(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        entry => opened(entry, path).map(Some),
    }
}

fn opened<T>(result: io::Result<T>, path: &Path) -> Result<T> {
    result.with_context(|| format!("cannot create {}", show(path)))
}

fn regular_len(file: &File) -> Option<u64> {
    let metadata = FileInfo::of(file).ok()?;
    metadata.is_file().then_some(metadata.len())
}

fn position(mut file: &File) -> Option<u64> {
    file.stream_position().ok()
}
