//! Where the output of an input goes, and what happens if a file is there already.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Context, Result};

use super::inputs::Input;
use super::run::{Run, refuse_own_input};
use super::settings::{Conventions, Destination};
use crate::files::access;
use crate::files::identity::is_taken;
use crate::files::output::Output;
use crate::files::pending::{Access, IfExists};
use crate::files::source::is_stdin;
use crate::files::text::show;
use crate::system::{self, parent_of};

pub(super) struct Placement<'a> {
    run: Run<'a>,
    /// Whether the user is there to say if an existing output may be replaced.
    may_ask: bool,
}

impl<'a> Placement<'a> {
    pub fn new(run: Run<'a>) -> Self {
        let can_ask = || match run.settings.conventions {
            Conventions::Modern => run.console.can_ask(),
            Conventions::Posix => io::stdin().is_terminal(),
        };
        Self {
            run,
            may_ask: !run.settings.force && can_ask(),
        }
    }

    /// The file that `input` goes to, unless that is standard output or nowhere.
    pub fn target(&self, input: &Input) -> Result<Option<PathBuf>> {
        let beside = || self.run.task.output_path(&input.path);
        Ok(match &self.run.settings.destination {
            Destination::File(path) => Some(path.clone()),
            Destination::Stdout | Destination::Nowhere => None,
            _ if is_stdin(&input.path) => None,
            Destination::Beside => Some(beside()?),
            Destination::Directory(top) => Some(path_under(top, input, &beside()?)),
        })
    }

    /// Whether the user will be asked about replacing the output of `input`.
    pub fn leads_to_question(&self, input: &Input) -> bool {
        self.may_ask && matches!(self.target(input), Ok(Some(path)) if is_taken(&path))
    }

    /// Creates the output of `input` at its `target`.
    pub fn create(&self, input: &Input, target: &Path, access: Access) -> Result<Output> {
        let Run {
            settings, console, ..
        } = self.run;
        refuse_own_input(&input.path, target)?;
        if matches!(settings.destination, Destination::Directory(_)) {
            create_directories(self.run, input, target)?;
        }

        let mut if_exists = IfExists::forced(settings.force);
        if settings.conventions == Conventions::Posix {
            if self.may_ask && is_taken(target) && console.agrees_to_replace(target) {
                if_exists = IfExists::Replace;
            }
            return Output::create_regular(target, if_exists, access);
        }
        if self.may_ask {
            if_exists = console.if_exists(target, settings.force);
        }
        Output::create(target, if_exists, access)
    }
}

/// Where the output of `input` goes under `top`, given the path that it would have beside the input.
fn path_under(top: &Path, input: &Input, beside: &Path) -> PathBuf {
    let left_out = beside.iter().count() - (input.directories + 1);
    top.iter().chain(beside.iter().skip(left_out)).collect()
}

/// Creates the directories that `target` lacks under `--output-dir`. The copy of a directory that holds `input`
/// is no more open than the original.
fn create_directories(run: Run, input: &Input, target: &Path) -> Result<()> {
    // No other thread may use a directory before it is ready.
    static CREATING: Mutex<()> = Mutex::new(());
    let _alone = CREATING.lock();

    let missing: Vec<&Path> = target
        .ancestors()
        .skip(1)
        .take_while(|directory| !directory.as_os_str().is_empty() && !directory.is_dir())
        .collect();
    let originals: Vec<&Path> = input
        .path
        .ancestors()
        .skip(1)
        .take(input.directories)
        .collect();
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
