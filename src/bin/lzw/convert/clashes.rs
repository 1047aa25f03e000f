//! Finds the inputs that get in each other's way, so that none loses its content or its output to another.
//!
//! Names show most clashes beforehand, also where a file system ignores case. Inputs with such names
//! take turns, and so it is always the later one that is refused. Names that are one in some other way,
//! as under a bind mount, show only in the identity of the file that is about to be replaced. Neither
//! test is enough alone, since FUSE may give each spelling of a name an identity of its own.

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Result, bail};

use super::inputs::{Input, Kind};
use crate::files::identity::{folded, is_same_file, real_path};
use crate::files::lock;
use crate::files::text::show;
use crate::system::{FileId, FileInfo, parent_of};

/// When an input may be worked on.
#[derive(Clone)]
pub(super) enum Turn {
    Any,
    /// After the earlier ones, since its output may be that of another.
    InOrder,
    /// Not at all, for this reason.
    Never(String),
}

/// The names of the outputs that a run has claimed, each for one input.
#[derive(Default)]
pub(super) struct ClaimedNames {
    places: Places,
    /// For each output, its input.
    outputs: ByPlace<PathBuf>,
}

impl ClaimedNames {
    /// The turn of each of the `inputs`, whose outputs go to `targets`.
    pub fn turns(&mut self, inputs: &[Input], targets: &[Option<PathBuf>]) -> Vec<Turn> {
        let mut turns = vec![Turn::Any; inputs.len()];
        if inputs.len() < 2 {
            return turns;
        }
        let mut by_id = HashMap::new();
        let mut by_place = ByPlace::default();
        for (number, input) in inputs.iter().enumerate() {
            by_id.extend(input.id.map(|id| (id, number)));
            by_place.insert(self.places.of(&input.path), number);
        }

        let mut first_writers = HashMap::new();
        for (number, target) in targets.iter().enumerate() {
            let Some(target) = target else { continue };
            let place = self.places.of(target);
            let same_id = || by_id.get(&FileInfo::at(target).ok().filter(FileInfo::is_file)?.id?);
            match same_id().or_else(|| by_place.find(&place, target)) {
                Some(&other) if inputs[other].path != inputs[number].path => {
                    let (input, target) = (show(&inputs[number].path), show(target));
                    turns[number] = Turn::Never(format!(
                        "its output, {target}, is another input of this run"
                    ));
                    turns[other] =
                        Turn::Never(format!("it is an input, and also the output of {input}"));
                }
                _ => {}
            }
            let first = *first_writers.entry(folded(&place)).or_insert(number);
            for writer in [first, number] {
                if first != number && matches!(turns[writer], Turn::Any) {
                    turns[writer] = Turn::InOrder;
                }
            }
        }
        turns
    }

    /// Claims the name `output`, and fails if an earlier input has it. The outputs of all earlier
    /// ones must be in place, since only the file system knows which names are one.
    pub fn claim(&mut self, output: &Path, input: &Input) -> Result<()> {
        if matches!(input.kind, Kind::Missing | Kind::Directory) {
            return Ok(());
        }
        let places = &mut self.places;
        let place = places.of(output);
        match self.outputs.find(&place, output) {
            Some(first) if places.of(first) != places.of(&input.path) => return refuse(first),
            Some(_) => {}
            None => self.outputs.insert(place, input.path.clone()),
        }
        Ok(())
    }
}

/// The files that a run has written or is about to replace, each with its input.
#[derive(Default)]
pub(super) struct ClaimedFiles<'a>(Mutex<HashMap<FileId, &'a Path>>);

impl<'a> ClaimedFiles<'a> {
    /// Claims a file, and returns the input that had it before.
    pub fn claim(&self, file: &FileInfo, input: &'a Path) -> Option<&'a Path> {
        lock(&self.0).insert(file.id?, input)
    }

    /// Claims a file that is about to be replaced, and fails if another input has it.
    pub fn claim_replaced(&self, old: &FileInfo, input: &'a Path) -> Result<()> {
        // A file with several links can lose one to each of several outputs.
        if old.links > 1 {
            return Ok(());
        }
        match self.claim(old, input) {
            Some(first) if !is_same_file(first, input) => refuse(first),
            _ => Ok(()),
        }
    }
}

fn refuse(first: &Path) -> Result<()> {
    let first = show(first);
    bail!("its output would have the same name as that of {first}")
}

/// Values by the place of a file, under any spelling that the file system takes for it.
#[derive(Default)]
struct ByPlace<T>(HashMap<String, HashMap<PathBuf, T>>);

impl<T> ByPlace<T> {
    fn insert(&mut self, place: PathBuf, value: T) {
        let spellings = self.0.entry(folded(&place)).or_default();
        spellings.insert(place, value);
    }

    /// `place` is that of `path`.
    fn find(&self, place: &Path, path: &Path) -> Option<&T> {
        /// A file system that ignores the differences takes any of them for `path`. To try them all on
        /// one that does not would take quadratic time.
        const MOST_TRIED: usize = 4;

        let spellings = self.0.get(&folded(place))?;
        spellings.get(place).or_else(|| {
            let mut tried = spellings.iter().take(MOST_TRIED);
            Some(tried.find(|(other, _)| is_same_file(path, other))?.1)
        })
    }
}

/// Gives each name in a directory one path, however it was spelt. The system is asked once about each path
/// to a directory, so the answer holds even if the directory is created later.
#[derive(Default)]
struct Places(HashMap<OsString, PathBuf>);

impl Places {
    fn of(&mut self, path: &Path) -> PathBuf {
        let directory = parent_of(path);
        self.0
            .entry(directory.into())
            .or_insert_with(|| real_path(directory))
            .join(path.file_name().unwrap_or_default())
    }
}
