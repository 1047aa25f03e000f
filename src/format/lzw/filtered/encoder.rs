//! A block's content to a filtered payload: plans its filters and repeats, and codes the parts.

use std::ops::Range;

use super::{
    LONGEST_PLANES, MOST_STRETCHES, REPEAT_ROWS, SHORTEST_REPEAT, is_sound, write_stretches, zigzag,
};
use crate::codec::entropy::varint;
use crate::codec::filter::choice::{Choice, Chooser, Effort, Subject};
use crate::codec::filter::planes::Planes;
use crate::codec::filter::survey::{Kind, keep_noise_and_arrays, survey};
use crate::codec::filter::{Stretch, Transform};
use crate::codec::long::{NearFinder, Repeat, uncovered};
use crate::error::Result;
use crate::format::lzw::header::{BlockMethod, Parameters};
use crate::format::lzw::method_encoder::MethodEncoder;
use crate::format::settings::Settings;
use crate::levels::Level;
use crate::memory::{Buffer, footprint};
use crate::options::Filter;

/// Where repeats are shorter than this, many others have no anchor.
const SHORT_REPEAT: usize = 1 << 10;

/// The filters that a block may get, and its repeats.
pub(crate) struct Plan {
    choices: Vec<Choice>,
    repeats: Vec<Repeat>,
    size: usize,
}

impl Plan {
    /// Whether it leaves the block as it is.
    pub fn is_empty(&self) -> bool {
        self.choices.is_empty() && self.repeats.is_empty()
    }

    /// Whether nothing would shrink the block.
    pub fn is_all_noise(&self) -> bool {
        let is_noise =
            |choice: &Choice| choice.stretch.transform == Transform::Planes(Planes::NOISE);
        self.repeats.is_empty() && self.covered_by(is_noise) == self.size
    }

    /// Whether much of the block is a copy with many small changes. A coder follows such a copy
    /// past each change, but the search for repeats misses the pieces that hold no anchor.
    pub fn has_broken_copies(&self) -> bool {
        let short = self.repeats.iter().map(|repeat| repeat.len() as usize);
        short.filter(|&len| len < SHORT_REPEAT).sum::<usize>() > self.size / 8
    }

    /// Drops the doubtful filters, and returns whether there were any.
    pub fn drop_doubts(&mut self) -> bool {
        let had_doubts = self.covered_by(|choice| !choice.is_sure) > 0;
        self.choices.retain(|choice| choice.is_sure);
        had_doubts
    }

    fn covered_by(&self, test: impl Fn(&Choice) -> bool) -> usize {
        let chosen = self.choices.iter().filter(|choice| test(choice));
        chosen.map(|choice| choice.stretch.range.len()).sum()
    }

    /// The choices, and the gaps between them.
    fn stretches(&self) -> Vec<Stretch> {
        let mut stretches = Vec::new();
        let mut end = 0;
        let unfiltered = |range: Range<usize>| {
            let transform = Transform::None;
            (!range.is_empty()).then_some(Stretch { range, transform })
        };
        for Choice { stretch, .. } in &self.choices {
            stretches.extend(unfiltered(end..stretch.range.start));
            stretches.push(stretch.clone());
            end = stretch.range.end;
        }
        stretches.extend(unfiltered(end..self.size));
        stretches
    }

    /// Shortens the repeats so that they cut no record, since that would shift all the later ones.
    fn align_repeats(&mut self) {
        let grid_at = |at: u32| {
            let index = self
                .choices
                .partition_point(|choice| choice.stretch.range.end <= at as usize);
            let stretch = &self.choices.get(index)?.stretch;
            let into = (at as usize).checked_sub(stretch.range.start)?;
            let unit = stretch.transform.unit();
            Some(((into % unit) as u32, unit as u32))
        };
        self.repeats.retain_mut(|repeat| {
            repeat.start +=
                grid_at(repeat.start).map_or(0, |(excess, unit)| (unit - excess) % unit);
            repeat.end -= grid_at(repeat.end).map_or(0, |(excess, _)| excess);
            repeat.end >= repeat.start + SHORTEST_REPEAT as u32
        });
    }
}

/// The memory for encoding filtered blocks, kept from one to the next.
#[derive(Default)]
pub(crate) struct FilteredEncoder {
    finder: NearFinder,
    chooser: Chooser,
    /// The bytes of the main part, or of a stretch without its repeats.
    gathered: Buffer<u8>,
    planes: Buffer<u8>,
}

impl FilteredEncoder {
    /// The most memory that it takes, with a second payload to compare.
    pub fn memory(parameters: Parameters, settings: &Settings) -> u64 {
        let planes = effort(parameters, settings)
            .longest
            .min(settings.block_size);
        footprint((2 * settings.block_size + planes) as u64, 2)
    }

    /// Looks at `content`, whose `far_repeats` are known if the settings have a window.
    pub fn plan(
        &mut self,
        methods: &mut MethodEncoder,
        content: &[u8],
        far_repeats: &[Repeat],
        parameters: Parameters,
        settings: &Settings,
    ) -> Result<Plan> {
        let mut regions = survey(content);
        if !settings.level.filters_programs() {
            keep_noise_and_arrays(&mut regions, content.len());
        }
        let mut repeats = Vec::new();
        repeats.try_reserve_exact(far_repeats.len())?;
        repeats.extend_from_slice(far_repeats);
        if settings.window == 0 && settings.filter == Filter::Auto {
            // A coder hurries over noise, and a filter hides a copy from it. In text it misses little.
            let searched = regions.iter().filter(|region| region.kind != Kind::Text);
            let searched =
                searched.map(|region| (region.range.clone(), region.kind == Kind::Noise));
            self.finder.find(content, searched, &mut repeats)?;
        }

        let subject = Subject {
            block: content,
            regions: &regions,
            repeats: &repeats,
            effort: effort(parameters, settings),
        };
        let mut trial = |sample: &[u8]| methods.quick_len(sample);
        let mut choices = self.chooser.choose(&subject, settings.filter, &mut trial)?;
        choices.retain(|choice| !choice.stretch.range.is_empty());
        choices.truncate(MOST_STRETCHES / 2 - 1);

        let mut plan = Plan {
            choices,
            repeats,
            size: content.len(),
        };
        plan.align_repeats();
        // All of the above is guesswork, which may cost size and must never cost data.
        if !is_sound(&plan.stretches(), &plan.repeats, plan.size) {
            plan.choices.clear();
            plan.repeats.clear();
        }
        Ok(plan)
    }

    /// Appends the payload for `content` under `plan` to `out`.
    pub fn encode(
        &mut self,
        methods: &mut MethodEncoder,
        content: &[u8],
        plan: &Plan,
        (parameters, settings): (Parameters, &Settings),
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let mut stretches = plan.stretches();
        let start = out.len();
        let mut parts = Parts {
            methods,
            parameters,
            settings,
            out,
            most_steps: 0,
        };
        self.put_repeats(&plan.repeats, &mut parts)?;

        let in_main = stretches
            .iter()
            .filter(|stretch| !matches!(stretch.transform, Transform::Planes(_)));
        let main = gather(content, in_main, &plan.repeats, &mut self.gathered)?;
        parts.put(main, Role::Main)?;

        let mut choices = plan.choices.iter();
        for stretch in &mut stretches {
            if let Transform::Planes(planes) = stretch.transform {
                let choice = choices.find(|choice| choice.stretch.range == stretch.range);
                let rivals = choice.map_or(&[][..], |choice| &choice.rivals);
                let records = gather(
                    content,
                    std::iter::once(&*stretch),
                    &plan.repeats,
                    &mut self.gathered,
                )?;
                let planes = parts.smallest(records, planes, rivals, &mut self.planes)?;
                parts.put_planes(records, planes, Role::Plane, &mut self.planes)?;
                stretch.transform = Transform::Planes(planes);
            }
        }

        // Only now is all known that goes before the parts.
        let mut front = Vec::new();
        if parameters.method.is_modelled() {
            front.extend(parts.most_steps.to_le_bytes());
        }
        varint::write(plan.repeats.len(), &mut front);
        write_stretches(&stretches, &mut front);
        out.try_reserve(front.len())?;
        out.splice(start..start, front);
        Ok(())
    }

    fn put_repeats(&mut self, repeats: &[Repeat], parts: &mut Parts) -> Result<()> {
        let len = repeats.len() * REPEAT_ROWS.record();
        self.gathered.grow(len, 0)?;
        let (mut end, mut distance) = (0, 0);
        for (repeat, row) in repeats
            .iter()
            .zip(self.gathered.chunks_exact_mut(REPEAT_ROWS.record()))
        {
            let change = zigzag(repeat.distance.wrapping_sub(distance));
            let numbers = [repeat.start - end, repeat.len(), change];
            row.copy_from_slice(numbers.map(u32::to_le_bytes).as_flattened());
            end = repeat.end;
            distance = repeat.distance;
        }
        parts.put_planes(
            &self.gathered[..len],
            REPEAT_ROWS,
            Role::Repeats,
            &mut self.planes,
        )
    }
}

fn effort(parameters: Parameters, settings: &Settings) -> Effort {
    let (sure_percent, longest) = match parameters.method {
        // Shorter stretches stay in the cache.
        BlockMethod::Extended => (95, 1 << 20),
        BlockMethod::ModelledExtended => (70, LONGEST_PLANES),
        _ => (50, LONGEST_PLANES),
    };
    Effort {
        windows: if settings.thorough { 64 } else { 8 },
        rivals: if settings.thorough { 3 } else { 0 },
        sure_percent,
        longest,
    }
}

/// What the `repeats` leave of the `stretches`, joined, with absolute branch targets where asked for.
fn gather<'a, 's>(
    content: &'a [u8],
    stretches: impl Iterator<Item = &'s Stretch> + Clone,
    repeats: &[Repeat],
    scratch: &'a mut Buffer<u8>,
) -> Result<&'a [u8]> {
    let pieces = stretches.flat_map(|stretch| {
        uncovered(repeats, stretch.range.clone()).map(|piece| (piece, stretch.transform))
    });
    let mut first_two = pieces.clone();
    if let (Some((only, Transform::None | Transform::Planes(_))), None) =
        (first_two.next(), first_two.next())
    {
        return Ok(&content[only]);
    }

    scratch.grow(content.len(), 0)?;
    let mut len = 0;
    for (piece, transform) in pieces {
        let room = &mut scratch[len..len + piece.len()];
        room.copy_from_slice(&content[piece.clone()]);
        if let Transform::Branches(machine) = transform {
            machine.apply(room, piece.start);
        }
        len += piece.len();
    }
    Ok(&scratch[..len])
}

/// What a part holds, which says how it may be coded.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Main,
    Plane,
    Noise,
    Repeats,
}

/// Writes the parts of one block.
struct Parts<'a> {
    methods: &'a mut MethodEncoder,
    parameters: Parameters,
    settings: &'a Settings,
    out: &'a mut Vec<u8>,
    most_steps: u32,
}

impl Parts<'_> {
    /// Codes the `records` in full with `planes` and with each of their `rivals`, and returns those
    /// that come out smallest. The fastest level ranks them as well as a slow one would.
    fn smallest(
        &mut self,
        records: &[u8],
        planes: Planes,
        rivals: &[Planes],
        scratch: &mut Buffer<u8>,
    ) -> Result<Planes> {
        if rivals.is_empty() {
            return Ok(planes);
        }
        let start = self.out.len();
        let mut trial = Parts {
            methods: self.methods,
            parameters: self.parameters.with(BlockMethod::Extended),
            settings: &Settings {
                thorough: false,
                level: Level::FASTEST,
                ..*self.settings
            },
            out: self.out,
            most_steps: 0,
        };
        let mut best = (usize::MAX, planes);
        for &planes in std::iter::once(&planes).chain(rivals) {
            trial.put_planes(records, planes, Role::Plane, scratch)?;
            if trial.out.len() < best.0 {
                best = (trial.out.len(), planes);
            }
            trial.out.truncate(start);
        }
        Ok(best.1)
    }

    fn put_planes(
        &mut self,
        records: &[u8],
        planes: Planes,
        role: Role,
        scratch: &mut Buffer<u8>,
    ) -> Result<()> {
        if planes == Planes::NOISE || records.is_empty() {
            return self.put(records, Role::Noise);
        }
        scratch.grow(records.len(), 0)?;
        let scratch = &mut scratch[..records.len()];
        planes.apply(records, scratch);
        scratch
            .chunks(records.len() / planes.record())
            .try_for_each(|plane| self.put(plane, role))
    }

    fn put(&mut self, bytes: &[u8], role: Role) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        let Self {
            methods,
            parameters,
            settings,
            out,
            ..
        } = self;
        let start = out.len();
        let method = match role {
            Role::Main => methods.append_smallest(bytes, *parameters, settings, out)?,
            Role::Plane => methods.append_plane(bytes, *parameters, settings, out)?,
            Role::Repeats => methods.append_streams(bytes, settings, out)?,
            Role::Noise => methods.append_stored(bytes, out)?,
        };
        if let Some(steps) = out[start..].first_chunk().filter(|_| method.is_modelled()) {
            self.most_steps = self.most_steps.max(u32::from_le_bytes(*steps));
        }

        let mut header = vec![method as u8];
        varint::write(out.len() - start - 1, &mut header);
        out.try_reserve(header.len())?;
        out.splice(start..start, header);
        Ok(())
    }
}
