//! Extracts members, by the index where there is one.

mod directories;
mod extractor;
mod indexed;
mod ledger;
mod new_files;
mod restore;
mod settings;
mod spellings;
mod target;

use anyhow::Result;
use lzw::DecodeOptions;

use super::index::Index;
use super::member::MemberKind;
use super::scan::{OnDamage, scan};
use super::selection::Selection;
use crate::files::console::Console;
use crate::files::source::Source;
use extractor::Extractor;
use indexed::ByIndex;
pub(crate) use new_files::Zeros;
pub(crate) use restore::Owners;
pub(crate) use settings::{ExtractSettings, ExtractTo};

/// Extracts what `selection` takes. Without an index, `archive` need not be able to seek.
pub(crate) fn extract(
    archive: &mut Source,
    index: Option<&Index>,
    selection: &mut Selection,
    settings: &ExtractSettings,
    options: &DecodeOptions,
    console: &Console,
) -> Result<()> {
    let mut extractor = Extractor::open(settings, options, console)?;
    // Only a decoder that does not recover misses the index of an archive that was cut before it.
    let on_damage = if extractor.only_checks() {
        OnDamage::Stop
    } else {
        OnDamage::GoOn
    };
    let result = match index {
        Some(index) => {
            let name = archive.name.clone();
            ByIndex::new(index, selection, &mut extractor, &name, console).run(archive, options)
        }
        None => scan(archive, on_damage, options, console, &mut |entry, data| {
            let member = &entry.member;
            if !selection.takes(&member.name) {
                Ok(())
            } else if member.kind == MemberKind::HardLink && !selection.takes(&member.link) {
                extractor.put_link_without_target(entry, data)
            } else {
                extractor.put(entry, data)
            }
        }),
    };
    // What came before a failure is finished all the same.
    let finished = extractor.finish();
    result.and(finished)
}
