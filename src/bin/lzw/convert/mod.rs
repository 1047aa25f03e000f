//! From a list of inputs to their outputs, for compression and decompression alike.
//!
//! A [`Task`] turns the bytes of one input into output. [`run()`] does all around that, as the
//! [`Settings`] say: it finds each input its output, shares out the threads, and removes inputs once
//! that is safe.

mod clashes;
mod commits;
mod compress;
mod decompress;
mod gzip;
mod inputs;
mod joined;
mod placement;
mod portion;
mod run;
mod schedule;
mod separate;
mod settings;
mod suffix;
mod task;

use std::io::{self, IsTerminal};

use anyhow::Result;

pub(crate) use compress::{Codec, Compress};
pub(crate) use decompress::{Decompress, Widths};
pub(crate) use inputs::{Input, Kind, files_under, with_files_under};
pub(crate) use placement::without_done;
pub(crate) use portion::Portion;
pub(crate) use settings::{Conventions, Destination, Settings};
pub(crate) use suffix::{
    Suffix, has_magic, is_named_as_compressed, promised_format, raw_format_hint,
};
pub(crate) use task::Task;

use self::run::Run;
use self::task::Direction;
use crate::files::console::Console;
use crate::files::failure::usage;
use crate::files::source::is_stdin;

/// Takes each input through `task`. One that fails is reported, and does not stop the others.
/// Returns whether any was left alone because it would grow.
pub(crate) fn run(
    settings: &Settings,
    task: &dyn Task,
    inputs: Vec<Input>,
    console: &Console,
) -> Result<bool> {
    let run = Run::new(settings, task, console);
    // Before any output is written, which would then pass for an old one.
    let inputs = &without_done(settings, task, inputs)[..];

    let sharing_one_output = match settings.destination {
        Destination::Stdout | Destination::File(_) => inputs.len(),
        Destination::Beside | Destination::Directory(_) => {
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
    let uses_stdout =
        sharing_one_output > 0 && !matches!(settings.destination, Destination::File(_));
    // Compressed data that goes into a pipe seldom comes out on the terminal.
    if uses_stdout && (task.direction() == Direction::Decompress || io::stdout().is_terminal()) {
        console.yield_terminal();
    }
    console
        .bar
        .expect(inputs.iter().map(Input::expected_bytes).sum());

    match &settings.destination {
        Destination::Stdout => joined::to_stdout(&run, inputs)?,
        Destination::File(path) if inputs.len() > 1 => joined::to_file(&run, inputs, path)?,
        _ => schedule::convert_all(&run, inputs),
    }
    Ok(run.any_grew.into_inner())
}
