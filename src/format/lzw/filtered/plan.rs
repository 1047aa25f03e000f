//! The plan for a block: which filters it gets, and which long-range matches are taken out.

use std::ops::Range;

use super::{MOST_STRETCHES, SHORTEST_REPEAT, is_sound};
use crate::codec::filter::choice::{Chooser, Search, Subject, Trial};
use crate::codec::filter::planes::{LONGEST_PLANES, Planes};
use crate::codec::filter::survey::{Kind, Region, keep_noise_and_arrays, survey};
use crate::codec::filter::{Stretch, Transform};
use crate::codec::long::{NearFinder, Repeat};
use crate::error::Result;
use crate::format::lzw::header::{BlockMethod, Parameters};
use crate::format::settings::Settings;
use crate::memory::narrow;
use crate::options::Filter;

/// Where repeats are shorter than this, many others have no anchor.
const SHORT_REPEAT: u32 = 1 << 10;
/// In a block up to this size, the bytes of a list of repeats would show.
const SMALL_BLOCK: usize = 128 << 10;

/// Filters and repeats that the format can state, and a reader can undo.
pub(crate) struct Plan {
    stretches: Vec<Stretch>,
    repeats: Vec<Repeat>,
}

impl Plan {
    /// The plan for a block of `size` bytes in which the `filtered` stretches, which are in order,
    /// have a filter. They and the `repeats` are guesswork, which may cost size and must never cost
    /// data. So if they are not sound, the plan is to leave the block as it is.
    fn new(filtered: Vec<Stretch>, mut repeats: Vec<Repeat>, size: usize) -> Self {
        let unfiltered = |range: Range<usize>| {
            let transform = Transform::None;
            (!range.is_empty()).then_some(Stretch { range, transform })
        };
        let mut stretches = Vec::new();
        let mut end = 0;
        for stretch in filtered.into_iter().take(MOST_STRETCHES / 2 - 1) {
            stretches.extend(unfiltered(end..stretch.range.start));
            end = stretch.range.end;
            stretches.push(stretch);
        }
        stretches.extend(unfiltered(end..size));
        align(&mut repeats, &stretches);

        if !is_sound(&stretches, &repeats, size) {
            stretches = Vec::from_iter(unfiltered(0..size));
            repeats.clear();
        }
        Self { stretches, repeats }
    }

    /// They cover the block.
    pub fn stretches(&self) -> &[Stretch] {
        &self.stretches
    }

    pub fn repeats(&self) -> &[Repeat] {
        &self.repeats
    }

    /// Whether it leaves the block as it is.
    pub fn is_empty(&self) -> bool {
        self.is_all(Transform::None)
    }

    /// Whether nothing would shrink the block.
    pub fn is_all_noise(&self) -> bool {
        self.is_all(Transform::Planes(Planes::NOISE))
    }

    fn is_all(&self, transform: Transform) -> bool {
        let mut transforms = self.stretches.iter().map(|stretch| stretch.transform);
        self.repeats.is_empty() && transforms.all(|other| other == transform)
    }
}

/// Shortens the `repeats` so that they cut no record, since that would shift all the later ones.
fn align(repeats: &mut Vec<Repeat>, stretches: &[Stretch]) {
    // How far `at` lies into its record, and the size of that.
    let place_in_record = |at: usize| {
        let index = stretches.partition_point(|stretch| stretch.range.end <= at);
        stretches.get(index).map_or((0, 1), |stretch| {
            let unit = stretch.transform.unit();
            (at.saturating_sub(stretch.range.start) % unit, unit)
        })
    };
    repeats.retain_mut(|repeat| {
        let (excess, unit) = place_in_record(repeat.start as usize);
        repeat.start += narrow::<u32>((unit - excess) % unit);
        let (excess, _) = place_in_record(repeat.end as usize);
        repeat.end -= narrow::<u32>(excess);
        repeat.end as usize >= repeat.start as usize + SHORTEST_REPEAT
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
    pub fn search(parameters: Parameters, settings: &Settings) -> Search {
        Search {
            windows: if settings.thorough { 64 } else { 8 },
            rivals: if settings.thorough { 3 } else { 0 },
            longest: match parameters.method {
                // Shorter stretches stay in the cache.
                BlockMethod::Extended => 1 << 20,
                _ => LONGEST_PLANES,
            },
        }
    }

    /// Looks at `content`, whose `far_repeats` are known if the settings have a window.
    pub fn plan(
        &mut self,
        content: &[u8],
        far_repeats: &[Repeat],
        parameters: Parameters,
        settings: &Settings,
        trial: &mut dyn Trial,
    ) -> Result<Plan> {
        let mut regions = survey(content);
        if !settings.level.filters_programs() {
            keep_noise_and_arrays(&mut regions, content.len());
        }

        let mut repeats = Vec::new();
        repeats.try_reserve_exact(far_repeats.len())?;
        repeats.extend_from_slice(far_repeats);
        let searches_block = settings.window == 0 && settings.filter == Filter::Auto;
        if searches_block {
            self.find_repeats(content, &regions, &mut repeats)?;
        }

        let subject = Subject {
            block: content,
            regions: &regions,
            repeats: &repeats,
            search: Self::search(parameters, settings),
        };
        let mut filtered = self.chooser.choose(&subject, settings.filter, trial)?;
        filtered.retain(|stretch| !stretch.range.is_empty());
        if searches_block
            && filtered.is_empty()
            && coder_does_better(&repeats, content.len(), parameters)
        {
            repeats.clear();
        }
        Ok(Plan::new(filtered, repeats, content.len()))
    }

    /// A coder hurries over noise, and a filter hides a copy from it. In text it misses little.
    fn find_repeats(
        &mut self,
        content: &[u8],
        regions: &[Region],
        repeats: &mut Vec<Repeat>,
    ) -> Result<()> {
        let searched = regions.iter().filter(|region| region.kind != Kind::Text);
        let searched = searched.map(|region| (region.range.clone(), region.kind == Kind::Noise));
        self.finder.find(content, searched, repeats)
    }
}

/// Whether the `repeats` of a block of `size` bytes, which no filter hides, are better left to the
/// coder. They are where much of the block is a near copy within its reach: it follows that past each
/// small change, but the search for repeats misses the pieces that hold no anchor.
fn coder_does_better(repeats: &[Repeat], size: usize, parameters: Parameters) -> bool {
    let reach = parameters.space().capacity;
    let pieces = repeats
        .iter()
        .filter(|repeat| repeat.len() < SHORT_REPEAT && repeat.distance <= reach);
    size <= SMALL_BLOCK || pieces.map(|repeat| repeat.len() as usize).sum::<usize>() > size / 8
}
