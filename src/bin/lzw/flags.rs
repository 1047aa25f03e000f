//! The flags that several subcommands share.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches, value_parser};

use crate::files::failure::usage;
use crate::values::{self, FormatName, Named};
use lzw::{Coding, DecodeOptions, Format, Method, Options, WhenFull};

#[derive(Args)]
pub(crate) struct Sparse {
    /// Write long runs of zeros out in full, instead of making a sparse file with holes
    #[arg(long)]
    pub no_sparse: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Messages")]
pub(crate) struct Talk {
    /// Show errors only: no warnings, and no progress bar
    #[arg(short, long, global = true, overrides_with = "verbose")]
    pub quiet: bool,
    /// Report on each file
    #[arg(short, long, global = true)]
    pub verbose: bool,
}

#[derive(Args)]
pub(crate) struct Inputs {
    /// Files to read; - or none means standard input
    #[arg(value_name = "FILE")]
    pub paths: Vec<PathBuf>,
    /// Take the files in directories too
    #[arg(short, long)]
    pub recursive: bool,
}

#[derive(Args)]
pub(crate) struct Files {
    #[command(flatten)]
    pub inputs: Inputs,
    /// Write to standard output
    #[arg(short = 'c', long, conflicts_with = "output")]
    pub stdout: bool,
    /// Write to this file
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Replace existing files, follow symbolic links, and write to a terminal
    #[arg(short, long)]
    pub force: bool,
    /// Keep the input (the default)
    #[arg(short, long, overrides_with = "remove")]
    keep: bool,
    /// Remove the input once the output is complete and on the disk
    #[arg(long = "rm")]
    pub remove: bool,
}

#[derive(Args)]
pub(crate) struct Threads {
    /// Use up to N threads; 0 means one for each core
    #[arg(short = 'T', long = "threads", value_name = "N", default_value_t = 0)]
    pub count: usize,
}

#[derive(Args)]
#[command(next_help_heading = "Format")]
pub(crate) struct FormatArgs {
    /// gif, tiff and pdf are bare code streams, which have no magic number to be known by
    #[arg(long, ignore_case = true)]
    pub format: Option<FormatName>,
    /// Bits in a GIF symbol: 2 to 8, or 1 to 11 for reading [default: 8]
    #[arg(long, value_name = "BITS")]
    symbol_width: Option<u8>,
    /// The EarlyChange parameter of a PDF stream [default: 1]
    #[arg(long, value_name = "0|1", value_parser = value_parser!(u8).range(0..=1))]
    early_change: Option<u8>,
}

impl FormatArgs {
    pub fn resolve(&self, default: FormatName) -> Result<Format> {
        let format = match (
            self.format.unwrap_or(default),
            self.symbol_width,
            self.early_change,
        ) {
            (FormatName::Lzw, None, None) => return Ok(Format::Lzw),
            (FormatName::Z, None, None) => return Ok(Format::Z),
            (FormatName::Tiff, None, None) => Format::Tiff,
            (FormatName::Gif, width, None) => Format::Gif {
                symbol_width: width.unwrap_or(8),
            },
            (FormatName::Pdf, None, early) => Format::Pdf {
                early_change: early != Some(0),
            },
            _ => {
                return Err(usage(
                    "--symbol-width goes with --format=gif, and --early-change with --format=pdf",
                ));
            }
        };
        lzw::RawDecoder::new(format).map(|_| format).map_err(usage)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Limits when decompressing")]
pub(crate) struct Limits {
    /// Use fewer threads to stay within SIZE, and refuse data that needs more [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    memory_limit: Option<u64>,
    /// Fail once a file gives more than SIZE bytes
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    max_output: Option<u64>,
}

impl Limits {
    pub fn options(&self, threads: &Threads) -> DecodeOptions {
        let options = DecodeOptions::new()
            .threads(threads.count)
            .max_output(self.max_output.unwrap_or(u64::MAX));
        match self.memory_limit {
            Some(limit) => options.memory_limit(limit),
            None => options,
        }
    }
}

/// The flags `-1` to `-9`, of which the last one counts.
pub(crate) struct Level(Option<u8>);

const LEVELS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

impl Args for Level {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(LEVELS.into_iter().zip('1'..).map(|(id, digit)| {
            let flag = Arg::new(id)
                .short(digit)
                .action(ArgAction::SetTrue)
                .overrides_with_all(LEVELS)
                .help_heading("Compression");
            match digit {
                '1' => flag
                    .long("fast")
                    .help("The fastest of the levels -1 to -9; the default is -3"),
                '9' => flag.long("best").help("The level with the smallest output"),
                _ => flag.hide(true),
            }
        }))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Level {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(
            LEVELS
                .into_iter()
                .zip(1..)
                .find(|(id, _)| matches.get_flag(id))
                .map(|(_, level)| level),
        ))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|level| *self = level)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Compression")]
pub(crate) struct Tuning {
    #[command(flatten)]
    level: Level,
    /// Hold blocks to one method
    #[arg(long, value_parser = Method::parser())]
    method: Option<Method>,
    /// How codes become bits, from the fastest to the smallest
    #[arg(long, value_parser = Coding::parser())]
    coding: Option<Coding>,
    /// The width at which codes start, 9 to 32; selects plain coding [default: 9]
    #[arg(long, value_name = "BITS")]
    pub code_width: Option<u8>,
    /// The width at which the table is full, 9 to 32
    #[arg(long, value_name = "BITS")]
    pub max_code_width: Option<u8>,
    /// What to do with a full table [default: monitor]
    #[arg(long, value_name = "POLICY", value_parser = WhenFull::parser())]
    when_full: Option<WhenFull>,
    /// Reset once a byte costs RATIO times its mean [default: 1.05]
    #[arg(long, value_name = "RATIO")]
    monitor_threshold: Option<f64>,
    /// The input that is compressed on its own, 1K to 256M [default: 4M to 16M, by level]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    block_size: Option<u64>,
}

impl Tuning {
    /// The options, once they are known to be valid.
    pub fn options(&self, format: Format, threads: &Threads) -> Result<Options> {
        let block_size = self
            .block_size
            .map(|size| usize::try_from(size).unwrap_or(usize::MAX));
        let mut options = Options::new().format(format).threads(threads.count);
        options = set(options, Options::level, self.level.0);
        options = set(options, Options::method, self.method);
        options = set(options, Options::coding, self.coding);
        options = set(options, Options::code_width, self.code_width);
        options = set(options, Options::max_code_width, self.max_code_width);
        options = set(options, Options::when_full, self.when_full);
        options = set(options, Options::monitor_threshold, self.monitor_threshold);
        options = set(options, Options::block_size, block_size);
        lzw::Encoder::new(std::io::sink(), &options).map_err(usage)?;
        Ok(options)
    }
}

/// Applies a flag's value, if it was given.
fn set<T>(options: Options, setter: fn(Options, T) -> Options, value: Option<T>) -> Options {
    match value {
        Some(value) => setter(options, value),
        None => options,
    }
}
