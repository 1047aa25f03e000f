//! `compress`, `uncompress` and `zcat`, as POSIX and ncompress 5 have them.

use std::ffi::OsString;
use std::fs;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, bail};
use clap::{CommandFactory, FromArgMatches, Parser};

use super::compress::{Compress, with_suffix};
use super::decompress::Decompress;
use crate::convert::{Batch, Destination, Outcome, Task, list_inputs};
use crate::files::console::{Console, Verbosity};
use crate::files::platform;
use crate::files::source::{is_stdin, source_name};
use crate::files::text::show;
use crate::flags::Inputs;
use lzw::{DecodeOptions, Format, Options};

/// Replace each FILE with FILE.Z, or the reverse. This is lzw, under a traditional name.
#[derive(Parser)]
#[command(version, args_override_self = true)]
struct DropIn {
    /// Files to replace; with none, filter standard input
    #[arg(value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// The greatest code width, 9 to 16
    #[arg(short, default_value_t = 16)]
    bits: u32,
    /// Write to standard output, and change no file
    #[arg(short = 'c')]
    stdout: bool,
    /// Decompress
    #[arg(short)]
    decompress: bool,
    /// Replace existing files, and compress files that grow or have other links
    #[arg(short)]
    force: bool,
    /// Keep the input
    #[arg(short)]
    keep: bool,
    /// Take the files in directories too
    #[arg(short)]
    recursive: bool,
    /// Report on each file
    #[arg(short)]
    verbose: bool,
}

/// Runs as the traditional program, if `program` is the name of one.
pub(crate) fn run(program: &Path, arguments: &[OsString]) -> Option<ExitCode> {
    let name = ["compress", "uncompress", "zcat"]
        .into_iter()
        .find(|name| program.file_stem().is_some_and(|stem| stem == *name))?;
    let mut args = match DropIn::command()
        .name(name)
        .try_get_matches_from(arguments)
        .and_then(|matches| DropIn::from_arg_matches(&matches))
    {
        Ok(args) => args,
        Err(error) => {
            // Here status 2 means that a file would grow, so bad usage is 1.
            let failed = error.print().is_err() || error.use_stderr();
            return Some(ExitCode::from(u8::from(failed)));
        }
    };
    args.decompress |= name != "compress";
    args.stdout |= name == "zcat";
    let console = Console::without_bar(
        name,
        if args.verbose {
            Verbosity::Verbose
        } else {
            Verbosity::Normal
        },
    );
    Some(ExitCode::from(args.run(&console)))
}

fn has_z_suffix(path: &Path) -> bool {
    path.extension().is_some_and(|suffix| suffix == "Z")
}

impl DropIn {
    fn run(&self, console: &Console) -> u8 {
        let options = Options::new()
            .format(Format::Z)
            .max_code_width(self.bits.clamp(9, 16) as u8);
        let paths = self
            .paths
            .iter()
            .map(|path| self.with_missing_suffix(path))
            .collect();
        let inputs = list_inputs(
            &Inputs {
                paths,
                recursive: self.recursive,
            },
            |path| has_z_suffix(path) == self.decompress,
            console,
        );
        if inputs.is_empty() {
            console.error("found no file to work on");
        }
        let mut grew = false;
        for (path, _) in inputs {
            let result = match self.decompress {
                true => self.convert(&Decompress::new(DecodeOptions::new()), &path, console),
                false => self.convert(
                    &Compress {
                        options: options.clone(),
                        only_if_smaller: !self.force && (!self.stdout || is_stdin(&path)),
                    },
                    &path,
                    console,
                ),
            };
            match result {
                Ok(outcome) => grew |= outcome == Outcome::Unwanted,
                Err(error) => console.error(error.context(source_name(&path))),
            }
        }
        if console.has_failed() {
            1
        } else {
            2 * u8::from(grew)
        }
    }

    fn with_missing_suffix(&self, path: &Path) -> PathBuf {
        let suffixed = with_suffix(path, Format::Z);
        let stands = is_stdin(path)
            || has_z_suffix(path)
            || self.recursive && path.is_dir()
            || path.exists() && !suffixed.exists();
        if self.decompress && !stands {
            suffixed
        } else {
            path.to_owned()
        }
    }

    fn convert(&self, task: &dyn Task, path: &Path, console: &Console) -> Result<Outcome> {
        let replaces = !self.stdout && !is_stdin(path);
        let mut force = self.force;
        if replaces {
            let metadata = fs::symlink_metadata(path)?;
            if !metadata.is_file() {
                bail!("not a regular file -- unchanged");
            }
            if !self.decompress && has_z_suffix(path) {
                bail!("already has .Z suffix -- no change");
            }
            if let (others @ 1.., false) = (
                platform::link_count(&metadata) - 1,
                self.decompress || self.force || self.keep,
            ) {
                bail!("has {others} other links -- unchanged");
            }
            let target = task.output_path(path)?;
            force = force
                || target.exists()
                    && io::stdin().is_terminal()
                    && console.agrees(&format!("{} already exists; replace it", show(&target)));
        }
        let destination = if replaces {
            Destination::Beside
        } else {
            Destination::Stdout
        };
        Batch {
            destination,
            force,
            remove: replaces && !self.keep,
            threads: 0,
            keeps_set_id: true,
        }
        .convert(task, path, 1, console)
    }
}
