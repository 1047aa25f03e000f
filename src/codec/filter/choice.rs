//! Chooses a filter for each stretch of a block.
//!
//! Branch filters are judged by their operands. Planes take two steps. Histograms of a small sample
//! *propose* the best planes for each piece. But planes destroy matches, which histograms cannot see,
//! so each proposal is then *judged*: a larger sample is coded both with it and without.

use std::ops::Range;

use super::branches::{Judge, Machine};
use super::matches::{FarGain, find_far_gains};
use super::planes::{Planes, Word};
use super::records::{Cost, Guess, STORED, Sample};
use super::survey::{Kind, Region};
use super::{Stretch, Transform};
use crate::codec::long::{Repeat, uncovered};
use crate::codec::sample;
use crate::error::Result;
use crate::memory::Buffer;
use crate::options::Filter;

/// Planes are proposed for about this many bytes at a time.
const PIECE: usize = 256 << 10;
/// A search is made for at least one piece in this many.
const SEARCH_EVERY: usize = 4;
/// In a larger block, fewer bytes of records do not pay for the search.
const LEAST_RECORDS: usize = 48 << 10;
/// A proposal is judged on at least so many bytes, and so many records, since each plane has
/// tables to pay for.
const LEAST_JUDGED: usize = 16 << 10;
const JUDGED_RECORDS: usize = 512;

/// How hard the choice looks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Search {
    /// How many windows make a piece's sample.
    pub windows: usize,
    /// How many bytes neighbours with the same planes may have together.
    pub longest: usize,
    /// How many of the next best planes are judged too.
    pub rivals: usize,
}

/// A block, and what is known of it.
pub(crate) struct Subject<'a> {
    pub block: &'a [u8],
    pub regions: &'a [Region],
    pub repeats: &'a [Repeat],
    pub search: Search,
}

/// Which coder makes a trial.
#[derive(Clone, Copy)]
pub(crate) enum Coder {
    /// A fast level, which is good enough to rank planes.
    Quick,
    /// The one that the block is for.
    Own,
}

/// Codes samples, and throws the result away.
pub(crate) trait Trial {
    /// How many bytes the `coder` makes of `sample`, which may be so many `planes`.
    fn coded_len(&mut self, sample: &[u8], planes: Option<usize>, coder: Coder) -> Result<usize>;
}

/// Planes that may suit some whole records.
struct Proposal {
    range: Range<usize>,
    planes: Planes,
    /// The next best planes for the same records.
    rivals: Vec<Planes>,
    /// What histograms say that a byte costs with the planes.
    cost: Cost,
}

impl Proposal {
    fn stretch(&self) -> Stretch {
        Stretch {
            range: self.range.clone(),
            transform: Transform::Planes(self.planes),
        }
    }
}

/// The memory for choosing, kept between blocks.
#[derive(Default)]
pub(crate) struct Chooser {
    judge: Judge,
    anchors: Buffer<u32>,
}

impl Chooser {
    /// The stretches that get a `filter`, in order.
    pub fn choose(
        &mut self,
        subject: &Subject,
        filter: Filter,
        trial: &mut dyn Trial,
    ) -> Result<Vec<Stretch>> {
        let whole = 0..subject.block.len();
        let branches = |machine| {
            let transform = Transform::Branches(machine);
            vec![Stretch {
                range: whole.clone(),
                transform,
            }]
        };
        Ok(match filter {
            Filter::Auto => {
                let mut stretches = subject.noise();
                stretches.extend(self.choose_branches(subject)?);
                stretches.extend(self.choose_planes(subject, trial)?);
                stretches.sort_by_key(|stretch| stretch.range.start);
                stretches
            }
            Filter::None => subject.noise(),
            Filter::Planes(record) => Planes::new(record.into(), Word::BYTE, &[])
                .map(|planes| subject.cut(whole, planes).collect())
                .unwrap_or_default(),
            Filter::Delta(record) => subject.deltas(record.into(), trial)?,
            Filter::X86 => branches(Machine::X86),
            Filter::Arm64 => branches(Machine::Arm64),
        })
    }

    fn choose_branches(&mut self, subject: &Subject) -> Result<Vec<Stretch>> {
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
                choices.push(Stretch { range, transform });
            }
        }
        // A near copy loses its matches even if only its source is filtered.
        if total <= 0 {
            choices.clear();
        }
        Ok(choices)
    }

    fn choose_planes(&mut self, subject: &Subject, trial: &mut dyn Trial) -> Result<Vec<Stretch>> {
        let regions: Vec<Range<usize>> = subject
            .regions
            .iter()
            .filter(|region| matches!(region.kind, Kind::Records(_)))
            .map(|region| region.range.clone())
            .collect();
        let mut proposals = Vec::new();
        for region in &regions {
            subject.propose(region, trial, &mut proposals)?;
        }
        if proposals.is_empty() {
            return Ok(Vec::new());
        }

        let mut with_planes = Vec::new();
        let mut without = Vec::new();
        for proposal in &mut proposals {
            subject.pick_among_rivals(proposal, trial)?;
            let cost = subject.trial_cost(proposal, None, Coder::Own, trial)?;
            without.push(FarGain::new(proposal.range.clone(), cost));
            with_planes.push(subject.trial_cost(
                proposal,
                Some(proposal.planes),
                Coder::Own,
                trial,
            )?);
        }
        find_far_gains(subject.block, &regions, &mut without, &mut self.anchors)?;

        let costs = with_planes.into_iter().zip(without);
        let judged = proposals.iter().zip(costs);
        let winners =
            judged.filter(|(_, (with_planes, without))| *with_planes < to_beat(without.cost()));
        Ok(winners.map(|(proposal, _)| proposal.stretch()).collect())
    }
}

/// Cuts `range` into pieces of about the same size.
fn piece_ends(range: &Range<usize>) -> impl Iterator<Item = usize> {
    let count = (range.len() / PIECE).max(1);
    (0..count)
        .rev()
        .map(move |later| range.end - later * (range.len() / count))
}

/// What a byte costs, if `len` of them are coded in `coded_len`.
fn cost_of(coded_len: usize, len: usize) -> Cost {
    (coded_len as u64 * u64::from(STORED) / len.max(1) as u64) as Cost
}

/// The cost that planes must beat, where a byte has this `cost` without them. The more of that is
/// saved by matches, the more a coder gains as it learns, which a sample cannot show. So up to a
/// quarter is taken off.
fn to_beat(cost: Cost) -> Cost {
    let saved = STORED.saturating_sub(cost);
    cost - cost * saved / STORED * saved / STORED / 4
}

impl Subject<'_> {
    /// Proposes planes for the pieces of a `region` of records where they seem to beat a quick coder.
    fn propose(
        &self,
        region: &Range<usize>,
        trial: &mut dyn Trial,
        proposals: &mut Vec<Proposal>,
    ) -> Result<()> {
        let least_len = LEAST_RECORDS.min(self.block.len() / 2);
        let mut start = region.start;
        for (number, end) in piece_ends(region).enumerate() {
            let piece = std::mem::replace(&mut start, end)..end;
            let own_bytes = uncovered(self.repeats, piece.clone());
            if own_bytes.map(|range| range.len()).sum::<usize>() < least_len {
                continue;
            }
            let mut sample = Sample::new(&self.block[piece.clone()], self.search.windows);
            let bytes = sample.windows().collect::<Vec<_>>().concat();
            let plain = cost_of(trial.coded_len(&bytes, None, Coder::Quick)?, bytes.len());

            // The search is left out for a while as long as the last planes do as well as they did.
            let before = proposals
                .last()
                .filter(|last| last.range.end == piece.start);
            let goes_on = before.is_some_and(|before| {
                let cost = sample.try_again(before.planes);
                number % SEARCH_EVERY != 0
                    && self.search.rivals == 0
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

            let best = self.best_of(&mut sample, piece);
            if let Some(proposal) = best.filter(|best| 100 * best.cost < 97 * plain) {
                start = proposal.range.end;
                self.append(proposals, proposal);
            }
        }
        Ok(())
    }

    /// Differences for all of the block, in whichever form suits records of this size.
    fn deltas(&self, record: usize, trial: &mut dyn Trial) -> Result<Vec<Stretch>> {
        let mut proposals: Vec<Proposal> = Vec::new();
        for end in piece_ends(&(0..self.block.len())) {
            let piece = proposals.last().map_or(0, |last| last.range.end)..end;
            let mut sample = Sample::new(&self.block[piece.clone()], self.search.windows);
            sample.try_form(record, Word::BYTE, &[record], 0);
            if let Some(before) = proposals.last() {
                sample.try_again(before.planes);
            }
            sample.refine();
            if let Some(proposal) = self.best_of(&mut sample, piece) {
                self.append(&mut proposals, proposal);
            }
        }
        for proposal in &mut proposals {
            self.pick_among_rivals(proposal, trial)?;
        }
        Ok(proposals.iter().map(Proposal::stretch).collect())
    }

    /// The best of the sample's guesses for `piece`, if it has any.
    fn best_of(&self, sample: &mut Sample, piece: Range<usize>) -> Option<Proposal> {
        sample.guesses.sort_by_key(Guess::rank);
        let (best, others) = sample.guesses.split_first()?;
        let record = best.planes.record();
        let start = piece.start + best.offset;
        // Whole bytes have no alignment.
        let rivals = others.iter().filter(|guess| {
            guess.planes.record() == record
                && (guess.offset == best.offset || guess.planes.word() == Word::BYTE)
        });
        Some(Proposal {
            range: start..piece.end - (piece.end - start) % record,
            planes: best.planes,
            rivals: rivals
                .take(self.search.rivals)
                .map(|guess| guess.planes)
                .collect(),
            cost: best.cost,
        })
    }

    /// Adds `new` to the last of the `proposals` if it only goes on with that, and else after it.
    fn append(&self, proposals: &mut Vec<Proposal>, new: Proposal) {
        match proposals.last_mut() {
            Some(last)
                if last.range.end == new.range.start
                    && last.planes == new.planes
                    && new.range.end - last.range.start <= self.search.longest =>
            {
                last.range.end = new.range.end;
                last.cost = new.cost;
            }
            _ => proposals.push(new),
        }
    }

    /// Gives the `proposal` the planes of a rival, if those code a sample better.
    fn pick_among_rivals(&self, proposal: &mut Proposal, trial: &mut dyn Trial) -> Result<()> {
        if proposal.rivals.is_empty() {
            return Ok(());
        }
        let mut least = self.trial_cost(proposal, Some(proposal.planes), Coder::Quick, trial)?;
        for rival in std::mem::take(&mut proposal.rivals) {
            let cost = self.trial_cost(proposal, Some(rival), Coder::Quick, trial)?;
            if cost < least {
                least = cost;
                proposal.planes = rival;
            }
        }
        Ok(())
    }

    /// What a byte of the `proposal`'s records costs with these `planes` or with none, going by a sample.
    fn trial_cost(
        &self,
        proposal: &Proposal,
        planes: Option<Planes>,
        coder: Coder,
        trial: &mut dyn Trial,
    ) -> Result<Cost> {
        let records = &self.block[proposal.range.clone()];
        let record = proposal.planes.record();
        let wanted = LEAST_JUDGED
            .max(JUDGED_RECORDS * record)
            .max(records.len() / 32);
        let ranges = sample::ranges(records.len(), wanted, 2, record);
        let Some(planes) = planes else {
            let bytes = sample::join(records, ranges)?;
            return Ok(cost_of(trial.coded_len(&bytes, None, coder)?, bytes.len()));
        };

        // Each range is filtered where it lies, so that its first row has one above it.
        let mut joined = vec![Vec::new(); record];
        for range in ranges.filter(|range| !range.is_empty()) {
            let mut filtered = vec![0; range.len()];
            planes.apply(&records[..range.end], range.start, &mut filtered);
            for (plane, more) in joined.iter_mut().zip(filtered.chunks(range.len() / record)) {
                plane.extend_from_slice(more);
            }
        }
        let bytes = joined.concat();
        Ok(cost_of(
            trial.coded_len(&bytes, Some(record), coder)?,
            bytes.len(),
        ))
    }

    fn noise(&self) -> Vec<Stretch> {
        let noise = self
            .regions
            .iter()
            .filter(|region| region.kind == Kind::Noise);
        noise
            .flat_map(|region| self.cut(region.range.clone(), Planes::NOISE))
            .collect()
    }

    /// The whole records of `range`, in stretches that are not too long.
    fn cut(&self, range: Range<usize>, planes: Planes) -> impl Iterator<Item = Stretch> + use<> {
        let step = self.search.longest - self.search.longest % planes.record();
        let end = range.end - range.len() % planes.record();
        (range.start..end).step_by(step).map(move |start| Stretch {
            range: start..end.min(start + step),
            transform: Transform::Planes(planes),
        })
    }
}
