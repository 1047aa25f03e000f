//! Chooses a filter for each segment of a block.
//!
//! A BCJ filter is judged by the operands of the calls. A shuffle takes two steps. Histograms of a
//! small sample *propose* the best one for each piece. But a shuffle destroys matches, which
//! histograms cannot see, so each proposal is then *judged*: a larger sample is coded both with it
//! and without.

use std::ops::Range;

use super::bcj::{Judge, Machine};
use super::far_gain::{FarGain, find_far_gains};
use super::records::{Cost, Guess, STORED, Sample};
use super::shuffle::{Shuffle, Word};
use super::survey::{Kind, Region};
use super::{Segment, Transform};
use crate::codec::long::{LongMatch, uncovered, uncovered_len};
use crate::codec::sample;
use crate::error::Result;
use crate::memory::Buffer;
use crate::options::Filter;

/// A shuffle is proposed for about this many bytes at a time.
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
pub(crate) struct Thoroughness {
    /// How many probes make a piece's sample.
    pub probes: usize,
    /// How many bytes neighbours with the same shuffle may have together.
    pub longest: usize,
    /// How many of the next best shuffles are judged too.
    pub rivals: usize,
}

/// A block, and what is known of it.
pub(crate) struct Subject<'a> {
    pub block: &'a [u8],
    pub regions: &'a [Region],
    pub long_matches: &'a [LongMatch],
    pub thoroughness: Thoroughness,
}

/// Which coder makes a trial.
#[derive(Clone, Copy)]
pub(crate) enum TrialCoder {
    /// A fast level, which is good enough to rank shuffles.
    Quick,
    /// The one that the block is for.
    Own,
}

/// Codes samples, and throws the result away.
pub(crate) trait Trial {
    /// How many bytes the `coder` makes of `sample`, which may be so many `planes`.
    fn coded_len(
        &mut self,
        sample: &[u8],
        planes: Option<usize>,
        coder: TrialCoder,
    ) -> Result<usize>;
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

impl Proposal {
    fn segment(&self) -> Segment {
        Segment {
            range: self.range.clone(),
            transform: Transform::Shuffle(self.shuffle),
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
    /// The segments that get a `filter`, in order.
    pub fn choose(
        &mut self,
        subject: &Subject,
        filter: Filter,
        trial: &mut dyn Trial,
    ) -> Result<Vec<Segment>> {
        let whole = 0..subject.block.len();
        let bcj = |machine| {
            let transform = Transform::Bcj(machine);
            vec![Segment {
                range: whole.clone(),
                transform,
            }]
        };
        Ok(match filter {
            Filter::Auto => {
                let mut segments = subject.incompressible();
                segments.extend(self.choose_bcj(subject)?);
                segments.extend(self.choose_shuffle(subject, trial)?);
                segments.sort_by_key(|segment| segment.range.start);
                segments
            }
            Filter::None => subject.incompressible(),
            Filter::Planes(record) => Shuffle::new(record.into(), Word::BYTE, &[])
                .map(|shuffle| subject.cut(whole, shuffle).collect())
                .unwrap_or_default(),
            Filter::Delta(record) => subject.deltas(record.into(), trial)?,
            Filter::X86 => bcj(Machine::X86),
            Filter::Arm64 => bcj(Machine::Arm64),
        })
    }

    fn choose_bcj(&mut self, subject: &Subject) -> Result<Vec<Segment>> {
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
            if gain > range.len() as i64 / 1024 {
                choices.push(Segment { range, transform });
            }
        }
        // A near copy loses its matches even if only its source is filtered.
        if total <= 0 {
            choices.clear();
        }
        Ok(choices)
    }

    fn choose_shuffle(&mut self, subject: &Subject, trial: &mut dyn Trial) -> Result<Vec<Segment>> {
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

        let mut shuffled_costs = Vec::new();
        let mut plain_costs = Vec::new();
        for proposal in &mut proposals {
            subject.pick_among_rivals(proposal, trial)?;
            let shuffle = Some(proposal.shuffle);
            shuffled_costs.push(subject.trial_cost(proposal, shuffle, TrialCoder::Own, trial)?);
            let plain = subject.trial_cost(proposal, None, TrialCoder::Own, trial)?;
            plain_costs.push(FarGain::new(proposal.range.clone(), plain));
        }
        find_far_gains(subject.block, &regions, &mut plain_costs, &mut self.anchors)?;

        let mut winners = Vec::new();
        for (nth, proposal) in proposals.iter().enumerate() {
            if shuffled_costs[nth] < to_beat(plain_costs[nth].cost()) {
                winners.push(proposal.segment());
            }
        }
        Ok(winners)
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

/// The cost that a shuffle must beat, where a byte has this `cost` without it. The more of that is
/// saved by matches, the more a coder gains as it learns, which a sample cannot show. So up to a
/// quarter is taken off.
fn to_beat(cost: Cost) -> Cost {
    let saved = STORED.saturating_sub(cost);
    cost - cost * saved / STORED * saved / STORED / 4
}

impl Subject<'_> {
    /// Proposes a shuffle for each piece of a `region` of records where that seems to beat a quick
    /// coder.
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
            if uncovered_len(self.long_matches, piece.clone()) < least_len {
                continue;
            }
            let mut sample = Sample::new(&self.block[piece.clone()], self.thoroughness.probes);
            let bytes = sample.probes().collect::<Vec<_>>().concat();
            let plain = cost_of(
                trial.coded_len(&bytes, None, TrialCoder::Quick)?,
                bytes.len(),
            );

            // The search is left out for a while as long as the last shuffle does as well as it did.
            let before = proposals
                .last()
                .filter(|last| last.range.end == piece.start);
            let goes_on = before.is_some_and(|before| {
                let cost = sample.try_again(before.shuffle);
                number % SEARCH_EVERY != 0
                    && self.thoroughness.rivals == 0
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
    fn deltas(&self, record: usize, trial: &mut dyn Trial) -> Result<Vec<Segment>> {
        let mut proposals: Vec<Proposal> = Vec::new();
        for end in piece_ends(&(0..self.block.len())) {
            let piece = proposals.last().map_or(0, |last| last.range.end)..end;
            let mut sample = Sample::new(&self.block[piece.clone()], self.thoroughness.probes);
            sample.try_form(record, Word::BYTE, &[record], 0);
            if let Some(before) = proposals.last() {
                sample.try_again(before.shuffle);
            }
            sample.refine();
            if let Some(proposal) = self.best_of(&mut sample, piece) {
                self.append(&mut proposals, proposal);
            }
        }
        for proposal in &mut proposals {
            self.pick_among_rivals(proposal, trial)?;
        }
        Ok(proposals.iter().map(Proposal::segment).collect())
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
                .take(self.thoroughness.rivals)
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
                    && new.range.end - last.range.start <= self.thoroughness.longest =>
            {
                last.range.end = new.range.end;
                last.cost = new.cost;
            }
            _ => proposals.push(new),
        }
    }

    /// Gives the `proposal` the shuffle of a rival, if that codes a sample better.
    fn pick_among_rivals(&self, proposal: &mut Proposal, trial: &mut dyn Trial) -> Result<()> {
        if proposal.rivals.is_empty() {
            return Ok(());
        }
        let mut least =
            self.trial_cost(proposal, Some(proposal.shuffle), TrialCoder::Quick, trial)?;
        for rival in std::mem::take(&mut proposal.rivals) {
            let cost = self.trial_cost(proposal, Some(rival), TrialCoder::Quick, trial)?;
            if cost < least {
                least = cost;
                proposal.shuffle = rival;
            }
        }
        Ok(())
    }

    /// What a byte of the `proposal`'s records costs with this `shuffle` or with none, going by a
    /// sample.
    fn trial_cost(
        &self,
        proposal: &Proposal,
        shuffle: Option<Shuffle>,
        coder: TrialCoder,
        trial: &mut dyn Trial,
    ) -> Result<Cost> {
        let records = &self.block[proposal.range.clone()];
        let record = proposal.shuffle.record();
        let wanted = LEAST_JUDGED
            .max(JUDGED_RECORDS * record)
            .max(records.len() / 32);
        let ranges = sample::ranges(records.len(), wanted, 2, record);
        let Some(shuffle) = shuffle else {
            let bytes = sample::join(records, ranges)?;
            return Ok(cost_of(trial.coded_len(&bytes, None, coder)?, bytes.len()));
        };

        // Each range is filtered where it lies, so that its first row has one above it.
        let mut joined = vec![Vec::new(); record];
        for range in ranges.filter(|range| !range.is_empty()) {
            let mut filtered = vec![0; range.len()];
            shuffle.apply(&records[..range.end], range.start, &mut filtered);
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

    fn incompressible(&self) -> Vec<Segment> {
        let incompressible = self
            .regions
            .iter()
            .filter(|region| region.kind == Kind::Incompressible);
        incompressible
            .flat_map(|region| self.cut(region.range.clone(), Shuffle::INCOMPRESSIBLE))
            .collect()
    }

    /// The whole records of `range`, in segments that are not too long.
    fn cut(&self, range: Range<usize>, shuffle: Shuffle) -> impl Iterator<Item = Segment> + use<> {
        let step = self.thoroughness.longest - self.thoroughness.longest % shuffle.record();
        let end = range.end - range.len() % shuffle.record();
        (range.start..end).step_by(step).map(move |start| Segment {
            range: start..end.min(start + step),
            transform: Transform::Shuffle(shuffle),
        })
    }
}
