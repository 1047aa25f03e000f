//! Searches for good places to clear the table, for formats whose coding is fixed.
//!
//! Several encoders race over the input. At each step a new one starts with an empty table from
//! the cheapest so far, and the least promising drops out. The winner's starts are the plan.

use super::encoder::{CodeSink, Encoder, Parsing};
use crate::codec::policy::Policy;
use crate::codec::space::CodeSpace;
use crate::error::Result;

/// How many encoders race at once.
pub(crate) const RUNNERS: usize = 10;

/// A sink that only counts the bits of plain codes.
struct BitCount {
    space: CodeSpace,
    bits: u64,
}

impl CodeSink for BitCount {
    fn put(&mut self, codes: &[u32], index: u64) -> Result<()> {
        self.bits += codes.len() as u64 * u64::from(self.space.width(index));
        Ok(())
    }
}

struct Runner {
    encoder: Encoder,
    count: BitCount,
    /// The step at which it started.
    start: usize,
    /// Its bits in recent steps, each step weighing half as much as the next.
    recent_bits: u64,
}

/// The offsets in `input`, in order, before which to clear. Between them the table follows
/// `policy`. No CLEAR is planned at an index below `earliest_clear`.
pub(crate) fn plan_clears(
    input: &[u8],
    space: CodeSpace,
    policy: Policy,
    earliest_clear: u64,
) -> Result<Vec<usize>> {
    let step_len = space.capacity as usize / 2;
    let mut runners: Vec<Runner> = Vec::new();
    // For each step, the start of the runner that was cheapest when it began.
    let mut came_from = Vec::new();
    for (step, bytes) in input.chunks(step_len).enumerate() {
        let leader = runners
            .iter()
            .filter(|runner| runner.encoder.index() >= earliest_clear)
            .min_by_key(|runner| runner.count.bits);
        came_from.push(leader.map_or(0, |leader| leader.start));
        // A CLEAR costs a code, and in `.Z` some padding too.
        let clear_bits = 4 * u64::from(space.max_width);
        if leader.is_some() || step == 0 {
            let bits = leader.map_or(0, |leader| leader.count.bits + clear_bits);
            let recent_bits = leader.map_or(0, |leader| leader.recent_bits);
            let mut encoder = match runners.len() {
                RUNNERS => runners.remove(least_promising(&runners)).encoder,
                _ => Encoder::default(),
            };
            encoder.start(space, input.len())?;
            runners.push(Runner {
                encoder,
                count: BitCount { space, bits },
                start: step,
                recent_bits,
            });
        }
        for runner in &mut runners {
            let before = runner.count.bits;
            runner
                .encoder
                .encode(bytes, policy, Parsing::Greedy, &mut runner.count)?;
            runner.recent_bits = runner.recent_bits / 2 + (runner.count.bits - before);
        }
    }
    let winner = runners
        .iter()
        .min_by_key(|runner| runner.count.bits)
        .map(|runner| runner.start);
    let starts =
        std::iter::successors(winner, |&step| Some(came_from[step])).take_while(|&step| step > 0);
    let mut clears: Vec<usize> = starts.map(|step| step * step_len).collect();
    clears.reverse();
    Ok(clears)
}

/// The runner that would be last a few steps from now. The leader and the newest, whose tables
/// have had no time to pay, are safe.
fn least_promising(runners: &[Runner]) -> usize {
    let lead = runners
        .iter()
        .map(|runner| runner.count.bits)
        .min()
        .unwrap_or(0);
    let candidates = runners[..RUNNERS - 2].iter().enumerate();
    let worst = candidates.max_by_key(|(_, runner)| {
        (
            runner.count.bits > lead,
            runner.count.bits + 2 * runner.recent_bits,
        )
    });
    worst.map_or(0, |(place, _)| place)
}
