//! Messages and the progress bar, on standard error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::descriptor::Waiting;
use super::progress::Progress;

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
    /// `None` if no bar may be shown.
    progress: Option<Progress>,
}

impl Console {
    /// Shows a bar during long work, if standard error is a terminal.
    pub fn new(program: &'static str, verbosity: Verbosity) -> Self {
        let shows_bar = verbosity > Verbosity::Quiet && io::stderr().is_terminal();
        Self {
            progress: shows_bar.then(Progress::new),
            ..Self::without_bar(program, verbosity)
        }
    }

    pub fn without_bar(program: &'static str, verbosity: Verbosity) -> Self {
        Self {
            program,
            verbosity,
            failed: false.into(),
            progress: None,
        }
    }

    pub fn error(&self, message: impl Display) {
        self.failed.store(true, Relaxed);
        self.print(&format!("{}: {message:#}\n", self.program));
    }

    pub fn warn(&self, name: &str, message: impl Display) {
        if self.verbosity >= Verbosity::Normal {
            self.print(&format!("{}: {name}: warning: {message:#}\n", self.program));
        }
    }

    /// Prints a line under `-v`.
    pub fn detail(&self, line: impl FnOnce() -> String) {
        if self.verbosity == Verbosity::Verbose {
            self.print(&(line() + "\n"));
        }
    }

    /// Asks a question that is answered with y or n on standard input.
    pub fn agrees(&self, question: &str) -> bool {
        self.print(&format!("{}: {question} (y or n)? ", self.program));
        let mut answer = String::new();
        io::stdin().read_line(&mut answer).is_ok() && answer.starts_with(['y', 'Y'])
    }

    pub fn has_failed(&self) -> bool {
        self.failed.load(Relaxed)
    }

    /// Adds to the bytes that the bar counts up to.
    pub fn expect(&self, bytes: u64) {
        if let Some(progress) = &self.progress {
            progress.expect(bytes);
        }
    }

    pub fn advance(&self, bytes: u64) {
        if let Some(progress) = &self.progress {
            progress.advance(bytes);
        }
    }

    /// Puts a name, already escaped, beside the bar.
    pub fn working_on(&self, name: &str) {
        if let Some(progress) = &self.progress {
            progress.working_on(name);
        }
    }

    /// Removes the bar for the rest of the run.
    pub fn end_bar(&self) {
        if let Some(progress) = &self.progress {
            progress.close();
        }
    }

    /// Shows no bar if standard output, which is about to be used, is a terminal too.
    pub fn yield_terminal(&self) {
        if self.progress.is_some() && io::stdout().is_terminal() {
            self.end_bar();
        }
    }

    fn print(&self, text: &str) {
        let write = || Waiting(io::stderr().lock()).write_all(text.as_bytes());
        // With standard error gone there is nobody left to tell.
        let _ = match &self.progress {
            Some(progress) => progress.suspend(write),
            None => write(),
        };
    }
}
