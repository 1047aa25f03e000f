//! `lzw decompress`.

use std::ops::Range;

use anyhow::Result;
use clap::{Args, value_parser};

use crate::convert::{self, Destination, Extent, Task, Widths};
use crate::files::console::Console;
use crate::flags::values::{self, FormatName};
use crate::flags::{Files, FormatArgs, Limits, Talk, Threads};

const EXAMPLES: &str = "\
Examples:
  lzw decompress file.lzw                     write file, and keep file.lzw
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
    /// Decompress only LENGTH bytes from offset START, or from there to the end; they go to
    /// standard output unless -o is given
    #[arg(long, value_name = "START:LENGTH", value_parser = values::range, conflicts_with_all = ["remove", "recover", "output_dir"])]
    range: Option<Range<u64>>,
    /// Save all that is intact from a damaged file, with zeros in the gaps
    #[arg(long)]
    recover: bool,
    /// Warn if the file was written with another --code-width; decompression never needs it
    #[arg(long, value_name = "BITS", value_parser = value_parser!(u8).range(9..=32))]
    code_width: Option<u8>,
    /// Warn if the file was written with another --max-code-width; decompression never needs it
    #[arg(long, value_name = "BITS", value_parser = value_parser!(u8).range(9..=32))]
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

pub(crate) fn run(args: &DecompressArgs, console: &Console) -> Result<()> {
    let format = args.format.resolve(FormatName::Lzw)?;
    let widths = Widths {
        first: args.code_width,
        max: args.max_code_width,
    };
    let mut task = args
        .files
        .decompression(args.limits.options(&args.threads).format(format), widths);
    let mut batch = args.files.batch(&args.threads);
    if args.recover {
        task.extent = Extent::Intact;
    }
    if let Some(range) = &args.range {
        task.extent = Extent::Range(range.clone());
        if args.files.output.is_none() {
            // A part must not pass for the whole under the usual name.
            batch.destination = Destination::Stdout;
        }
    }
    let inputs = args.files.inputs.list(|path| task.selects(path), console);
    convert::run(&batch, &task, &inputs, console)?;
    Ok(())
}
