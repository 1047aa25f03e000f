//! One warning for a run, however many files it concerns.

use crate::files::console::Console;
use crate::files::text::grouped;

/// Counts files, and keeps the first one's name.
#[derive(Default)]
pub(crate) struct SharedWarning {
    first: Option<String>,
    count: u64,
}

impl SharedWarning {
    /// `name` gives the file's name, escaped.
    pub fn add(&mut self, name: impl FnOnce() -> String) {
        self.first.get_or_insert_with(name);
        self.count += 1;
    }

    /// Says nothing if there was no file.
    pub fn warn(&self, console: &Console, message: &str) {
        let Some(first) = &self.first else {
            return;
        };
        let files = match self.count {
            1 => "1 file".to_owned(),
            count => format!("the first of {} files", grouped(count)),
        };
        console.warn(first, format_args!("{message} ({files})"));
    }
}
