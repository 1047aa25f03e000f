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
pub(super) struct ClaimedNames<'a> {
    places: Places,
    /// By folded place: the places of the outputs, and their inputs.
    names: HashMap<String, HashMap<PathBuf, &'a Path>>,
}

impl<'a> ClaimedNames<'a> {
    /// The turn of each of the `inputs`, whose outputs go to `targets`.
    pub fn turns(&mut self, inputs: &[Input], targets: &[Option<PathBuf>]) -> Vec<Turn> {
        let mut turns = vec![Turn::Any; inputs.len()];
        if inputs.len() < 2 {
            return turns;
        }
        let mut by_id = HashMap::new();
        let mut by_name: HashMap<String, Vec<usize>> = HashMap::new();
        for (number, input) in inputs.iter().enumerate() {
            by_id.extend(input.id.map(|id| (id, number)));
            let name = folded(&self.places.of(&input.path));
            by_name.entry(name).or_default().push(number);
        }

        let mut first_writers = HashMap::new();
        for (number, target) in targets.iter().enumerate() {
            let Some(target) = target else { continue };
            let name = folded(&self.places.of(target));
            let same_id = || by_id.get(&FileInfo::at(target).ok().filter(FileInfo::is_file)?.id?);
            let mut alike = by_name.get(&name).into_iter().flatten();
            let victim = same_id()
                .or_else(|| alike.find(|&&other| self.places.are_one(&inputs[other].path, target)));
            match victim {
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
            let first = *first_writers.entry(name).or_insert(number);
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
    pub fn claim(&mut self, output: &Path, input: &'a Input) -> Result<()> {
        if matches!(input.kind, Kind::Missing | Kind::Directory) {
            return Ok(());
        }
        let places = &mut self.places;
        let place = places.of(output);
        let rivals = self.names.entry(folded(&place)).or_default();
        let by_other_spelling = || {
            let mut rivals = output.exists().then_some(rivals.iter())?;
            Some(rivals.find(|(other, _)| is_same_file(output, other))?.1)
        };
        match rivals.get(&place).or_else(by_other_spelling) {
            Some(first) if places.of(first) != places.of(&input.path) => return refuse(first),
            Some(_) => {}
            None => drop(rivals.insert(place, &input.path)),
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

/// Gives each name in a directory one path, however it was spelt. The system is asked once about each path
/// to a directory, so the answer holds even if the directory is created later.
#[derive(Default)]
struct Places(HashMap<OsString, PathBuf>);

impl Places {
    /// Whether two paths are one name, or lead to one file.
    fn are_one(&mut self, one: &Path, other: &Path) -> bool {
        self.of(one) == self.of(other) || is_same_file(other, one)
    }

    fn of(&mut self, path: &Path) -> PathBuf {
        let directory = parent_of(path);
        self.0
            .entry(directory.into())
            .or_insert_with(|| real_path(directory))
            .join(path.file_name().unwrap_or_default())
    }
}
