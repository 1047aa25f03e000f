//! `lzw compress`, which is also what `lzw` does with no subcommand. So it has gzip's `-d`, `-t` and `-l`.

use std::cell::Cell;
use std::ffi::OsStr;
use std::path::Path;

use anyhow::Result;
use clap::{Arg, Args};
use lzw::Format;

use crate::convert::{
    self, Codec, Compress, Decompress, Destination, Input, Kind, Portion, Suffix, Widths,
    foreign_format,
};
use crate::files::console::Console;
use crate::files::failure::usage;
use crate::files::text::show;
use crate::flags::{Content, Conversion, Files, Tuning, VerbosityArgs};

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

const JOINS_A_TREE: &str = "the files are joined into one stream, without their names, and cannot \
    be taken apart again; to keep a directory, use lzw archive create";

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
    let default_format = if chosen_name.is_some_and(Suffix::promises_z) {
        Format::Z
    } else {
        Format::Lzw
    };
    let format = args.conversion.format.resolve(default_format)?;
    let options = args.tuning.options(format, resources, console)?;
    if let Some(name) = chosen_name {
        warn_of_false_name(name, format, console);
    }
    let settings = files.settings(options.get_threads());
    let mut task = Compress::new(Codec::Lzw(options), files.suffix_for(format), &settings);

    let named = files.inputs.named()?;
    let has_tree =
        files.inputs.recursive && named.iter().any(|input| input.kind == Kind::Directory);
    if has_tree && let Destination::File(output) = &settings.destination {
        console.warn(&show(output), JOINS_A_TREE);
    }
    let inputs = if args.recompress {
        // The encoder is the slower, so it gets all the threads, and the memory that they take.
        let options = args.conversion.limits.options(resources, console);
        task.decompress = Some(Decompress::new(options.threads(1)));
        let selects = |path: &Path| task.suffix.is_of_older_format(path);
        files.inputs.expand(named, selects, console)
    } else {
        plain_inputs(files, named, &task.suffix, console)
    };
    convert::run(&settings, &task, &inputs, console)?;
    Ok(())
}

/// The files to compress. `-r` passes over those whose names say that they are compressed already.
fn plain_inputs(
    files: &Files,
    named: Vec<Input>,
    suffix: &Suffix,
    console: &Console,
) -> Vec<Input> {
    let destination = files.destination();
    for input in &named {
        let is_file = matches!(input.kind, Kind::File { .. });
        if is_file && suffix.is_of_any_format(&input.path) && destination != Destination::Stdout {
            console.warn(&show(&input.path), COMPRESSED_AGAIN);
        }
    }

    // One output for all inputs would be incomplete without those that are compressed already.
    let takes_all = matches!(destination, Destination::File(_) | Destination::Stdout);
    let left_out = Cell::new(0);
    let selects = |path: &Path| {
        let is_selected = takes_all || !suffix.is_of_any_format(path);
        left_out.set(left_out.get() + u64::from(!is_selected));
        is_selected
    };
    let found = files.inputs.expand(named, selects, console);
    if let (Destination::Directory(copy), count @ 1..) = (&destination, left_out.get()) {
        let message =
            format_args!("files that are compressed already are left out: {count} of them");
        console.warn(&show(copy), message);
    }
    found
}

/// Warns if `name`, that of the output or its suffix, stands for another format than `format`.
fn warn_of_false_name(name: &OsStr, format: Format, console: &Console) {
    let promised = if Suffix::promises_z(name) {
        (format != Format::Z).then_some("Unix .Z")
    } else {
        foreign_format(name)
    };
    if let Some(promised) = promised {
        let actual = Suffix::of(format);
        let message = format_args!(
            "the name stands for {promised}, but the content is not in that format: it is {}",
            actual.as_os_str().display()
        );
        console.warn(&show(name.as_ref()), message);
    }
}
