//! The `lzw` command: chooses a subcommand, and turns its result into an exit status.

mod archive;
mod commands;
mod convert;
mod files;
mod flags;

use std::ffi::{OsStr, OsString};
use std::io::{self, IsTerminal};
use std::process::ExitCode;

use anyhow::Result;
use clap::error::{ContextKind, ErrorKind};
use clap::{CommandFactory, Parser, Subcommand};

use crate::commands::{compare, compress, decompress, drop_in, info, manual, test};
use crate::files::console::{Console, Verbosity};
use crate::files::failure::Usage;
use crate::files::output::Output;
use crate::files::{platform, signals};

const BAD_USAGE: u8 = 2;

const USAGE: &str = "lzw <COMMAND>\n       lzw [OPTIONS] [FILE]...";
const EXAMPLES: &str = "\
Examples:
  lzw file                           write file.lzw, and keep file
  lzw -d file.lzw old.tar.Z          write file and old.tar
  lzw -t file.lzw; lzw -l file.lzw   test it; list its sizes
  tar -I lzw -cf dir.tar.lzw dir     with no file, filter a pipe
  lzw compare dir                    see which settings suit your data

With no command, lzw takes the options of compress: see lzw compress --help.
The exit status is 0 for success, 1 for a failure and 2 for bad usage.";

/// A fast LZW compressor for .lzw, Unix .Z, and GIF, TIFF and PDF streams
#[derive(Parser)]
#[command(name = "lzw", bin_name = "lzw", version, override_usage = USAGE, after_help = EXAMPLES)]
#[command(args_override_self = true, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

// Building only the chosen subcommand's flags shortens the run on a small file.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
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
    /// Create, list and extract archives of many files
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
    fn verbosity(&self) -> Verbosity {
        match self {
            Self::Compress(args) => args.talk.verbosity(),
            Self::Decompress(args) => args.talk.verbosity(),
            Self::Test(args) => args.talk.verbosity(),
            Self::Archive(args) => args.talk.verbosity(),
            _ => Verbosity::Normal,
        }
    }

    fn run(&self, console: &Console) -> Result<()> {
        match self {
            Self::Compress(args) if args.list => info::list(&args.files, console),
            Self::Compress(args) => compress::run(args, console),
            Self::Decompress(args) => decompress::run(args, console),
            Self::Test(args) => test::run(args, console),
            Self::Info(args) => info::run(args, console),
            Self::Compare(args) => compare::run(args, console),
            Self::Archive(args) => commands::archive::run(args, console),
            Self::Completions { shell } => manual::completions(Cli::command(), *shell),
            Self::Man => manual::man_page(Cli::command()),
        }
    }
}

fn main() -> ExitCode {
    signals::set_up();
    platform::spare_address_space();
    let arguments: Vec<OsString> = std::env::args_os().collect();
    if let Some(status) = drop_in::run(&arguments) {
        return status;
    }

    let parsed = parse(arguments);
    let verbosity = parsed
        .as_ref()
        .map_or(Verbosity::Normal, Command::verbosity);
    let console = Console::new("lzw", verbosity);
    let result = match parsed {
        Ok(command) => command.run(&console),
        Err(mistake) if mistake.use_stderr() => mistake.exit(),
        // Only on a terminal has the help any colour; elsewhere, its write and close are checked.
        Err(help) if io::stdout().is_terminal() => help.exit(),
        Err(help) => Output::print(help.to_string()),
    };
    if let Err(error) = result {
        console.error(&error);
        if error.is::<Usage>() {
            return ExitCode::from(BAD_USAGE);
        }
    }
    ExitCode::from(u8::from(console.has_failed()))
}

/// Parses the command line. One that names no subcommand is taken for `compress`, as gzip's would be.
fn parse(mut arguments: Vec<OsString>) -> Result<Command, clap::Error> {
    if arguments.len() < 2 && io::stdin().is_terminal() {
        arguments.push("-h".into());
    }
    if arguments
        .get(1)
        .is_some_and(|first| is_for_top_level(first))
    {
        return Ok(Cli::try_parse_from(arguments)?.command);
    }

    // After `--`, even the name of a subcommand is a file.
    let options: Vec<OsString> = arguments
        .iter()
        .skip(1)
        .take_while(|word| *word != "--")
        .cloned()
        .collect();
    arguments.insert(arguments.len().min(1), "compress".into());
    let command = Cli::try_parse_from(arguments)?.command;
    if let Command::Compress(args) = &command
        && let Some(first) = args.files.inputs.paths.first()
        && is_subcommand(first.as_os_str())
        && options.iter().any(|word| word == first.as_os_str())
    {
        let advice = format!(
            "options come after the subcommand; for a file of that name, write ./{}",
            first.display()
        );
        return Err(Cli::command().error(ErrorKind::InvalidSubcommand, advice));
    }
    Ok(command)
}

/// Whether the first argument is a subcommand, a slip for one, or a request for help or the version.
fn is_for_top_level(first: &OsStr) -> bool {
    if is_subcommand(first)
        || ["help", "-h", "--help", "-V", "--version"]
            .iter()
            .any(|word| first == *word)
    {
        return true;
    }
    if first.as_encoded_bytes().starts_with(b"-") || std::fs::symlink_metadata(first).is_ok() {
        return false;
    }
    Cli::try_parse_from([OsStr::new("lzw"), first])
        .is_err_and(|error| error.get(ContextKind::SuggestedSubcommand).is_some())
}

fn is_subcommand(word: &OsStr) -> bool {
    word.to_str().is_some_and(Command::has_subcommand)
}
