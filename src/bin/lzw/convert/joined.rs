//! Inputs that follow one another in one output.

use std::path::Path;

use anyhow::Result;

use super::batch::{Batch, Summary, refuse_own_input};
use super::inputs::{Input, access_for};
use super::task::{Outcome, Task};
use crate::files::console::Console;
use crate::files::failure::usage;
use crate::files::output::Output;
use crate::files::source::{Source, is_stdin, source_name};

/// What is written cannot be taken back, so even after half an input the next one follows.
pub(super) fn to_stdout(
    batch: &Batch,
    task: &dyn Task,
    inputs: &[Input],
    console: &Console,
) -> Result<Summary> {
    let mut output = Output::stdout()?;
    let mut summary = Summary::default();
    for input in inputs {
        match append(batch, task, input, &mut output, console) {
            // As in ncompress, a file that stays as it is cannot be said to grow.
            Ok(outcome) => summary.any_grew |= outcome == Outcome::Grew && is_stdin(&input.path),
            Err(error) => console.error(error),
        }
    }
    output.commit()?;
    Ok(summary)
}

/// An input that fails before it gives anything is left out. One that fails later fails the file.
pub(super) fn to_file(
    batch: &Batch,
    task: &dyn Task,
    inputs: &[Input],
    target: &Path,
    console: &Console,
) -> Result<Summary> {
    if batch.remove {
        return Err(usage(
            "--rm cannot go with several inputs in one output, which loses their names",
        ));
    }
    for input in inputs {
        refuse_own_input(&input.path, target)?;
    }
    let if_exists = console.if_exists(target, batch.force);
    let mut output = Output::create(target, if_exists, access_for(inputs))?;

    let mut any_done = false;
    for input in inputs {
        let written_before = output.written;
        match append(batch, task, input, &mut output, console) {
            Ok(_) => any_done = true,
            Err(error) if output.written == written_before => console.error(error),
            Err(error) => return Err(error),
        }
    }
    if any_done {
        output.commit()?;
    }
    Ok(Summary::default())
}

fn append(
    batch: &Batch,
    task: &dyn Task,
    input: &Input,
    output: &mut Output,
    console: &Console,
) -> Result<Outcome> {
    let named = |error: anyhow::Error| error.context(source_name(&input.path));
    let mut source = Source::open(&input.path, console).map_err(named)?;
    let outcome = batch
        .transfer(task, &mut source, output, 1, console)
        .map_err(named)?;
    if batch.remove && !is_stdin(&input.path) {
        let message = "the input is kept, since its output is not a file of its own";
        console.warn(&source.name, message);
    }
    Ok(outcome)
}
