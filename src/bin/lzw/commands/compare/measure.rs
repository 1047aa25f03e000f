//! Repeats round trips until their times can be believed.
//!
//! One run on a small file mostly measures cold caches and whatever else the machine was doing. So
//! the candidates take turns, and each turn starts with a run that does not count.

use std::time::Duration;

use anyhow::{Context, Result};

use super::candidate::Candidate;
use super::round_trip::{Run, Sample};
use crate::files::console::Console;

/// A run this long warms itself up.
const LONG_RUN: Duration = Duration::from_millis(50);
/// The turns that a candidate's time is spread over, so that a busy spell hits all alike.
const TURNS: u32 = 20;

/// How much to time each candidate on one file, at least.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub runs: usize,
    pub time: Duration,
}

/// Each candidate's typical run on `sample`. The progress bar moves by the sample's size for each candidate.
pub(super) fn measure(
    sample: &mut Sample,
    candidates: &[Candidate],
    effort: Effort,
    console: &Console,
) -> Result<Vec<Run>> {
    let mut all: Vec<Timings> = candidates.iter().map(|_| Timings::default()).collect();
    while all.iter().any(|timings| timings.share_of(effort) < 1.0) {
        for (candidate, timings) in candidates.iter().zip(&mut all) {
            let before = timings.share_of(effort);
            if before < 1.0 {
                timings
                    .take_turn(effort.time / TURNS, || {
                        sample.round_trip(candidate.options.as_ref())
                    })
                    .with_context(|| candidate.flags.clone())?;
                console.advance(((timings.share_of(effort) - before) * sample.size as f64) as u64);
            }
        }
    }
    Ok(all.iter().map(Timings::typical).collect())
}

#[derive(Default)]
struct Timings {
    runs: Vec<Run>,
    total: Duration,
}

impl Timings {
    /// How much of `effort` is done, from 0 to 1.
    fn share_of(&self, effort: Effort) -> f64 {
        let of_runs = self.runs.len() as f64 / effort.runs as f64;
        if self.total >= effort.time {
            return of_runs.min(1.0);
        }
        of_runs.min(self.total.div_duration_f64(effort.time))
    }

    fn take_turn(
        &mut self,
        length: Duration,
        mut round_trip: impl FnMut() -> Result<Run>,
    ) -> Result<()> {
        let end = self.total + length;
        let warm_up = round_trip()?;
        if warm_up.time() >= LONG_RUN {
            self.add(warm_up);
            return Ok(());
        }
        loop {
            self.add(round_trip()?);
            if self.total >= end {
                return Ok(());
            }
        }
    }

    fn add(&mut self, run: Run) {
        self.total += run.time();
        self.runs.push(run);
    }

    /// The median of long runs. Short ones are either disturbed or not, and their median would jump
    /// between the two speeds, so there it is the time that the fastest tenth reach.
    fn typical(&self) -> Run {
        let count = self.runs.len();
        let are_short = self.runs.iter().any(|run| run.time() < LONG_RUN);
        let typical = |time: fn(&Run) -> Duration| {
            let mut times: Vec<Duration> = self.runs.iter().map(time).collect();
            times.sort();
            if are_short {
                return times[count / 10];
            }
            (times[(count - 1) / 2] + times[count / 2]) / 2
        };
        Run {
            packed: self.runs[0].packed,
            compress: typical(|run| run.compress),
            decompress: typical(|run| run.decompress),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The timings after a turn of 10 ms, if the runs take these microseconds and then 1000 each.
    fn after_turn(first_runs: &[u64]) -> Timings {
        let mut times = first_runs.iter().copied().chain(std::iter::repeat(1000));
        let mut timings = Timings::default();
        let round_trip = || {
            Ok(Run {
                compress: Duration::from_micros(times.next().unwrap()),
                ..Run::default()
            })
        };
        timings
            .take_turn(Duration::from_millis(10), round_trip)
            .unwrap();
        timings
    }

    #[test]
    fn short_runs_are_repeated_and_neither_the_first_nor_disturbed_ones_count() {
        let timings = after_turn(&[9000, 2000, 2000, 2000, 2000]);
        assert_eq!(timings.runs.len(), 6);
        assert_eq!(timings.typical().compress, Duration::from_millis(1));
    }

    #[test]
    fn a_long_run_is_not_wasted() {
        assert_eq!(after_turn(&[80_000]).total, Duration::from_millis(80));
    }
}
