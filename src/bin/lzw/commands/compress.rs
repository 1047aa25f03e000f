//! `lzw compress`, which is also what `lzw` does with no subcommand. So it has gzip's `-d`, `-t` and `-l`.

use std::ffi::OsStr;
use std::path::Path;

use anyhow::Result;
use clap::{Arg, Args};
use lzw::Format;

use crate::convert::{
    self, Codec, Compress, Decompress, Destination, Input, Kind, Portion, Suffix, Widths,
    promised_format,
};
use crate::files::console::Console;
use crate::files::failure::usage;
use crate::files::identity::real_path;
use crate::files::text::show;
use crate::flags::{Content, Conversion, Files, FormatArgs, Tuning, VerbosityArgs};

const EXAMPLES: &str = "\
Examples:
  lzw compress file                       write file.lzw, and keep file
  lzw compress --best --rm -r logs        replace each file under logs with a smaller one
  lzw compress -o file.Z file             write Unix .Z
  lzw compress --recompress --rm old.gz   replace old.gz with old.lzw
  tar c dir | lzw compress > dir.tar.lzw
  lzw compress --code-width=9 --max-code-width=16 file     write textbook LZW

The word compress can be left out: lzw file, lzw -d file.lzw, lzw -t file.lzw.
The default coder is a relative of LZW, of the LZFG family: see --coding.
The variables LZW_LEVEL, LZW_CODING and LZW_THREADS set defaults; a flag wins.";

const WHERE_THE_REST_IS: &str = "\
The default coder is a relative of LZW; --coding=plain writes textbook LZW.
--help has the rest: codings, code widths, formats, limits and examples.";

/// The flags that `-h` shows, which fill one screen.
const EVERYDAY: [&str; 13] = [
    "paths",
    "decompress",
    "test",
    "recursive",
    "stdout",
    "output",
    "force",
    "remove",
    "threads",
    "1",
    "9",
    "quiet",
    "verbose",
];

const COMPRESSED_AGAIN: &str = "its name says that it is compressed already, and it is compressed \
    again; -d decompresses it, and --recompress converts it";

/// The flags that would write or remove a file.
const WRITING: [&str; 3] = ["output", "output_dir", "remove"];

#[derive(Args)]
#[command(after_help = WHERE_THE_REST_IS, after_long_help = EXAMPLES, mut_args = place_in_help)]
// So that the warning under --memory-limit counts what verifying takes.
#[command(mut_arg("verify", |flag| flag.default_value_if("remove", "true", "true")))]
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
    /// Compress the content of compressed files: x.gz and x.Z give x.lzw, and x.tgz gives x.tar.lzw
    #[arg(long, conflicts_with_all = ["decompress", "test", "list", "range", "recover"])]
    recompress: bool,
    #[command(flatten)]
    pub conversion: Conversion,
    #[command(flatten)]
    tuning: Tuning,
    #[command(flatten)]
    pub verbosity: VerbosityArgs,
}

fn place_in_help(flag: Arg) -> Arg {
    if EVERYDAY.contains(&flag.get_id().as_str()) {
        flag.help_heading(None)
    } else {
        flag.hide_short_help(true)
    }
}

pub(crate) fn run(args: &CompressArgs, console: &Console) -> Result<()> {
    for path in &args.conversion.files.inputs.paths {
        args.tuning.refuse_size_as_name(Path::new(""), path)?;
    }
    let widths = Widths {
        first: args.tuning.code_width,
        max: args.tuning.max_code_width,
    };
    let conversion = &args.conversion;
    if args.test {
        conversion.decompress(Content::OnlyChecked, widths, console)
    } else if args.decompress {
        conversion.decompress(Content::Written, widths, console)
    } else if conversion.part.portion() == Portion::All {
        compress(args, console)
    } else {
        Err(usage("--range and --recover are for decompressing; add -d"))
    }
}

fn compress(args: &CompressArgs, console: &Console) -> Result<()> {
    let files = &args.conversion.files;
    let resources = &args.conversion.resources;
    let chosen_name = match &files.output {
        Some(path) => Some(path.as_os_str()),
        None => files.suffix.as_ref().map(Suffix::as_os_str),
    };
    let format = format_for(chosen_name, &args.conversion.format)?;
    let options = args.tuning.options(format, resources, console)?;
    let settings = files.settings(options.get_threads());
    let mut task = Compress::new(Codec::Lzw(options), files.suffix_for(format), &settings);

    let named = files.named()?;
    let inputs = if args.recompress {
        // The encoder is the slower, so it gets all the threads, and the memory that they take.
        let options = args.conversion.limits.options(resources, console);
        task.decompress = Some(Decompress::new(options.threads(1)));
        let selects = |path: &Path| task.suffix.is_of_older_format(path);
        files.inputs.expand(named, selects, console)
    } else {
        // What is passed over draws no warning.
        let named = convert::without_done(&settings, &task, named);
        plain_inputs(files, named, &task.suffix, console)
    };
    convert::run(&settings, &task, inputs, console)?;
    Ok(())
}

/// The format to write, which must be the one that `name`, that of the output or its suffix, stands for.
fn format_for(name: Option<&OsStr>, flags: &FormatArgs) -> Result<Format> {
    let name = name.unwrap_or_default();
    let promised = promised_format(name)?;
    let format = flags.resolve(promised.unwrap_or(Format::Lzw))?;
    let suffix = Suffix::of(format);
    if promised.is_some_and(|promised| Suffix::of(promised) != suffix) {
        return Err(usage(format!(
            "the name {} stands for another format than --format; end it in {}",
            show(name.as_ref()),
            suffix.as_os_str().display()
        )));
    }
    Ok(format)
}

/// The files to compress. `-r` passes over those whose names say that they are compressed already, if
/// they lie among the outputs as it is. Anywhere else the result would be incomplete without them.
fn plain_inputs(
    files: &Files,
    named: Vec<Input>,
    suffix: &Suffix,
    console: &Console,
) -> Vec<Input> {
    let destination = files.destination();
    let mut found = Vec::new();
    for input in named {
        let is_file = matches!(input.kind, Kind::File { .. });
        if is_file && suffix.is_of_any_format(&input.path) && destination != Destination::Stdout {
            console.warn(&show(&input.path), COMPRESSED_AGAIN);
        }
        let top = input.path.file_name().unwrap_or_default().to_owned();
        let is_among_outputs = |path: &Path| match &destination {
            Destination::Directory(copy) => {
                real_path(path).starts_with(real_path(&copy.join(&top)))
            }
            other => *other == Destination::Beside,
        };
        let selects = |path: &Path| !(suffix.is_of_any_format(path) && is_among_outputs(path));
        found.extend(files.inputs.expand(vec![input], selects, console));
    }
    found
}
