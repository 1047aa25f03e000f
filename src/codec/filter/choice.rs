//! Chooses a filter for each stretch of a block.
//!
//! A wrong filter costs far more than a right one gains. So planes are *sure* only where their
//! estimate beats a trial of the coder on the same sample, less all that far matches might save.
//! Where they beat only the trial they are *doubtful*, and the caller settles that by coding both.

use std::ops::Range;

use super::branches::{Judge, Machine};
use super::matches::{Tally, tally_matches};
use super::planes::{Planes, Word};
use super::records::{Cost, Guess, STORED, Sample};
use super::survey::{Kind, Region};
use super::{Stretch, Transform};
use crate::codec::long::{Repeat, uncovered};
use crate::error::Result;
use crate::memory::Buffer;
use crate::options::Filter;

/// A filter is chosen for about this many bytes at a time.
const PIECE: usize = 256 << 10;
/// A search is made for at least one piece in this many.
const SEARCH_EVERY: usize = 4;
/// Doubtful planes are offered only if they may save one byte in this many of the block.
const TRIAL_PAYS_FROM: usize = 64;
/// In a larger block, fewer bytes of records do not pay for the search.
const LEAST_RECORDS: usize = 48 << 10;

/// How the choice suits a level and a coding.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// How many windows make a piece's sample.
    pub windows: usize,
    /// Planes are sure if they cost under this percentage of the estimate without them. The less the
    /// coder is like that of the trial, the lower it must be.
    pub sure_percent: Cost,
    /// How many bytes neighbours with the same planes may have together.
    pub longest: usize,
    /// How many other ways to filter a stretch are offered.
    pub rivals: usize,
}

/// A stretch that a filter may suit.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    pub stretch: Stretch,
    pub is_sure: bool,
    /// The next best planes for the same records.
    pub rivals: Vec<Planes>,
}

impl Choice {
    fn sure(range: Range<usize>, transform: Transform) -> Self {
        Self {
            stretch: Stretch { range, transform },
            is_sure: true,
            rivals: Vec::new(),
        }
    }
}

/// A block, and what is known of it.
pub(crate) struct Subject<'a> {
    pub block: &'a [u8],
    pub regions: &'a [Region],
    pub repeats: &'a [Repeat],
    pub effort: Effort,
}

/// Says how many bytes a quick coder makes of a sample.
pub(crate) type Trial<'a> = &'a mut dyn FnMut(&[u8]) -> Result<usize>;

/// The memory for choosing, kept between blocks.
#[derive(Default)]
pub(crate) struct Chooser {
    judge: Judge,
    matches: Buffer<u32>,
}

impl Chooser {
    /// The stretches that get a `filter`, in order.
    pub fn choose(
        &mut self,
        subject: &Subject,
        filter: Filter,
        trial: Trial,
    ) -> Result<Vec<Choice>> {
        let whole = 0..subject.block.len();
        let branches = |machine| vec![Choice::sure(whole.clone(), Transform::Branches(machine))];
        Ok(match filter {
            Filter::Auto => {
                let mut choices = subject.noise();
                choices.extend(self.choose_branches(subject)?);
                choices.extend(self.choose_planes(subject, trial)?);
                choices.sort_by_key(|choice| choice.stretch.range.start);
                choices
            }
            Filter::None => subject.noise(),
            Filter::Planes(record) => Planes::new(record.into(), Word::BYTE, &[])
                .map(|planes| subject.cut(whole, planes).collect())
                .unwrap_or_default(),
            Filter::Delta(record) => subject.deltas(record.into()),
            Filter::X86 => branches(Machine::X86),
            Filter::Arm64 => branches(Machine::Arm64),
        })
    }

    fn choose_branches(&mut self, subject: &Subject) -> Result<Vec<Choice>> {
        let code = || {
            subject
                .regions
                .iter()
                .filter_map(|region| match region.kind {
                    Kind::Code(machine, offset) => {
                        Some((machine, region.range.start + offset..region.range.end))
                    }
                    _ => None,
                })
        };
        let len: usize = code().map(|(_, range)| range.len()).sum();
        let mut choices = Vec::new();
        if len == 0 {
            return Ok(choices);
        }

        self.judge.start(len)?;
        let mut total = 0;
        for (machine, range) in code() {
            let transform = Transform::Branches(machine);
            let gain: i64 = uncovered(subject.repeats, range.clone())
                .map(|piece| {
                    let start = (piece.start - range.start).next_multiple_of(transform.unit());
                    let piece = piece.end.min(range.start + start)..piece.end;
                    self.judge.gain(machine, subject.block, piece)
                })
                .sum();
            total += gain;
            if gain > range.len() as i64 / 1024 {
                choices.push(Choice::sure(range, transform));
            }
        }
        // A near copy loses its matches even if only its source is filtered.
        if total <= 0 {
            choices.clear();
        }
        Ok(choices)
    }

    fn choose_planes(&mut self, subject: &Subject, trial: Trial) -> Result<Vec<Choice>> {
        let regions: Vec<Range<usize>> = subject
            .regions
            .iter()
            .filter(|region| matches!(region.kind, Kind::Records(_)))
            .map(|region| region.range.clone())
            .collect();
        let mut candidates = Vec::new();
        for region in &regions {
            subject.add_candidates(region, trial, &mut candidates)?;
        }
        if candidates.is_empty() {
            return Ok(Vec::new());
        }
        let mut tallies: Vec<Tally> = candidates
            .iter()
            .map(|candidate| Tally::new(candidate.choice.stretch.range.clone(), candidate.plain))
            .collect();
        tally_matches(subject.block, &regions, &mut tallies, &mut self.matches)?;

        let mut choices = Vec::new();
        let mut hoped_for = 0;
        for (
            Candidate {
                mut choice,
                cost,
                plain,
            },
            tally,
        ) in candidates.into_iter().zip(tallies)
        {
            choice.is_sure = 100 * cost < subject.effort.sure_percent * tally.cost();
            // The truth lies between the trial and the tally.
            let likely_gain = plain.midpoint(tally.cost()).saturating_sub(cost);
            if !choice.is_sure {
                hoped_for +=
                    choice.stretch.range.len() as u64 * u64::from(likely_gain) / u64::from(STORED);
            }
            if likely_gain > 0 {
                subject.append(&mut choices, choice);
            }
        }
        if hoped_for < (subject.block.len() / TRIAL_PAYS_FROM) as u64 {
            choices.retain(|choice| choice.is_sure);
        }
        Ok(choices)
    }
}

/// Planes for a piece, with what its bytes cost with them and without.
struct Candidate {
    choice: Choice,
    cost: Cost,
    plain: Cost,
}

/// Cuts `range` into pieces of about the same size.
fn piece_ends(range: &Range<usize>) -> impl Iterator<Item = usize> {
    let count = (range.len() / PIECE).max(1);
    (0..count)
        .rev()
        .map(move |later| range.end - later * (range.len() / count))
}

impl Subject<'_> {
    /// How many bytes of `range` are no repeat.
    fn own_len(&self, range: Range<usize>) -> usize {
        uncovered(self.repeats, range)
            .map(|piece| piece.len())
            .sum()
    }

    /// Adds the pieces of a `region` of records whose planes beat a trial of the coder.
    fn add_candidates(
        &self,
        region: &Range<usize>,
        trial: Trial,
        candidates: &mut Vec<Candidate>,
    ) -> Result<()> {
        let least_len = LEAST_RECORDS.min(self.block.len() / 2);
        let mut start = region.start;
        for (number, end) in piece_ends(region).enumerate() {
            let piece = std::mem::replace(&mut start, end)..end;
            if self.own_len(piece.clone()) < least_len {
                continue;
            }
            let mut sample = Sample::new(&self.block[piece.clone()], self.effort.windows);
            let bytes = sample.windows().collect::<Vec<_>>().concat();
            let plain = (trial(&bytes)? as u64 * u64::from(STORED) / bytes.len() as u64) as Cost;
            let plain = plain.min(STORED);

            // The search is left out for a while as long as the last planes do as well as they did.
            let before = candidates
                .last()
                .filter(|last| last.choice.stretch.range.end == piece.start);
            let goes_on = before.is_some_and(|before| {
                let cost = sample.try_again(before.choice.stretch.transform);
                number % SEARCH_EVERY != 0
                    && self.effort.rivals == 0
                    && cost.is_some_and(|cost| cost.abs_diff(before.cost) < before.cost / 8)
            });
            if !goes_on {
                sample.try_bytes();
                // Wider words and more differences seldom gain over a third.
                if sample.best().is_none_or(|best| 2 * best.cost >= 3 * plain) {
                    continue;
                }
                sample.refine();
            }
            let (choice, cost) = self.settle(&mut sample, piece);
            if 100 * cost < 97 * plain {
                start = choice.stretch.range.end;
                candidates.push(Candidate {
                    choice,
                    cost,
                    plain,
                });
            }
        }
        Ok(())
    }

    fn noise(&self) -> Vec<Choice> {
        let noise = self
            .regions
            .iter()
            .filter(|region| region.kind == Kind::Noise);
        noise
            .flat_map(|region| self.cut(region.range.clone(), Planes::NOISE))
            .collect()
    }

    /// The whole records of `range`, in stretches that are not too long.
    fn cut(&self, range: Range<usize>, planes: Planes) -> impl Iterator<Item = Choice> + use<> {
        let step = self.effort.longest - self.effort.longest % planes.record();
        let end = range.end - range.len() % planes.record();
        let stretch = move |start: usize| {
            Choice::sure(start..end.min(start + step), Transform::Planes(planes))
        };
        (range.start..end).step_by(step).map(stretch)
    }

    /// Differences for all of the block, in whichever form suits records of this size.
    fn deltas(&self, record: usize) -> Vec<Choice> {
        let mut choices: Vec<Choice> = Vec::new();
        for end in piece_ends(&(0..self.block.len())) {
            let piece = choices.last().map_or(0, |last| last.stretch.range.end)..end;
            let mut sample = Sample::new(&self.block[piece.clone()], self.effort.windows);
            sample.try_form(record, Word::BYTE, &[record], 0);
            if let Some(before) = choices.last() {
                sample.try_again(before.stretch.transform);
            }
            sample.refine();
            if !sample.guesses.is_empty() {
                let (choice, _) = self.settle(&mut sample, piece);
                self.append(&mut choices, choice);
            }
        }
        choices
    }

    /// The best of the sample's guesses for `piece`, of which there must be one, and its cost.
    fn settle(&self, sample: &mut Sample, piece: Range<usize>) -> (Choice, Cost) {
        sample.guesses.sort_by_key(Guess::rank);

        let best = sample.guesses[0];
        let start = piece.start + best.offset;
        let range = start..piece.end - (piece.end - start) % best.planes.record();
        // Whole bytes have no alignment.
        let rivals = sample.guesses[1..].iter().filter(|guess| {
            guess.planes.record() == best.planes.record()
                && (guess.offset == best.offset || guess.planes.word().len == 1)
        });
        let choice = Choice {
            rivals: rivals
                .take(self.effort.rivals)
                .map(|guess| guess.planes)
                .collect(),
            ..Choice::sure(range, Transform::Planes(best.planes))
        };
        (choice, best.cost)
    }

    /// Adds `new` to the last of the `choices` if it only goes on with that, and else after it.
    fn append(&self, choices: &mut Vec<Choice>, new: Choice) {
        match choices.last_mut() {
            Some(last)
                if last.stretch.range.end == new.stretch.range.start
                    && (last.stretch.transform, last.is_sure)
                        == (new.stretch.transform, new.is_sure)
                    && new.stretch.range.end - last.stretch.range.start <= self.effort.longest =>
            {
                last.stretch.range.end = new.stretch.range.end;
            }
            _ => choices.push(new),
        }
    }
}
