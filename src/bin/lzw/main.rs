//! The `lzw` command: runs what the command line asks for, and turns the result into an exit status.

mod archive;
mod command_line;
mod commands;
mod convert;
mod files;
mod flags;
mod mistakes;
mod system;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use crate::command_line::{Command, GREP, parse, spell_out_name};
use crate::commands::{drop_in, grep};
use crate::files::console::{Console, Verbosity};
use crate::files::failure::Usage;
use crate::files::output::Output;

const BAD_USAGE: u8 = 2;

fn main() -> ExitCode {
    system::set_up_process();
    system::spare_address_space();
    let arguments = spell_out_name(system::arguments());
    if arguments.get(1).is_some_and(|first| first == GREP) {
        return grep::run(&arguments[2..]);
    }
    if let Some(status) = drop_in::run(&arguments) {
        return status;
    }

    let parsed = parse(flags::spell_out_levels(arguments));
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
