//! Messages and the progress bar, on standard error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::descriptor::Waiting;
use super::pending::IfExists;
use super::progress::Progress;
use super::text::show;
use crate::system::{self, FileInfo};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

/// Speaks for one run, and remembers whether anything failed.
pub(crate) struct Console {
    program: &'static str,
    verbosity: Verbosity,
    failed: AtomicBool,
    pub bar: Progress,
}

impl Console {
    /// Shows a bar during long work, if standard error is a terminal.
    pub fn new(program: &'static str, verbosity: Verbosity) -> Self {
        Self {
            bar: Progress::new(verbosity > Verbosity::Quiet && io::stderr().is_terminal()),
            ..Self::without_bar(program, verbosity)
        }
    }

    pub fn without_bar(program: &'static str, verbosity: Verbosity) -> Self {
        Self {
            program,
            verbosity,
            failed: false.into(),
            bar: Progress::new(false),
        }
    }

    pub fn error(&self, message: impl Display) {
        self.failed.store(true, Relaxed);
        self.print(&format!("{}: {message:#}\n", self.program));
    }

    /// [`Self::error`] for what befell the file `name`, which is escaped already.
    pub fn fail(&self, name: &str, message: impl Display) {
        self.error(format_args!("{name}: {message:#}"));
    }

    pub fn warn(&self, name: &str, message: impl Display) {
        if self.verbosity >= Verbosity::Normal {
            self.print(&format!("{}: {name}: warning: {message:#}\n", self.program));
        }
    }

    pub fn is_verbose(&self) -> bool {
        self.verbosity == Verbosity::Verbose
    }

    /// Prints a line under `-v`.
    pub fn detail(&self, line: impl FnOnce() -> String) {
        if self.is_verbose() {
            self.print(&(line() + "\n"));
        }
    }

    /// Whether a person would see a question, and could answer it.
    pub fn can_ask(&self) -> bool {
        self.verbosity > Verbosity::Quiet
            && io::stdin().is_terminal()
            && io::stderr().is_terminal()
            && !system::is_in_background()
    }

    /// What to do if `output` exists: as `-f` says, or else as a person at the terminal does.
    pub fn if_exists(&self, output: &Path, force: bool) -> IfExists {
        let is_agreed = || self.can_ask() && output.is_file() && self.agrees_to_replace(output);
        IfExists::forced(force || is_agreed())
    }

    /// Asks, and reads y or n from standard input.
    pub fn agrees_to_replace(&self, output: &Path) -> bool {
        let question = format!(
            "{}: {} already exists; replace it (y or n)? ",
            self.program,
            show(output)
        );
        let mut answer = String::new();
        let answered = self.bar.suspend(|| {
            Waiting(io::stderr().lock()).write_all(question.as_bytes())?;
            io::stdin().read_line(&mut answer)
        });
        answered.is_ok() && answer.starts_with(['y', 'Y'])
    }

    pub fn has_failed(&self) -> bool {
        self.failed.load(Relaxed)
    }

    /// Shows no bar if what is about to go to standard output may reach the terminal too: at once, or
    /// through a program such as `grep`.
    pub fn yield_terminal(&self) {
        let is_pipe = || {
            let stdout = system::duplicate(io::stdout()).and_then(|file| FileInfo::of(&file));
            stdout.is_ok_and(|stdout| stdout.is_pipe)
        };
        if self.bar.is_enabled() && (io::stdout().is_terminal() || is_pipe()) {
            self.bar.close();
        }
    }

    fn print(&self, text: &str) {
        let write = || Waiting(io::stderr().lock()).write_all(text.as_bytes());
        // With standard error gone there is nobody left to tell.
        let _ = self.bar.suspend(write);
    }
}
