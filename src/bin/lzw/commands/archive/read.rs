//! `lzw archive list` and `lzw archive extract`.

use std::io::Seek;

use anyhow::Result;
use lzw::DecodeOptions;

use super::args::{ExtractArgs, ListArgs, ReadArgs};
use super::listing::{Listing, Style, shares};
use crate::archive::extract::{Extraction, Place, Settings, Zeros};
use crate::archive::index::{Corrupt, Index};
use crate::archive::patterns::Excludes;
use crate::archive::scan::scan;
use crate::archive::selection::{Matching, Selection};
use crate::files::console::Console;
use crate::files::pending::IfExists;
use crate::files::source::{Source, source_name};

/// An archive that is open for reading, and what is wanted of it.
struct Opened<'a> {
    name: String,
    source: Source<'a>,
    /// `None` unless it has a sound one and can seek.
    index: Option<Index>,
    options: DecodeOptions,
    selection: Selection,
}

pub(super) fn extract(args: &ExtractArgs, console: &Console) -> Result<()> {
    let mut archive = Opened::new(&args.read, console)?;
    let place = if args.to_stdout {
        Place::Stdout
    } else {
        Place::Directory(&args.directory)
    };
    let zeros = if args.sparse.no_sparse {
        Zeros::Written
    } else {
        Zeros::AsHoles
    };
    let extraction = Extraction {
        name: &archive.name,
        settings: Settings {
            place,
            if_exists: IfExists::forced(args.force),
            zeros,
            strip_components: args.strip_components,
        },
        options: archive.options,
        console,
    };
    let index = archive.index.as_ref();
    extraction.run(&mut archive.source, index, &mut archive.selection)?;
    archive.selection.report_missing(console);
    Ok(())
}

pub(super) fn list(args: &ListArgs, console: &Console) -> Result<()> {
    let mut archive = Opened::new(&args.read, console)?;
    let style = if args.json { Style::Json } else { Style::Table };
    let mut listing = Listing::new(style)?;
    let result = match &archive.index {
        Some(index) => list_index(index, &mut archive.selection, &mut listing),
        None => scan(
            &mut archive.source,
            &archive.name,
            &archive.options,
            console,
            &mut |entry, _| {
                if archive.selection.takes(&entry.member.name) {
                    listing.add(&entry.member, None)?;
                }
                Ok(())
            },
        ),
    };

    // What was listed before a failure still gets its total, and JSON its end.
    if result.is_ok() || !listing.is_empty() {
        let is_whole = args.read.members.is_empty() && args.read.exclude.patterns.is_empty();
        listing.finish(is_whole.then(|| archive.len()))?;
    }
    result?;
    archive.selection.report_missing(console);
    Ok(())
}

fn list_index(index: &Index, selection: &mut Selection, listing: &mut Listing) -> Result<()> {
    let standings = index.resolve();
    for frame in &index.frames {
        let shares = shares(frame.len(), &index.members[frame.members.clone()]);
        for (number, share) in frame.members.clone().zip(shares) {
            let member = &index.members[number];
            if !standings[number].is_replaced && selection.takes(&member.name) {
                listing.add(member, Some(share))?;
            }
        }
    }
    Ok(())
}

impl<'a> Opened<'a> {
    fn new(args: &ReadArgs, console: &'a Console) -> Result<Self> {
        let selection = selection(args)?;
        let mut source = Source::open(&args.archive, console)?;
        source.refuse_terminal()?;
        let name = source_name(&args.archive);
        let options = args.limits.options(&args.threads);

        let mut index = None;
        if source.metadata.is_file() && source.stream_position()? == 0 {
            console.expect(source.metadata.len());
            match Index::read(&mut source.file, options.get_memory_limit()) {
                Err(error) if error.is::<Corrupt>() => console.error(format_args!(
                    "{name}: {error}; reading it from the start instead"
                )),
                result => index = result?,
            }
            source.rewind()?;
        }
        Ok(Self {
            name,
            source,
            index,
            options,
            selection,
        })
    }

    /// Without an index, it is known only after a scan.
    fn len(&self) -> u64 {
        match self.index {
            Some(_) => self.source.metadata.len(),
            None => self.source.bytes_read,
        }
    }
}

fn selection(args: &ReadArgs) -> Result<Selection> {
    let names = (args.members.iter()).map(|name| name.as_os_str().as_encoded_bytes());
    let matching = if args.wildcards {
        Matching::Wildcards
    } else {
        Matching::Literal
    };
    let excludes = Excludes::new(&args.exclude.patterns)?;
    Ok(Selection::new(names, matching, excludes)?)
}
