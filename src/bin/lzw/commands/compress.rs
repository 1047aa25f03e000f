//! `lzw compress`, which is also what `lzw` does with no subcommand. So it has gzip's `-d`, `-t` and `-l`.

use anyhow::Result;
use clap::Args;

use crate::convert::{self, Codec, Compress, Destination, Suffix, Task, Widths};
use crate::files::console::Console;
use crate::flags::values::FormatName;
use crate::flags::{Files, FormatArgs, Limits, Talk, Threads, Tuning};

const EXAMPLES: &str = "\
Examples:
  lzw compress file                       write file.lzw, and keep file
  lzw compress --best --rm -r logs        replace each file under logs with a smaller one
  lzw compress -o file.Z file             write Unix .Z
  tar c dir | lzw compress > dir.tar.lzw
  lzw compress --code-width=9 --max-code-width=16 file

The word compress can be left out: lzw file, lzw -d file.lzw, lzw -t file.lzw.";

/// The flags that would write or remove a file.
const WRITING: [&str; 3] = ["output", "output_dir", "remove"];

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct CompressArgs {
    /// Decompress instead
    #[arg(short, long)]
    decompress: bool,
    /// Test compressed files instead, and write nothing
    #[arg(short, long, conflicts_with_all = WRITING)]
    test: bool,
    /// List compressed files instead, with their sizes and ratio, in one line each
    #[arg(short, long, conflicts_with_all = WRITING, overrides_with = "test")]
    pub list: bool,
    #[command(flatten)]
    pub files: Files,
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

pub(crate) fn run(args: &CompressArgs, console: &Console) -> Result<()> {
    if args.decompress || args.test {
        decompress(args, console)
    } else {
        compress(args, console)
    }
}

fn compress(args: &CompressArgs, console: &Console) -> Result<()> {
    let files = &args.files;
    let chosen_name = match &files.output {
        Some(path) => Some(path.as_os_str()),
        None => files.suffix.as_ref().map(Suffix::as_os_str),
    };
    let default_format = if chosen_name.is_some_and(Suffix::promises_z) {
        FormatName::Z
    } else {
        FormatName::Lzw
    };
    let format = args.format.resolve(default_format)?;
    let task = Compress {
        codec: Codec::Lzw(args.tuning.options(format, &args.threads)?),
        suffix: files.suffix_for(format),
        only_if_smaller: false,
    };

    // One output for all inputs would be incomplete without those that are compressed already.
    let batch = files.batch(&args.threads);
    let takes_all = matches!(
        batch.destination,
        Destination::File(_) | Destination::Stdout
    );
    let inputs = files
        .inputs
        .list(|path| takes_all || task.selects(path), console);
    convert::run(&batch, &task, &inputs, console)?;
    Ok(())
}

fn decompress(args: &CompressArgs, console: &Console) -> Result<()> {
    let format = args.format.resolve(FormatName::Lzw)?;
    let widths = Widths {
        first: args.tuning.code_width,
        max: args.tuning.max_code_width,
    };
    let task = args
        .files
        .decompression(args.limits.options(&args.threads).format(format), widths);
    let mut batch = args.files.batch(&args.threads);
    if args.test {
        batch.destination = Destination::Nowhere;
    }
    let inputs = args.files.inputs.list(|path| task.selects(path), console);
    convert::run(&batch, &task, &inputs, console)?;
    Ok(())
}
