//! A block's content to its payload, by its [`Plan`].

use super::plan::Plan;
use crate::codec::entropy::range::stated_count;
use crate::codec::entropy::varint;
use crate::codec::filter::shuffle::Shuffle;
use crate::codec::filter::{Segment, Transform};
use crate::codec::long::{LongMatch, uncovered};
use crate::error::Result;
use crate::format::lzw::filtered::{MATCH_ROWS, write_segments, zigzag};
use crate::format::lzw::header::{BlockMethod, Parameters};
use crate::format::lzw::method_encoder::{Contender, MethodEncoder, Recipe};
use crate::format::lzw::settings::FrameSettings;
use crate::memory::{Buffer, try_extend};

/// The memory for the parts of filtered blocks, kept from one to the next.
#[derive(Default)]
pub(super) struct BlockWriter {
    /// The bytes of the main part, or of a segment without its long matches.
    gathered: Buffer<u8>,
    planes: Buffer<u8>,
}

impl BlockWriter {
    /// Appends a payload that is no longer than `content`, and returns the parameters of its block.
    pub fn write(
        &mut self,
        content: &[u8],
        plan: &Plan,
        settings: &FrameSettings,
        coders: &mut MethodEncoder,
        out: &mut Vec<u8>,
    ) -> Result<Parameters> {
        if plan.is_all(Transform::None) {
            let method = coders.append(&plan.main, content, settings, out)?;
            return Ok(settings.parameters.with(method));
        }

        let start = out.len();
        if !plan.is_all(Transform::Shuffle(Shuffle::INCOMPRESSIBLE)) {
            let mut parts = Parts {
                coders,
                settings,
                out,
                most_steps: 0,
            };
            self.write_filtered(content, plan, &mut parts)?;
            if out.len() - start < content.len() {
                return Ok(Parameters {
                    filtered: true,
                    ..settings.parameters
                });
            }
            out.truncate(start);
        }
        let method = coders.code(Recipe::Stored, content, settings, out)?;
        Ok(settings.parameters.with(method))
    }

    fn write_filtered(&mut self, content: &[u8], plan: &Plan, parts: &mut Parts) -> Result<()> {
        let start = parts.out.len();
        // The number of steps is known only at the end.
        let steps_len = 4 * usize::from(parts.settings.parameters.method.is_modelled());
        let mut front = vec![0; steps_len];
        varint::write(plan.long_matches().len(), &mut front);
        write_segments(plan.segments(), &mut front);
        try_extend(parts.out, &front)?;
        self.put_long_matches(plan, parts)?;

        let segments = plan.segments().iter();
        let in_main = segments.filter(|segment| segment.shuffle().is_none());
        let main = gather(content, in_main, plan.long_matches(), &mut self.gathered)?;
        parts.put(main, &plan.main)?;

        let segments = plan.segments().iter();
        let shuffled = segments.filter_map(|segment| Some((segment, segment.shuffle()?)));
        for ((segment, shuffle), contenders) in shuffled.zip(&plan.planes) {
            let alone = std::iter::once(segment);
            let records = gather(content, alone, plan.long_matches(), &mut self.gathered)?;
            for (plane, contenders) in planes(records, shuffle, &mut self.planes)?.zip(contenders) {
                parts.put(plane, contenders)?;
            }
        }

        parts.out[start..][..steps_len]
            .copy_from_slice(&parts.most_steps.to_le_bytes()[..steps_len]);
        Ok(())
    }

    fn put_long_matches(&mut self, plan: &Plan, parts: &mut Parts) -> Result<()> {
        let long_matches = plan.long_matches();
        let len = long_matches.len() * MATCH_ROWS.record();
        self.gathered.grow(len, 0)?;
        let (mut end, mut distance) = (0, 0);
        for (matched, row) in long_matches
            .iter()
            .zip(self.gathered.chunks_exact_mut(MATCH_ROWS.record()))
        {
            let change = zigzag(matched.distance.wrapping_sub(distance));
            let numbers = [matched.start - end, matched.len(), change];
            row.copy_from_slice(numbers.map(u32::to_le_bytes).as_flattened());
            end = matched.end;
            distance = matched.distance;
        }
        planes(&self.gathered[..len], MATCH_ROWS, &mut self.planes)?
            .try_for_each(|column| parts.put(column, &plan.list))
    }
}

/// The planes that a `shuffle` makes of `records`.
fn planes<'a>(
    records: &'a [u8],
    shuffle: Shuffle,
    scratch: &'a mut Buffer<u8>,
) -> Result<impl Iterator<Item = &'a [u8]>> {
    let mut planes = records;
    if shuffle != Shuffle::INCOMPRESSIBLE && !records.is_empty() {
        scratch.grow(records.len(), 0)?;
        shuffle.apply(records, 0, &mut scratch[..records.len()]);
        planes = &scratch[..records.len()];
    }
    Ok(planes.chunks((records.len() / shuffle.record()).max(1)))
}

/// What the `long_matches` leave of the `segments`, joined, with absolute branch targets where
/// asked for.
fn gather<'a, 's>(
    content: &'a [u8],
    segments: impl Iterator<Item = &'s Segment> + Clone,
    long_matches: &[LongMatch],
    scratch: &'a mut Buffer<u8>,
) -> Result<&'a [u8]> {
    let pieces = segments.flat_map(|segment| {
        uncovered(long_matches, segment.range.clone()).map(|piece| (piece, segment.transform))
    });
    let mut first_two = pieces.clone();
    if let (Some((only, Transform::None | Transform::Shuffle(_))), None) =
        (first_two.next(), first_two.next())
    {
        return Ok(&content[only]);
    }

    scratch.grow(content.len(), 0)?;
    let mut len = 0;
    for (piece, transform) in pieces {
        let room = &mut scratch[len..len + piece.len()];
        room.copy_from_slice(&content[piece.clone()]);
        if let Transform::Bcj(machine) = transform {
            machine.apply(room, piece.start);
        }
        len += piece.len();
    }
    Ok(&scratch[..len])
}

/// Writes the parts of one block.
struct Parts<'a> {
    coders: &'a mut MethodEncoder,
    settings: &'a FrameSettings,
    out: &'a mut Vec<u8>,
    /// The most steps or codes in a modelled part so far.
    most_steps: u32,
}

impl Parts<'_> {
    fn put(&mut self, bytes: &[u8], contenders: &[Contender]) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        // This header stands in for the real one, which is mostly as long, so the payload seldom moves.
        let header_start = self.out.len();
        let stand_in = part_header(BlockMethod::Stored, bytes.len() / 4 + 1);
        try_extend(self.out, &stand_in)?;
        let start = self.out.len();
        let method = self
            .coders
            .append(contenders, bytes, self.settings, self.out)?;
        let payload = &self.out[start..];
        if method.is_modelled() {
            self.most_steps = self.most_steps.max(stated_count(payload));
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
