//! An archive that is open for listing, extracting or testing.

use std::io::Seek;
use std::path::Path;

use anyhow::Result;
use lzw::DecodeOptions;

use super::index::{Corrupt, Index};
use super::selection::Selection;
use crate::files::budget::Limit;
use crate::files::console::Console;
use crate::files::source::Source;

const FROM_THE_START: &str = "reading it from the start instead";

pub(crate) struct OpenArchive<'a> {
    pub source: Source<'a>,
    pub options: DecodeOptions,
    /// The bytes of tar data that have been read by way of the index, for `--max-output`.
    pub decoded: u64,
    pub console: &'a Console,
}

impl<'a> OpenArchive<'a> {
    pub fn at(path: &Path, options: DecodeOptions, console: &'a Console) -> Result<Self> {
        let source = Source::open(path, console)?;
        source.refuse_terminal()?;
        Ok(Self {
            source,
            options,
            decoded: 0,
            console,
        })
    }

    /// `None` unless the archive can seek, and has a sound index that fits in memory. Without one, it
    /// is read from the start.
    pub fn read_index(&mut self) -> Result<Option<Index>> {
        let source = &mut self.source;
        if !source.metadata.is_file() || source.stream_position()? != 0 {
            return Ok(None);
        }
        self.console.bar.expect(source.metadata.len());

        let available = lzw::available_memory().unwrap_or(u64::MAX);
        let limit = self.options.get_memory_limit().min(available);
        let index = match Index::read(&mut source.file, limit) {
            Err(error) if error.is::<Corrupt>() => {
                let message = format!("{error}; {FROM_THE_START}");
                self.console.fail(&source.name, message);
                None
            }
            Err(error) if error.is::<Limit>() => {
                let message = format!("{error}; {FROM_THE_START} (see --memory-limit)");
                self.console.warn(&source.name, message);
                None
            }
            result => result?,
        };
        source.rewind()?;
        Ok(index)
    }

    /// For the next frames that are read, which may give only what is left of `--max-output`.
    pub fn frame_options(&self) -> DecodeOptions {
        let allowed = self.options.get_max_output().saturating_sub(self.decoded);
        self.options.clone().max_output(allowed)
    }

    /// A pipe may, and then no finished output must be held back.
    pub fn may_fall_idle(&self) -> bool {
        !self.source.metadata.is_file()
    }

    pub fn output_buffer_len(&self) -> usize {
        if self.may_fall_idle() { 0 } else { 64 << 10 }
    }

    /// Passes on the `result` of reading it. Only a success shows which selected members it lacks.
    pub fn finish(self, result: Result<()>, selection: &Selection) -> Result<()> {
        self.source.check_unchanged()?;
        result.inspect(|()| selection.report_missing(self.console))
    }
}
