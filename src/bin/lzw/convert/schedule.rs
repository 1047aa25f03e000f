//! The order in which inputs get their own outputs, and which of them are worked on at once.
//!
//! 1. Small files, side by side with a thread each.
//! 2. The others, one by one, each with all the threads.
//! 3. Those whose names get in each other's way, in the user's order. Each is finished before the next.

use std::io;

use anyhow::Result;
use lzw::Error;

use super::inputs::{Input, Kind};
use super::run::{Run, Summary};
use super::separate::Converter;
use crate::files::commit::Syncing;
use crate::files::failure::io_kind;
use crate::files::pool::side_by_side;
use crate::files::source::source_name;
use crate::system;

/// Files up to this size are too small to keep several threads busy, so they get one each.
const SMALL_FILE: u64 = 4 << 20;

pub(super) fn convert_all(run: Run, inputs: &[Input]) -> Summary {
    let mut converter = Converter::new(run);
    let target_of = |input: &Input| converter.placement.target(input).ok()?;
    let taking_turns = converter.claims.taking_turns(inputs, target_of);
    let mut free = Vec::new();
    let mut in_order = Vec::new();
    for (input, takes_turn) in inputs.iter().zip(taking_turns) {
        if takes_turn { &mut in_order } else { &mut free }.push(input);
    }

    let syncing = Syncing::for_files(free.len());
    for input in small_ones_together(&converter, free, syncing) {
        report(
            run,
            input,
            convert_making_room(&converter, input, 1, syncing),
        );
    }
    converter.commits.flush();

    for input in in_order {
        report(run, input, convert_in_turn(&mut converter, input));
    }
    Summary {
        any_grew: converter.any_grew.into_inner(),
    }
}

/// A failure does not stop the other inputs.
fn report(run: Run, input: &Input, result: Result<()>) {
    if let Err(error) = result {
        run.console.fail(&source_name(&input.path), error);
    }
}

/// Fails if the output of `input` would replace that of an earlier one, and that is not allowed.
fn convert_in_turn<'a>(converter: &mut Converter<'a>, input: &'a Input) -> Result<()> {
    if converter.run.settings.refuses_clashes()
        && let Ok(Some(target)) = converter.placement.target(input)
    {
        converter.claims.claim_name(target, input)?;
    }
    converter.convert(input, 1, Syncing::EachFile)
}

/// Converts the inputs that can share the threads, and returns those that are left.
fn small_ones_together<'a>(
    converter: &Converter<'a>,
    inputs: Vec<&'a Input>,
    syncing: Syncing,
) -> Vec<&'a Input> {
    if inputs.len() < 2 {
        return inputs;
    }
    let threads = system::files_at_once(lzw::thread_count(converter.run.settings.threads));
    let threads = converter.run.task.most_jobs().min(threads as u64) as usize;
    let (small, others): (Vec<&Input>, Vec<&Input>) = inputs
        .into_iter()
        .partition(|input| threads > 1 && can_share(converter, input));

    let jobs = threads.min(small.len());
    let mut left = side_by_side(small.into_iter(), jobs, |input| {
        let result = convert_making_room(converter, input, jobs, syncing);
        // Only its header tells that a file needs more than its share of the memory.
        if jobs > 1 && result.as_ref().is_err_and(lacks_memory) {
            return Some(input);
        }
        report(converter.run, input, result);
        None
    });
    left.extend(others);
    left
}

fn can_share(converter: &Converter, input: &Input) -> bool {
    let Kind::File { size, links } = input.kind else {
        return false;
    };
    // It must not be opened just as another thread removes one of its links, which would pass for a change.
    let may_lose_a_link = converter.run.settings.remove && links > 1;
    size <= SMALL_FILE && !may_lose_a_link && !converter.placement.leads_to_question(input)
}

/// A disk may be full only because inputs and old outputs are still waiting to be removed.
fn convert_making_room<'a>(
    converter: &Converter<'a>,
    input: &'a Input,
    jobs: usize,
    syncing: Syncing,
) -> Result<()> {
    let can_be_read_again = matches!(input.kind, Kind::File { .. });
    loop {
        let settled_before = converter.commits.settled();
        let result = converter.convert(input, jobs, syncing);
        if !(can_be_read_again && result.as_ref().is_err_and(lacks_room)) {
            return result;
        }
        converter.commits.flush();
        if converter.commits.settled() == settled_before {
            return result;
        }
    }
}

fn lacks_memory(error: &anyhow::Error) -> bool {
    matches!(
        error.downcast_ref(),
        Some(Error::MemoryLimit { .. } | Error::OutOfMemory)
    )
}

fn lacks_room(error: &anyhow::Error) -> bool {
    matches!(
        io_kind(error),
        Some(io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded)
    )
}
