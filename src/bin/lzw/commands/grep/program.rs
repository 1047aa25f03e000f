//! The command line of the system's grep, and its exit status.

use std::env;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};

use anyhow::{Context, Result, bail};

use super::arguments::{Arguments, GrepOption};
use crate::files::text::show;
use crate::system;

pub(super) const FOUND: u8 = 0;
pub(super) const NOT_FOUND: u8 = 1;
pub(super) const TROUBLE: u8 = 2;
/// What a shell reports of a program that SIGPIPE has ended.
pub(super) const CLOSED_PIPE: u8 = 141;

/// grep with the user's options, and as yet no files.
///
/// If the search is of `several_files`, it prints their names, and prints into pipes, so that several
/// can run at once.
pub(super) fn command(arguments: &Arguments, several_files: bool) -> Command {
    let mut command = chosen_program();
    // It comes first, so that the user's -h wins.
    command.args(several_files.then_some("-H"));
    command.args(arguments.options.iter().flat_map(GrepOption::words));
    if several_files {
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        if io::stdout().is_terminal() {
            command.arg("--line-buffered");
            let has_colours = env::var_os("TERM").is_some_and(|name| name != "dumb");
            if has_colours && arguments.colours_a_terminal() {
                command.arg("--color=always");
            }
        }
    }
    command
}

pub(super) fn start(mut command: Command) -> Result<Child> {
    let started = command.spawn();
    started.with_context(|| format!("cannot run {}", show(command.get_program().as_ref())))
}

/// `GREP` is a program, or a program and options with spaces between, as `grep -E` is.
fn chosen_program() -> Command {
    let chosen = env::var_os("GREP").unwrap_or_default();
    let mut words: Vec<PathBuf> = vec![chosen.clone().into()];
    if !words[0].is_file() {
        let parts = chosen.as_encoded_bytes().split(u8::is_ascii_whitespace);
        words = parts
            .filter(|part| !part.is_empty())
            .map(system::path_from_bytes)
            .collect();
    }
    let mut command = Command::new(words.first().map_or(Path::new("grep"), PathBuf::as_path));
    // If it named lzwgrep, that would otherwise start itself without end.
    command.args(words.iter().skip(1)).env_remove("GREP");
    command
}

pub(super) fn exit_code(status: ExitStatus) -> Result<u8> {
    match status.code() {
        Some(code) => Ok(code.try_into().unwrap_or(TROUBLE)),
        None if system::died_of_closed_pipe(status) => Ok(CLOSED_PIPE),
        None => bail!("grep was ended by {status}"),
    }
}
