//! The paths to pack, and the flags that hold for the paths after them, as in GNU tar.

use std::mem::discriminant;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::Result;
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
        let mut arguments = self.in_order()?;
        move_last_flags_to_front(&mut arguments)?;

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
            all.push((position, Argument::Paths(listed?)));
        }
        for (position, directory) in self.positions.of("directory").zip(&self.directory) {
            all.push((position, Argument::Directory(directory)));
        }
        let off = self.positions.of("no_recursion").zip(&self.no_recursion);
        let on = self.positions.of("recursion").zip(&self.recursion);
        for (position, &is_on) in off.chain(on) {
            all.push((position, Argument::Recursion(is_on)));
        }
        all.sort_by_key(|(position, _)| *position);
        Ok(all.into_iter().map(|(_, argument)| argument).collect())
    }
}

/// A flag after all the paths holds for them all, if there is no other of its kind.
fn move_last_flags_to_front(arguments: &mut [Argument]) -> Result<()> {
    let is_flag = |argument: &&Argument| !matches!(argument, Argument::Paths(_));
    let count = arguments.iter().rev().take_while(is_flag).count();
    arguments.rotate_right(count);

    for flag in &arguments[..count] {
        let is_alike = |other: &&Argument| discriminant(*other) == discriminant(flag);
        if arguments.iter().filter(is_alike).count() > 1 {
            let name = match flag {
                Argument::Directory(_) => "-C",
                _ => "--no-recursion or --recursion",
            };
            return Err(usage(format!(
                "no path follows the last {name}; put it before the paths that it is for"
            )));
        }
    }
    Ok(())
}
