//! Extracts members, by the index where there is one.

mod destination;
mod directories;
mod indexed;
mod modes;
mod new_files;
mod target;

use anyhow::Result;
use lzw::DecodeOptions;

use super::index::Index;
use super::scan::scan;
use super::selection::Selection;
use crate::files::console::Console;
use crate::files::source::Source;
use destination::Destination;
pub(crate) use destination::{Place, Settings};
use indexed::ByIndex;
pub(crate) use new_files::Zeros;

/// Extracts what `selection` takes. Without an index, `archive` need not be able to seek.
pub(crate) fn extract(
    archive: &mut Source,
    index: Option<&Index>,
    selection: &mut Selection,
    settings: &Settings,
    options: &DecodeOptions,
    console: &Console,
) -> Result<()> {
    let mut destination = Destination::open(settings, options, console)?;
    let result = match index {
        Some(index) => {
            let name = archive.name.clone();
            ByIndex::new(index, selection, &mut destination, &name, console).run(archive, options)
        }
        None => scan(archive, options, console, &mut |entry, data| {
            if selection.takes(&entry.member.name) {
                destination.put(entry, data)?;
            }
            Ok(())
        }),
    };
    // What came before a failure is finished all the same.
    let finished = destination.finish();
    result.and(finished)
}
