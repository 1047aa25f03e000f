//! Messages and the progress bar, on standard error.

use std::fmt::{self, Display};
use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressState, ProgressStyle};

/// Work that ends sooner shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(500);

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
    bar_due: Option<Instant>,
    bar: OnceLock<ProgressBar>,
    expected: AtomicU64,
    done: AtomicU64,
}

impl Console {
    pub fn new(program: &'static str, verbosity: Verbosity) -> Self {
        let bar_due = (verbosity > Verbosity::Quiet && io::stderr().is_terminal())
            .then(|| Instant::now() + BAR_DELAY);
        Self {
            program,
            verbosity,
            failed: false.into(),
            bar_due,
            bar: OnceLock::new(),
            expected: 0.into(),
            done: 0.into(),
        }
    }

    pub fn error(&self, message: impl Display) {
        self.failed.store(true, Relaxed);
        self.print(format!("{}: {message:#}\n", self.program));
    }

    pub fn warn(&self, name: &str, message: impl Display) {
        if self.verbosity >= Verbosity::Normal {
            self.print(format!("{}: {name}: warning: {message:#}\n", self.program));
        }
    }

    /// Prints a line under `-v`.
    pub fn detail(&self, line: impl FnOnce() -> String) {
        if self.verbosity == Verbosity::Verbose {
            self.print(line() + "\n");
        }
    }

    pub fn has_failed(&self) -> bool {
        self.failed.load(Relaxed)
    }

    /// Adds to the bytes that the bar counts up to.
    pub fn expect(&self, bytes: u64) {
        self.expected.fetch_add(bytes, Relaxed);
    }

    pub fn advance(&self, bytes: u64) {
        let Some(due) = self.bar_due else { return };
        let done = self.done.fetch_add(bytes, Relaxed) + bytes;
        if Instant::now() >= due {
            self.bar
                .get_or_init(|| new_bar(self.expected.load(Relaxed), done))
                .set_position(done);
        }
    }

    /// Takes the bar off the screen while `action` uses the terminal.
    pub fn suspend<T>(&self, action: impl FnOnce() -> T) -> T {
        match self.bar.get() {
            Some(bar) => bar.suspend(action),
            None => action(),
        }
    }

    /// Shows no bar, since standard output is in use and may be the same terminal.
    pub fn yield_terminal(&mut self) {
        self.bar_due = self.bar_due.filter(|_| !io::stdout().is_terminal());
    }

    fn print(&self, text: String) {
        // With standard error gone there is nobody left to tell.
        let _ = self.suspend(|| io::stderr().write_all(text.as_bytes()));
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.bar.get().inspect(|bar| bar.finish_and_clear());
    }
}

fn new_bar(expected: u64, done: u64) -> ProgressBar {
    let template = if expected >= done {
        "{wide_bar} {bytes} / {total_bytes}  {speed}"
    } else {
        "{spinner} {bytes}  {speed}"
    };
    // The mean since the start, because input is taken in bursts of whole blocks.
    let speed = |state: &ProgressState, out: &mut dyn fmt::Write| {
        let seconds = (state.elapsed() + BAR_DELAY).as_secs_f64();
        let _ = write!(out, "{:.0} MB/s", state.pos() as f64 / 1e6 / seconds);
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(expected).with_style(style.with_key("speed", speed))
}
