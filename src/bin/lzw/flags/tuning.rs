//! The flags that choose how to compress.

use anyhow::Result;
use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches};
use lzw::{Coding, Format, Method, Options, WhenFull};

use super::values::{self, Named};
use crate::files::failure::usage;

#[derive(Args)]
pub(crate) struct Threads {
    /// Use up to N threads; 0 means one for each core
    #[arg(short = 'T', long = "threads", value_name = "N", default_value_t = 0)]
    pub count: usize,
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
                    .help("Compress fastest; the levels are -1 to -9, and the default is -3"),
                '9' => flag.long("best").help("Compress smallest"),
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
        let chosen = (1..).zip(LEVELS).find(|(_, id)| matches.get_flag(id));
        Ok(Self(chosen.map(|(level, _)| level)))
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
    /// Use only this compression method
    #[arg(long, value_parser = Method::parser())]
    method: Option<Method>,
    /// How LZW codes are stored [default: set by the level]
    #[arg(long, value_parser = Coding::parser())]
    coding: Option<Coding>,
    /// Bits in the first codes, 9 to 32; implies --coding=plain [default: 9]
    #[arg(long, value_name = "BITS")]
    pub code_width: Option<u8>,
    /// Bits in the longest codes, 9 to 32, which sets the dictionary size [default: set by the level]
    #[arg(long, value_name = "BITS")]
    pub max_code_width: Option<u8>,
    /// What to do when the dictionary is full [default: recycle, or monitor for the codings without it]
    #[arg(long, value_name = "POLICY", value_parser = WhenFull::parser())]
    when_full: Option<WhenFull>,
    /// With --when-full=monitor, reset when compression is RATIO times worse than its average [default: 1.05]
    #[arg(long, value_name = "RATIO")]
    monitor_threshold: Option<f64>,
    /// Compress in independent blocks of SIZE, 1K to 256M [default: set by the level]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    block_size: Option<u64>,
    /// Make the output friendly to rsync: a small change to the input changes little of it
    #[arg(long)]
    rsyncable: bool,
}

impl Tuning {
    /// The options, once they are known to be valid.
    pub fn options(&self, format: Format, threads: &Threads) -> Result<Options> {
        let block_size = self
            .block_size
            .map(|size| usize::try_from(size).unwrap_or(usize::MAX));
        let mut options = Options::new()
            .format(format)
            .threads(threads.count)
            .rsyncable(self.rsyncable);
        options = set(options, Options::level, self.level.0);
        options = set(options, Options::method, self.method);
        options = set(options, Options::coding, self.coding);
        options = set(options, Options::code_width, self.code_width);
        options = set(options, Options::max_code_width, self.max_code_width);
        options = set(options, Options::when_full, self.when_full);
        options = set(options, Options::monitor_threshold, self.monitor_threshold);
        options = set(options, Options::block_size, block_size);

        // On one thread, since counting the cores would be a good part of the run on a small file.
        lzw::Encoder::new(std::io::sink(), &options.clone().threads(1)).map_err(usage)?;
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
