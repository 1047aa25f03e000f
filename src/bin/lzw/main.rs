//! The `lzw` command.

mod archive;
mod commands;
mod convert;
mod files;
mod flags;
mod values;

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};

use crate::commands::{compare, compress, decompress, drop_in, info, manual};
use crate::files::console::{Console, Verbosity};
use crate::files::failure::Usage;
use crate::files::signals;

const EXAMPLES: &str = "\
Examples:
  lzw compress file                  write file.lzw, and keep file
  lzw decompress file.lzw old.tar.Z  write file and old.tar
  tar -I lzw -cf dir.tar.lzw dir     with no subcommand, filter a pipe
  lzw compare dir                    see which settings suit your data

The exit status is 0 for success, 1 for a failure and 2 for bad usage.";

/// A fast LZW compressor for .lzw, Unix .Z, and GIF, TIFF and PDF streams
#[derive(Parser)]
#[command(name = "lzw", bin_name = "lzw", version, after_help = EXAMPLES, args_override_self = true, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

// Building only the chosen subcommand's flags shortens the run on a small file.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Compress files or standard input
    Compress(compress::CompressArgs),
    /// Decompress files or standard input
    Decompress(decompress::DecompressArgs),
    /// Check that compressed files decode, and write nothing
    Test(decompress::TestArgs),
    /// Show parameters, blocks, sizes and ratio from the headers
    Info(info::InfoArgs),
    /// Measure size and speed under many settings
    Compare(compare::CompareArgs),
    /// Keep many files in one
    Archive(commands::archive::ArchiveArgs),
    /// Print a completion script for a shell
    Completions {
        /// The shell that will load it
        shell: clap_complete::Shell,
    },
    /// Print the manual page, in roff
    Man,
}

impl Command {
    pub fn verbosity(&self) -> Option<Verbosity> {
        let talk = match self {
            Self::Compress(args) => &args.talk,
            Self::Decompress(args) => &args.talk,
            Self::Test(args) => &args.talk,
            Self::Archive(args) => &args.talk,
            _ => return None,
        };
        talk.quiet
            .then_some(Verbosity::Quiet)
            .or(talk.verbose.then_some(Verbosity::Verbose))
    }
}

/// Runs the command with the process's arguments.
fn main() -> ExitCode {
    signals::set_up();
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    if let Some(status) = arguments
        .first()
        .and_then(|program| drop_in::run(Path::new(program), &arguments))
    {
        return status;
    }
    if arguments.len() < 2 && io::stdin().is_terminal() {
        arguments.push("-h".into());
    }
    // As for tar, which runs `lzw` and `lzw -d`.
    let implied = arguments.get(1).is_none_or(|first| {
        first.as_encoded_bytes().starts_with(b"-")
            && !["-h", "--help", "-V", "--version"]
                .iter()
                .any(|flag| first == flag)
    });
    if implied {
        arguments.insert(arguments.len().min(1), "compress".into());
    }
    let command = Cli::parse_from(arguments).command;
    if let (true, Command::Compress(args)) = (implied, &command)
        && args
            .files
            .inputs
            .paths
            .first()
            .is_some_and(|first| Cli::command().find_subcommand(first).is_some())
    {
        Cli::command()
            .error(
                ErrorKind::InvalidSubcommand,
                "options come after the subcommand",
            )
            .exit();
    }
    let mut console = Console::new("lzw", command.verbosity().unwrap_or(Verbosity::Normal));
    let result = match &command {
        Command::Compress(args) => compress::run(args, &mut console),
        Command::Decompress(args) => decompress::run(args, &mut console),
        Command::Test(args) => decompress::test(args, &mut console),
        Command::Info(args) => info::run(args, &mut console),
        Command::Compare(args) => compare::run(args, &console),
        Command::Archive(args) => commands::archive::run(args, &mut console),
        Command::Completions { shell } => manual::completions(*shell),
        Command::Man => manual::man_page(),
    };
    if let Err(error) = result {
        console.error(&error);
        if error.is::<Usage>() {
            return ExitCode::from(2);
        }
    }
    ExitCode::from(u8::from(console.has_failed()))
}
