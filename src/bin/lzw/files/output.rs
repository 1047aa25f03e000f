//! Where a command's result goes: a new file, standard output, or a device or pipe by name.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};

use super::pending::{Access, PendingFile};
use super::platform;
use super::text::show;

enum Target {
    Pending(PendingFile),
    /// Written in place, since it cannot be replaced.
    Stream(File),
    Nowhere,
}

pub(crate) struct Output {
    pub name: String,
    target: Target,
    replace: bool,
    pub written: u64,
}

impl Output {
    pub fn stdout() -> Result<Self> {
        let file = platform::duplicate(io::stdout()).context("cannot write to standard output")?;
        Ok(Self {
            name: "standard output".to_owned(),
            target: Target::Stream(file),
            replace: false,
            written: 0,
        })
    }

    pub fn nowhere() -> Self {
        Self {
            name: String::new(),
            target: Target::Nowhere,
            replace: false,
            written: 0,
        }
    }

    /// Fails at once if a file has that name, unless `replace`.
    pub fn create(path: &Path, replace: bool, access: Access) -> Result<Self> {
        let name = show(path);
        let link = match fs::symlink_metadata(path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(error).context(format!("cannot create {name}"));
            }
            link => link.ok(),
        };
        let existing = link.as_ref().and_then(|_| fs::metadata(path).ok());
        let target = match existing {
            Some(existing) if existing.is_dir() => bail!("cannot create {name}: it is a directory"),
            Some(existing) if !existing.is_file() => OpenOptions::new()
                .write(true)
                .open(path)
                .map(Target::Stream),
            // Such as /dev/stdout, which must never be replaced.
            Some(existing)
                if link.as_ref().is_some_and(Metadata::is_symlink)
                    && Self::stdout().is_ok_and(|stdout| stdout.is_same_file(&existing)) =>
            {
                return Self::stdout();
            }
            _ if link.is_some() && !replace => bail!("{name} already exists; use -f to replace it"),
            _ => PendingFile::create(path, access).map(Target::Pending),
        };
        Ok(Self {
            target: target.with_context(|| format!("cannot create {name}"))?,
            name,
            replace,
            written: 0,
        })
    }

    /// The new file, unless the output is a stream.
    pub fn pending(&self) -> Option<&PendingFile> {
        if let Target::Pending(pending) = &self.target {
            Some(pending)
        } else {
            None
        }
    }

    pub fn file(&self) -> Option<&File> {
        match &self.target {
            Target::Pending(PendingFile { file, .. }) | Target::Stream(file) => Some(file),
            Target::Nowhere => None,
        }
    }

    /// Whether the bytes go into the regular file that `other` describes.
    pub fn is_same_file(&self, other: &Metadata) -> bool {
        let own = self
            .file()
            .and_then(|file| platform::file_id(&file.metadata().ok()?));
        other.is_file() && own.is_some() && own == platform::file_id(other)
    }

    pub fn refuse_terminal(&self) -> Result<()> {
        if self.file().is_some_and(File::is_terminal) {
            bail!("compressed data is not written to a terminal; redirect it, or use -f");
        }
        Ok(())
    }

    /// Gives a new file its name; if `durably`, on the disk too. Dropping it instead leaves nothing.
    pub fn commit(self, durably: bool) -> Result<()> {
        let Target::Pending(pending) = self.target else {
            return Ok(());
        };
        if durably {
            pending.commit_durably(self.replace)
        } else {
            pending.commit(self.replace)
        }
        .with_context(|| format!("cannot create {}", self.name))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let result = self
            .file()
            .map_or(Ok(bytes.len()), |mut file| file.write(bytes));
        let count = result.map_err(|error| {
            io::Error::new(
                error.kind(),
                format!("cannot write to {}: {error}", self.name),
            )
        })?;
        self.written += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
