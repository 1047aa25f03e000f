//! The subcommands and flags of `lzw archive`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, Subcommand};

use super::paths::PathArgs;
use super::positions::Positions;
use super::substitutes::SubstituteArgs;
use crate::archive::patterns::Excludes;
use crate::files::failure::usage;
use crate::files::source::is_stdin;
use crate::flags::{Limits, NameList, Resources, Sparse, Tuning, VerbosityArgs};
use crate::system::{path_from_bytes, path_to_bytes};

const EXAMPLES: &str = "\
Examples:
  lzw archive create --exclude='*.o' src.tar.lzw src README.md
  lzw archive add src.tar.lzw NEWS
  find . -name '*.c' -print0 | lzw archive create --null --files-from=- c.tar.lzw
  lzw archive create --one-file-system --exclude-from=skip.txt root.tar.lzw -C / .
  lzw archive list -v src.tar.lzw
  lzw archive test src.tar.lzw
  lzw archive extract -C out src.tar.lzw src/main.rs
  lzw archive extract -O --wildcards src.tar.lzw '*.md'
  sudo lzw archive extract -p -C /srv srv.tar.lzw
  lzw archive extract --strip-components=1 old.tar.Z";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct ArchiveArgs {
    #[command(subcommand)]
    pub(super) action: Action,
    #[command(flatten)]
    pub verbosity: VerbosityArgs,
}

#[derive(Subcommand)]
pub(super) enum Action {
    /// Pack files and directories into a new archive
    Create(CreateArgs),
    /// Add files to an archive, replacing those of the same names; create it if it is missing
    Add(PackArgs),
    /// List the files in an archive, with their sizes; -v adds modes, owners and times
    List(ListArgs),
    /// Extract all the files in an archive, or the named ones
    Extract(ExtractArgs),
    /// Read every member, check the index against them, and write nothing
    Test(TestArgs),
}

#[derive(Args)]
pub(super) struct CreateArgs {
    /// Replace the archive if it exists
    #[arg(short, long)]
    pub force: bool,
    #[command(flatten)]
    pub pack: PackArgs,
}

#[derive(Args)]
pub(super) struct PackArgs {
    /// NAME.tar.lzw, or NAME.tar.Z for the format of Unix compress; for create, - means standard output
    pub archive: PathBuf,
    #[command(flatten)]
    pub paths: PathArgs,
    #[command(flatten)]
    pub exclude: Exclude,
    /// Store a directory on which another file system is mounted without what is in it
    #[arg(long)]
    pub one_file_system: bool,
    /// Store what symbolic links lead to, instead of the links
    #[arg(long)]
    pub dereference: bool,
    /// Compress small files together, which makes the archive much smaller (the default)
    #[arg(long, overrides_with = "no_solid")]
    solid: bool,
    /// Compress each file on its own, so that damage to the archive costs fewer files
    #[arg(long)]
    pub no_solid: bool,
    #[command(flatten)]
    pub resources: Resources,
    #[command(flatten)]
    pub tuning: Tuning,
    #[command(flatten)]
    pub substitutes: SubstituteArgs,
}

#[derive(Args)]
pub(super) struct ListArgs {
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub read: ReadArgs,
}

#[derive(Args)]
pub(super) struct ExtractArgs {
    #[command(flatten)]
    positions: Positions,
    /// Extract into DIR, which is created if it is missing [default: .]
    #[arg(short = 'C', long, value_name = "DIR")]
    directory: Vec<PathBuf>,
    /// Replace existing files
    #[arg(short, long)]
    pub force: bool,
    /// Pass over the members whose files exist, in silence
    #[arg(long, conflicts_with_all = ["force", "to_stdout"])]
    pub skip_existing: bool,
    /// Write the files' contents to standard output, and create nothing
    #[arg(short = 'O', long)]
    pub to_stdout: bool,
    /// Remove the first N directories from each name, and skip names that have no more parts
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    pub strip_components: usize,
    /// Give files their stored owner and group (the default for root)
    #[arg(long, overrides_with = "no_same_owner")]
    pub same_owner: bool,
    /// Let the files belong to you (the default for other users)
    #[arg(long)]
    pub no_same_owner: bool,
    /// Go by the stored numbers of users and groups even where a tar has names
    #[arg(long)]
    pub numeric_owner: bool,
    /// Restore all: set-ID bits, capabilities, devices, and the modes of existing directories; ignore the umask
    #[arg(short, long, alias = "same-permissions")]
    pub preserve_permissions: bool,
    #[command(flatten)]
    pub sparse: Sparse,
    #[command(flatten)]
    pub read: ReadArgs,
}

impl ExtractArgs {
    /// The last `-C` counts. Between two, a member is meant for the first, as tar would have it.
    pub fn target(&self) -> Result<&Path> {
        let flags: Vec<usize> = self.positions.of("directory").collect();
        if let [first, .., last] = flags[..]
            && (self.positions.of("members")).any(|member| first < member && member < last)
        {
            return Err(usage(
                "all members go into one directory; run extract once for each -C",
            ));
        }
        Ok(self
            .directory
            .last()
            .map_or(Path::new("."), PathBuf::as_path))
    }
}

#[derive(Args)]
pub(super) struct TestArgs {
    /// .tar.lzw, .tar.Z or .tar.gz files from any program; - means standard input
    #[arg(value_name = "ARCHIVE", required = true)]
    pub archives: Vec<PathBuf>,
    #[command(flatten)]
    pub resources: Resources,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub(super) struct ReadArgs {
    /// A .tar.lzw, .tar.Z or .tar.gz file from any program; - means standard input
    pub archive: PathBuf,
    /// Only these files, named as list shows them; a directory includes all in it
    #[arg(value_name = "MEMBER")]
    pub members: Vec<PathBuf>,
    /// Treat each MEMBER as a pattern with *, ? and [...]; these match / too
    #[arg(long)]
    pub wildcards: bool,
    #[command(flatten)]
    pub exclude: Exclude,
    #[command(flatten)]
    pub resources: Resources,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub(super) struct Exclude {
    /// Leave out files and directories that match PATTERN, such as '*.o' or .git; may be repeated
    #[arg(long = "exclude", value_name = "PATTERN")]
    patterns: Vec<OsString>,
    /// Take such patterns from FILE, one on each line; - means standard input
    #[arg(short = 'X', long, value_name = "FILE")]
    exclude_from: Vec<PathBuf>,
}

impl Exclude {
    /// `is_stdin_taken` tells whether the archive or a list of names comes from standard input.
    pub fn resolve(&self, is_stdin_taken: bool) -> Result<Excludes> {
        let mut excludes = Excludes::default();
        for pattern in &self.patterns {
            excludes.add(&path_to_bytes(pattern.as_ref()))?;
        }
        for list in &self.exclude_from {
            if is_stdin_taken && is_stdin(list) {
                return Err(usage(
                    "standard input cannot hold the patterns of --exclude-from too",
                ));
            }
            for line in NameList::lines_of(list)? {
                // As in tar, spaces at the end of a line are no part of its pattern.
                excludes.add(&path_to_bytes(&path_from_bytes(line.trim_ascii_end())))?;
            }
        }
        Ok(excludes)
    }
}
