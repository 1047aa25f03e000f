//! The process: its arguments and Ctrl-C. It has none of the users, limits and job control of Unix.

use std::ffi::{OsStr, OsString};
use std::iter::repeat;
use std::sync::OnceLock;

use windows_sys::Win32::Foundation::STATUS_CONTROL_C_EXIT;
use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;
use windows_sys::Win32::System::Environment::GetCommandLineW;
use windows_sys::core::BOOL;

/// The shell leaves wildcards to the program. They are `*` and `?` outside double quotes. No file has
/// either in its name, so a name that exists always stands for itself.
pub(crate) fn arguments() -> Vec<OsString> {
    let mut words =
        std::env::args_os().zip(wildcards_by_word(&command_line()).chain(repeat(false)));
    let mut arguments: Vec<OsString> = words
        .next()
        .map(|(program, _)| program)
        .into_iter()
        .collect();
    for (word, has_wildcard) in words {
        let found = if has_wildcard { expand(&word) } else { None };
        arguments.extend(found.unwrap_or_else(|| vec![word]));
    }
    arguments
}

/// The names that `word` matches, if there are any.
fn expand(word: &OsStr) -> Option<Vec<OsString>> {
    let options = glob::MatchOptions {
        case_sensitive: false,
        ..glob::MatchOptions::new()
    };
    // Once an opening bracket stands for itself, so does a closing one.
    let pattern = word.to_str()?.replace('[', "[[]");
    let paths = glob::glob_with(&pattern, options).ok()?.flatten();
    let names: Vec<OsString> = paths.map(OsString::from).collect();
    (!names.is_empty()).then_some(names)
}

fn command_line() -> String {
    // SAFETY: the string is NUL-terminated, and lasts unchanged as long as the process.
    let units = unsafe {
        let start = GetCommandLineW();
        let len = (0..).take_while(|&at| *start.add(at) != 0).count();
        std::slice::from_raw_parts(start, len)
    };
    String::from_utf16_lossy(units)
}

/// For each word of a command line, whether it has a wildcard outside double quotes. The standard
/// library splits the line in the same places, but does not tell what was quoted.
fn wildcards_by_word(line: &str) -> impl Iterator<Item = bool> + use<> {
    let mut words = Vec::new();
    let mut word = None;
    let mut is_quoted = false;
    let mut is_escaped = false;
    for c in line.chars() {
        if matches!(c, ' ' | '\t') && !is_quoted {
            words.extend(word.take());
        } else {
            *word.get_or_insert(false) |= matches!(c, '*' | '?') && !is_quoted;
        }
        is_quoted ^= c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
    }
    words.into_iter().chain(word)
}

pub(crate) fn is_root() -> bool {
    false
}

pub(crate) fn current_umask() -> u32 {
    0
}

pub(crate) fn user_id(_: &[u8]) -> Option<u32> {
    None
}

pub(crate) fn group_id(_: &[u8]) -> Option<u32> {
    None
}

pub(in crate::system) fn most_open_files() -> u64 {
    u64::MAX
}

pub(crate) fn is_terminal_taken() -> bool {
    false
}

pub(crate) fn is_in_background() -> bool {
    false
}

pub(crate) fn set_up_process() {}

pub(crate) fn on_closed_pipe() {}

pub(crate) fn survive_closed_pipes() {}

pub(crate) fn died_of_closed_pipe(_: std::process::ExitStatus) -> bool {
    false
}

/// For Ctrl-C, Ctrl-Break and the closing of the console. A file that is still open can be removed, and
/// goes when the process ends.
pub(crate) fn on_interrupt(clean_up: fn()) {
    static CLEAN_UP: OnceLock<fn()> = OnceLock::new();

    extern "system" fn handle(_event: u32) -> BOOL {
        if let Some(clean_up) = CLEAN_UP.get() {
            clean_up();
        }
        // The system's own handler gives this status too, but Wine's gives zero.
        std::process::exit(STATUS_CONTROL_C_EXIT)
    }

    CLEAN_UP.get_or_init(|| clean_up);
    // SAFETY: the handler is a function of the right type, and may run on any thread.
    unsafe { SetConsoleCtrlHandler(Some(handle), true.into()) };
}
