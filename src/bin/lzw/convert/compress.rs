//! Compression of one input, which under `--recompress` is decompressed on the way.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use lzw::{BlockKind, Coding, Decoder, Encoder, Error, FileFormat, Format, Header, Info, Options};

use super::decompress::Decompress;
use super::gzip;
use super::portion::conclude;
use super::settings::Settings;
use super::suffix::Suffix;
use super::task::{Direction, Outcome, Report, Task, shared_memory, threads_for};
use crate::files::append;
use crate::files::output::Output;
use crate::files::source::{Source, is_stdin};

const HAS_SKIPPABLE_FRAME: &str = "it has an archive's index or another skippable frame, which would be lost; \
    extract it and create it anew, or to do without the index, pipe lzw -dc into lzw";

pub(crate) enum Codec {
    Lzw(Options),
    /// POSIX asks this of `compress`.
    Gzip {
        level: u32,
    },
}

pub(crate) struct Compress {
    codec: Codec,
    /// Whether the output must be shown to decode, whatever the options of the codec say.
    must_verify: bool,
    pub suffix: Suffix,
    /// Whether it counts against an input that it does not shrink, as in POSIX `compress`.
    pub only_if_smaller: bool,
    /// What gives the content of inputs that are compressed themselves.
    pub decompress: Option<Decompress>,
}

impl Compress {
    /// If `settings` removes its inputs, every output is verified.
    pub fn new(codec: Codec, suffix: Suffix, settings: &Settings) -> Self {
        Self {
            codec: match codec {
                Codec::Lzw(options) if settings.remove => Codec::Lzw(options.verify(true)),
                codec => codec,
            },
            must_verify: settings.remove,
            suffix,
            only_if_smaller: false,
            decompress: None,
        }
    }

    /// The format of the output, if one stream of it can follow another.
    fn joinable_format(&self) -> Option<FileFormat> {
        match &self.codec {
            Codec::Lzw(options) => (options.get_format() == Format::Lzw).then_some(FileFormat::Lzw),
            Codec::Gzip { .. } => Some(FileFormat::Gzip),
        }
    }

    fn write_lzw(
        &self,
        source: &mut Source,
        output: &mut Output,
        options: &Options,
        jobs: usize,
    ) -> Result<Report> {
        let threads = threads_for(source, jobs, options.get_threads());
        let mut encoder = Encoder::new(output, &options.clone().threads(threads))?;
        let mut outcome = Outcome::Whole;
        let coder = source.console.is_verbose().then(|| coder_of(options));
        if let Some(decompress) = &self.decompress {
            ensure!(!has_skippable_frame(source)?, HAS_SKIPPABLE_FRAME);
            source.pauses = true;
            let options = decompress.options_for(source, jobs);
            let mut decoder = Decoder::new(source, &options)?;
            decoder.expect_end(u64::MAX);
            encode_all(&mut decoder, |it| it.get_mut().wait(), &mut encoder)
                .map_err(|error| decompress.advise(error, decoder.get_ref()))?;
            outcome = conclude(&decoder);
        } else {
            source.pauses = true;
            encode_all(source, Source::wait, &mut encoder)?;
        }
        encoder.try_finish()?;

        let remark = coder.flatten().map(|coder| match encoder.stored_blocks() {
            0 => coder.to_owned(),
            1 => format!("{coder}; 1 block is stored as it is"),
            count => format!("{coder}; {count} blocks are stored as they are"),
        });
        Ok(Report { outcome, remark })
    }

    fn write_gzip(&self, source: &mut Source, output: &mut Output, level: u32) -> Result<Report> {
        if self.must_verify {
            gzip::compress_verified(source, output, level)?;
        } else {
            gzip::compress(source, output, level)?;
        }
        Ok(Report {
            outcome: Outcome::Whole,
            remark: Some("deflate".to_owned()),
        })
    }
}

/// Whenever `input` pauses, the encoder writes its full blocks, and then it is time to `wait`.
fn encode_all<R: Read>(
    input: &mut R,
    wait: fn(&mut R) -> io::Result<()>,
    encoder: &mut Encoder<impl Write>,
) -> lzw::Result<()> {
    loop {
        match encoder.read_from(&mut *input) {
            Err(Error::Io(error)) if error.kind() == io::ErrorKind::WouldBlock => wait(input)?,
            result => return result.map(drop),
        }
    }
}

fn has_skippable_frame(source: &mut Source) -> io::Result<bool> {
    if !source.is_lzw_file()? {
        // Of a pipe only the start can be seen, which is where an archive has one too.
        let header = Header::parse(source.peek()?);
        return Ok(header.is_ok_and(|it| it.format == FileFormat::Lzw && it.kind.is_none()));
    }
    let mut file = &source.file;
    let place = file.stream_position()?;
    file.seek_relative(-(source.bytes_read as i64))?;
    let info = Info::read_seekable(file);
    file.seek(SeekFrom::Start(place))?;
    Ok(info.is_ok_and(|info| info.skippable_frames > 0))
}

impl Task for Compress {
    fn direction(&self) -> Direction {
        Direction::Compress
    }

    fn outputs_can_be_joined(&self) -> bool {
        self.joinable_format().is_some()
    }

    fn output_path(&self, input: &Path) -> Result<PathBuf> {
        let is_descriptor = ["/dev/fd", "/proc/self/fd", "/dev/stdin"]
            .iter()
            .any(|place| input.starts_with(place));
        if is_descriptor || is_stdin(input) {
            bail!("it has no name to give the output; use -c or -o");
        }
        let Some(decompress) = &self.decompress else {
            return Ok(self.suffix.add_to(input));
        };
        let plain = decompress.suffix.remove_from(input).context(
            "it has no suffix such as .gz or .Z; use -c or -o to say where the output goes",
        )?;
        Ok(self.suffix.add_to(&plain))
    }

    fn most_jobs(&self) -> u64 {
        let encoders = match &self.codec {
            Codec::Lzw(options) => options.memory_needed().map_or(1, |each| {
                shared_memory(options.get_memory_limit()) / each.max(1)
            }),
            Codec::Gzip { .. } => shared_memory(u64::MAX) / gzip::MEMORY,
        };
        match &self.decompress {
            // The decoders get half of the memory.
            Some(decompress) => encoders.min(decompress.most_jobs()) / 2,
            None => encoders,
        }
    }

    fn run(&self, source: &mut Source, output: &mut Output, jobs: usize) -> Result<Report> {
        append::refuse_spoiling(output, self.joinable_format())?;
        let written_before = output.written;
        let mut report = match &self.codec {
            Codec::Lzw(options) => self.write_lzw(source, output, options, jobs)?,
            Codec::Gzip { level } => self.write_gzip(source, output, *level)?,
        };
        if self.only_if_smaller && output.written - written_before >= source.bytes_read {
            report.outcome = Outcome::Grew;
        }
        Ok(report)
    }
}

/// The coder, in words. Several options choose it together, and a header shows the result.
fn coder_of(options: &Options) -> Option<&'static str> {
    if options.get_format() != Format::Lzw {
        return Some("textbook LZW");
    }
    let empty = lzw::compress(&[], &options.clone().threads(1)).ok()?;
    Some(match Header::parse(&empty).ok()?.kind? {
        BlockKind::Huffman => "Huffman codes alone",
        BlockKind::Lzw(Coding::Plain) => "plain coding (textbook LZW)",
        BlockKind::Lzw(Coding::Phased) => "phased coding (textbook LZW)",
        BlockKind::Lzw(Coding::Modelled) => "modelled coding (textbook LZW)",
        BlockKind::Lzw(Coding::Extended) => "extended coding (a relative of LZW)",
        BlockKind::Lzw(Coding::ModelledExtended) => "modelled-extended coding (a relative of LZW)",
        _ => return None,
    })
}
