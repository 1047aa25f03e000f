//! `lzw compress`.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::Args;

use super::decompress::{Decompress, decompressed_path};
use crate::convert::{Batch, Destination, Outcome, Task, list_inputs, threads_for};
use crate::files::console::Console;
use crate::files::failure::usage;
use crate::files::output::Output;
use crate::files::source::Source;
use crate::flags::{Files, FormatArgs, Limits, Talk, Threads, Tuning};
use crate::values::FormatName;
use lzw::Encoder;
use lzw::{Format, Options};

const EXAMPLES: &str = "\
Examples:
  lzw compress file                       write file.lzw
  lzw compress --best --rm -r logs        shrink each file under logs, in place
  lzw compress -o file.Z file             write Unix .Z
  tar c dir | lzw compress > dir.tar.lzw
  lzw compress --code-width=9 --max-code-width=16 file";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct CompressArgs {
    #[command(flatten)]
    pub files: Files,
    /// Decompress instead
    #[arg(short, long)]
    decompress: bool,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    tuning: Tuning,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    pub talk: Talk,
}

pub(crate) fn run(args: &CompressArgs, console: &mut Console) -> Result<()> {
    let batch = Batch::new(&args.files, args.threads.count);
    if args.decompress {
        let options = args
            .limits
            .options(&args.threads)
            .format(args.format.resolve(FormatName::Lzw)?);
        let task = Decompress {
            widths: [args.tuning.code_width, args.tuning.max_code_width],
            ..Decompress::new(options)
        };
        return batch.run(
            &task,
            &list_inputs(&args.files.inputs, |path| task.selects(path), console),
            console,
        );
    }
    let names_z = args
        .files
        .output
        .as_deref()
        .and_then(Path::extension)
        .is_some_and(|suffix| ["Z", "taz", "TAZ"].iter().any(|z| suffix == *z));
    let format = args.format.resolve(if names_z {
        FormatName::Z
    } else {
        FormatName::Lzw
    })?;
    let task = Compress {
        options: args.tuning.options(format, &args.threads)?,
        only_if_smaller: false,
    };
    let beside = matches!(batch.destination, Destination::Beside);
    let inputs = list_inputs(
        &args.files.inputs,
        |path| !beside || task.selects(path),
        console,
    );
    if format != Format::Lzw && inputs.len() > 1 && !beside {
        return Err(usage(
            "only .lzw streams can follow one another in one output",
        ));
    }
    batch.run(&task, &inputs, console)
}

/// The suffix of a format's files, without its dot.
pub(crate) fn suffix(format: Format) -> &'static str {
    match format {
        Format::Z => "Z",
        Format::Gif { .. } => "gif-lzw",
        Format::Tiff => "tiff-lzw",
        Format::Pdf { .. } => "pdf-lzw",
        _ => "lzw",
    }
}

pub(crate) fn with_suffix(path: &Path, format: Format) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.extend([".", suffix(format)].map(std::ffi::OsStr::new));
    name.into()
}

pub(crate) struct Compress {
    pub options: Options,
    pub only_if_smaller: bool,
}

impl Task for Compress {
    fn compresses(&self) -> bool {
        true
    }

    fn selects(&self, path: &Path) -> bool {
        decompressed_path(path, self.options.get_format()).is_none()
    }

    fn output_path(&self, input: &Path) -> Result<PathBuf> {
        if input.starts_with("/dev/fd")
            || input.starts_with("/proc/self/fd")
            || input == Path::new("/dev/stdin")
        {
            bail!("it has no name to give the output; use -c or -o");
        }
        Ok(with_suffix(input, self.options.get_format()))
    }

    fn run(
        &self,
        source: &mut Source,
        _: &str,
        output: &mut Output,
        sharers: usize,
        _: &Console,
    ) -> Result<Outcome> {
        let options =
            self.options
                .clone()
                .threads(threads_for(source, sharers, self.options.get_threads()));
        let mut encoder = Encoder::new(output, &options)?;
        let size = encoder.read_from(source)?;
        let grew = encoder.finish()?.written >= size;
        Ok(if grew && self.only_if_smaller {
            Outcome::Unwanted
        } else {
            Outcome::Whole
        })
    }
}
