//! Inputs that follow one another in one output.

use std::path::Path;

use anyhow::{Context, Result, bail};

use super::inputs::{Input, access_for};
use super::run::{Run, refuse_own_input};
use crate::files::failure::usage;
use crate::files::output::Output;
use crate::files::source::{Source, source_info, source_name};

/// What is written cannot be taken back, so even after half an input the next one follows.
pub(super) fn to_stdout(run: &Run, inputs: &[Input]) -> Result<()> {
    let mut output = Output::stdout()?;
    // The inputs before it would spoil it.
    let is_output =
        |input: &&Input| source_info(&input.path).is_ok_and(|file| output.is_same_file(&file));
    if let Some(input) = inputs.iter().find(is_output) {
        bail!(
            "{} is both the input and the output",
            source_name(&input.path)
        );
    }
    for Input { path, .. } in inputs {
        if let Err(error) = append(run, path, &mut output) {
            run.console.fail(&source_name(path), error);
        }
    }
    output.commit()
}

/// An input that fails leaves no file, which would pass for all of them.
pub(super) fn to_file(run: &Run, inputs: &[Input], target: &Path) -> Result<()> {
    if run.settings.remove {
        return Err(usage(
            "--rm cannot go with several inputs in one output, which loses their names",
        ));
    }
    for input in inputs {
        refuse_own_input(&input.path, target)?;
    }
    let if_exists = run.console.if_exists(target, run.settings.force);
    let mut output = Output::create(target, if_exists, access_for(inputs))?;

    for Input { path, .. } in inputs {
        append(run, path, &mut output).with_context(|| source_name(path))?;
    }
    output.commit()
}

fn append(run: &Run, input: &Path, output: &mut Output) -> Result<()> {
    let mut source = Source::open(input, run.console)?;
    let outcome = run.transfer(&mut source, output, 1)?;
    // A shared output never lets an input go, so this only tells the user of `--rm` why.
    run.removes(&source, output, outcome);
    Ok(())
}
