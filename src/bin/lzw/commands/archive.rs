//! `lzw archive`.

use std::fs;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Args, Subcommand};
use serde_json::json;

use crate::archive::create::Packing;
use crate::archive::extract::{Extraction, Selection};
use crate::archive::index::{Corrupt, Index};
use crate::archive::member::{Kind, Member};
use crate::archive::scan;
use crate::files::console::Console;
use crate::files::failure::{usage, with_advice};
use crate::files::output::Output;
use crate::files::pending::{Access, IfExists};
use crate::files::source::{Source, is_stdin, source_name};
use crate::files::text::{self, escape, grouped, json_name, ratio, show};
use crate::flags::{Limits, Talk, Threads, Tuning};
use lzw::{DecodeOptions, Format};

const EXAMPLES: &str = "\
Examples:
  lzw archive create src.tar.lzw src README.md
  lzw archive add src.tar.lzw NEWS
  lzw archive list src.tar.lzw
  lzw archive extract -C out src.tar.lzw src/main.rs
  lzw archive extract old.tar.Z";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct ArchiveArgs {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    pub talk: Talk,
}

#[derive(Subcommand)]
enum Action {
    /// Pack files and directories into a new archive
    Create {
        /// Replace the archive if it exists
        #[arg(short, long)]
        force: bool,
        #[command(flatten)]
        pack: PackArgs,
    },
    /// Add to an archive or start one, and replace members of the same names
    Add(PackArgs),
    /// Show the members, with their sizes
    List {
        /// Print JSON in place of the table
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        read: ReadArgs,
    },
    /// Unpack all members, or the named ones
    Extract {
        /// Unpack into DIR, which is created if need be
        #[arg(short = 'C', long, value_name = "DIR", default_value = ".")]
        directory: PathBuf,
        /// Replace existing files
        #[arg(short, long)]
        force: bool,
        #[command(flatten)]
        read: ReadArgs,
    },
}

#[derive(Args)]
struct PackArgs {
    /// The archive, usually NAME.tar.lzw; for create, - means standard output
    archive: PathBuf,
    /// Files and directories to pack
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Take each PATH from within DIR
    #[arg(short = 'C', long, value_name = "DIR")]
    directory: Option<PathBuf>,
    /// Let small files share blocks, for a better ratio
    #[arg(long)]
    solid: bool,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    tuning: Tuning,
}

#[derive(Args)]
struct ReadArgs {
    /// An archive, or any .tar.lzw or .tar.Z; - means standard input
    archive: PathBuf,
    /// Members to take; a directory stands for all in it
    #[arg(value_name = "MEMBER")]
    members: Vec<PathBuf>,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    limits: Limits,
}

pub(crate) fn run(args: &ArchiveArgs, console: &mut Console) -> Result<()> {
    let (archive, result) = match &args.action {
        Action::Create { force, pack } => {
            return create(&pack.packing(console)?, &pack.archive, *force);
        }
        Action::Add(pack) if is_stdin(&pack.archive) => {
            return Err(usage("only a file can be added to"));
        }
        Action::Add(pack) => (&pack.archive, pack.packing(console)?.add(&pack.archive)),
        Action::List { json, read } => {
            console.yield_terminal();
            (&read.archive, list(read, *json, console))
        }
        Action::Extract {
            directory,
            force,
            read,
        } => (&read.archive, extract(read, directory, *force, console)),
    };
    result
        .map_err(|error| {
            if error.chain().count() == 1 {
                error.downcast().map_or_else(|other| other, with_advice)
            } else {
                error
            }
        })
        .with_context(|| source_name(archive))
}

impl PackArgs {
    fn packing<'a>(&'a self, console: &'a Console) -> Result<Packing<'a>> {
        let options = self.tuning.options(Format::Lzw, &self.threads)?;
        Ok(Packing {
            paths: &self.paths,
            base: self.directory.as_deref().unwrap_or(Path::new("")),
            options,
            solid: self.solid,
            console,
        })
    }
}

fn create(packing: &Packing, archive: &Path, force: bool) -> Result<()> {
    let is_input = |path: &PathBuf| {
        packing.base.join(path).is_file()
            && same_file::is_same_file(packing.base.join(path), archive).unwrap_or(false)
    };
    ensure!(
        !(archive.is_file() && packing.paths.iter().all(is_input)),
        "{} is both the input and the output",
        show(archive)
    );
    let output = if is_stdin(archive) {
        Output::stdout()
    } else {
        Output::create(archive, IfExists::forced(force), Access::Usual)
    }?;
    if !force {
        output.refuse_terminal()?;
    }
    packing.create(
        output,
        fs::metadata(archive).ok().filter(|_| !is_stdin(archive)),
    )
}

impl ReadArgs {
    /// Opens the archive, with its index if it has a sound one.
    fn open<'a>(
        &self,
        console: &'a Console,
    ) -> Result<(Source<'a>, Option<Index>, DecodeOptions, Selection)> {
        let (mut source, options) = (
            Source::open(&self.archive, console)?,
            self.limits.options(&self.threads),
        );
        source.refuse_terminal()?;
        let mut index = None;
        if source.metadata.is_file() && source.stream_position()? == 0 {
            console.expect(source.metadata.len());
            match Index::read(&mut source.file, options.get_memory_limit()) {
                Err(error) if error.is::<Corrupt>() => console.error(format_args!(
                    "{}: {error}; reading it from the start instead",
                    source_name(&self.archive)
                )),
                result => index = result?,
            }
            source.rewind()?;
        }
        Ok((
            source,
            index,
            options,
            Selection::new(
                self.members
                    .iter()
                    .map(|name| name.as_os_str().as_encoded_bytes()),
            ),
        ))
    }
}

fn extract(args: &ReadArgs, directory: &Path, force: bool, console: &Console) -> Result<()> {
    let (mut source, index, options, mut selection) = args.open(console)?;
    fs::create_dir_all(directory).with_context(|| format!("cannot create {}", show(directory)))?;
    let name = source_name(&args.archive);
    let extraction = Extraction::new(&name, directory, force, options, console);
    match index {
        Some(index) => extraction.by_index(&mut source, &index, &mut selection)?,
        None => extraction.by_scanning(source, &mut selection)?,
    }
    selection.report_missing(console);
    Ok(())
}

fn list(args: &ReadArgs, json: bool, console: &Console) -> Result<()> {
    let (mut source, index, options, mut selection) = args.open(console)?;
    let mut listing = Listing {
        out: BufWriter::new(Output::stdout()?),
        json,
        members: 0,
        size: 0,
        packed: Some(0),
        result: Ok(()),
    };
    let (result, archive_size) = if let Some(index) = index {
        let resolved = index.resolve();
        for frame in &index.frames {
            let packed = (frame.members.len() == 1).then(|| frame.bytes.end - frame.bytes.start);
            let shown = frame.members.clone().filter(|&number| {
                resolved[number].0 && selection.takes(&index.members[number].name)
            });
            shown.for_each(|number| listing.add(&index.members[number], packed));
        }
        (Ok(()), source.metadata.len())
    } else {
        let result = scan(
            &mut source,
            &source_name(&args.archive),
            &options,
            console,
            &mut |member, _, _| {
                if selection.takes(&member.name) {
                    listing.add(member, None);
                }
                Ok(())
            },
        );
        (result, source.bytes_read)
    };
    if result.is_ok() || listing.members > 0 {
        listing.finish(args.members.is_empty().then_some(archive_size))?;
    }
    result.inspect(|()| selection.report_missing(console))
}

/// Prints members as they come, so that a scan needs no memory for them.
struct Listing {
    out: BufWriter<Output>,
    json: bool,
    members: u64,
    size: u64,
    /// The sum of the members' compressed sizes, if each has one.
    packed: Option<u64>,
    result: io::Result<()>,
}

impl Listing {
    fn print(&mut self, text: String) {
        if self.result.is_ok() {
            self.result = self.out.write_all(text.as_bytes());
        }
    }

    fn opening(&self) -> String {
        if self.json {
            "{\"members\": [".to_owned()
        } else {
            format!("{:>15} {:>15} {:>7}  name\n", "size", "compressed", "ratio")
        }
    }

    fn row(size: u64, packed: Option<u64>, name: &str) -> String {
        let (packed, ratio) = packed.map_or(("-".to_owned(), "-".to_owned()), |packed| {
            (grouped(packed), format!("{:.2}", ratio(size, packed)))
        });
        format!("{:>15} {packed:>15} {ratio:>7}  {name}\n", grouped(size))
    }

    fn add(&mut self, member: &Member, packed: Option<u64>) {
        let (kind, mark) = match member.kind {
            Kind::File => ("file", ""),
            Kind::Directory => ("directory", "/"),
            Kind::Symlink => ("symlink", " -> "),
            Kind::HardLink => ("hard_link", " link to "),
            Kind::Other => ("other", ""),
        };
        let before = if self.members == 0 {
            self.opening()
        } else {
            if self.json { "," } else { "" }.to_owned()
        };
        let entry = if self.json {
            let link = (!member.link.is_empty()).then(|| json_name(&member.link));
            text::json(
                &json!({ "name": json_name(&member.name), "type": kind, "link": link, "size": member.size, "compressed_size": packed, "ratio": packed.map(|packed| ratio(member.size, packed)) }),
            )
        } else {
            Self::row(
                member.size,
                packed,
                &(escape(&member.name) + mark + &escape(&member.link)),
            )
        };
        self.print(before + &entry);
        self.members += 1;
        self.size = self.size.saturating_add(member.size);
        self.packed = self.packed.zip(packed).map(|(sum, packed)| sum + packed);
    }

    /// `archive_size` is given if all members were listed.
    fn finish(mut self, archive_size: Option<u64>) -> io::Result<()> {
        let (before, packed) = (
            if self.members == 0 {
                self.opening()
            } else {
                String::new()
            },
            archive_size.or(self.packed),
        );
        let total = match self.json {
            true => format!(
                "], \"total\": {:#}}}\n",
                json!({ "members": self.members, "size": self.size, "compressed_size": packed, "ratio": packed.map(|packed| ratio(self.size, packed)) })
            ),
            false => Self::row(
                self.size,
                packed,
                &format!(
                    "total of {} member{}",
                    grouped(self.members),
                    if self.members == 1 { "" } else { "s" }
                ),
            ),
        };
        self.print(before + &total);
        self.result.and_then(|()| self.out.flush())
    }
}
