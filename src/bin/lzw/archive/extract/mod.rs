//! Extracts members, by the index where there is one.

mod directories;
mod extractor;
mod indexed;
mod ledger;
mod new_files;
mod owners;
mod restore;
mod spellings;
mod target;

use anyhow::Result;

use super::member::MemberKind;
use super::open::OpenArchive;
use super::scan::{OnDamage, scan};
use super::selection::Selection;
pub(crate) use extractor::ExtractTo;
use extractor::Extractor;
use indexed::ByIndex;
pub(crate) use restore::Restorer;
pub(crate) use target::TreeSettings;

/// Extracts what `selection` takes. Without an index, `archive` need not be able to seek.
pub(crate) fn extract(
    mut archive: OpenArchive,
    mut selection: Selection,
    destination: ExtractTo,
    strip_components: usize,
) -> Result<()> {
    let index = archive.read_index()?;
    let mut extractor = match Extractor::open(&archive, destination, strip_components) {
        Ok(extractor) => extractor,
        Err(error) => return archive.finish(Err(error), &selection),
    };
    let result = match &index {
        Some(index) => ByIndex::new(index, &mut selection, &mut extractor).run(&mut archive),
        None => by_scan(&mut archive, &mut selection, &mut extractor),
    };
    // What came before a failure is finished all the same.
    let finished = extractor.finish();
    archive.finish(result.and(finished), &selection)
}

fn by_scan(
    archive: &mut OpenArchive,
    selection: &mut Selection,
    extractor: &mut Extractor,
) -> Result<()> {
    // Only a decoder that does not recover misses the index of an archive that was cut before it.
    let on_damage = if extractor.only_checks() {
        OnDamage::Stop
    } else {
        OnDamage::GoOn
    };
    scan(archive, on_damage, &mut |entry, data| {
        let member = &entry.member;
        if !selection.takes(&member.name) {
            extractor.pass_over(entry)
        } else if member.kind == MemberKind::HardLink && !selection.takes(&member.link) {
            extractor.put_link_without_target(entry, data)
        } else {
            extractor.put(entry, data)
        }
    })
}
