//! A block's content to a filtered payload, by its [`Plan`].

use super::plan::{Plan, Planner};
use super::{REPEAT_ROWS, write_stretches, zigzag};
use crate::codec::entropy::varint;
use crate::codec::filter::choice::{Coder, Trial};
use crate::codec::filter::planes::Planes;
use crate::codec::filter::{Stretch, Transform};
use crate::codec::long::{Repeat, uncovered};
use crate::error::Result;
use crate::format::lzw::header::{BlockMethod, Parameters};
use crate::format::lzw::method_encoder::{MethodEncoder, Role, Task};
use crate::format::settings::Settings;
use crate::levels::Level;
use crate::memory::{Buffer, footprint};

/// The memory for encoding filtered blocks, kept from one to the next.
#[derive(Default)]
pub(crate) struct FilteredEncoder {
    /// The bytes of the main part, or of a stretch without its repeats.
    gathered: Buffer<u8>,
    planes: Buffer<u8>,
}

impl FilteredEncoder {
    /// The most memory that it takes, with the payloads of trials.
    pub fn memory(parameters: Parameters, settings: &Settings) -> u64 {
        let longest = Planner::search(parameters, settings).longest;
        let planes = longest.min(settings.block_size);
        footprint((2 * settings.block_size + planes) as u64, 2)
    }

    /// Appends the payload for `content` under `plan` to the `parts`.
    pub fn encode(&mut self, content: &[u8], plan: &Plan, parts: &mut Parts) -> Result<()> {
        let start = parts.out.len();
        // The number of steps is known only at the end.
        let steps_len = 4 * usize::from(parts.parameters.method.is_modelled());
        parts.out.resize(start + steps_len, 0);
        varint::write(plan.repeats().len(), parts.out);
        write_stretches(plan.stretches(), parts.out);
        self.put_repeats(plan.repeats(), parts)?;

        let stretches = plan.stretches().iter();
        let in_main =
            stretches.filter(|stretch| !matches!(stretch.transform, Transform::Planes(_)));
        let main = gather(content, in_main, plan.repeats(), &mut self.gathered)?;
        parts.put(main, Role::Main)?;

        for stretch in plan.stretches() {
            if let Transform::Planes(planes) = stretch.transform {
                let alone = std::iter::once(stretch);
                let records = gather(content, alone, plan.repeats(), &mut self.gathered)?;
                parts.put_planes(records, planes, Role::Plane, &mut self.planes)?;
            }
        }

        parts.out[start..][..steps_len]
            .copy_from_slice(&parts.most_steps.to_le_bytes()[..steps_len]);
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
            Role::List,
            &mut self.planes,
        )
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

/// Writes the parts of one block.
pub(crate) struct Parts<'a> {
    methods: &'a mut MethodEncoder,
    parameters: Parameters,
    settings: &'a Settings,
    block_len: usize,
    out: &'a mut Vec<u8>,
    /// The most steps or codes in a modelled part so far.
    most_steps: u32,
    /// Whether the parts are samples, in a trial.
    is_trial: bool,
}

impl<'a> Parts<'a> {
    pub fn new(
        methods: &'a mut MethodEncoder,
        parameters: Parameters,
        settings: &'a Settings,
        block_len: usize,
        out: &'a mut Vec<u8>,
    ) -> Self {
        Self {
            methods,
            parameters,
            settings,
            block_len,
            out,
            most_steps: 0,
            is_trial: false,
        }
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
        planes.apply(records, 0, scratch);
        scratch
            .chunks(records.len() / planes.record())
            .try_for_each(|plane| self.put(plane, role))
    }

    fn put(&mut self, bytes: &[u8], role: Role) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        // This header stands in for the real one, which is mostly as long, so the payload seldom moves.
        let header_start = self.out.len();
        self.out
            .extend(part_header(BlockMethod::Stored, bytes.len() / 4 + 1));
        let start = self.out.len();
        let method = self.methods.append(
            Task {
                bytes,
                role,
                is_sample: self.is_trial,
                block_len: self.block_len,
                parameters: self.parameters,
                settings: self.settings,
            },
            self.out,
        )?;
        let payload = &self.out[start..];
        if let Some(steps) = payload.first_chunk().filter(|_| method.is_modelled()) {
            self.most_steps = self.most_steps.max(u32::from_le_bytes(*steps));
        }

        let header = part_header(method, payload.len());
        self.out.try_reserve(header.len())?;
        self.out.splice(header_start..start, header);
        Ok(())
    }
}

fn part_header(method: BlockMethod, payload_len: usize) -> Vec<u8> {
    let mut header = vec![method as u8];
    varint::write(payload_len - 1, &mut header);
    header
}

impl Trial for Parts<'_> {
    fn coded_len(&mut self, sample: &[u8], planes: Option<usize>, coder: Coder) -> Result<usize> {
        let (parameters, settings) = match coder {
            Coder::Own => (self.parameters, *self.settings),
            Coder::Quick => {
                let settings = Settings {
                    thorough: false,
                    level: Level::QUICK,
                    ..*self.settings
                };
                (self.parameters.with(BlockMethod::Extended), settings)
            }
        };
        let start = self.out.len();
        let mut trial = Parts {
            is_trial: true,
            ..Parts::new(
                self.methods,
                parameters,
                &settings,
                self.block_len,
                self.out,
            )
        };
        let role = planes.map_or(Role::Main, |_| Role::Plane);
        for part in sample.chunks((sample.len() / planes.unwrap_or(1)).max(1)) {
            trial.put(part, role)?;
        }
        let len = self.out.len() - start;
        self.out.truncate(start);
        Ok(len)
    }
}
