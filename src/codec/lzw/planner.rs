//! Searches for good places to clear the table, for formats whose coding is fixed.
//!
//! Several parses race over the input. At each step a new one starts with an empty table from
//! the cheapest so far, and the least promising drops out. The winner's starts are the plan.

use super::parse::{self, CodeSink, Parse, Rules};
use super::table::TableSize;
use crate::codec::space::CodeSpace;
use crate::error::Result;
use crate::memory::{Buffer, footprint};

/// How many parses race at once.
const RUNNERS: usize = 10;

/// A sink that only counts the bits of plain codes.
#[derive(Clone, Copy, Default)]
struct Score {
    space: CodeSpace,
    bits: u64,
    /// Its bits in recent steps, each step weighing half as much as the next.
    recent_bits: u64,
    /// The step at which it started.
    start: usize,
}

impl CodeSink for Score {
    fn put(&mut self, codes: &[u32], index: u64) -> Result<()> {
        let bits = codes.len() as u64 * u64::from(self.space.width(index));
        self.bits += bits;
        self.recent_bits += bits;
        Ok(())
    }
}

/// The most memory that [`plan_clears`] takes.
pub(crate) fn memory(space: &CodeSpace) -> u64 {
    let words = RUNNERS * parse::words(TableSize::in_lane(space));
    footprint(8 * words as u64, 1)
}

/// The offsets in `input`, in order, before which to clear. Between them the table follows the
/// `rules`. No CLEAR is planned at an index below `earliest_clear`.
pub(crate) fn plan_clears(input: &[u8], rules: Rules, earliest_clear: u64) -> Result<Vec<usize>> {
    let space = rules.space;
    let size = TableSize::in_lane(&space);
    let mut memory = Buffer::default();
    memory.grow(RUNNERS * parse::words(size), 0)?;
    let mut unused = memory.chunks_exact_mut(parse::words(size));

    let step_len = space.capacity as usize / 2;
    let mut runners: Vec<Parse<Score>> = Vec::new();
    // For each step, the start of the runner that was cheapest when it began.
    let mut came_from = Vec::new();
    for (step, bytes) in input.chunks(step_len).enumerate() {
        let may_clear = runners
            .iter()
            .filter(|runner| runner.index >= earliest_clear);
        let leader = may_clear
            .map(|runner| runner.sink)
            .min_by_key(|score| score.bits);
        came_from.push(leader.map_or(0, |leader| leader.start));
        if leader.is_some() || step == 0 {
            // A CLEAR costs a code, and in `.Z` some padding too.
            let clear_bits = 4 * u64::from(space.max_width);
            let score = Score {
                space,
                bits: leader.map_or(0, |leader| leader.bits + clear_bits),
                start: step,
                ..leader.unwrap_or_default()
            };
            let runner = if let Some(memory) = unused.next() {
                Parse::new(rules, size, memory, bytes, score)
            } else {
                let mut runner = runners.remove(least_promising(&runners));
                runner.restart();
                runner.sink = score;
                runner
            };
            runners.push(runner);
        }
        for runner in &mut runners {
            runner.input = bytes;
            runner.sink.recent_bits /= 2;
        }
        parse::finish_all(&mut runners)?;
    }
    let winner = runners.iter().min_by_key(|runner| runner.sink.bits);
    let last_start = winner.map(|runner| runner.sink.start);
    let starts = std::iter::successors(last_start, |&step| Some(came_from[step]))
        .take_while(|&step| step > 0);
    let mut clears: Vec<usize> = starts.map(|step| step * step_len).collect();
    clears.reverse();
    Ok(clears)
}

/// The runner that would be last a few steps from now. The leader and the newest, whose tables
/// have had no time to pay, are safe.
fn least_promising(runners: &[Parse<Score>]) -> usize {
    let scores = || runners.iter().map(|runner| runner.sink);
    let lead = scores().map(|score| score.bits).min().unwrap_or(0);
    let candidates = scores().take(RUNNERS - 2).enumerate();
    let worst =
        candidates.max_by_key(|(_, score)| (score.bits > lead, score.bits + 2 * score.recent_bits));
    worst.map_or(0, |(place, _)| place)
}
