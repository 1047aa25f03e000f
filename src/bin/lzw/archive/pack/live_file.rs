//! Reads a regular file that may change or fail meanwhile, or whose stated size may be untrue.
//!
//! A tar header states the size before the data. A small file is read first, so its header is always
//! right. A large one gets exactly as many bytes as its header states, whatever happens.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use anyhow::{Result, ensure};
use lzw::Encoder;

use crate::archive::extended::Extended;
use crate::archive::tar::entry::write_zeros;
use crate::archive::tar::writer::MOST_EXTENTS_WRITTEN;
use crate::files::console::Console;
use crate::system::{self, FileInfo, FileRef, Links};

/// A file of up to this size is read before its header is written.
const LARGEST_READ_FIRST: u64 = 1 << 20;
/// How much is read of a file that claims to be small. Some of the kernel's files never end.
const MOST_READ_AHEAD: u64 = 64 << 20;
/// With less, a file is stored whole, which every tar program can read.
const LEAST_HOLES: u64 = 64 << 10;

/// How the member differs from the file.
#[derive(Debug, thiserror::Error)]
pub(super) enum Trouble {
    #[error("it changed while it was read")]
    Changed,
    #[error("it gave {given} bytes where its size is {stated}; those are stored")]
    Shorter { given: u64, stated: u64 },
    #[error("it gives more bytes than its size; only the first {0} are stored")]
    Longer(u64),
    #[error("{cause}; zeros are stored in place of its last {missing} bytes")]
    Padded { cause: String, missing: u64 },
}

pub(super) struct LiveFile {
    pub file: File,
    /// As it was on opening.
    pub metadata: FileInfo,
}

impl LiveFile {
    /// Also gives its extended attributes.
    pub fn open(path: &Path, links: Links) -> Result<(Self, Extended)> {
        let file = system::open_live_file(path, links)?;
        // This comes first, since in /sys it sets the times.
        let extended = Extended::of_file(FileRef::Open(&file), links);
        let metadata = FileInfo::of(&file)?;
        ensure!(metadata.is_file(), "it is no longer a regular file");
        Ok((Self { file, metadata }, extended))
    }

    /// Where its data lies, if it has holes that are worth storing as such.
    pub fn extents(&self) -> Option<Vec<Range<u64>>> {
        system::data_extents(
            &self.file,
            &self.metadata,
            LEAST_HOLES,
            MOST_EXTENTS_WRITTEN,
        )
    }

    pub fn is_small(&self) -> bool {
        self.metadata.len() <= LARGEST_READ_FIRST
    }

    /// Puts all that the file gives in `content`, even if that is more than its size.
    pub fn read_whole(&mut self, content: &mut Vec<u8>) -> io::Result<Option<Trouble>> {
        let stated = self.metadata.len();
        if stated >= LEAST_HOLES {
            // The search for holes has moved the offset.
            self.file.rewind()?;
        }
        content.clear();
        content.try_reserve(stated as usize + 1)?;
        let mut file = (&self.file).take(MOST_READ_AHEAD + 1);
        let given = file.read_to_end(content)? as u64;

        if given > MOST_READ_AHEAD {
            content.pop();
            Ok(Some(Trouble::Longer(MOST_READ_AHEAD)))
        } else if self.has_changed() {
            Ok(Some(Trouble::Changed))
        } else {
            Ok((given < stated).then_some(Trouble::Shorter { given, stated }))
        }
    }

    /// Compresses `extents` of the file, with zeros for any that cannot be read. Only a failure of
    /// the encoder is an error.
    pub fn stream(
        &self,
        extents: &[Range<u64>],
        encoder: &mut Encoder<impl Write>,
        console: &Console,
    ) -> Result<Option<Trouble>> {
        let mut reader = UntilError {
            file: &self.file,
            error: None,
            console,
        };
        let mut missing = 0;
        for extent in extents {
            let len = extent.end - extent.start;
            let mut given = 0;
            if missing == 0 {
                reader.error = reader.file.seek(SeekFrom::Start(extent.start)).err();
                given = encoder.read_from((&mut reader).take(len))?;
            }
            missing += len - given;
        }

        if missing > 0 {
            write_zeros(encoder, missing)?;
            let cause = match reader.error {
                Some(error) => format!("cannot read: {error}"),
                None => "it shrank while it was read".to_owned(),
            };
            Ok(Some(Trouble::Padded { cause, missing }))
        } else if self.has_changed() {
            Ok(Some(Trouble::Changed))
        } else {
            Ok(self
                .goes_on()
                .then_some(Trouble::Longer(self.metadata.len())))
        }
    }

    fn has_changed(&self) -> bool {
        (FileInfo::of(&self.file)).is_ok_and(|now| !now.is_unchanged_since(&self.metadata))
    }

    /// Whether it gives bytes past its size.
    fn goes_on(&self) -> bool {
        let mut file = &self.file;
        let at_size = file.seek(SeekFrom::Start(self.metadata.len()));
        at_size.and_then(|_| file.read_exact(&mut [0])).is_ok()
    }
}

/// Ends at the first error and keeps it, since an encoder that meets one cannot go on.
struct UntilError<'a> {
    file: &'a File,
    error: Option<io::Error>,
    console: &'a Console,
}

impl Read for UntilError<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.error.is_none() {
            match self.file.read(out) {
                Ok(count) => {
                    self.console.bar.advance(count as u64);
                    return Ok(count);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => self.error = Some(error),
            }
        }
        Ok(0)
    }
}
