//! Extracts members, by the index where there is one.

mod destination;
mod directories;
mod indexed;
mod modes;
mod new_files;
mod target;

use std::io::{Read, Seek};

use anyhow::Result;
use lzw::DecodeOptions;

use super::index::Index;
use super::scan::scan;
use super::selection::Selection;
use crate::files::console::Console;
use destination::Destination;
pub(crate) use destination::{Place, Settings};
use indexed::ByIndex;
pub(crate) use new_files::Zeros;

/// One run of `lzw archive extract`.
pub(crate) struct Extraction<'a> {
    /// The archive's, for messages.
    pub name: &'a str,
    pub settings: Settings<'a>,
    pub options: DecodeOptions,
    pub console: &'a Console,
}

impl Extraction<'_> {
    /// Extracts what `selection` takes. Without an index, `archive` need not be able to seek.
    pub fn run(
        &self,
        archive: &mut (impl Read + Seek),
        index: Option<&Index>,
        selection: &mut Selection,
    ) -> Result<()> {
        let mut destination = Destination::open(&self.settings, &self.options, self.console)?;
        let result = match index {
            Some(index) => {
                ByIndex::new(index, selection, &mut destination, self.name, self.console)
                    .run(archive, &self.options)
            }
            None => scan(
                archive,
                self.name,
                &self.options,
                self.console,
                &mut |entry, data| {
                    if selection.takes(&entry.member.name) {
                        destination.put(entry, data)?;
                    }
                    Ok(())
                },
            ),
        };
        // What came before a failure is finished all the same.
        let finished = destination.finish();
        result.and(finished)
    }
}
