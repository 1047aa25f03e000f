//! From a list of inputs to their outputs, for compression and decompression alike.
//!
//! A [`Task`] turns the bytes of one input into output. [`run`] does all around that, as a [`Batch`]
//! says: it finds each input its output, shares out the threads, and removes inputs once that is safe.

mod batch;
mod clashes;
mod commits;
mod compress;
mod decompress;
mod gzip;
mod inputs;
mod joined;
mod output_dir;
mod schedule;
mod separate;
mod suffix;
mod task;

use std::io::{self, IsTerminal};

use anyhow::Result;

pub(crate) use batch::{Batch, Conventions, Destination, Summary};
pub(crate) use compress::{Codec, Compress};
pub(crate) use decompress::{Decompress, Extent, Widths};
pub(crate) use inputs::{Input, Kind, files_under, with_files_under};
pub(crate) use suffix::{Suffix, foreign_format, raw_format_hint};
pub(crate) use task::Task;

use self::task::Direction;
use crate::files::console::Console;
use crate::files::failure::usage;
use crate::files::source::is_stdin;

/// Takes each input through `task`. One that fails is reported, and does not stop the others.
pub(crate) fn run(
    batch: &Batch,
    task: &dyn Task,
    inputs: &[Input],
    console: &Console,
) -> Result<Summary> {
    let sharing_one_output = match batch.destination {
        Destination::Stdout | Destination::File(_) => inputs.len(),
        Destination::Beside | Destination::Folder(_) => {
            inputs.iter().filter(|input| is_stdin(&input.path)).count()
        }
        Destination::Nowhere => 0,
    };
    if sharing_one_output > 1 && !task.outputs_can_be_joined() {
        return Err(usage(
            "streams in this format cannot be joined, so several inputs cannot go to one output; \
             join the inputs first, as with cat",
        ));
    }
    let uses_stdout = sharing_one_output > 0 && !matches!(batch.destination, Destination::File(_));
    // Compressed data that goes into a pipe seldom comes out on the terminal.
    if uses_stdout && (task.direction() == Direction::Decompress || io::stdout().is_terminal()) {
        console.yield_terminal();
    }
    console.expect(inputs.iter().map(Input::expected_bytes).sum());

    match &batch.destination {
        Destination::Stdout => joined::to_stdout(batch, task, inputs, console),
        Destination::File(path) if inputs.len() > 1 => {
            joined::to_file(batch, task, inputs, path, console)
        }
        _ => Ok(schedule::run(batch, task, inputs, console)),
    }
}
