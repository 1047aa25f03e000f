//! Where the output of an input goes, and what happens if a file is there already.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Context, Result};

use super::inputs::{Input, Kind, access_for};
use super::run::{Run, refuse_own_input};
use super::settings::{Conventions, Destination, Settings};
use super::task::Task;
use crate::files::access;
use crate::files::identity::is_taken;
use crate::files::output::Output;
use crate::files::pending::{Access, IfExists};
use crate::files::source::{Source, is_stdin};
use crate::files::text::show;
use crate::system::{self, parent_of};

/// The file that `input` goes to, unless that is standard output or nowhere.
pub(super) fn target(
    settings: &Settings,
    task: &dyn Task,
    input: &Input,
) -> Result<Option<PathBuf>> {
    let beside = || task.output_path(&input.path);
    Ok(match &settings.destination {
        Destination::File(path) => Some(path.clone()),
        Destination::Stdout | Destination::Nowhere => None,
        _ if is_stdin(&input.path) => None,
        Destination::Beside => Some(beside()?),
        Destination::Directory(top) => Some(path_under(top, input, &beside()?)),
    })
}

/// Under `--skip-existing`, leaves out the inputs whose outputs exist, and those outputs, which `*`
/// names as well. What would fail anyway stays.
pub(crate) fn without_done(
    settings: &Settings,
    task: &dyn Task,
    mut inputs: Vec<Input>,
) -> Vec<Input> {
    let mut outputs = HashSet::new();
    inputs.retain(|input| {
        if !settings.skips_existing || matches!(input.kind, Kind::Missing | Kind::Directory) {
            return true;
        }
        let output = target(settings, task, input).ok().flatten();
        let output = output.filter(|path| path.is_file());
        output.map(|path| outputs.insert(path)).is_none()
    });
    inputs.retain(|input| !outputs.contains(&input.path));
    inputs
}

/// Whether the user will be asked about replacing the output of `input`.
pub(super) fn leads_to_question(run: &Run, input: &Input) -> bool {
    run.may_ask
        && matches!(target(run.settings, run.task, input), Ok(Some(path)) if is_taken(&path))
}

/// Creates the output of `input`, which is open as `source`, at its `target`.
pub(super) fn create(run: &Run, input: &Input, source: &Source, target: &Path) -> Result<Output> {
    let access = if source.is_named_file() {
        // Until it has the input's own permissions, the output must not be more readable.
        Access::Private
    } else {
        access_for(std::slice::from_ref(input))
    };
    refuse_own_input(&input.path, target)?;
    if matches!(run.settings.destination, Destination::Directory(_)) {
        create_directories(run, input, target)?;
    }

    // `compress` also replaces what is no regular file.
    let is_in_the_way =
        || target.is_file() || run.settings.conventions == Conventions::Posix && is_taken(target);
    let is_agreed = run.may_ask && is_in_the_way() && run.console.agrees_to_replace(target);
    let if_exists = IfExists::forced(run.settings.force || is_agreed);
    match run.settings.conventions {
        Conventions::Modern => Output::create(target, if_exists, access),
        Conventions::Posix => Output::create_regular(target, if_exists, access),
    }
}

/// Where the output of `input` goes under `top`, given the path that it would have beside the input.
fn path_under(top: &Path, input: &Input, beside: &Path) -> PathBuf {
    let left_out = beside.iter().count() - (input.directories + 1);
    top.iter().chain(beside.iter().skip(left_out)).collect()
}

/// Creates the directories that `target` lacks under `--output-dir`. The copy of a directory that holds `input`
/// is no more open than the original.
fn create_directories(run: &Run, input: &Input, target: &Path) -> Result<()> {
    // No other thread may use a directory before it is ready.
    static CREATING: Mutex<()> = Mutex::new(());
    let _alone = CREATING.lock();

    let missing: Vec<&Path> = target
        .ancestors()
        .skip(1)
        .take_while(|directory| !directory.as_os_str().is_empty() && !directory.is_dir())
        .collect();
    let parents = input.path.ancestors().skip(1);
    let originals: Vec<&Path> = parents.take(input.directories).collect();
    for (depth, directory) in missing.iter().enumerate().rev() {
        let mut created = match originals.get(depth) {
            Some(original) => access::create_directory_like(original, directory),
            None => access::ensure_directory(directory, 0o777),
        };
        if run.settings.remove {
            // A synced file is safe from a power cut only if the new directories that lead to it are.
            created = created
                .and_then(|()| system::sync_path(directory))
                .and_then(|()| system::sync_path(parent_of(directory)));
        }
        created.with_context(|| format!("cannot create {}", show(directory)))?;
    }
    Ok(())
}
