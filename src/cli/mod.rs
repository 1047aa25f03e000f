//! The `lzw` command.

mod archive;
mod args;
mod batch;
mod compare;
mod compress;
mod decompress;
mod drop_in;
mod info;
mod manual;
mod values;

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};

use crate::files::console::{Console, Verbosity};
use crate::files::signals;
use args::{Cli, Command};

/// A command line that cannot be carried out as it stands. It gives exit status 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

fn usage(message: impl ToString) -> anyhow::Error {
    Usage(message.to_string()).into()
}

/// Runs the command with the process's arguments.
pub fn main() -> ExitCode {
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
        Command::Archive(args) => archive::run(args, &mut console),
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
