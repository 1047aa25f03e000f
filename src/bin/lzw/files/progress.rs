//! The progress bar.

use std::sync::Once;
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle, WeakProgressBar};

use crate::system;

/// Work that ends sooner shows no bar.
const DELAY: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(125);
/// A long name loses its start, since the end tells most.
const WITH_END: &str =
    "{prefix:>22!} {wide_bar} {percent}%  {bytes}  {decimal_bytes_per_sec}  {eta_precise} left";
const WITHOUT_END: &str =
    "{spinner} {prefix:>22!}  {bytes}  {decimal_bytes_per_sec}  {elapsed_precise} so far";

/// It shows nothing unless it is enabled.
pub(crate) struct Progress {
    bar: Option<ProgressBar>,
    started: Once,
}

impl Progress {
    pub(super) fn new(is_enabled: bool) -> Self {
        Self {
            bar: is_enabled
                .then(|| ProgressBar::with_draw_target(Some(0), ProgressDrawTarget::hidden())),
            started: Once::new(),
        }
    }

    pub fn is_enabled(&self) -> bool {
        self.bar.is_some()
    }

    /// Adds to the bytes that the bar counts up to.
    pub fn expect(&self, bytes: u64) {
        if let Some(bar) = &self.bar {
            bar.inc_length(bytes);
        }
    }

    pub fn advance(&self, bytes: u64) {
        if let Some(bar) = &self.bar {
            bar.inc(bytes);
        }
    }

    /// Puts a name, already escaped, beside the bar. The first call starts the delay.
    pub fn working_on(&self, name: &str) {
        if let Some(bar) = &self.bar {
            bar.set_prefix(name.to_owned());
            let bar = bar.downgrade();
            // If the thread cannot start, the work goes on without a bar.
            let start = || drop(thread::Builder::new().spawn(move || keep_drawing(&bar)));
            self.started.call_once(start);
        }
    }

    /// Takes the bar off the screen while `action` uses the terminal.
    pub fn suspend<T>(&self, action: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) => bar.suspend(action),
            None => action(),
        }
    }

    /// Removes the bar for good.
    pub fn close(&self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.close();
    }
}

/// indicatif's steady tick has no delay, and would draw over the password prompt of an `ssh` that
/// the data is piped to.
fn keep_drawing(bar: &WeakProgressBar) {
    thread::sleep(DELAY);
    while let Some(bar) = bar.upgrade().filter(|bar| !bar.is_finished()) {
        let knows_end = bar.length() >= Some(bar.position().max(1));
        let template = if knows_end { WITH_END } else { WITHOUT_END };
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style);
        }
        if bar.is_hidden() {
            bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        if !system::is_terminal_taken() {
            bar.tick();
        }
        thread::sleep(REDRAW);
    }
}
