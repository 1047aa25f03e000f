//! Which inputs can be worked on at the same time, and the threads that do so.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::thread;

use super::inputs::{Input, Kind};
use crate::files::platform::folder_of;

/// A name in a folder, however the path to it is spelt.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Place {
    folder: usize,
    name: OsString,
}

/// Numbers the folders, and asks the system only once about each path to one.
#[derive(Default)]
struct Places {
    by_path: HashMap<OsString, usize>,
    by_real_path: HashMap<PathBuf, usize>,
}

impl Places {
    fn of(&mut self, path: &Path) -> Place {
        Place {
            folder: self.number(folder_of(path)),
            name: path.file_name().unwrap_or_default().to_owned(),
        }
    }

    fn number(&mut self, folder: &Path) -> usize {
        if let Some(&number) = self.by_path.get(folder.as_os_str()) {
            return number;
        }
        let real_path = fs::canonicalize(folder).unwrap_or_else(|_| folder.to_owned());
        let next = self.by_real_path.len();
        let number = *self.by_real_path.entry(real_path).or_insert(next);
        self.by_path.insert(folder.into(), number);
        number
    }
}

/// How the names of a run's inputs and outputs get in each other's way.
#[derive(Default)]
pub(super) struct Overlaps {
    /// Whether the order matters: an input is named twice, or is the output of another, or two have one output.
    pub order_matters: bool,
    /// For each input whose output is also that of a different, earlier one, by number: that one.
    pub clashes: HashMap<usize, usize>,
}

impl Overlaps {
    pub fn find(inputs: &[Input], output_of: impl Fn(&Input) -> Option<PathBuf>) -> Self {
        let mut overlaps = Self::default();
        if inputs.len() < 2 {
            return overlaps;
        }
        let mut places = Places::default();
        let input_places: Vec<Place> = inputs.iter().map(|input| places.of(&input.path)).collect();
        let read: HashSet<&Place> = input_places.iter().collect();

        let mut writers: HashMap<Place, usize> = HashMap::new();
        for (number, input) in inputs.iter().enumerate() {
            let Some(output) = output_of(input) else {
                continue;
            };
            let place = places.of(&output);
            overlaps.order_matters |= read.contains(&place);
            if matches!(input.kind, Kind::Missing | Kind::Directory) {
                continue;
            }
            let first = *writers.entry(place).or_insert(number);
            overlaps.order_matters |= first != number;
            if input_places[first] != input_places[number] {
                overlaps.clashes.insert(number, first);
            }
        }
        overlaps
    }
}

/// Calls `work` for each item, on up to `threads` threads. Returns what it gave, in any order.
pub(super) fn side_by_side<'a, T: Sync, R: Send>(
    items: &'a [T],
    threads: usize,
    work: impl Fn(&'a T) -> Option<R> + Sync,
) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let results = Mutex::new(Vec::new());
    let take_turns = || {
        while let Some(item) = items.get(next.fetch_add(1, Ordering::Relaxed)) {
            if let Some(result) = work(item) {
                results
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .push(result);
            }
        }
    };
    thread::scope(|scope| {
        for _ in 1..threads.min(items.len()) {
            // The threads that do start take up the share of any that cannot.
            let _ = thread::Builder::new().spawn_scoped(scope, take_turns);
        }
        take_turns();
    });
    results.into_inner().unwrap_or_else(PoisonError::into_inner)
}
