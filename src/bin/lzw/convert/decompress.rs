//! Decompression of one input, and what to tell the user if it fails.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use lzw::{DecodeOptions, Error, FileFormat, Header};

use super::portion::{Portion, copy};
use super::settings::Destination;
use super::suffix::{Suffix, has_magic, is_named_as_compressed, promises_magic, raw_format_hint};
use super::task::{Direction, Outcome, Report, Task, shared_memory, threads_for};
use crate::files::budget::Limit;
use crate::files::failure::{RECOVER, likely_flags, with_advice};
use crate::files::magic::starts_as_compressed;
use crate::files::output::Output;
use crate::files::source::{Source, read_header};

const COPY_BUFFER: usize = 128 << 10;
/// The memory for each of several files at once. One that needs more than its share is done alone.
const LEAST_SHARE: u64 = 4 << 20;
/// Up to here a `.Z` file is only its header, so there is nothing to recover.
const SHORTEST_HEADER: u64 = 3;
/// What `-tv` says of `.Z` and raw streams, in which most damage decodes to other bytes.
const NO_CHECKSUM: &str = "no checksum in this format (damage may go unseen)";
const UNKNOWN_SUFFIX: &str =
    "unknown suffix; name it with -S, or use -c or -o to say where the output goes";

/// The code widths that the user expects the file to have.
#[derive(Clone, Copy, Default)]
pub(crate) struct Widths {
    pub first: Option<u8>,
    pub max: Option<u8>,
}

pub(crate) struct Decompress {
    pub options: DecodeOptions,
    pub suffix: Suffix,
    pub portion: Portion,
    pub widths: Widths,
    /// Whether data that is not compressed is copied to standard output, as by `gzip -dcf`.
    pub passes_through: bool,
    /// The name that the user has given the output.
    pub chosen_name: Option<PathBuf>,
}

impl Task for Decompress {
    fn direction(&self) -> Direction {
        Direction::Decompress
    }

    fn outputs_can_be_joined(&self) -> bool {
        true
    }

    fn output_path(&self, input: &Path) -> Result<PathBuf> {
        self.suffix.remove_from(input).with_context(|| {
            let hint = self.hint_for(input).or_else(|| foreign_content(input));
            hint.unwrap_or_else(|| UNKNOWN_SUFFIX.to_owned())
        })
    }

    fn most_jobs(&self) -> u64 {
        shared_memory(self.options.get_memory_limit()) / LEAST_SHARE
    }

    fn run(&self, source: &mut Source, output: &mut Output, jobs: usize) -> Result<Report> {
        let is_raw = !has_magic(self.options.get_format());
        let explains_test = output.file().is_none() && source.console.is_verbose();
        let mut lacks_checksum = is_raw;
        if !is_raw
            && (explains_test || self.widths.first.or(self.widths.max).is_some())
            && let Ok(header) = Header::parse(source.peek()?)
        {
            self.widths.check(header, source);
            lacks_checksum = header.format == FileFormat::Z;
        }

        let may_copy = self.passes_through && self.portion == Portion::All && output.is_stdout;
        let outcome = if may_copy && !is_raw && self.is_plain(source)? {
            self.pass_through(source, output)?
        } else {
            let decoded = self
                .portion
                .decode(source, self.options_for(source, jobs), output);
            decoded.map_err(|error| self.advise(error, source))?
        };
        self.refuse_false_name(source, output)?;
        Ok(Report {
            outcome,
            remark: (explains_test && lacks_checksum).then(|| NO_CHECKSUM.to_owned()),
        })
    }
}

impl Decompress {
    /// Decompresses all of each file, and expects nothing of it.
    pub fn new(options: DecodeOptions) -> Self {
        Self {
            suffix: Suffix::of(options.get_format()),
            options,
            portion: Portion::All,
            widths: Widths::default(),
            passes_through: false,
            chosen_name: None,
        }
    }

    /// Whether `-r` takes the file at `path`. An output that is apart from the tree would be incomplete
    /// without all that is compressed, so there it also takes what it will fail to read.
    pub fn selects(&self, path: &Path, destination: &Destination) -> bool {
        match destination {
            Destination::Beside => self.suffix.looks_compressed(path),
            Destination::Nowhere => self.suffix.is_readable(path),
            Destination::Stdout if self.passes_through => true,
            _ => self.suffix.ends(path) || is_named_as_compressed(path),
        }
    }

    /// Fails if the user has named a new file as compressed, and its content is not. A suffix that the
    /// content had before it was compressed is not questioned.
    fn refuse_false_name(&self, source: &Source, output: &Output) -> Result<()> {
        let (Some(name), Some(pending)) = (&self.chosen_name, output.pending()) else {
            return Ok(());
        };
        let former = self.suffix.remove_from(&source.path).unwrap_or_default();
        if !promises_magic(name)
            || former.extension() == name.extension()
            || self.portion != Portion::All
        {
            return Ok(());
        }
        let mut file = &pending.file;
        file.rewind()?;
        let (_, front) = read_header(&mut file)?;
        file.seek(SeekFrom::End(0))?;
        ensure!(
            starts_as_compressed(&front),
            "its content is not compressed, as the name {} would say; choose another",
            output.name
        );
        Ok(())
    }

    /// Data of another compressor is not plain, and neither is ours with a damaged start.
    fn is_plain(&self, source: &mut Source) -> io::Result<bool> {
        Ok(!self.suffix.is_of_any_format(&source.path) && !starts_as_compressed(source.peek()?))
    }

    fn pass_through(&self, input: &mut Source, output: &mut dyn Write) -> Result<Outcome> {
        let max_output = self.options.get_max_output();
        let mut input = BufReader::with_capacity(COPY_BUFFER, input);
        let copied = copy(&mut input, output, max_output)?;
        let is_all = copied < max_output || input.fill_buf()?.is_empty();
        ensure!(is_all, Limit::Output(max_output));
        Ok(Outcome::Whole)
    }

    pub(super) fn options_for(&self, source: &Source, jobs: usize) -> DecodeOptions {
        let threads = threads_for(source, jobs, self.options.get_threads());
        let options = self.options.clone().threads(threads);
        if jobs == 1 {
            return options;
        }
        let share = shared_memory(options.get_memory_limit()) / jobs as u64;
        options.memory_limit(share)
    }

    fn hint_for(&self, input: &Path) -> Option<String> {
        raw_format_hint(input, self.options.get_format())
    }

    /// Adds to `error` what the user can do about it.
    pub(super) fn advise(&self, error: Error, source: &Source) -> anyhow::Error {
        if let (Error::UnknownFormat { .. }, Some(hint)) = (&error, self.hint_for(&source.path)) {
            return anyhow!("{error} ({hint})");
        }
        let can_recover = source.bytes_read > SHORTEST_HEADER && self.portion != Portion::Intact;
        if error.is_damage() && can_recover && likely_flags(&error).is_none() {
            return anyhow!("{error} ({RECOVER})");
        }
        with_advice(error)
    }
}

/// What the file at `path` is, if that is a well-known format which is not ours.
fn foreign_content(path: &Path) -> Option<String> {
    // To open a FIFO would wait for a writer.
    let mut file = path.is_file().then(|| File::open(path))?.ok()?;
    let error = read_header(&mut file).ok()?.0.err()?;
    match error {
        Error::UnknownFormat { looks_like, .. } => looks_like.map(|_| error.to_string()),
        _ => None,
    }
}

impl Widths {
    fn check(self, header: Header, source: &Source) {
        let (Some(first), Some(max)) = (header.code_width, header.max_code_width) else {
            return;
        };
        if self.first.is_some_and(|width| width != first)
            || self.max.is_some_and(|width| width != max)
        {
            source.warn(format_args!(
                "its real widths are --code-width={first} --max-code-width={max}, and these are used"
            ));
        }
    }
}
