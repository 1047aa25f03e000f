//! The paths to pack, and the flags that hold for the paths after them, as in GNU tar.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Result, ensure};
use clap::{ArgAction, Args};

use super::positions::Positions;
use crate::archive::pack::Root;
use crate::files::failure::usage;
use crate::flags::NameList;

#[derive(Args)]
pub(super) struct PathArgs {
    #[command(flatten)]
    positions: Positions,
    /// Files and directories to pack
    #[arg(value_name = "PATH", required_unless_present = "files_from")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    pub list: NameList,
    /// Look for the paths after this flag in DIR, and leave DIR out of the stored names
    #[arg(short = 'C', long, value_name = "DIR")]
    directory: Vec<PathBuf>,
    /// Store the directories after this flag without what is in them, as for the output of find
    #[arg(long, action = ArgAction::Append, num_args = 0, default_missing_value = "false")]
    no_recursion: Vec<bool>,
    /// Undo --no-recursion for the paths after this flag
    #[arg(long, action = ArgAction::Append, num_args = 0, default_missing_value = "true")]
    #[arg(hide_short_help = true)]
    recursion: Vec<bool>,
}

enum Argument<'a> {
    Paths(Vec<PathBuf>),
    Directory(&'a Path),
    Recursion(bool),
}

impl PathArgs {
    /// Each path, with the flags that hold for it.
    pub fn roots(&self) -> Result<Vec<Root>> {
        let arguments = self.in_order()?;
        if !matches!(arguments.last(), Some(Argument::Paths(_))) {
            return Err(usage(
                "no path follows the last -C, --no-recursion or --recursion; put it before the paths that it is for",
            ));
        }

        let mut roots = Vec::new();
        let mut base: Rc<Path> = Path::new("").into();
        let mut recurses = true;
        for argument in arguments {
            match argument {
                Argument::Directory(directory) => base = base.join(directory).into(),
                Argument::Recursion(is_on) => recurses = is_on,
                Argument::Paths(paths) => roots.extend(paths.into_iter().map(|given| Root {
                    given,
                    base: base.clone(),
                    recurses,
                })),
            }
        }
        Ok(roots)
    }

    fn in_order(&self) -> Result<Vec<Argument<'_>>> {
        let mut all = Vec::new();
        for (position, path) in self.positions.of("paths").zip(&self.paths) {
            all.push((position, Argument::Paths(vec![path.clone()])));
        }
        for (position, listed) in self.positions.of("files_from").zip(self.list.each()) {
            let listed = listed?;
            // The program that should have written it has most likely failed.
            ensure!(!listed.is_empty(), "--files-from names no file");
            all.push((position, Argument::Paths(listed)));
        }
        for (position, directory) in self.positions.of("directory").zip(&self.directory) {
            all.push((position, Argument::Directory(directory)));
        }
        let off = self.positions.of("no_recursion").zip(&self.no_recursion);
        let on = self.positions.of("recursion").zip(&self.recursion);
        for (position, &is_on) in off.chain(on) {
            all.push((position, Argument::Recursion(is_on)));
        }
        // Beside one list and no path, `--no-recursion` says what the list holds, as `--null` does.
        let is_one_list = self.paths.is_empty() && self.positions.of("files_from").count() == 1;
        all.sort_by_key(|(position, argument)| {
            let is_about_list = is_one_list && matches!(argument, Argument::Recursion(_));
            (!is_about_list, *position)
        });
        Ok(all.into_iter().map(|(_, argument)| argument).collect())
    }
}
