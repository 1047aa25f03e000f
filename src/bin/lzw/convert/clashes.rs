//! Finds the inputs that get in each other's way, so that none loses its output to another.
//!
//! Names show most clashes beforehand, also where a file system ignores case. Inputs with such names
//! take turns, and so it is always the later one that is refused. Names that are one in some other way,
//! as under a bind mount, show only in the identity of the file that is about to be replaced. Neither
//! test is enough alone, since FUSE may give each spelling of a name an identity of its own.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Result, bail};

use super::inputs::{Input, Kind};
use crate::files::identity::{folded, is_same_file, real_path};
use crate::files::lock;
use crate::files::text::show;
use crate::system::{FileId, FileInfo, parent_of};

/// The names of the outputs that a run has claimed, each for one input.
#[derive(Default)]
pub(super) struct ClaimedNames<'a> {
    places: Places,
    /// By folded place: the names of the outputs, and their inputs.
    names: HashMap<String, Vec<(PathBuf, &'a Path)>>,
}

impl<'a> ClaimedNames<'a> {
    /// For each input, whether it must wait its turn: if its output may be an input or the output of
    /// another, or if it is an output itself.
    pub fn taking_turns(
        &mut self,
        inputs: &[Input],
        output_of: impl Fn(&Input) -> Option<PathBuf>,
    ) -> Vec<bool> {
        if inputs.len() < 2 {
            return vec![false; inputs.len()];
        }
        let read: Vec<PathBuf> = (inputs.iter().map(|input| self.places.of(&input.path))).collect();
        let written: Vec<Option<PathBuf>> = (inputs.iter())
            .map(|input| Some(self.places.of(&output_of(input)?)))
            .collect();

        let outputs: HashSet<&PathBuf> = written.iter().flatten().collect();
        let mut uses: HashMap<String, usize> = HashMap::new();
        for place in read.iter().chain(written.iter().flatten()) {
            *uses.entry(folded(place)).or_default() += 1;
        }
        let is_shared = |place: &PathBuf| uses[&folded(place)] > 1;
        (read.iter().zip(&written))
            .map(|(input, output)| {
                outputs.contains(input) || output.as_ref().is_some_and(is_shared)
            })
            .collect()
    }

    /// Claims the name `output`, and fails if an earlier input has it. The outputs of all earlier
    /// ones must be in place, since only the file system knows which names are one.
    pub fn claim(&mut self, output: PathBuf, input: &'a Input) -> Result<()> {
        if matches!(input.kind, Kind::Missing | Kind::Directory) {
            return Ok(());
        }
        let places = &mut self.places;
        let place = places.of(&output);
        let rivals = self.names.entry(folded(&place)).or_default();
        let mut is_it = |other: &Path| places.of(other) == place || is_same_file(other, &output);
        match rivals.iter().find(|(other, _)| is_it(other)) {
            Some((_, first)) if places.of(first) != places.of(&input.path) => return refuse(first),
            Some(_) => {}
            None => rivals.push((output, &input.path)),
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
    fn of(&mut self, path: &Path) -> PathBuf {
        let directory = parent_of(path);
        self.0
            .entry(directory.into())
            .or_insert_with(|| real_path(directory))
            .join(path.file_name().unwrap_or_default())
    }
}
