//! Decompression of one input: all of it, a range, or what is intact.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use lzw::{
    DecodeOptions, Decoder, Encoder, Error, FileFormat, Header, Info, SeekableDecoder, Warning,
};

use super::settings::Destination;
use super::suffix::{Suffix, has_magic, is_named_as_compressed, raw_format_hint};
use super::task::{Direction, Outcome, Report, Task, shared_memory, threads_for};
use crate::files::budget::Limit;
use crate::files::console::Console;
use crate::files::failure::{likely_flags, with_advice};
use crate::files::output::Output;
use crate::files::source::{Front, Pausing, PipeProbe, Source, read_header};
use crate::system::{self, Flow};

const COPY_BUFFER: usize = 128 << 10;
/// The memory for each of several files at once. One that needs more than its share is done alone.
const LEAST_SHARE: u64 = 4 << 20;
/// Up to here a `.Z` file is only its header, so there is nothing to recover.
const SHORTEST_HEADER: u64 = 3;
/// What `-tv` says of `.Z` and raw streams, in which most damage decodes to other bytes.
const NO_CHECKSUM: &str = "no checksum in this format (damage may go unseen)";
const HAS_SKIPPABLE_FRAME: &str = "it has an archive's index or another skippable frame, which would be lost; \
    extract it and create it anew, or to do without the index, pipe lzw -dc into lzw";
const UNKNOWN_SUFFIX: &str =
    "unknown suffix; name it with -S, or use -c or -o to say where the output goes";

/// How much of the content is wanted.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Portion {
    All,
    Range(Range<u64>),
    /// All that damage has spared.
    Intact,
}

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
        let may_copy = self.passes_through && self.portion == Portion::All && output.is_stdout;
        let explains_test = output.file().is_none() && source.console.is_verbose();
        let is_raw = !has_magic(self.options.get_format());
        let mut front = Front::default();
        if !is_raw && (may_copy || explains_test || self.needs_header()) {
            front = Front::read(source)?;
        }
        if let Some(header) = front.header {
            self.widths.check(header, source);
        }

        let lacks_checksum = is_raw || front.is(FileFormat::Z);
        let outcome = if may_copy && self.is_plain(&front, source) {
            self.pass_through(front.bytes.chain(source), output)?
        } else {
            self.decode(&front, source, output, jobs)?
        };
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

    /// Data of another compressor is not plain, and neither is ours with a damaged start.
    fn is_plain(&self, front: &Front, source: &Source) -> bool {
        front.is_plain
            && lzw::other_compression(&front.bytes).is_none()
            && (front.bytes.is_empty() || !self.suffix.is_readable(&source.path))
    }

    fn pass_through(&self, input: impl Read, output: &mut dyn Write) -> Result<Outcome> {
        let max_output = self.options.get_max_output();
        let mut input = BufReader::with_capacity(COPY_BUFFER, input);
        let copied = copy(&mut input, output, max_output)?;
        let is_all = copied < max_output || input.fill_buf()?.is_empty();
        ensure!(is_all, Limit::Output(max_output));
        Ok(Outcome::Whole)
    }

    /// Decodes all of `source` into `encoder`. Whenever the input pauses, the full blocks are written.
    pub(super) fn feed(
        &self,
        source: &mut Source,
        encoder: &mut Encoder<impl Write>,
        jobs: usize,
    ) -> Result<Outcome> {
        let front = Front::read(source)?;
        ensure!(!has_skippable_frame(&front, source)?, HAS_SKIPPABLE_FRAME);

        let options = self.options_for(source, jobs);
        let (name, console) = (source.name.clone(), source.console);
        let mut decoder = Decoder::new(front.bytes.chain(Pausing(source)), &options)?;
        decoder.expect_end(u64::MAX);
        loop {
            match encoder.read_from(&mut decoder) {
                Ok(_) => return Ok(report_warnings(&decoder, &name, console)),
                Err(Error::Io(error)) if error.kind() == io::ErrorKind::WouldBlock => {
                    let (_, Pausing(source)) = decoder.get_ref().get_ref();
                    system::wait(&source.file, Flow::In, None)?;
                }
                Err(error) => return Err(self.advise(error, decoder.into_inner().into_inner().1.0)),
            }
        }
    }

    fn options_for(&self, source: &Source, jobs: usize) -> DecodeOptions {
        let threads = threads_for(source, jobs, self.options.get_threads());
        let options = self.options.clone().threads(threads);
        if jobs == 1 {
            return options;
        }
        let share = shared_memory(options.get_memory_limit()) / jobs as u64;
        options.memory_limit(share)
    }

    /// `front` is what has been read of `source`.
    fn decode(
        &self,
        front: &Front,
        source: &mut Source,
        output: &mut dyn Write,
        jobs: usize,
    ) -> Result<Outcome> {
        let mut decoding = Decoding {
            options: self.options_for(source, jobs),
            output,
            name: source.name.clone(),
            pipe_probe: source.pipe_probe()?,
            console: source.console,
        };
        let result = decoding.run(front, source, &self.portion);
        result.map_err(|error| self.advise(error, source))
    }

    fn hint_for(&self, input: &Path) -> Option<String> {
        raw_format_hint(input, self.options.get_format())
    }

    /// Adds to `error` what the user can do about it.
    fn advise(&self, error: Error, source: &Source) -> anyhow::Error {
        if let (Error::UnknownFormat { .. }, Some(hint)) = (&error, self.hint_for(&source.path)) {
            return anyhow!("{error} ({hint})");
        }
        let can_recover = source.bytes_read > SHORTEST_HEADER && self.portion != Portion::Intact;
        if error.is_damage() && can_recover && likely_flags(&error).is_none() {
            return anyhow!("{error} (lzw decompress --recover saves what is intact)");
        }
        with_advice(error)
    }

    fn needs_header(&self) -> bool {
        matches!(self.portion, Portion::Range(_)) || self.widths.first.or(self.widths.max).is_some()
    }
}

/// Of a pipe only the start can be seen, which is where an archive has one too.
fn has_skippable_frame(front: &Front, source: &mut Source) -> io::Result<bool> {
    if !front.is(FileFormat::Lzw) || !source.metadata.is_file() {
        return Ok(
            front.is(FileFormat::Lzw) && front.header.is_some_and(|header| header.kind.is_none())
        );
    }
    let place = source.file.stream_position()?;
    source.file.seek_relative(-(front.bytes.len() as i64))?;
    let info = Info::read_seekable(&source.file);
    source.file.seek(SeekFrom::Start(place))?;
    Ok(info.is_ok_and(|info| info.skippable_frames > 0))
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

/// The ways to take one input to its output.
struct Decoding<'a> {
    options: DecodeOptions,
    output: &'a mut dyn Write,
    name: String,
    pipe_probe: PipeProbe,
    console: &'a Console,
}

impl Decoding<'_> {
    fn run(
        &mut self,
        front: &Front,
        source: &mut Source,
        portion: &Portion,
    ) -> lzw::Result<Outcome> {
        match portion {
            Portion::Range(range) if front.is(FileFormat::Lzw) && source.metadata.is_file() => {
                source.seek_relative(-(front.bytes.len() as i64))?;
                self.range_by_seeking(source, range)
            }
            Portion::Range(range) => self.range_by_reading(front.bytes.chain(source), range),
            Portion::All => self.range_by_reading(front.bytes.chain(source), &(0..u64::MAX)),
            Portion::Intact => self.recover(front.bytes.chain(source)),
        }
    }

    fn range_by_seeking(
        &mut self,
        input: impl Read + Seek,
        range: &Range<u64>,
    ) -> lzw::Result<Outcome> {
        let mut decoder = SeekableDecoder::new(input, &self.options)?;
        decoder.expect_end(range.end);
        decoder.seek(SeekFrom::Start(range.start))?;
        let copied = copy(&mut decoder, self.output, range.end - range.start)?;
        self.warn_if_past_end(range, copied);
        Ok(Outcome::Whole)
    }

    fn range_by_reading(&mut self, input: impl Read, range: &Range<u64>) -> lzw::Result<Outcome> {
        // The bytes before the range do not count as output.
        let max_output = self.options.get_max_output();
        let max_decoded = max_output.saturating_add(range.start);
        let mut decoder = Decoder::new(input, &self.options.clone().max_output(max_decoded))?;
        decoder.expect_end(range.end);
        self.pipe_probe.give_to_decoder(&mut decoder)?;

        let mut copied = copy(&mut decoder, &mut io::sink(), range.start)
            .and_then(|_| copy(&mut decoder, self.output, range.end - range.start));
        if let Err(Error::OutputLimit { limit, .. }) = &mut copied {
            *limit = max_output;
        }
        let outcome = report_warnings(&decoder, &self.name, self.console);
        self.warn_if_past_end(range, copied?);
        Ok(outcome)
    }

    fn warn_if_past_end(&self, range: &Range<u64>, copied: u64) {
        if copied == 0 && range.start > 0 && !range.is_empty() {
            let message = "the range starts past the end of the data, so it gives nothing";
            self.console.warn(&self.name, message);
        }
    }

    fn recover(&mut self, input: impl Read) -> lzw::Result<Outcome> {
        let mut decoder = Decoder::recovering(input, &self.options)?;
        self.pipe_probe.give_to_decoder(&mut decoder)?;
        let salvaged = self.salvage(&mut decoder);
        report_warnings(&decoder, &self.name, self.console);
        match salvaged {
            Err(error) if error.is_damage() => self.console.error(format_args!(
                "{}: {error}; all from byte {} of the output on is lost",
                self.name,
                decoder.total_out()
            )),
            result => result?,
        }
        Ok(Outcome::Lacking("--recover never removes it"))
    }

    /// Writes all that `decoder` saves, and reports each loss as it comes.
    fn salvage(&mut self, decoder: &mut Decoder<impl Read>) -> lzw::Result<()> {
        loop {
            let filled = decoder.fill_buf().map(<[u8]>::len);
            for loss in decoder.take_losses() {
                self.console.fail(&self.name, loss);
            }
            match filled? {
                0 => return Ok(()),
                len => copy(decoder, self.output, len as u64)?,
            };
        }
    }
}

fn report_warnings(decoder: &Decoder<impl Read>, name: &str, console: &Console) -> Outcome {
    for warning in decoder.warnings() {
        console.warn(name, warning);
    }
    if decoder.warnings().contains(&Warning::ReservedBits) {
        return Outcome::Lacking("the output cannot hold those bits");
    }
    Outcome::Whole
}

/// Writes up to `len` bytes straight from the reader's buffers, and returns how many there were.
fn copy(reader: &mut impl BufRead, out: &mut dyn Write, len: u64) -> lzw::Result<u64> {
    let mut done = 0;
    while done < len {
        let chunk = reader.fill_buf()?;
        let count = (chunk.len() as u64).min(len - done) as usize;
        if count == 0 {
            break;
        }
        out.write_all(&chunk[..count])?;
        reader.consume(count);
        done += count as u64;
    }
    Ok(done)
}
