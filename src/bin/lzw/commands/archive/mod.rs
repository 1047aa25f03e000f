//! `lzw archive`.

mod args;
mod listing;
mod paths;
mod positions;
mod read;
mod substitutes;
mod write;

use std::io;

use anyhow::{Context, Result};

use crate::archive::tar::entry::Unreadable;
use crate::files::console::Console;
use crate::files::failure::with_advice;
use crate::files::source::source_name;
use args::Action;
pub(crate) use args::ArchiveArgs;

pub(crate) fn run(args: &ArchiveArgs, console: &Console) -> Result<()> {
    let (archive, result) = match &args.action {
        // Its messages name the archive themselves.
        Action::Create(create) => return write::create(create, console),
        Action::Test(test) => {
            for archive in &test.archives {
                if let Err(error) = read::test(archive, test, console) {
                    console.fail(&source_name(archive), advise(error));
                }
            }
            return Ok(());
        }
        Action::Add(pack) => (&pack.archive, write::add(pack, console)),
        Action::List(list) => (&list.read.archive, read::list(list, console)),
        Action::Extract(extract) => (&extract.read.archive, read::extract(extract, console)),
    };
    result.map_err(advise).with_context(|| source_name(archive))
}

/// Finds the library's error in what readers have wrapped it in, and names the flag that helps.
fn advise(error: anyhow::Error) -> anyhow::Error {
    // Taking the error apart would lose any context.
    if error.chain().count() > 1 {
        return error;
    }
    let cause = (error.downcast::<lzw::Error>())
        .or_else(|error| error.downcast::<io::Error>().map(Into::into))
        .or_else(|error| error.downcast().map(|Unreadable(error)| error.into()));
    cause.map_or_else(|other| other, with_advice)
}
