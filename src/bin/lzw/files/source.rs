//! An input file or standard input.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::path::Path;

use anyhow::{Result, bail};

use super::console::Console;
use super::descriptor::{self, Waiting};
use super::platform;
use super::text::show;

pub(crate) struct Source<'a> {
    pub file: File,
    /// As it was on opening.
    pub metadata: Metadata,
    pub bytes_read: u64,
    console: &'a Console,
}

pub(crate) fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call an input.
pub(crate) fn source_name(path: &Path) -> String {
    if is_stdin(path) {
        "standard input".to_owned()
    } else {
        show(path)
    }
}

impl<'a> Source<'a> {
    /// `-` is standard input. Reading moves the progress bar.
    pub fn open(path: &Path, console: &'a Console) -> Result<Self> {
        console.working_on(&source_name(path));
        let file = if is_stdin(path) {
            descriptor::duplicate(io::stdin())
        } else {
            File::open(path)
        }?;
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            bail!("it is a directory; use -r for the files in it");
        }
        Ok(Self {
            file,
            metadata,
            bytes_read: 0,
            console,
        })
    }

    /// Whether the work is likely done in less time than it takes to count the cores.
    pub fn is_tiny(&self) -> bool {
        self.metadata.is_file() && (1..=8 << 10).contains(&self.metadata.len())
    }

    pub fn refuse_terminal(&self) -> Result<()> {
        if self.file.is_terminal() {
            bail!("compressed data is not read from a terminal; name a file, or use a pipe");
        }
        Ok(())
    }

    /// Whether `path` still names this file, and nothing has touched it since it was opened.
    pub fn is_unchanged(&self, path: &Path) -> bool {
        let state = |metadata: &Metadata| {
            (
                platform::file_id(metadata),
                metadata.len(),
                metadata.modified().ok(),
                platform::change_time(metadata),
            )
        };
        fs::metadata(path).is_ok_and(|now| state(&now) == state(&self.metadata))
    }
}

impl Read for Source<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = Waiting(&self.file)
            .read(out)
            .map_err(|error| io::Error::new(error.kind(), format!("cannot read: {error}")))?;
        descriptor::enlarge_busy_pipe(&self.file, self.bytes_read, count);
        self.bytes_read += count as u64;
        self.console.advance(count as u64);
        Ok(count)
    }
}

impl Seek for Source<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

/// Reads just enough of `reader` to parse its header. Returns that and the bytes read.
pub(crate) fn read_header(
    reader: &mut impl Read,
) -> io::Result<(lzw::Result<lzw::Header>, Vec<u8>)> {
    let mut front = Vec::new();
    let mut piece = [0; 256];
    loop {
        let count = match reader.read(&mut piece) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            result => result?,
        };
        front.extend_from_slice(&piece[..count]);
        match lzw::Header::parse(&front) {
            Err(lzw::Error::UnexpectedEnd { .. }) if count > 0 => {}
            header => return Ok((header, front)),
        }
    }
}
