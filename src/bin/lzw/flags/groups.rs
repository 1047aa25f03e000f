//! The small groups of flags: messages, files, format and limits.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::{Args, value_parser};
use lzw::{DecodeOptions, Format};

use super::environment;
use super::name_list::NameList;
use super::values;
use crate::convert::{Conventions, Destination, Input, Kind, Settings, Suffix, with_files_under};
use crate::files::console::{Console, Verbosity};
use crate::files::failure::usage;
use crate::files::source::is_stdin;

const JOINS_A_TREE: &str = "-r with -o would join the files of a directory into one, from which they \
    cannot be taken apart again; use --output-dir, or lzw archive create";

#[derive(Args)]
#[command(next_help_heading = "Messages")]
pub(crate) struct VerbosityArgs {
    /// Show errors only: no warnings or progress bar
    #[arg(short, long, global = true, overrides_with = "verbose")]
    pub quiet: bool,
    /// Print a line for each file
    #[arg(short, long, global = true)]
    pub verbose: bool,
}

impl VerbosityArgs {
    pub fn chosen(&self) -> Verbosity {
        if self.quiet {
            Verbosity::Quiet
        } else if self.verbose {
            Verbosity::Verbose
        } else {
            Verbosity::Normal
        }
    }
}

#[derive(Args, Default)]
pub(crate) struct Inputs {
    /// Files to read; - or none means standard input
    #[arg(value_name = "FILE")]
    pub paths: Vec<PathBuf>,
    /// Work on the files in directories, recursively
    #[arg(short, long)]
    pub recursive: bool,
    #[command(flatten)]
    list: NameList,
}

impl Inputs {
    /// What the command line and the lists name.
    fn named(&self) -> Result<Vec<Input>> {
        if self.paths.is_empty() && !self.list.is_given() {
            return Ok(vec![Input::named("-")]);
        }
        if self.list.reads_stdin() && self.paths.iter().any(|path| is_stdin(path)) {
            return Err(usage(
                "standard input cannot be both an input and the list of names",
            ));
        }
        let lists: Vec<_> = self.list.each().collect::<Result<_>>()?;
        let paths = self.paths.iter().chain(lists.iter().flatten());
        Ok(paths.map(Input::named).collect())
    }

    /// Under `-r`, puts in the place of each directory those of its files that `selects` takes.
    pub fn expand(
        &self,
        named: Vec<Input>,
        selects: impl Fn(&Path) -> bool,
        console: &Console,
    ) -> Vec<Input> {
        if self.recursive {
            with_files_under(named, selects, console)
        } else {
            named
        }
    }

    /// [`Self::named`], and then [`Self::expand`].
    pub fn list(&self, selects: impl Fn(&Path) -> bool, console: &Console) -> Result<Vec<Input>> {
        Ok(self.expand(self.named()?, selects, console))
    }
}

#[derive(Args, Default)]
pub(crate) struct Sparse {
    /// Write long runs of zeros out in full, instead of making a sparse file with holes
    #[arg(long)]
    pub no_sparse: bool,
}

#[derive(Args, Default)]
pub(crate) struct Files {
    #[command(flatten)]
    pub inputs: Inputs,
    /// Write to standard output
    #[arg(short = 'c', long, conflicts_with = "output")]
    stdout: bool,
    /// Write to this file
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write the outputs into DIR, which is created if need be; -r copies the tree there
    #[arg(long, value_name = "DIR", conflicts_with_all = ["stdout", "output"])]
    output_dir: Option<PathBuf>,
    /// The suffix of compressed files, such as .lzw, with its dot
    #[arg(short = 'S', long, allow_hyphen_values = true, value_parser = OsStringValueParser::new().try_map(parse_suffix))]
    pub suffix: Option<Suffix>,
    /// Overwrite existing files
    ///
    /// It also follows symbolic links, and allows compressed data on a terminal. When decompressing to
    /// standard output, it copies data that is not compressed, but fails on that of another compressor.
    #[arg(short, long)]
    force: bool,
    /// Pass over an input whose output exists, in silence; that input is never removed
    #[arg(long, conflicts_with = "force")]
    skip_existing: bool,
    /// Keep the input (the default)
    #[arg(short, long, overrides_with = "remove")]
    keep: bool,
    /// Delete the input once its output is on the disk
    ///
    /// When compressing, it implies --verify. It fails, and changes nothing, if the output cannot
    /// keep the input's mode, set-ID bits or extended attributes. Under --recover the input is kept.
    #[arg(long = "rm")]
    remove: bool,
    /// Ignored, as no name or time is ever stored; for scripts that were written for gzip
    #[arg(short, long, hide = true)]
    no_name: bool,
    #[command(flatten)]
    sparse: Sparse,
}

fn parse_suffix(text: OsString) -> Result<Suffix, &'static str> {
    if text.is_empty() || text.to_string_lossy().contains(std::path::is_separator) {
        return Err("a suffix cannot be empty or hold a slash");
    }
    Ok(Suffix::new(text))
}

impl Files {
    /// What the command line and the lists name, which must be no tree if all goes to one file.
    pub fn named(&self) -> Result<Vec<Input>> {
        let named = self.inputs.named()?;
        let has_tree =
            self.inputs.recursive && named.iter().any(|input| input.kind == Kind::Directory);
        if has_tree && matches!(self.destination(), Destination::File(_)) {
            return Err(usage(JOINS_A_TREE));
        }
        Ok(named)
    }

    pub fn destination(&self) -> Destination {
        match (&self.output, &self.output_dir) {
            (Some(path), _) if is_stdin(path) => Destination::Stdout,
            (Some(path), _) => Destination::File(path.clone()),
            (None, Some(directory)) => Destination::Directory(directory.clone()),
            (None, None) if self.stdout => Destination::Stdout,
            (None, None) => Destination::Beside,
        }
    }

    pub fn settings(&self, threads: usize) -> Settings {
        Settings {
            destination: self.destination(),
            conventions: Conventions::Modern,
            force: self.force,
            skips_existing: self.skip_existing,
            remove: self.remove,
            sparse: !self.sparse.no_sparse,
            threads,
        }
    }

    /// The one that `-S` names, or else the usual one for `format`.
    pub fn suffix_for(&self, format: Format) -> Suffix {
        self.suffix.clone().unwrap_or_else(|| Suffix::of(format))
    }
}

#[derive(Args, Default)]
#[command(next_help_heading = "Format")]
pub(crate) struct FormatArgs {
    /// lzw and z (Unix compress) are detected when reading; gif, tiff and pdf are raw LZW streams, and are not [default: lzw]
    ///
    /// lzw is the container, .lzw, and does not ask for textbook LZW: --coding=plain does. The other
    /// formats always hold textbook LZW.
    #[arg(long, ignore_case = true, value_parser = values::format_parser())]
    format: Option<Format>,
    /// The minimum code size of a GIF stream: 2 to 8, or 1 to 11 for reading [default: 8]
    #[arg(long, value_name = "BITS")]
    symbol_width: Option<u8>,
    /// The EarlyChange parameter of a PDF stream [default: 1]
    #[arg(long, value_name = "0|1", value_parser = value_parser!(u8).range(0..=1))]
    early_change: Option<u8>,
}

impl FormatArgs {
    pub fn resolve(&self, default: Format) -> Result<Format> {
        let format = self.format.unwrap_or(default);
        let early_change = self.early_change.map(|flag| flag == 1);
        format
            .with_parameters(self.symbol_width, early_change)
            .map_err(usage)
    }
}

#[derive(Args, Default)]
#[command(next_help_heading = "Limits")]
pub(crate) struct Resources {
    /// Use up to N threads [default: one for each core]
    ///
    /// 0 means one for each core too. The variable LZW_THREADS sets another default.
    #[arg(short = 'T', long, value_name = "N")]
    threads: Option<usize>,
    /// Use fewer threads to stay within SIZE of memory
    ///
    /// If one thread needs more, compression warns and goes on, and decompression refuses the data.
    /// The default is 3G for decompression, and none for compression.
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    pub memory_limit: Option<u64>,
}

impl Resources {
    pub(super) fn threads(&self, console: &Console) -> usize {
        self.threads
            .unwrap_or_else(|| environment::threads(console))
    }
}

#[derive(Args, Default)]
#[command(next_help_heading = "Limits")]
pub(crate) struct Limits {
    /// Fail if a file decompresses to more than SIZE bytes
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    max_output: Option<u64>,
}

impl Limits {
    pub fn options(&self, resources: &Resources, console: &Console) -> DecodeOptions {
        let options = DecodeOptions::new()
            .threads(resources.threads(console))
            .count_bytes_after_end(true)
            .max_output(self.max_output.unwrap_or(u64::MAX));
        match resources.memory_limit {
            Some(limit) => options.memory_limit(limit),
            None => options,
        }
    }
}
