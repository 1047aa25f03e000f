//! The plan for a block: its long-range matches, its filters, and how each part is coded.

use std::ops::Range;

use super::estimator::{Estimator, Role};
use super::filters::{Choice, Chooser, Subject};
use crate::codec::analysis::{Kind, Region};
use crate::codec::extended::Strategy;
use crate::codec::filter::{Segment, Transform};
use crate::codec::long::{LongMatch, NearFinder, uncovered, uncovered_len};
use crate::codec::thresholds::{LISTED_FROM, NEAR_COPY_PIECE, PROGRAM_ZEROS, WIDEST_ARRAY};
use crate::error::Result;
use crate::format::lzw::filtered::{MOST_SEGMENTS, SHORTEST_LONG_MATCH, is_sound};
use crate::format::lzw::header::Parameters;
use crate::format::lzw::method_encoder::{Contender, MethodEncoder, Recipe};
use crate::format::lzw::settings::FrameSettings;
use crate::memory::narrow;
use crate::options::Filter;

/// Filters and long matches that the format can state and a reader can undo, and the recipes for each
/// part. A part has one recipe, unless no sample would tell which is best.
#[derive(Default)]
pub(super) struct Plan {
    segments: Vec<Segment>,
    long_matches: Vec<LongMatch>,
    /// For the columns of the list of long matches.
    pub list: Vec<Contender>,
    pub main: Vec<Contender>,
    /// For each plane of each segment that has a shuffle.
    pub planes: Vec<Vec<Vec<Contender>>>,
}

impl Plan {
    /// The plan for a block of `size` bytes in which the `filtered` segments, which are in order,
    /// have a filter. They and the `long_matches` are guesswork, which may cost size and must never
    /// cost data. So if they are not sound, the plan is to leave the block as it is.
    fn new(filtered: &[Choice], mut long_matches: Vec<LongMatch>, size: usize) -> Self {
        let unfiltered = |range: Range<usize>| {
            let transform = Transform::None;
            (!range.is_empty()).then_some(Segment { range, transform })
        };
        let mut segments = Vec::new();
        let mut end = 0;
        for choice in filtered {
            let range = choice.range.clone();
            let transform = choice.transform;
            segments.extend(unfiltered(end..range.start));
            end = range.end;
            segments.push(Segment { range, transform });
        }
        segments.extend(unfiltered(end..size));
        align(&mut long_matches, &segments);

        if !is_sound(&segments, &long_matches, size) {
            segments = Vec::from_iter(unfiltered(0..size));
            long_matches.clear();
        }
        Self {
            segments,
            long_matches,
            ..Self::default()
        }
    }

    /// They cover the block.
    pub fn segments(&self) -> &[Segment] {
        &self.segments
    }

    pub fn long_matches(&self) -> &[LongMatch] {
        &self.long_matches
    }

    /// Whether it does nothing but this `transform` to the whole block.
    pub fn is_all(&self, transform: Transform) -> bool {
        let mut transforms = self.segments.iter().map(|segment| segment.transform);
        self.long_matches.is_empty() && transforms.all(|other| other == transform)
    }
}

/// Shortens the `long_matches` so that they cut no record, since that would shift all the later ones.
fn align(long_matches: &mut Vec<LongMatch>, segments: &[Segment]) {
    // How far `at` lies into its record, and the size of that.
    let place_in_record = |at: usize| {
        let index = segments.partition_point(|segment| segment.range.end <= at);
        segments.get(index).map_or((0, 1), |segment| {
            let unit = segment.transform.unit();
            (at.saturating_sub(segment.range.start) % unit, unit)
        })
    };
    long_matches.retain_mut(|matched| {
        let (excess, unit) = place_in_record(matched.start as usize);
        matched.start += narrow::<u32>((unit - excess) % unit);
        let (excess, _) = place_in_record(matched.end as usize);
        matched.end -= narrow::<u32>(excess);
        matched.end as usize >= matched.start as usize + SHORTEST_LONG_MATCH
    });
}

/// The memory for planning, kept from block to block.
#[derive(Default)]
pub(super) struct Planner {
    finder: NearFinder,
    chooser: Chooser,
    /// For the payloads of samples.
    scratch: Vec<u8>,
}

impl Planner {
    /// For a `block` of these `regions`, whose `far_matches` are known if the settings have a window.
    /// The `coders` lend their tables for trials.
    pub fn plan(
        &mut self,
        block: &[u8],
        mut regions: Vec<Region>,
        far_matches: &[LongMatch],
        settings: &FrameSettings,
        coders: &mut MethodEncoder,
    ) -> Result<Plan> {
        if settings.strategy == Strategy::Fastest {
            keep_incompressible_and_arrays(&mut regions, block.len());
        }

        let mut long_matches = Vec::new();
        long_matches.try_reserve_exact(far_matches.len())?;
        long_matches.extend_from_slice(far_matches);
        let searches_block = settings.window == 0 && settings.filter == Filter::Auto;
        if searches_block {
            self.finder.find(block, &regions, &mut long_matches)?;
        }

        let mut estimator = Estimator {
            coders,
            scratch: &mut self.scratch,
            settings: *settings,
            block_len: block.len(),
        };
        let subject = Subject {
            block,
            regions: &regions,
            long_matches: &long_matches,
            settings,
        };
        let mut filtered = self.chooser.choose(&subject, &mut estimator)?;
        filtered.retain(|choice| !choice.range.is_empty());
        filtered.truncate(MOST_SEGMENTS / 2 - 1);
        if searches_block
            && filtered.is_empty()
            && coder_does_better(&long_matches, block.len(), settings.parameters)
        {
            long_matches.clear();
        }

        let mut plan = Plan::new(&filtered, long_matches, block.len());
        estimator.block_len = uncovered_len(&plan.long_matches, 0..block.len());
        plan.list = estimator.allowed(Role::List);
        plan.planes = filtered
            .iter()
            .filter(|choice| matches!(choice.transform, Transform::Shuffle(_)))
            .map(|choice| plane_recipes(choice, &plan.long_matches, &estimator))
            .collect();
        plan.main = main_recipes(block, &regions, &plan, estimator)?;
        Ok(plan)
    }
}

/// The recipes for all of the `block` that the `plan` leaves without planes.
fn main_recipes(
    block: &[u8],
    regions: &[Region],
    plan: &Plan,
    mut estimator: Estimator,
) -> Result<Vec<Contender>> {
    let mut pieces = Vec::new();
    pieces.try_reserve(plan.segments.len() + plan.long_matches.len())?;
    let mut len = 0;
    let mut zeros = 0;
    for Segment { range, .. } in plan
        .segments
        .iter()
        .filter(|segment| segment.shuffle().is_none())
    {
        pieces.extend(uncovered(&plan.long_matches, range.clone()).map(|piece| &block[piece]));
        len += range.len();
        let first = regions.partition_point(|region| region.range.end <= range.start);
        for region in regions[first..]
            .iter()
            .take_while(|region| region.range.start < range.end)
        {
            zeros += region.zeros_in(range);
        }
    }
    let role = if zeros > len / PROGRAM_ZEROS {
        Role::Program
    } else {
        Role::Main
    };

    let mut contenders = estimator.for_main(&pieces, role)?;
    if estimator.settings.thorough {
        contenders.push(Recipe::Huffman.into());
    }
    Ok(contenders)
}

/// The recipes for each plane of a `choice`.
fn plane_recipes(
    choice: &Choice,
    long_matches: &[LongMatch],
    estimator: &Estimator,
) -> Vec<Vec<Contender>> {
    let len = uncovered_len(long_matches, choice.range.clone()) / choice.winners.len();
    let recipes = |&winner: &Recipe| match estimator.without_sample(Role::Plane, len) {
        Some(contenders) if winner != Recipe::Stored => contenders,
        _ => vec![winner.into()],
    };
    choice.winners.iter().map(recipes).collect()
}

/// Leaves the `regions` that gain most for the time of the fastest level: incompressible data, and arrays
/// if they are at least half of the `len` bytes of the block. Fewer are mostly the tables of a program.
/// Pairs of floats or doubles stay anyway, since that level's one rep match cannot follow both.
fn keep_incompressible_and_arrays(regions: &mut Vec<Region>, len: usize) {
    let is_array = |region: &Region| match region.kind {
        Kind::Records(..=WIDEST_ARRAY) => true,
        Kind::Records(_) => region.zeros_in(&region.range) < region.range.len() / 2,
        _ => false,
    };
    let arrays = regions.iter().filter(|region| is_array(region));
    let are_most = arrays.map(|region| region.range.len()).sum::<usize>() >= len / 2;
    regions.retain(|region| {
        matches!(region.kind, Kind::Incompressible | Kind::Records(8 | 16))
            || are_most && is_array(region)
    });
}

/// Whether the `long_matches` of a block of `size` bytes, which no filter hides, are better left to the
/// coder. They are where much of the block is a near copy within its reach: it follows that past each
/// small change, but the search for long matches misses the pieces that hold no anchor.
fn coder_does_better(long_matches: &[LongMatch], size: usize, parameters: Parameters) -> bool {
    let reach = parameters.space().capacity;
    let pieces = long_matches
        .iter()
        .filter(|matched| matched.len() < NEAR_COPY_PIECE && matched.distance <= reach);
    size <= LISTED_FROM || pieces.map(|matched| matched.len() as usize).sum::<usize>() > size / 8
}
