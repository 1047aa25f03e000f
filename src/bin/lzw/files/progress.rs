//! The progress bar. A thread of its own draws it, so it keeps moving while the work waits on a pipe.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{FormattedDuration, HumanBytes, ProgressBar, ProgressStyle};
// Some 32-bit processors have none of their own.
use portable_atomic::AtomicU64;

use super::lock;
use crate::system;

/// Work that ends sooner shows no bar.
const DELAY: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(125);
/// The characters of a name that fit beside the bar on a line of 80.
const NAME_WIDTH: usize = 22;

/// It shows nothing unless it is enabled.
#[derive(Default)]
pub(crate) struct Progress {
    is_enabled: bool,
    shared: Arc<Shared>,
    started: OnceLock<()>,
}

#[derive(Default)]
struct Shared {
    expected: AtomicU64,
    done: AtomicU64,
    screen: Mutex<Screen>,
}

#[derive(Default)]
struct Screen {
    name: String,
    /// `None` until the first drawing.
    bar: Option<ProgressBar>,
    closed: bool,
}

impl Progress {
    pub(super) fn enable(&mut self) {
        self.is_enabled = true;
    }

    pub fn is_enabled(&self) -> bool {
        self.is_enabled
    }

    /// Adds to the bytes that the bar counts up to.
    pub fn expect(&self, bytes: u64) {
        self.shared.expected.fetch_add(bytes, Relaxed);
    }

    pub fn advance(&self, bytes: u64) {
        if self.is_enabled {
            self.shared.done.fetch_add(bytes, Relaxed);
            self.start();
        }
    }

    /// Puts a name, already escaped, beside the bar.
    pub fn working_on(&self, name: &str) {
        if self.is_enabled {
            lock(&self.shared.screen).name = shorten(name);
            self.start();
        }
    }

    /// Takes the bar off the screen while `action` uses the terminal.
    pub fn suspend<T>(&self, action: impl FnOnce() -> T) -> T {
        match &lock(&self.shared.screen).bar {
            Some(bar) => bar.suspend(action),
            None => action(),
        }
    }

    /// Removes the bar for good.
    pub fn close(&self) {
        let mut screen = lock(&self.shared.screen);
        screen.closed = true;
        if let Some(bar) = screen.bar.take() {
            bar.finish_and_clear();
        }
    }

    fn start(&self) {
        self.started.get_or_init(|| {
            let shared = Arc::clone(&self.shared);
            // If the thread cannot start, the work goes on without a bar.
            let _ = thread::Builder::new().spawn(move || shared.keep_drawing());
        });
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.close();
    }
}

impl Shared {
    fn keep_drawing(&self) {
        let start = Instant::now();
        thread::sleep(DELAY - REDRAW);
        loop {
            let before = self.done.load(Relaxed);
            thread::sleep(REDRAW);
            let done = self.done.load(Relaxed);

            let mut screen = lock(&self.screen);
            if screen.closed {
                return;
            }
            // The pipe may be idle because a pager or a password prompt is waiting for the user.
            if done > before || !system::is_terminal_taken() {
                screen.draw(done, self.expected.load(Relaxed), start.elapsed());
            }
        }
    }
}

impl Screen {
    fn draw(&mut self, done: u64, expected: u64, elapsed: Duration) {
        // The mean since the start, because input is taken in bursts of whole blocks.
        let speed = done as f64 / elapsed.as_secs_f64();
        let figures = format!("{}{}", HumanBytes(done), speed_text(speed));
        let mut template = "{spinner} {prefix}  {msg}";
        let mut time = format!("{} so far", FormattedDuration(elapsed));
        let knows_end = expected > 0 && done <= expected;
        if knows_end {
            template = "{spinner} {prefix} {wide_bar} {percent}%  {msg}";
            let seconds = ((expected - done) as f64 / speed).ceil();
            time = match Duration::try_from_secs_f64(seconds) {
                Ok(left) => format!("{} left", FormattedDuration(left)),
                Err(_) => "--:--:-- left".to_owned(),
            };
        }

        let bar = self.bar.get_or_insert_with(ProgressBar::no_length);
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style);
        }
        // Unlike the setters, these do not each draw a line that is half new.
        let bar = bar.clone().with_prefix(self.name.clone());
        bar.with_message(format!("{figures}  {time}"))
            .update(|state| {
                state.set_len(expected);
                state.set_pos(done);
            });
    }
}

/// With the spaces before it. Nothing is shown until there is a speed to show.
fn speed_text(bytes_a_second: f64) -> String {
    match bytes_a_second {
        1e6.. => format!("  {:.0} MB/s", bytes_a_second / 1e6),
        1e3.. => format!("  {:.0} kB/s", bytes_a_second / 1e3),
        _ => String::new(),
    }
}

/// Keeps the end of a long path, which tells most.
fn shorten(name: &str) -> String {
    let count = name.chars().count();
    if count <= NAME_WIDTH {
        return name.to_owned();
    }
    let end: String = name.chars().skip(count + 1 - NAME_WIDTH).collect();
    format!("…{end}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_low_speed_is_never_shown_as_zero() {
        let shown = [0.0, 400.0, 400e3, 2e6].map(speed_text);
        assert_eq!(shown, ["", "", "  400 kB/s", "  2 MB/s"]);
    }
}
