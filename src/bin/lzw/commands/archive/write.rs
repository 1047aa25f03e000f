//! `lzw archive create` and `lzw archive add`.

use std::path::Path;

use anyhow::{Result, ensure};
use lzw::Format;

use super::args::{CreateArgs, PackArgs};
use crate::archive::pack::{self, Packing, Root};
use crate::convert::{has_magic, promised_format};
use crate::files::append::refuse_spoiling;
use crate::files::budget::NAME_MEMORY;
use crate::files::console::Console;
use crate::files::failure::usage;
use crate::files::identity::{is_same_file, is_taken};
use crate::files::output::Output;
use crate::files::pending::{Access, IfExists};
use crate::files::source::is_stdin;
use crate::files::text::show;
use crate::system::Links;

pub(super) fn create(args: &CreateArgs, console: &Console) -> Result<()> {
    let pack = &args.pack;
    let archive = &pack.archive;
    let options = pack
        .tuning
        .options(format_for(archive)?, &pack.resources, console)?;
    let packing = packing(pack, console)?;

    let is_archive = |root: &Root| is_same_file(archive, &root.path());
    let roots = &packing.roots;
    ensure!(
        !(archive.is_file() && roots.iter().all(is_archive)),
        "{} is both the input and the output",
        show(archive)
    );

    let output = if is_stdin(archive) {
        Output::stdout()?
    } else {
        let if_exists = console.if_exists(archive, args.force);
        Output::create(archive, if_exists, Access::Private)?
    };
    if !args.force {
        output.refuse_terminal()?;
    }
    // A tar ends at its end mark, so no archive can be joined to another.
    refuse_spoiling(&output, None)?;
    packing.create(output, options, archive)
}

/// As with tar and zip, a missing archive is created.
pub(super) fn add(args: &PackArgs, console: &Console) -> Result<()> {
    let archive = &args.archive;
    if is_stdin(archive) {
        return Err(usage("only a file can be added to"));
    }
    let packing = packing(args, console)?;
    let options_for = |format: Format| args.tuning.options(format, &args.resources, console);

    if !is_taken(archive) {
        let options = options_for(format_for(archive)?)?;
        let created = Output::create(archive, IfExists::Refuse, Access::Private)
            .and_then(|output| packing.create(output, options, archive));
        // If it failed and yet is there, another `add` was first.
        if created.is_ok() || !is_taken(archive) {
            return created;
        }
    }
    pack::add(&packing, archive, options_for)
}

fn packing<'a>(args: &PackArgs, console: &'a Console) -> Result<Packing<'a>> {
    args.tuning
        .refuse_size_as_name(Path::new(""), &args.archive)?;
    let substitutes = args.substitutes.resolve()?;
    let excludes = args.exclude.resolve(args.paths.list.reads_stdin())?;
    let roots = args.paths.roots()?;
    // A name from a list is no slip of the hand, even if its file has gone.
    if !args.paths.list.is_given() {
        for root in &roots {
            args.tuning.refuse_size_as_name(&root.base, &root.given)?;
        }
    }
    let links = if args.dereference {
        Links::Followed
    } else {
        Links::Themselves
    };
    Ok(Packing {
        roots,
        excludes,
        links,
        one_file_system: args.one_file_system,
        // A lower limit never stops compression.
        name_memory: args.resources.memory_limit.unwrap_or(0).max(NAME_MEMORY),
        substitutes,
        is_solid: !args.no_solid,
        console,
    })
}

/// The format that a new archive's name promises. A name that promises none gets `.lzw`.
fn format_for(archive: &Path) -> Result<Format> {
    let format = promised_format(archive.as_os_str())?.unwrap_or(Format::Lzw);
    if !has_magic(format) {
        return Err(usage(
            "an archive cannot be a raw stream; end its name in .tar.lzw or .tar.Z",
        ));
    }
    Ok(format)
}
