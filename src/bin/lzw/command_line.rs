//! The subcommands, and the ways in which a command line can name one.

use std::ffi::{OsStr, OsString};
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, Args, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::commands::{self, compare, compress, decompress, grep, info, manual, test};
use crate::files::console::{Console, Verbosity};
use crate::mistakes::{refuse_command_word, refuse_file_named_alike};

pub(crate) const GREP: &str = "--grep";

/// The names of links to the program, and the arguments that each stands for.
const OTHER_NAMES: [(&str, &[&str]); 3] = [
    ("lzwgrep", &[GREP]),
    ("lzwcat", &["compress", "-dcf"]),
    ("unlzw", &["compress", "-d"]),
];

const USAGE: &str = "lzw [OPTIONS] [FILE]...
       lzw <COMMAND>
       lzw --grep [grep's options] PATTERN [FILE]...";
const EXAMPLES: &str = "\
Examples:
  lzw file                           write file.lzw, and keep file
  lzw -d file.lzw old.tar.Z          write file and old.tar
  lzw -t file.lzw; lzw -l file.lzw   test it; list its sizes
  lzw --grep -i error app.log*       search compressed and plain files
  tar -I lzw -cf dir.tar.lzw dir     with no file, filter a pipe
  lzw compare dir                    see which settings suit your data";
const NOTES: &str = "\
The default coder is a relative of LZW, of the LZFG family. For textbook LZW, give
--code-width=9 --max-code-width=16, or set LZW_CODING=plain.
With no command, lzw takes all the options of compress: see lzw compress --help.
Links named unlzw, lzwcat and lzwgrep stand for lzw -d, lzw -dcf and lzw --grep.
The exit status is 0 for success, 1 for a failure and 2 for bad usage.";

/// A fast compressor for .lzw, Unix .Z, and GIF, TIFF and PDF streams
#[derive(Parser)]
#[command(name = "lzw", bin_name = "lzw", version, override_usage = USAGE, after_help = EXAMPLES)]
#[command(args_override_self = true, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

impl Cli {
    /// The command line as it is described. `--grep` is taken out before clap would see it.
    fn with_grep() -> clap::Command {
        let flag = Arg::new("grep")
            .long("grep")
            .action(ArgAction::SetTrue)
            .display_order(0)
            .help("Search the files with grep; it must come first")
            .long_help(grep::ABOUT.replace('\n', " "));
        Self::command().arg(flag)
    }

    /// The same, with the flags that it takes when it names no subcommand.
    fn with_bare_flags() -> clap::Command {
        let compress = compress::CompressArgs::augment_args(clap::Command::new("compress"));
        let flags = compress
            .get_arguments()
            .filter(|flag| !flag.is_positional());
        Self::with_grep().args(flags.map(|flag| flag.clone().global(false)))
    }

    /// For `lzw --help`, which gives a line to each flag that `lzw compress -h` shows.
    fn with_everyday_flags() -> clap::Command {
        let shorten = |flag: Arg| {
            let is_rare = flag.is_hide_short_help_set();
            flag.hide(is_rare).hide_short_help(false).long_help(None)
        };
        Self::with_bare_flags()
            .mut_args(shorten)
            .after_help(format!("{EXAMPLES}\n\n{NOTES}"))
    }
}

// Building only the chosen subcommand's flags shortens the run on a small file.
#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Compress files or standard input
    Compress(compress::CompressArgs),
    /// Decompress files or standard input
    Decompress(decompress::DecompressArgs),
    /// Check the integrity of compressed files, and write nothing
    Test(test::TestArgs),
    /// Show the settings, sizes and ratio of compressed files
    Info(info::InfoArgs),
    /// Benchmark levels and settings on your own files
    Compare(compare::CompareArgs),
    /// Create, list, test and extract archives of many files
    Archive(commands::archive::ArchiveArgs),
    /// Print a completion script for a shell
    Completions {
        /// The shell that will load it
        shell: clap_complete::Shell,
    },
    /// Print the manual page, for man to read
    Man,
}

impl Command {
    pub fn verbosity(&self) -> Verbosity {
        match self {
            Self::Compress(args) => args.verbosity.chosen(),
            Self::Decompress(args) => args.verbosity.chosen(),
            Self::Test(args) => args.verbosity.chosen(),
            Self::Archive(args) => args.verbosity.chosen(),
            _ => Verbosity::Normal,
        }
    }

    pub fn run(self, console: &Console) -> Result<()> {
        match self {
            Self::Compress(args) if args.list => info::list(&args.conversion, console),
            Self::Compress(args) => compress::run(&args, console),
            Self::Decompress(args) => decompress::run(&args, console),
            Self::Test(args) => test::run(args, console),
            Self::Info(args) => info::run(&args, console),
            Self::Compare(args) => compare::run(&args, console),
            Self::Archive(args) => commands::archive::run(&args, console),
            Self::Completions { shell } => manual::completions(Cli::with_bare_flags(), shell),
            Self::Man => manual::man_page(Cli::with_grep()),
        }
    }
}

/// Under one of the [`OTHER_NAMES`], adds the arguments that the name stands for.
pub(crate) fn spell_out_name(mut arguments: Vec<OsString>) -> Vec<OsString> {
    let program = arguments
        .first()
        .and_then(|path| Path::new(path).file_stem());
    let known = OTHER_NAMES
        .iter()
        .find(|(name, _)| program == Some(name.as_ref()));
    let asks_version = matches!(&arguments[..], [_, only] if only == "-V" || only == "--version");
    if let (Some((_, meaning)), false) = (known, asks_version) {
        arguments.splice(1..1, meaning.iter().map(OsString::from));
    }
    arguments
}

/// Parses the command line. One that names no subcommand is taken for `compress`, as gzip's would be.
pub(crate) fn parse(mut arguments: Vec<OsString>) -> Result<Command, clap::Error> {
    if arguments.len() < 2 && io::stdin().is_terminal() {
        arguments.push("-h".into());
    }
    if let [_, only] = &arguments[..] {
        refuse_file_named_alike(only, Cli::command)?;
    }
    match arguments.get(1) {
        Some(first) if is_subcommand(first) => Ok(Cli::try_parse_from(arguments)?.command),
        Some(first) if asks_for_help_or_version(first) => {
            let matches = Cli::with_everyday_flags().try_get_matches_from(arguments)?;
            Ok(Cli::from_arg_matches(&matches)?.command)
        }
        _ => parse_as_compress(arguments),
    }
}

/// Parses a command line that names no subcommand, and fails if it seems to have meant one.
fn parse_as_compress(mut arguments: Vec<OsString>) -> Result<Command, clap::Error> {
    // After `--`, even the name of a subcommand is a file.
    let words = arguments.iter().skip(1).take_while(|word| *word != "--");
    let words: Vec<PathBuf> = words.map(PathBuf::from).collect();
    let has_word = |wanted: &OsStr| words.iter().any(|word| word.as_os_str() == wanted);

    arguments.insert(arguments.len().min(1), "compress".into());
    let parsed = Cli::try_parse_from(arguments).map(|cli| cli.command);
    match &parsed {
        Err(_) if has_word(GREP.as_ref()) => {
            let advice = "--grep must come first, and the options after it are grep's";
            return Err(Cli::command().error(ErrorKind::UnknownArgument, advice));
        }
        // The flags may be those of the subcommand that was meant.
        Err(_) => refuse_command_word(&words, Cli::command)?,
        Ok(Command::Compress(args)) => {
            let paths = &args.conversion.files.inputs.paths;
            if paths.first().is_some_and(|first| has_word(first.as_ref())) {
                refuse_command_word(paths, Cli::command)?;
            }
        }
        Ok(_) => {}
    }
    parsed
}

fn asks_for_help_or_version(first: &OsStr) -> bool {
    let requests = ["help", "-h", "--help", "-V", "--version"];
    requests.iter().any(|word| first == *word)
}

fn is_subcommand(word: &OsStr) -> bool {
    word.to_str().is_some_and(Command::has_subcommand)
}
