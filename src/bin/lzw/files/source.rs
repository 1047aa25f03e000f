//! An input file or standard input.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail, ensure};

use super::console::Console;
use super::descriptor::{self, Waiting};
use super::failure::with_likely_slip;
use super::text::show;
use crate::system::{self, FileInfo, Flow};

pub(crate) struct Source<'a> {
    /// What messages call it.
    pub name: String,
    pub file: File,
    /// As it was on opening.
    pub metadata: FileInfo,
    pub bytes_read: u64,
    pub path: PathBuf,
    /// Where its progress and its warnings go.
    pub console: &'a Console,
    /// Of what has been read, if that is kept.
    checksum: Option<crc32fast::Hasher>,
    /// What [`Self::peek`] has taken from the file, and reading has yet to give.
    front: Vec<u8>,
    /// Whether reading gives `WouldBlock` while it is an idle pipe, so that coders hand on all that they can.
    pub pauses: bool,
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

/// Opens an input, of which `-` is standard input.
pub(crate) fn open(path: &Path) -> io::Result<File> {
    if is_stdin(path) {
        return system::duplicate(io::stdin());
    }
    system::refuse_own_descriptor(path)?;
    File::open(path)
}

/// What the system says of an input that is not open.
pub(crate) fn source_info(path: &Path) -> io::Result<FileInfo> {
    if is_stdin(path) {
        FileInfo::of(&open(path)?)
    } else {
        FileInfo::at(path)
    }
}

impl<'a> Source<'a> {
    /// `-` is standard input. Reading moves the progress bar.
    pub fn open(path: &Path, console: &'a Console) -> Result<Self> {
        let name = source_name(path);
        console.bar.working_on(&name);
        let file = open(path).map_err(|error| with_likely_slip(path, error))?;
        // It may be readable all the same.
        let metadata = FileInfo::of(&file).unwrap_or(FileInfo::UNKNOWN_STREAM);
        if metadata.is_dir() {
            bail!("it is a directory; use -r for the files in it");
        }
        if !metadata.is_file() && file.is_terminal() {
            // The bar would write over what the user types.
            console.bar.close();
        }
        Ok(Self {
            name,
            file,
            metadata,
            bytes_read: 0,
            path: path.to_owned(),
            console,
            checksum: None,
            front: Vec::new(),
            pauses: false,
        })
    }

    pub fn refuse_terminal(&self) -> Result<()> {
        if !self.metadata.is_file() && self.file.is_terminal() {
            bail!("compressed data is not read from a terminal; name a file, or use a pipe");
        }
        Ok(())
    }

    /// Enough of its first bytes for [`lzw::Header::parse`]. They are still to be read.
    pub fn peek(&mut self) -> io::Result<&[u8]> {
        if self.front.is_empty() {
            (_, self.front) = read_header(self)?;
        }
        Ok(&self.front)
    }

    /// Waits out a pause. It reads to do so, since on macOS `poll` misses the end of a FIFO.
    pub fn wait(&mut self) -> io::Result<()> {
        self.pauses = false;
        self.pauses = !self.peek()?.is_empty();
        Ok(())
    }

    /// For a coder that is about to borrow this source.
    pub fn pipe_probe(&self) -> io::Result<PipeProbe> {
        if self.metadata.is_file() {
            return Ok(PipeProbe(None));
        }
        Ok(PipeProbe(Some(self.file.try_clone()?)))
    }

    /// Whether it is a regular file that was opened by its name.
    pub fn is_named_file(&self) -> bool {
        self.metadata.is_file() && !is_stdin(&self.path)
    }

    /// Whether it is a regular file that starts as `.lzw` does.
    pub fn is_lzw_file(&mut self) -> io::Result<bool> {
        let is_lzw = |header: lzw::Header| header.format == lzw::FileFormat::Lzw;
        Ok(self.metadata.is_file() && lzw::Header::parse(self.peek()?).is_ok_and(is_lzw))
    }

    /// Call this before the first read, so that [`Self::check_unchanged`] can tell a file that only grew
    /// from one that was rewritten as well.
    pub fn keep_checksum(&mut self) {
        if self.metadata.is_file() {
            self.checksum.insert(Default::default()).update(&self.front);
        }
    }

    /// Fails if this is a regular file that was cut or rewritten since it was opened, and warns if it grew.
    pub fn check_unchanged(&self) -> Result<()> {
        if !self.metadata.is_file() {
            return Ok(());
        }
        let now = FileInfo::of(&self.file)?;
        let before = &self.metadata;
        if now.is_unchanged_since(before) {
            return Ok(());
        }
        let has_grown = now.len() > before.len();
        // A new name or mode does no harm.
        let seems_same = (now.len(), now.modified) == (before.len(), before.modified);
        ensure!(
            (has_grown || seems_same) && self.still_holds_what_was_read()?,
            "it changed while it was read: it was cut or rewritten, so the output would not match it"
        );
        if has_grown {
            self.warn("it changed while it was read");
        }
        Ok(())
    }

    fn still_holds_what_was_read(&self) -> io::Result<bool> {
        let Some(first) = self.checksum.clone() else {
            return Ok(true);
        };
        (&self.file).seek_relative(-(self.bytes_read as i64))?;
        let mut again = (&self.file).take(self.bytes_read);
        let mut second = crc32fast::Hasher::new();
        let mut buffer = vec![0; 128 << 10];
        while let count @ 1.. = again.read(&mut buffer)? {
            second.update(&buffer[..count]);
        }
        Ok(again.limit() == 0 && second.finalize() == first.finalize())
    }

    pub fn warn(&self, message: impl Display) {
        self.console.warn(&self.name, message);
    }
}

/// A second handle on a source that is a pipe.
pub(crate) struct PipeProbe(Option<File>);

impl PipeProbe {
    /// Lets `decoder` tell a busy pipe from an idle one. It then uses all its threads, and yet holds no
    /// finished output back while it waits.
    pub fn give_to_decoder(&self, decoder: &mut lzw::Decoder<impl Read>) -> lzw::Result<()> {
        match &self.0 {
            Some(pipe) => system::watch_decoder_input(decoder, pipe),
            None => Ok(()),
        }
    }
}

impl Read for Source<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        /// Long enough for a busy writer to get its turn on a core, and too short for a person to notice.
        const GRACE: Duration = Duration::from_millis(20);

        if !self.front.is_empty() {
            let count = self.front.as_slice().read(out)?;
            self.front.drain(..count);
            if count == out.len() || !self.metadata.is_file() {
                return Ok(count);
            }
            // A decoder takes a short read for a pause.
            return Ok(count + self.read(&mut out[count..])?);
        }
        if self.pauses
            && !self.metadata.is_file()
            && !system::wait(&self.file, Flow::In, Some(GRACE))?
        {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        let count = Waiting(&self.file)
            .read(out)
            .map_err(|error| io::Error::new(error.kind(), format!("cannot read: {error}")))?;
        descriptor::enlarge_busy_pipe(&self.file, self.bytes_read, count);
        if let Some(checksum) = &mut self.checksum {
            checksum.update(&out[..count]);
        }
        self.bytes_read += count as u64;
        self.console.bar.advance(count as u64);
        Ok(count)
    }
}

impl Seek for Source<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        if !self.front.is_empty() {
            let peeked = std::mem::take(&mut self.front).len();
            self.file.seek_relative(-(peeked as i64))?;
        }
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
