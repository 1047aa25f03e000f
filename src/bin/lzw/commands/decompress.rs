//! `lzw decompress` and `lzw test`.

use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use clap::Args;

use super::compress::suffix;
use crate::convert::{Batch, Destination, Outcome, Task, list_inputs, threads_for};
use crate::files::console::Console;
use crate::files::failure::with_advice;
use crate::files::output::Output;
use crate::files::source::{Source, read_header};
use crate::flags::{Files, FormatArgs, Inputs, Limits, Talk, Threads};
use crate::values::{self, FormatName};
use lzw::Error;
use lzw::SeekableDecoder;
use lzw::{DecodeOptions, Format};
use lzw::{Decoder, FileFormat, Header};

const EXAMPLES: &str = "\
Examples:
  lzw decompress file.lzw                     write file
  lzw decompress -c old.tar.Z | tar x
  lzw decompress --range=1G:4M big.lzw        print 4 MiB from the middle
  lzw decompress --recover damaged.lzw        save all that is intact
  lzw decompress --format=tiff < strip > pixels";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct DecompressArgs {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    threads: Threads,
    /// Give only LENGTH bytes from offset START, to standard output unless -o; no LENGTH means to the end
    #[arg(long, value_name = "START:LENGTH", value_parser = values::range, conflicts_with_all = ["remove", "recover"])]
    range: Option<Range<u64>>,
    /// Save all that is intact from damaged data, with zeros in the gaps
    #[arg(long)]
    recover: bool,
    /// Never needed; warns if the file's codes start at another width
    #[arg(long, value_name = "BITS", value_parser = clap::value_parser!(u8).range(9..=32))]
    code_width: Option<u8>,
    /// Never needed; warns if the file's codes grow to another width
    #[arg(long, value_name = "BITS", value_parser = clap::value_parser!(u8).range(9..=32))]
    max_code_width: Option<u8>,
    /// Changes nothing; tar adds it
    #[arg(short, long, hide = true)]
    decompress: bool,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    pub talk: Talk,
}

#[derive(Args)]
pub(crate) struct TestArgs {
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    pub talk: Talk,
}

pub(crate) fn run(args: &DecompressArgs, console: &mut Console) -> Result<()> {
    let options = args
        .limits
        .options(&args.threads)
        .format(args.format.resolve(FormatName::Lzw)?);
    let task = Decompress {
        options,
        widths: [args.code_width, args.max_code_width],
        range: args.range.clone(),
        recover: args.recover,
    };
    let mut batch = Batch::new(&args.files, args.threads.count);
    if task.range.is_some() && args.files.output.is_none() {
        // A part must not pass for the whole under the usual name.
        batch.destination = Destination::Stdout;
    }
    batch.run(
        &task,
        &list_inputs(&args.files.inputs, |path| task.selects(path), console),
        console,
    )
}

pub(crate) fn test(args: &TestArgs, console: &mut Console) -> Result<()> {
    let task = Decompress::new(
        args.limits
            .options(&args.threads)
            .format(args.format.resolve(FormatName::Lzw)?),
    );
    let batch = Batch {
        destination: Destination::Nowhere,
        force: false,
        remove: false,
        keeps_set_id: false,
        threads: args.threads.count,
    };
    batch.run(
        &task,
        &list_inputs(&args.inputs, |path| task.selects(path), console),
        console,
    )
}

/// The name of the content of `path`, if its suffix is a known one.
pub(crate) fn decompressed_path(path: &Path, format: Format) -> Option<PathBuf> {
    match path.extension()?.to_str()? {
        "lzw" | "Z" | "z" => Some(path.with_extension("")),
        "taz" | "TAZ" => Some(path.with_extension("tar")),
        other => (other == suffix(format)).then(|| path.with_extension("")),
    }
}

pub(crate) struct Decompress {
    pub options: DecodeOptions,
    /// The least and the greatest code width that the user expects.
    pub widths: [Option<u8>; 2],
    pub range: Option<Range<u64>>,
    pub recover: bool,
}

impl Decompress {
    pub fn new(options: DecodeOptions) -> Self {
        Self {
            options,
            widths: [None; 2],
            range: None,
            recover: false,
        }
    }

    /// The file's widths, if they are not the expected ones.
    fn other_widths(&self, header: Option<Header>) -> Option<[u8; 2]> {
        let real = [header?.code_width?, header?.max_code_width?];
        self.widths
            .iter()
            .zip(real)
            .any(|(expected, real)| expected.is_some_and(|expected| expected != real))
            .then_some(real)
    }

    fn decode(
        &self,
        source: &mut Source,
        name: &str,
        output: &mut Output,
        options: &DecodeOptions,
        console: &Console,
    ) -> lzw::Result<Outcome> {
        let (header, front) = read_header(source)?;
        let has_magic = matches!(options.get_format(), Format::Lzw | Format::Z);
        let header = header.ok().filter(|_| has_magic);
        if let Some([min, max]) = self.other_widths(header) {
            console.warn(name, format_args!("its real widths are --code-width={min} --max-code-width={max}, and these are used"));
        }
        let range = self.range.clone().unwrap_or(0..u64::MAX);
        let is_native = header.is_some_and(|header| header.format == FileFormat::Lzw);
        if is_native && self.range.is_some() && source.metadata.is_file() {
            source.seek_relative(-(front.len() as i64))?;
            let mut decoder = SeekableDecoder::new(source, options)?;
            decoder.expect_end(range.end);
            decoder.seek(SeekFrom::Start(range.start))?;
            copy(&mut decoder, output, range.end - range.start)?;
            return Ok(Outcome::Whole);
        }
        let input = front.as_slice().chain(source);
        // The bytes before the range do not count as output.
        let max_output = options.get_max_output();
        let options = options
            .clone()
            .max_output(max_output.saturating_add(range.start));
        let mut decoder = if self.recover {
            Decoder::recovering(input, &options)?
        } else {
            Decoder::new(input, &options)?
        };
        let mut result = if self.recover {
            salvage(&mut decoder, name, output, console)
        } else {
            copy(&mut decoder, &mut io::sink(), range.start)
                .and_then(|()| copy(&mut decoder, output, range.end - range.start))
                .map(|()| Outcome::Whole)
        };
        if let Err(Error::OutputLimit { limit, .. }) = &mut result {
            *limit = max_output;
        }
        decoder
            .warnings()
            .iter()
            .for_each(|warning| console.warn(name, warning));
        match result {
            Ok(outcome) if decoder.warnings().is_empty() => return Ok(outcome),
            Ok(_) => {}
            Err(error) if self.recover && error.is_damage() => console.error(format_args!(
                "{name}: {error}; all from byte {} of the output on is lost",
                output.written
            )),
            Err(error) => return Err(error),
        }
        Ok(Outcome::Doubtful)
    }
}

/// Writes all that `decoder` saves, and reports what it loses.
fn salvage(
    decoder: &mut Decoder<impl Read>,
    name: &str,
    output: &mut Output,
    console: &Console,
) -> lzw::Result<Outcome> {
    let mut outcome = Outcome::Whole;
    loop {
        let len = decoder.fill_buf()?.len();
        for loss in decoder.take_losses() {
            console.error(format_args!("{name}: {loss}"));
            outcome = Outcome::Doubtful;
        }
        if len == 0 {
            return Ok(outcome);
        }
        copy(decoder, output, len as u64)?;
    }
}

/// Writes up to `len` bytes straight from the decoder's buffers.
fn copy(decoder: &mut impl BufRead, out: &mut impl Write, len: u64) -> lzw::Result<()> {
    let mut done = 0;
    while done < len {
        let chunk = decoder.fill_buf()?;
        let count = (chunk.len() as u64).min(len - done) as usize;
        if count == 0 {
            break;
        }
        out.write_all(&chunk[..count])?;
        decoder.consume(count);
        done += count as u64;
    }
    Ok(())
}

impl Task for Decompress {
    fn compresses(&self) -> bool {
        false
    }

    fn selects(&self, path: &Path) -> bool {
        decompressed_path(path, self.options.get_format()).is_some()
    }

    fn output_path(&self, input: &Path) -> Result<PathBuf> {
        decompressed_path(input, self.options.get_format()).context("its suffix is not .lzw, .Z, .z, .taz or .TAZ, so use -c or -o to say where the output goes")
    }

    fn run(
        &self,
        source: &mut Source,
        name: &str,
        output: &mut Output,
        sharers: usize,
        console: &Console,
    ) -> Result<Outcome> {
        let threads = threads_for(source, sharers, self.options.get_threads());
        let options = self
            .options
            .clone()
            .threads(threads)
            .memory_limit(self.options.get_memory_limit() / sharers as u64);
        self.decode(source, name, output, &options, console)
            .map_err(|error| match error {
                error if error.is_damage() && source.bytes_read > 3 && !self.recover => {
                    anyhow!("{error} (lzw decompress --recover saves what is intact)")
                }
                error => with_advice(error),
            })
    }
}
