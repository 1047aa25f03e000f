//! Chooses a filter for each segment of a block.
//!
//! A BCJ filter is judged by the operands of the calls. A shuffle takes two steps. Histograms of a
//! small sample *propose* the best one for each piece. But a shuffle destroys matches, which
//! histograms cannot see, so each proposal is then *judged*: a larger sample is coded both with it
//! and without.

use std::ops::Range;

use super::estimator::{Estimator, Role};
use crate::codec::analysis::{Kind, Region};
use crate::codec::filter::Transform;
use crate::codec::filter::bcj::{Judge, Machine};
use crate::codec::filter::far_gain::{FarGain, find_far_gains};
use crate::codec::filter::records::{Cost, Guess, STORED, Sample};
use crate::codec::filter::shuffle::{LONGEST_SHUFFLE, Shuffle, Word};
use crate::codec::long::{LongMatch, uncovered, uncovered_len};
use crate::codec::sample;
use crate::codec::thresholds::{
    BCJ_SAVES, CELL, LEAST_JUDGED, LEAST_RECORDS, PIECE, SEARCH_EVERY, SHUFFLE_SAVES,
};
use crate::error::Result;
use crate::format::lzw::header::BlockMethod;
use crate::format::lzw::method_encoder::Recipe;
use crate::format::lzw::settings::FrameSettings;
use crate::memory::Buffer;
use crate::options::Filter;

/// A proposal is judged on at least so many records, since each plane has tables to pay for.
const JUDGED_RECORDS: usize = 512;
/// How many of the next best shuffles a thorough level judges too.
const RIVALS: usize = 3;

/// How many bytes neighbours with the same shuffle may have together.
pub(super) fn longest_segment(settings: &FrameSettings) -> usize {
    match settings.parameters.method {
        // Shorter segments stay in the cache.
        BlockMethod::Extended => 1 << 20,
        _ => LONGEST_SHUFFLE,
    }
}

/// A block, and what is known of it.
pub(super) struct Subject<'a> {
    pub block: &'a [u8],
    pub regions: &'a [Region],
    pub long_matches: &'a [LongMatch],
    pub settings: &'a FrameSettings,
}

/// A segment that gets a filter.
pub(super) struct Choice {
    pub range: Range<usize>,
    pub transform: Transform,
    /// For each plane, the recipe that did best on a sample.
    pub winners: Vec<Recipe>,
}

impl Choice {
    fn new(range: Range<usize>, transform: Transform, winners: Vec<Recipe>) -> Self {
        Self {
            range,
            transform,
            winners,
        }
    }
}

/// A shuffle that may suit some whole records.
struct Proposal {
    range: Range<usize>,
    shuffle: Shuffle,
    /// The next best shuffles for the same records.
    rivals: Vec<Shuffle>,
    /// What histograms say that a byte costs with the shuffle.
    cost: Cost,
}

/// The memory for choosing, kept between blocks.
#[derive(Default)]
pub(super) struct Chooser {
    judge: Judge,
    anchors: Buffer<u32>,
}

impl Chooser {
    /// The segments that get a filter, in order.
    pub fn choose(&mut self, subject: &Subject, estimator: &mut Estimator) -> Result<Vec<Choice>> {
        let whole = 0..subject.block.len();
        Ok(match subject.settings.filter {
            Filter::Auto => {
                let mut choices = subject.incompressible();
                choices.extend(self.choose_bcj(subject)?);
                choices.extend(self.choose_shuffle(subject, estimator)?);
                choices.sort_by_key(|choice| choice.range.start);
                choices
            }
            Filter::None => subject.incompressible(),
            Filter::Planes(record) => subject.planes(record.into(), estimator)?,
            Filter::Delta(record) => subject.deltas(record.into(), estimator)?,
            Filter::X86 => vec![Choice::new(whole, Transform::Bcj(Machine::X86), vec![])],
            Filter::Arm64 => vec![Choice::new(whole, Transform::Bcj(Machine::Arm64), vec![])],
        })
    }

    fn choose_bcj(&mut self, subject: &Subject) -> Result<Vec<Choice>> {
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
            let transform = Transform::Bcj(machine);
            let gain: i64 = uncovered(subject.long_matches, range.clone())
                .map(|piece| {
                    let start = (piece.start - range.start).next_multiple_of(transform.unit());
                    let piece = piece.end.min(range.start + start)..piece.end;
                    self.judge.gain(machine, subject.block, piece)
                })
                .sum();
            total += gain;
            if gain > (range.len() / BCJ_SAVES) as i64 {
                choices.push(Choice::new(range, transform, vec![]));
            }
        }
        // A near copy loses its matches even if only its source is filtered.
        if total <= 0 {
            choices.clear();
        }
        Ok(choices)
    }

    fn choose_shuffle(
        &mut self,
        subject: &Subject,
        estimator: &mut Estimator,
    ) -> Result<Vec<Choice>> {
        let regions: Vec<Range<usize>> = subject
            .regions
            .iter()
            .filter(|region| matches!(region.kind, Kind::Records(_)))
            .map(|region| region.range.clone())
            .collect();
        let mut proposals = Vec::new();
        for region in &regions {
            subject.propose(region, estimator, &mut proposals)?;
        }
        if proposals.is_empty() {
            return Ok(Vec::new());
        }

        let mut plain_costs = Vec::new();
        for proposal in &proposals {
            let (records, ranges) = subject.sample_of(&proposal.range, proposal.shuffle);
            let cost = plain_cost(&sample::join(&[records], ranges)?, estimator)?;
            plain_costs.push(FarGain::new(proposal.range.clone(), cost));
        }
        find_far_gains(subject.block, &regions, &mut plain_costs, &mut self.anchors)?;

        let mut choices = Vec::new();
        for (proposal, plain) in proposals.iter().zip(plain_costs) {
            let (cost, choice) = subject.judge(proposal, estimator)?;
            if cost < to_beat(plain.cost()) {
                choices.push(choice);
            }
        }
        Ok(choices)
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

/// What a byte of `sample` costs with no filter.
fn plain_cost(sample: &[u8], estimator: &mut Estimator) -> Result<Cost> {
    let (_, len) = estimator.estimate(sample, Role::Main, usize::MAX)?;
    Ok(cost_of(len, sample.len()))
}

/// The cost that a shuffle must beat, where a byte has this `cost` without it. The more of that is
/// saved by matches, the more a coder gains as it learns, which a sample cannot show. So up to a
/// quarter is taken off.
fn to_beat(cost: Cost) -> Cost {
    let saved = STORED.saturating_sub(cost);
    cost - cost * saved / STORED * saved / STORED / 4
}

impl<'a> Subject<'a> {
    /// Proposes a shuffle for each piece of a `region` of records where that seems to beat a quick
    /// coder.
    fn propose(
        &self,
        region: &Range<usize>,
        estimator: &mut Estimator,
        proposals: &mut Vec<Proposal>,
    ) -> Result<()> {
        let least_len = LEAST_RECORDS.min(self.block.len() / 2);
        let mut start = region.start;
        for (number, end) in piece_ends(region).enumerate() {
            let piece = std::mem::replace(&mut start, end)..end;
            if uncovered_len(self.long_matches, piece.clone()) < least_len {
                continue;
            }
            // A region's last cell may be mostly other data, which would mislead the probes.
            let is_last = end == region.end && end < self.block.len();
            let edge = usize::from(is_last) * CELL.min(piece.len() / 4);
            let mut sample = self.probe(&(piece.start..end - edge));
            let bytes = sample.probes().collect::<Vec<_>>().concat();
            let plain = plain_cost(&bytes, &mut estimator.quick())?;

            // The search is left out for a while as long as the last shuffle does as well as it did.
            let before = proposals
                .last()
                .filter(|last| last.range.end == piece.start);
            let goes_on = before.is_some_and(|before| {
                let cost = sample.try_again(before.shuffle);
                number % SEARCH_EVERY != 0
                    && !self.settings.thorough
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
            if let Some(proposal) =
                best.filter(|best| 100 * best.cost < (100 - SHUFFLE_SAVES) * plain)
            {
                start = proposal.range.end;
                self.append(proposals, proposal);
            }
        }
        Ok(())
    }

    /// Differences for all of the block, in whichever form suits records of this size.
    fn deltas(&self, record: usize, estimator: &mut Estimator) -> Result<Vec<Choice>> {
        let mut proposals: Vec<Proposal> = Vec::new();
        for end in piece_ends(&(0..self.block.len())) {
            let piece = proposals.last().map_or(0, |last| last.range.end)..end;
            let mut sample = self.probe(&piece);
            sample.try_form(record, Word::BYTE, &[record], 0);
            if let Some(before) = proposals.last() {
                sample.try_again(before.shuffle);
            }
            sample.refine();
            if let Some(proposal) = self.best_of(&mut sample, piece) {
                self.append(&mut proposals, proposal);
            }
        }
        proposals
            .iter()
            .map(|proposal| Ok(self.judge(proposal, estimator)?.1))
            .collect()
    }

    /// Planes for all of the block, for records of this size.
    fn planes(&self, record: usize, estimator: &mut Estimator) -> Result<Vec<Choice>> {
        let mut choices = Vec::new();
        if let Some(shuffle) = Shuffle::new(record, Word::BYTE, &[]) {
            for range in self.cut(0..self.block.len(), record) {
                choices.push(self.try_shuffle(shuffle, &range, estimator)?.1);
            }
        }
        Ok(choices)
    }

    fn probe(&self, piece: &Range<usize>) -> Sample<'a> {
        let probes = if self.settings.thorough { 64 } else { 8 };
        Sample::new(&self.block[piece.clone()], probes)
    }

    /// The best of the sample's guesses for `piece`, if it has any.
    fn best_of(&self, sample: &mut Sample, piece: Range<usize>) -> Option<Proposal> {
        sample.guesses.sort_by_key(Guess::rank);
        let (best, others) = sample.guesses.split_first()?;
        let record = best.shuffle.record();
        let start = piece.start + best.offset;
        // Whole bytes have no alignment.
        let rivals = others.iter().filter(|guess| {
            guess.shuffle.record() == record
                && (guess.offset == best.offset || guess.shuffle.word() == Word::BYTE)
        });
        Some(Proposal {
            range: start..piece.end - (piece.end - start) % record,
            shuffle: best.shuffle,
            rivals: rivals
                .take(if self.settings.thorough { RIVALS } else { 0 })
                .map(|guess| guess.shuffle)
                .collect(),
            cost: best.cost,
        })
    }

    /// Adds `new` to the last of the `proposals` if it only goes on with that, and else after it.
    fn append(&self, proposals: &mut Vec<Proposal>, new: Proposal) {
        match proposals.last_mut() {
            Some(last)
                if last.range.end == new.range.start
                    && last.shuffle == new.shuffle
                    && new.range.end - last.range.start <= longest_segment(self.settings) =>
            {
                last.range.end = new.range.end;
                last.cost = new.cost;
            }
            _ => proposals.push(new),
        }
    }

    /// What a byte costs with the `proposal`, or with a rival that a quick coder prefers.
    fn judge(&self, proposal: &Proposal, estimator: &mut Estimator) -> Result<(Cost, Choice)> {
        let mut best = (Cost::MAX, proposal.shuffle);
        if !proposal.rivals.is_empty() {
            for &shuffle in std::iter::once(&proposal.shuffle).chain(&proposal.rivals) {
                let (cost, _) =
                    self.try_shuffle(shuffle, &proposal.range, &mut estimator.quick())?;
                if cost < best.0 {
                    best = (cost, shuffle);
                }
            }
        }
        self.try_shuffle(best.1, &proposal.range, estimator)
    }

    /// The records in `range`, and those of them on which a `shuffle` is judged.
    fn sample_of(
        &self,
        range: &Range<usize>,
        shuffle: Shuffle,
    ) -> (&'a [u8], impl Iterator<Item = Range<usize>> + use<>) {
        // The model needs more to learn from than a hash table does.
        let (share, places) = if self.settings.thorough {
            (16, 4)
        } else {
            (32, 2)
        };
        let record = shuffle.record();
        let wanted = LEAST_JUDGED
            .max(JUDGED_RECORDS * record)
            .max(range.len() / share);
        (
            &self.block[range.clone()],
            sample::ranges(range.len(), wanted, places, record),
        )
    }

    /// What a byte of the records in `range` costs with a `shuffle`, going by a sample.
    fn try_shuffle(
        &self,
        shuffle: Shuffle,
        range: &Range<usize>,
        estimator: &mut Estimator,
    ) -> Result<(Cost, Choice)> {
        let (records, ranges) = self.sample_of(range, shuffle);
        // Each range is filtered where it lies, so that its first row has one above it.
        let mut planes = vec![Vec::new(); shuffle.record()];
        for range in ranges.filter(|range| !range.is_empty()) {
            let mut filtered = vec![0; range.len()];
            shuffle.apply(&records[..range.end], range.start, &mut filtered);
            for (plane, more) in planes
                .iter_mut()
                .zip(filtered.chunks(range.len() / shuffle.record()))
            {
                plane.extend_from_slice(more);
            }
        }

        let mut coded_len = 0;
        let mut winners = Vec::new();
        for plane in &planes {
            let (recipe, len) =
                estimator.estimate(plane, Role::Plane, range.len() / planes.len())?;
            coded_len += len;
            winners.push(recipe);
        }
        let cost = cost_of(coded_len, planes.len() * planes[0].len());
        Ok((
            cost,
            Choice::new(range.clone(), Transform::Shuffle(shuffle), winners),
        ))
    }

    fn incompressible(&self) -> Vec<Choice> {
        let stored = Transform::Shuffle(Shuffle::INCOMPRESSIBLE);
        self.regions
            .iter()
            .filter(|region| region.kind == Kind::Incompressible)
            .flat_map(|region| self.cut(region.range.clone(), 1))
            .map(|range| Choice::new(range, stored, vec![Recipe::Stored]))
            .collect()
    }

    /// The whole records of `range`, in segments that are not too long.
    fn cut(
        &self,
        range: Range<usize>,
        record: usize,
    ) -> impl Iterator<Item = Range<usize>> + use<> {
        let step = longest_segment(self.settings) / record * record;
        let end = range.end - range.len() % record;
        (range.start..end)
            .step_by(step)
            .map(move |start| start..end.min(start + step))
    }
}
