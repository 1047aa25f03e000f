//! A filtered block's payload to all of its content but the long matches.

use std::ops::Range;

use super::{
    Front, LONGEST_SHUFFLE, MATCH_ROWS, MOST_SEGMENTS, is_sound, read_part_header, read_segments,
    unzigzag,
};
use crate::codec::entropy::range::stated_count;
use crate::codec::filter::{Segment, Transform};
use crate::codec::long::{LongMatch, uncovered, uncovered_len};
use crate::codec::lzw::output::Output;
use crate::error::{Error, Result};
use crate::format::lzw::header::{BlockHeader, BlockMethod};
use crate::format::lzw::method_decoder::{Coded, MethodDecoder};

const BAD_LAYOUT: &str = "a block's filters or long-range matches are impossible";

/// The memory for decoding filtered blocks, kept from one to the next.
#[derive(Default)]
pub(crate) struct FilteredDecoder {
    planes: Output,
}

/// The most memory that a filtered block takes beside its payload and content: in tables, and in
/// its list of long matches.
pub(crate) fn memory(header: &BlockHeader, payload_front: &[u8]) -> (u64, u64) {
    let size = header.size as usize;
    let method = header.parameters.method;
    let front = Front::read(&mut &payload_front[..], method, size);
    let rows = front.map_or(0, |front| front.long_matches) * MATCH_ROWS.record();
    let of_method = |method: BlockMethod| {
        let parameters = header.parameters.with(method);
        MethodDecoder::memory(parameters, size, header.packed_size as usize, payload_front)
    };
    let methods: u64 = BlockMethod::PARTS
        .into_iter()
        .filter(|part| part.may_be_part_of(method))
        .map(of_method)
        .sum();
    let segments = MOST_SEGMENTS.min(header.packed_size as usize) * size_of::<Segment>();
    let planes = rows.max(size.min(LONGEST_SHUFFLE));
    (methods + (segments + planes) as u64, rows as u64)
}

impl FilteredDecoder {
    /// Appends the block's content to `output`, with any bytes in the places of its `long_matches`.
    pub fn decode(
        &mut self,
        methods: &mut MethodDecoder,
        block: Coded,
        output: &mut Output,
        long_matches: &mut Vec<LongMatch>,
    ) -> Result<()> {
        let Coded {
            mut payload,
            size,
            at,
            ..
        } = block;
        let bad_layout = || Error::corrupt(at, BAD_LAYOUT);
        let front =
            Front::read(&mut payload, block.parameters.method, size).ok_or_else(bad_layout)?;
        let segments = read_segments(&mut payload, size).ok_or_else(bad_layout)?;
        let mut parts = Parts {
            methods,
            block: Coded { payload, ..block },
            most_steps: front.most_steps,
        };
        let rows =
            parts.decode_planes(MATCH_ROWS.record(), front.long_matches, &mut self.planes)?;
        long_matches.try_reserve_exact(front.long_matches)?;
        if read_long_matches(rows, long_matches).is_none()
            || !is_sound(&segments, long_matches, size)
        {
            return Err(bad_layout());
        }

        let start = output.end();
        let in_main = segments
            .iter()
            .filter(|segment| segment.shuffle().is_none());
        let own_len = |segment: &Segment| uncovered_len(long_matches, segment.range.clone());
        let mut main_len = in_main.clone().map(own_len).sum();
        output.reserve(start + size)?;
        parts.decode(main_len, output)?;
        output.rewind(start);
        let content = output.append(size)?;

        // From the last piece to the first, so that none lands on one that has yet to move.
        for segment in in_main.rev() {
            for piece in uncovered(long_matches, segment.range.clone()).rev() {
                main_len -= piece.len();
                move_to(content, main_len, &piece);
                if let Transform::Bcj(machine) = segment.transform {
                    machine.undo(&mut content[piece.clone()], piece.start);
                }
            }
        }

        for segment in &segments {
            let Some(shuffle) = segment.shuffle() else {
                continue;
            };
            let mut len = own_len(segment);
            let planes =
                parts.decode_planes(shuffle.record(), len / shuffle.record(), &mut self.planes)?;
            if len > 0 {
                shuffle.undo(planes, &mut content[segment.range.start..][..len]);
            }
            for piece in uncovered(long_matches, segment.range.clone()).rev() {
                len -= piece.len();
                move_to(content, segment.range.start + len, &piece);
            }
        }
        if parts.block.payload.is_empty() {
            Ok(())
        } else {
            Err(bad_layout())
        }
    }
}

fn move_to(content: &mut [u8], from: usize, piece: &Range<usize>) {
    if from != piece.start {
        content.copy_within(from..from + piece.len(), piece.start);
    }
}

/// Appends the long matches whose rows are in `planes`. `None` if a place overflows.
fn read_long_matches(planes: &[u8], long_matches: &mut Vec<LongMatch>) -> Option<()> {
    let count = planes.len() / MATCH_ROWS.record();
    let (mut end, mut distance) = (0u32, 0u32);
    for row in 0..count {
        let number = |field: usize| {
            u32::from_le_bytes(std::array::from_fn(|byte| {
                planes[(4 * field + byte) * count + row]
            }))
        };
        let start = end.checked_add(number(0))?;
        end = start.checked_add(number(1))?;
        distance = distance.wrapping_add(unzigzag(number(2)));
        long_matches.push(LongMatch {
            start,
            end,
            distance,
        });
    }
    Some(())
}

/// The parts that are left of a block.
struct Parts<'a> {
    methods: &'a mut MethodDecoder,
    block: Coded<'a>,
    most_steps: u32,
}

impl<'a> Parts<'a> {
    /// Decodes `count` parts of `len` bytes each into `scratch`.
    fn decode_planes<'w>(
        &mut self,
        count: usize,
        len: usize,
        scratch: &'w mut Output,
    ) -> Result<&'w [u8]> {
        scratch.rewind(Output::START);
        if len > 0 {
            scratch.reserve(Output::START + count * len)?;
            for _ in 0..count {
                self.decode(len, scratch)?;
            }
        }
        Ok(scratch.since(Output::START))
    }

    /// Appends the `size` bytes of the next part to `output`. An empty part is not written.
    fn decode(&mut self, size: usize, output: &mut Output) -> Result<()> {
        if size == 0 {
            return Ok(());
        }
        let part = self
            .take(size)
            .ok_or(Error::corrupt(self.block.at, BAD_LAYOUT))?;
        self.methods.decode(part, output, &mut |_| {})
    }

    fn take(&mut self, size: usize) -> Option<Coded<'a>> {
        let rest = &mut self.block.payload;
        let (method, len) = read_part_header(rest)?;
        let payload = rest.split_off(..len)?;

        let is_sound = method.may_be_part_of(self.block.parameters.method)
            && method.fits(len as u64, size as u64)
            && (!method.is_modelled() || stated_count(payload) <= self.most_steps);
        is_sound.then_some(Coded {
            parameters: self.block.parameters.with(method),
            payload,
            size,
            at: self.block.at,
        })
    }
}
