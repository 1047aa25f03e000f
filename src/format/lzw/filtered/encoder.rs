//! A block's content to a filtered payload, by its [`Plan`].

use super::plan::{Plan, Planner};
use super::{MATCH_ROWS, write_segments, zigzag};
use crate::codec::entropy::range::stated_count;
use crate::codec::entropy::varint;
use crate::codec::extended::Strategy;
use crate::codec::filter::choice::{Trial, TrialCoder};
use crate::codec::filter::shuffle::Shuffle;
use crate::codec::filter::{Segment, Transform};
use crate::codec::long::{LongMatch, uncovered, uncovered_len};
use crate::error::Result;
use crate::format::lzw::header::BlockMethod;
use crate::format::lzw::method_encoder::{MethodEncoder, Role, Task};
use crate::format::lzw::settings::Settings;
use crate::memory::{Buffer, footprint, try_extend};

/// The memory for encoding filtered blocks, kept from one to the next.
#[derive(Default)]
pub(crate) struct FilteredEncoder {
    /// The bytes of the main part, or of a segment without its long matches.
    gathered: Buffer<u8>,
    planes: Buffer<u8>,
}

impl FilteredEncoder {
    /// The most memory that it takes, with the payloads of trials.
    pub fn memory(settings: &Settings) -> u64 {
        let longest = Planner::thoroughness(settings).longest;
        let planes = longest.min(settings.block_size);
        footprint((2 * settings.block_size + planes) as u64, 2)
    }

    /// Appends the payload for `content` under `plan` to the `parts`.
    pub fn encode(&mut self, content: &[u8], plan: &Plan, parts: &mut Parts) -> Result<()> {
        parts.block.block_len = uncovered_len(plan.long_matches(), 0..content.len());

        let start = parts.out.len();
        // The number of steps is known only at the end.
        let steps_len = 4 * usize::from(parts.block.settings.parameters.method.is_modelled());
        let mut front = vec![0; steps_len];
        varint::write(plan.long_matches().len(), &mut front);
        write_segments(plan.segments(), &mut front);
        try_extend(parts.out, &front)?;
        self.put_long_matches(plan.long_matches(), parts)?;

        let segments = plan.segments().iter();
        let in_main = segments.filter(|segment| segment.shuffle().is_none());
        let main = gather(content, in_main, plan.long_matches(), &mut self.gathered)?;
        parts.put(main, Role::Main)?;

        for segment in plan.segments() {
            if let Some(shuffle) = segment.shuffle() {
                let alone = std::iter::once(segment);
                let records = gather(content, alone, plan.long_matches(), &mut self.gathered)?;
                parts.put_planes(records, shuffle, Role::Plane, &mut self.planes)?;
            }
        }

        parts.out[start..][..steps_len]
            .copy_from_slice(&parts.most_steps.to_le_bytes()[..steps_len]);
        Ok(())
    }

    fn put_long_matches(&mut self, long_matches: &[LongMatch], parts: &mut Parts) -> Result<()> {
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
        parts.put_planes(
            &self.gathered[..len],
            MATCH_ROWS,
            Role::List,
            &mut self.planes,
        )
    }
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
pub(crate) struct Parts<'a> {
    methods: &'a mut MethodEncoder,
    /// The whole block, of which each part is a task too.
    block: Task<'a>,
    out: &'a mut Vec<u8>,
    /// The most steps or codes in a modelled part so far.
    most_steps: u32,
}

impl<'a> Parts<'a> {
    pub fn new(methods: &'a mut MethodEncoder, block: Task<'a>, out: &'a mut Vec<u8>) -> Self {
        Self {
            methods,
            block,
            out,
            most_steps: 0,
        }
    }

    fn put_planes(
        &mut self,
        records: &[u8],
        shuffle: Shuffle,
        role: Role,
        scratch: &mut Buffer<u8>,
    ) -> Result<()> {
        if shuffle == Shuffle::INCOMPRESSIBLE || records.is_empty() {
            return self.put(records, Role::Incompressible);
        }
        scratch.grow(records.len(), 0)?;
        let scratch = &mut scratch[..records.len()];
        shuffle.apply(records, 0, scratch);
        scratch
            .chunks(records.len() / shuffle.record())
            .try_for_each(|plane| self.put(plane, role))
    }

    fn put(&mut self, bytes: &[u8], role: Role) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        // This header stands in for the real one, which is mostly as long, so the payload seldom moves.
        let header_start = self.out.len();
        let stand_in = part_header(BlockMethod::Stored, bytes.len() / 4 + 1);
        try_extend(self.out, &stand_in)?;
        let start = self.out.len();
        let method = self
            .methods
            .append(self.block.part(bytes, role), self.out)?;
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

impl Trial for Parts<'_> {
    fn coded_len(
        &mut self,
        sample: &[u8],
        planes: Option<usize>,
        coder: TrialCoder,
    ) -> Result<usize> {
        let mut block = self.block;
        block.is_sample = true;
        let quick = Settings {
            thorough: false,
            strategy: Strategy::Greedy,
            parameters: block.settings.parameters.with(BlockMethod::Extended),
            ..*block.settings
        };
        if let TrialCoder::Quick = coder {
            block.settings = &quick;
        }

        let start = self.out.len();
        let mut trial = Parts::new(self.methods, block, self.out);
        let role = planes.map_or(Role::Main, |_| Role::Plane);
        for part in sample.chunks((sample.len() / planes.unwrap_or(1)).max(1)) {
            trial.put(part, role)?;
        }
        let len = self.out.len() - start;
        self.out.truncate(start);
        Ok(len)
    }
}
