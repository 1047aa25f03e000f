//! `lzw archive list`, `extract` and `test`.

use std::io::Seek;
use std::path::Path;

use anyhow::Result;
use lzw::DecodeOptions;

use super::args::{CheckArgs, ExtractArgs, ListArgs, ReadArgs};
use super::listing::{Listing, Style, shares};
use crate::archive::extract::{self, ExtractSettings, ExtractTo, Owners, Zeros};
use crate::archive::headers::HeaderReader;
use crate::archive::index::{Corrupt, Index};
use crate::archive::member::Member;
use crate::archive::patterns::Excludes;
use crate::archive::relations::Relations;
use crate::archive::scan::{OnDamage, scan};
use crate::archive::selection::{Matching, Selection};
use crate::archive::shared_warning::SharedWarning;
use crate::files::budget::{Limit, NAME_MEMORY};
use crate::files::console::{Console, Verbosity};
use crate::files::pending::IfExists;
use crate::files::source::{Source, is_stdin};
use crate::files::text::escape;
use crate::system::path_to_bytes;

/// A `--memory-limit` that was chosen for the decoder still leaves room for millions of names.
const LEAST_NAME_MEMORY: u64 = 256 << 20;

/// An archive that is open for reading, and what is wanted of it.
struct Opened<'a> {
    source: Source<'a>,
    /// `None` unless it can seek, and has a sound one that fits in memory.
    index: Option<Index>,
    options: DecodeOptions,
    selection: Selection,
}

pub(super) fn extract(args: &ExtractArgs, console: &Console) -> Result<()> {
    let target = args.target()?;
    let mut archive = Opened::new(&args.read, console)?;
    let destination = if args.to_stdout {
        ExtractTo::Stdout {
            buffer_len: archive.output_buffer_len(),
        }
    } else {
        ExtractTo::Directory(target)
    };
    let zeros = if args.sparse.no_sparse {
        Zeros::Written
    } else {
        Zeros::AsHoles
    };
    let settings = ExtractSettings {
        destination,
        if_exists: IfExists::forced(args.force),
        zeros,
        strip_components: args.strip_components,
        owners: owners(args),
        preserves_permissions: args.preserve_permissions,
        name_memory: (args.read.resources.memory_limit)
            .map_or(NAME_MEMORY, |limit| limit.max(LEAST_NAME_MEMORY)),
    };
    archive.extract(&settings, console)
}

fn owners(args: &ExtractArgs) -> Owners {
    if args.no_same_owner {
        Owners::ThisUser
    } else if !args.same_owner {
        Owners::Unspecified
    } else if args.numeric_owner {
        Owners::StoredNumbers
    } else {
        Owners::StoredNames
    }
}

pub(super) fn test(path: &Path, args: &CheckArgs, console: &Console) -> Result<()> {
    let everything = Selection::new([].into_iter(), Matching::Literal, Excludes::default())?;
    let options = args.limits.options(&args.resources, console);
    let settings = ExtractSettings {
        destination: ExtractTo::Nowhere,
        if_exists: IfExists::Refuse,
        zeros: Zeros::AsHoles,
        strip_components: 0,
        owners: Owners::ThisUser,
        preserves_permissions: false,
        name_memory: 0,
    };
    Opened::at(path, everything, options, console)?.extract(&settings, console)
}

pub(super) fn list(args: &ListArgs, verbosity: Verbosity, console: &Console) -> Result<()> {
    let mut archive = Opened::new(&args.read, console)?;
    let style = if args.json {
        Style::Json
    } else if verbosity == Verbosity::Verbose {
        Style::LongTable
    } else {
        Style::Table
    };
    let mut listing = Listing::new(style, archive.output_buffer_len())?;
    let result = match &archive.index {
        Some(index) => {
            let headers = (listing.shows_attributes())
                .then(|| HeaderReader::new(&archive.source.file, &archive.options));
            list_index(
                index,
                headers,
                &mut archive.selection,
                &mut listing,
                console,
            )
        }
        None => scan(
            &mut archive.source,
            OnDamage::GoOn,
            &archive.options,
            console,
            &mut |entry, _| {
                if archive.selection.takes(&entry.member.name) {
                    listing.add(&entry.member, Some(&entry), None)?;
                }
                Ok(())
            },
        ),
    };

    // What was listed before a failure still gets its total, and JSON its end.
    if result.is_ok() || !listing.is_empty() {
        listing.finish(archive.selection.is_everything().then(|| archive.len()))?;
    }
    archive.source.warn_if_changed();
    result?;
    archive.selection.report_missing(console);
    Ok(())
}

/// With `headers`, it decodes the frames of the listed members for their attributes.
fn list_index(
    index: &Index,
    mut headers: Option<HeaderReader>,
    selection: &mut Selection,
    listing: &mut Listing,
    console: &Console,
) -> Result<()> {
    let is_replaced = Relations::of_all(index).is_replaced;
    let mut without_attributes = SharedWarning::default();
    let mut cursor = index.members();
    let mut start = 0;
    for frame in &index.frames {
        // The opening counts with the first frame, so that the sizes add up to offsets.
        let len = frame.bytes.end - start;
        start = frame.bytes.end;
        let members: Vec<Member> = (frame.members.clone())
            .map(|number| cursor.get(number).clone())
            .collect();
        let is_listed: Vec<bool> = (members.iter().zip(&is_replaced[frame.members.clone()]))
            .map(|(member, is_replaced)| !is_replaced && selection.takes(&member.name))
            .collect();
        let Some(last) = is_listed.iter().rposition(|&is_listed| is_listed) else {
            continue;
        };

        if let Some(headers) = &mut headers {
            headers.start(frame);
        }
        for (at, share) in shares(len, &members).enumerate().take(last + 1) {
            let member = &members[at];
            let entry = headers.as_mut().and_then(|headers| headers.next(member));
            if is_listed[at] {
                listing.add(member, entry.as_ref(), Some(share))?;
                if headers.is_some() && entry.is_none() {
                    without_attributes.add(|| escape(&member.name));
                }
            }
        }
    }
    let message = "its mode, owner and time cannot be read; archive test tells why";
    without_attributes.warn(console, message);
    Ok(())
}

/// `None` if the archive is to be read from the start.
fn read_index(
    source: &mut Source,
    options: &DecodeOptions,
    console: &Console,
) -> Result<Option<Index>> {
    let limit = (options.get_memory_limit()).min(lzw::available_memory().unwrap_or(u64::MAX));
    let error = match Index::read(&mut source.file, limit) {
        Err(error) if error.is::<Corrupt>() || error.is::<Limit>() => error,
        result => return result,
    };
    let message = format!("{error}; reading it from the start instead");
    if error.is::<Corrupt>() {
        console.fail(&source.name, message);
    } else {
        console.warn(&source.name, format_args!("{message} (see --memory-limit)"));
    }
    Ok(None)
}

impl<'a> Opened<'a> {
    fn new(args: &ReadArgs, console: &'a Console) -> Result<Self> {
        let options = args.limits.options(&args.resources, console);
        Self::at(&args.archive, selection(args)?, options, console)
    }

    fn at(
        path: &Path,
        selection: Selection,
        options: DecodeOptions,
        console: &'a Console,
    ) -> Result<Self> {
        let mut source = Source::open(path, console)?;
        source.refuse_terminal()?;

        let mut index = None;
        if source.metadata.is_file() && source.stream_position()? == 0 {
            console.bar.expect(source.metadata.len());
            index = read_index(&mut source, &options, console)?;
            source.rewind()?;
        }
        Ok(Self {
            source,
            index,
            options,
            selection,
        })
    }

    fn extract(&mut self, settings: &ExtractSettings, console: &Console) -> Result<()> {
        let result = extract::extract(
            &mut self.source,
            self.index.as_ref(),
            &mut self.selection,
            settings,
            &self.options,
            console,
        );
        self.source.warn_if_changed();
        result?;
        self.selection.report_missing(console);
        Ok(())
    }

    /// A pipe may fall idle, and then no finished output must be waiting in a buffer.
    fn output_buffer_len(&self) -> usize {
        if self.source.metadata.is_file() {
            64 << 10
        } else {
            0
        }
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
    let names: Vec<_> = (args.members.iter())
        .map(|name| path_to_bytes(name.as_ref()))
        .collect();
    let matching = if args.wildcards {
        Matching::Wildcards
    } else {
        Matching::Literal
    };
    let excludes = args.exclude.resolve(is_stdin(&args.archive))?;
    Ok(Selection::new(
        names.iter().map(|name| &**name),
        matching,
        excludes,
    )?)
}
