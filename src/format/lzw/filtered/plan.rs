//! The plan for a block: which filters it gets, and which long-range matches are taken out.

use std::ops::Range;

use super::{MOST_SEGMENTS, SHORTEST_LONG_MATCH, is_sound};
use crate::codec::filter::choice::{Chooser, Subject, Thoroughness, Trial};
use crate::codec::filter::shuffle::{LONGEST_SHUFFLE, Shuffle};
use crate::codec::filter::survey::{Kind, Region, keep_incompressible_and_arrays, survey};
use crate::codec::filter::{Segment, Transform};
use crate::codec::long::{LongMatch, NearFinder};
use crate::error::Result;
use crate::format::lzw::header::{BlockMethod, Parameters};
use crate::format::lzw::method_encoder::Task;
use crate::format::lzw::settings::Settings;
use crate::memory::narrow;
use crate::options::Filter;

/// Where long matches are shorter than this, many others have no anchor.
const SHORT_LONG_MATCH: u32 = 1 << 10;
/// In a block up to this size, the bytes of a list of long matches would show.
const SMALL_BLOCK: usize = 128 << 10;

/// Filters and long matches that the format can state, and a reader can undo.
pub(crate) struct Plan {
    segments: Vec<Segment>,
    long_matches: Vec<LongMatch>,
}

impl Plan {
    /// The plan for a block of `size` bytes in which the `filtered` segments, which are in order,
    /// have a filter. They and the `long_matches` are guesswork, which may cost size and must never
    /// cost data. So if they are not sound, the plan is to leave the block as it is.
    fn new(filtered: Vec<Segment>, mut long_matches: Vec<LongMatch>, size: usize) -> Self {
        let unfiltered = |range: Range<usize>| {
            let transform = Transform::None;
            (!range.is_empty()).then_some(Segment { range, transform })
        };
        let mut segments = Vec::new();
        let mut end = 0;
        for segment in filtered.into_iter().take(MOST_SEGMENTS / 2 - 1) {
            segments.extend(unfiltered(end..segment.range.start));
            end = segment.range.end;
            segments.push(segment);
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
        }
    }

    /// They cover the block.
    pub fn segments(&self) -> &[Segment] {
        &self.segments
    }

    pub fn long_matches(&self) -> &[LongMatch] {
        &self.long_matches
    }

    /// Whether it leaves the block as it is.
    pub fn is_empty(&self) -> bool {
        self.is_all(Transform::None)
    }

    /// Whether nothing would shrink the block.
    pub fn is_all_incompressible(&self) -> bool {
        self.is_all(Transform::Shuffle(Shuffle::INCOMPRESSIBLE))
    }

    fn is_all(&self, transform: Transform) -> bool {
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
pub(crate) struct Planner {
    finder: NearFinder,
    chooser: Chooser,
}

impl Planner {
    /// How hard the choice of filters looks.
    pub fn thoroughness(settings: &Settings) -> Thoroughness {
        Thoroughness {
            probes: if settings.thorough { 64 } else { 8 },
            rivals: if settings.thorough { 3 } else { 0 },
            longest: match settings.parameters.method {
                // Shorter segments stay in the cache.
                BlockMethod::Extended => 1 << 20,
                _ => LONGEST_SHUFFLE,
            },
        }
    }

    /// Looks at the `block`, whose `far_matches` are known if the settings have a window.
    pub fn plan(
        &mut self,
        block: Task,
        far_matches: &[LongMatch],
        trial: &mut dyn Trial,
    ) -> Result<Plan> {
        let content = block.bytes;
        let settings = block.settings;
        let mut regions = survey(content);
        if !settings.filters_programs() {
            keep_incompressible_and_arrays(&mut regions, content.len());
        }

        let mut long_matches = Vec::new();
        long_matches.try_reserve_exact(far_matches.len())?;
        long_matches.extend_from_slice(far_matches);
        let searches_block = settings.window == 0 && settings.filter == Filter::Auto;
        if searches_block {
            self.find_long_matches(content, &regions, &mut long_matches)?;
        }

        let subject = Subject {
            block: content,
            regions: &regions,
            long_matches: &long_matches,
            thoroughness: Self::thoroughness(settings),
        };
        let mut filtered = self.chooser.choose(&subject, settings.filter, trial)?;
        filtered.retain(|segment| !segment.range.is_empty());
        if searches_block
            && filtered.is_empty()
            && coder_does_better(&long_matches, content.len(), settings.parameters)
        {
            long_matches.clear();
        }
        Ok(Plan::new(filtered, long_matches, content.len()))
    }

    /// A coder hurries over incompressible data, and a filter hides a copy from it. In text it
    /// misses little.
    fn find_long_matches(
        &mut self,
        content: &[u8],
        regions: &[Region],
        long_matches: &mut Vec<LongMatch>,
    ) -> Result<()> {
        let searched = regions.iter().filter(|region| region.kind != Kind::Text);
        let searched =
            searched.map(|region| (region.range.clone(), region.kind == Kind::Incompressible));
        self.finder.find(content, searched, long_matches)
    }
}

/// Whether the `long_matches` of a block of `size` bytes, which no filter hides, are better left to the
/// coder. They are where much of the block is a near copy within its reach: it follows that past each
/// small change, but the search for long matches misses the pieces that hold no anchor.
fn coder_does_better(long_matches: &[LongMatch], size: usize, parameters: Parameters) -> bool {
    let reach = parameters.space().capacity;
    let pieces = long_matches
        .iter()
        .filter(|matched| matched.len() < SHORT_LONG_MATCH && matched.distance <= reach);
    size <= SMALL_BLOCK || pieces.map(|matched| matched.len() as usize).sum::<usize>() > size / 8
}
