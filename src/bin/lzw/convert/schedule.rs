//! The order in which inputs get their own outputs, and which of them are worked on at once.
//!
//! 1. Small files, side by side with a thread each.
//! 2. The others, one by one, each with all the threads.
//! 3. Those whose names get in each other's way, in the user's order. Each is finished before the next.

use std::io;

use anyhow::Result;
use lzw::Error;

use super::clashes::{ClaimedNames, Turn};
use super::commits::Commits;
use super::inputs::{Input, Kind};
use super::run::Run;
use super::{placement, separate};
use crate::files::failure::io_kind;
use crate::files::pool::side_by_side;
use crate::files::source::source_name;
use crate::system;

/// Files up to this size are too small to keep several threads busy, so they get one each.
const SMALL_FILE: u64 = 4 << 20;

pub(super) fn convert_all(run: &Run, inputs: &[Input]) {
    // An input that has no target is told why when its turn comes.
    let target_of = |input| placement::target(run.settings, run.task, input).ok()?;
    let targets: Vec<_> = inputs.iter().map(target_of).collect();
    let mut names = ClaimedNames::default();
    let turns = names.turns(inputs, &targets);
    let mut free = Vec::new();
    let mut in_order = Vec::new();
    for ((input, target), turn) in inputs.iter().zip(&targets).zip(turns) {
        match (turn, target) {
            (Turn::Never(reason), _) => run.console.fail(&source_name(&input.path), reason),
            (Turn::InOrder, Some(target)) => in_order.push((input, target)),
            _ => free.push(input),
        }
    }

    let commits = Commits::new(run);
    for input in small_ones_together(free, &commits) {
        report(run, input, convert_making_room(input, 1, &commits));
    }
    commits.flush();

    for (input, target) in in_order {
        let result = names
            .claim(target, input)
            .and_then(|()| separate::convert(input, 1, &commits));
        report(run, input, result);
        commits.flush();
    }
}

/// A failure does not stop the other inputs.
fn report(run: &Run, input: &Input, result: Result<()>) {
    if let Err(error) = result {
        run.console.fail(&source_name(&input.path), error);
    }
}

/// Converts the inputs that can share the threads, and returns those that are left.
fn small_ones_together<'a>(inputs: Vec<&'a Input>, commits: &Commits<'a>) -> Vec<&'a Input> {
    if inputs.len() < 2 {
        return inputs;
    }
    let run = commits.run;
    let threads = system::files_at_once(lzw::thread_count(run.settings.threads));
    let threads = run.task.most_jobs().min(threads as u64) as usize;
    let (small, others): (Vec<&Input>, Vec<&Input>) = inputs
        .into_iter()
        .partition(|input| threads > 1 && can_share(run, input));

    let jobs = threads.min(small.len());
    let mut left = side_by_side(small.into_iter(), jobs, |input| {
        let result = convert_making_room(input, jobs, commits);
        // Only its header tells that a file needs more than its share of the memory.
        if jobs > 1 && result.as_ref().is_err_and(lacks_memory) {
            return Some(input);
        }
        report(run, input, result);
        None
    });
    left.extend(others);
    left
}

fn can_share(run: &Run, input: &Input) -> bool {
    let Kind::File { size, links } = input.kind else {
        return false;
    };
    // It must not be opened just as another thread removes one of its links, which would pass for a change.
    let may_lose_a_link = run.settings.remove && links > 1;
    size <= SMALL_FILE && !may_lose_a_link && !placement::leads_to_question(run, input)
}

/// A disk may be full only because inputs and old outputs are still waiting to be removed.
fn convert_making_room<'a>(input: &'a Input, jobs: usize, commits: &Commits<'a>) -> Result<()> {
    let can_be_read_again = matches!(input.kind, Kind::File { .. });
    loop {
        let settled_before = commits.settled();
        let result = separate::convert(input, jobs, commits);
        if !(can_be_read_again && result.as_ref().is_err_and(lacks_room)) {
            return result;
        }
        commits.flush();
        if commits.settled() == settled_before {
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
