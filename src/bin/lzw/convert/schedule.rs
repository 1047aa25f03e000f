//! The order in which inputs get their own outputs, and which of them are worked on at once.
//!
//! 1. Small files, side by side with a thread each.
//! 2. The others, one by one, each with all the threads.
//! 3. Those whose names get in each other's way, in the user's order. Each is finished before the next.

use std::io;

use anyhow::Result;
use lzw::Error;

use super::batch::{Batch, Summary};
use super::inputs::{Input, Kind};
use super::separate::{Converter, Turn};
use super::task::Task;
use crate::files::commit::Syncing;
use crate::files::console::Console;
use crate::files::pool::side_by_side;
use crate::system;

/// Files up to this size are too small to keep several threads busy, so they get one each.
const SMALL_FILE: u64 = 4 << 20;

pub(super) fn run(batch: &Batch, task: &dyn Task, inputs: &[Input], console: &Console) -> Summary {
    let mut converter = Converter::new(batch, task, console);
    let mut free = Vec::new();
    let mut in_order = Vec::new();
    for (input, takes_turn) in inputs.iter().zip(converter.taking_turns(inputs)) {
        if takes_turn { &mut in_order } else { &mut free }.push(input);
    }

    let alone = Turn {
        sharers: 1,
        syncing: Syncing::for_files(free.len()),
    };
    for input in small_ones_together(&converter, free, alone.syncing) {
        converter.report(input, convert_making_room(&converter, input, alone));
    }
    converter.commits.flush();

    let finished_at_once = Turn {
        sharers: 1,
        syncing: Syncing::EachFile,
    };
    for input in in_order {
        let claimed = converter.claim_name(input);
        let result = claimed.and_then(|()| converter.convert(input, finished_at_once));
        converter.report(input, result);
    }
    converter.summary()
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
    let threads = system::files_at_once(lzw::thread_count(converter.batch.threads));
    let threads = converter.task.room_for_sharers().min(threads as u64) as usize;
    let (small, others): (Vec<&Input>, Vec<&Input>) = inputs
        .into_iter()
        .partition(|input| threads > 1 && can_share(converter, input));

    let sharers = threads.min(small.len());
    let mut left = side_by_side(small.into_iter(), sharers, |input| {
        let result = convert_making_room(converter, input, Turn { sharers, syncing });
        // Only its header tells that a file needs more than its share of the memory.
        if sharers > 1 && result.as_ref().is_err_and(lacks_memory) {
            return Some(input);
        }
        converter.report(input, result);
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
    let may_lose_a_link = converter.batch.remove && links > 1;
    size <= SMALL_FILE && !may_lose_a_link && !converter.leads_to_question(input)
}

/// A disk may be full only because inputs and old outputs are still waiting to be removed.
fn convert_making_room<'a>(converter: &Converter<'a>, input: &'a Input, turn: Turn) -> Result<()> {
    let can_be_read_again = matches!(input.kind, Kind::File { .. });
    loop {
        let settled_before = converter.commits.settled();
        let result = converter.convert(input, turn);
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
    let cause = match error.downcast_ref() {
        Some(Error::Io(cause)) => Some(cause),
        _ => error.downcast_ref::<io::Error>(),
    };
    matches!(
        cause.map(io::Error::kind),
        Some(io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded)
    )
}
