//! A filtered block's payload to all of its content but the repeats.

use std::ops::Range;

use super::{
    Front, LONGEST_PLANES, MOST_STRETCHES, REPEAT_ROWS, has_lag_of_zero, is_sound,
    read_part_header, read_stretches, unzigzag,
};
use crate::codec::filter::{Stretch, Transform};
use crate::codec::long::{Repeat, uncovered};
use crate::codec::lzw::window::Window;
use crate::error::{Error, Result};
use crate::format::lzw::header::{BlockHeader, BlockMethod, Parameters};
use crate::format::lzw::method_decoder::{Coded, MethodDecoder};

const BAD_LAYOUT: &str = "a block's filters or repeats are impossible";
const FAULT_OF_1_2_0: &str = "a fault in lzw 1.2.0 wrote this block without its content; \
    nothing has damaged the file since, but it must be made again from its source";

/// The memory for decoding filtered blocks, kept from one to the next.
#[derive(Default)]
pub(crate) struct FilteredDecoder {
    planes: Window,
}

/// The most memory that a filtered block takes beside its payload and content: in tables, and in
/// its list of repeats.
pub(crate) fn memory(header: &BlockHeader, payload_front: &[u8]) -> (u64, u64) {
    let size = header.size as usize;
    let method = header.parameters.method;
    let front = Front::read(&mut &payload_front[..], method, size);
    let rows = front.map_or(0, |front| front.repeats) * REPEAT_ROWS.record();
    let of_method = |method: BlockMethod| {
        let parameters = Parameters {
            method,
            ..header.parameters
        };
        MethodDecoder::memory(parameters, size, header.packed_size as usize, payload_front)
    };
    let methods: u64 = BlockMethod::PARTS
        .into_iter()
        .filter(|part| part.may_be_part_of(method))
        .map(of_method)
        .sum();
    let stretches = MOST_STRETCHES.min(header.packed_size as usize) * size_of::<Stretch>();
    let planes = rows.max(size.min(LONGEST_PLANES));
    (methods + (stretches + planes) as u64, rows as u64)
}

impl FilteredDecoder {
    /// Appends the block's content to `window`, with any bytes in the places of its `repeats`.
    pub fn decode(
        &mut self,
        methods: &mut MethodDecoder,
        block: Coded,
        window: &mut Window,
        repeats: &mut Vec<Repeat>,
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
        let listed = payload;
        let Some(stretches) = read_stretches(&mut payload, size) else {
            let reason = if has_lag_of_zero(listed) {
                FAULT_OF_1_2_0
            } else {
                BAD_LAYOUT
            };
            return Err(Error::corrupt(at, reason));
        };
        let mut parts = Parts {
            methods,
            block: Coded { payload, ..block },
            most_steps: front.most_steps,
        };
        let rows = parts.decode_planes(REPEAT_ROWS.record(), front.repeats, &mut self.planes)?;
        repeats.try_reserve_exact(front.repeats)?;
        if read_repeats(rows, repeats).is_none() || !is_sound(&stretches, repeats, size) {
            return Err(bad_layout());
        }

        let start = window.end();
        let (in_planes, in_main): (Vec<&Stretch>, _) = stretches
            .iter()
            .partition(|stretch| matches!(stretch.transform, Transform::Planes(_)));
        let own_len = |stretch: &Stretch| {
            uncovered(repeats, stretch.range.clone())
                .map(|piece| piece.len())
                .sum::<usize>()
        };
        let mut main_len = in_main.iter().map(|stretch| own_len(stretch)).sum();
        window.reserve(start + size)?;
        parts.decode(main_len, window)?;
        window.rewind(start);
        let content = window.append(size)?;

        // From the last piece to the first, so that none lands on one that has yet to move.
        for stretch in in_main.into_iter().rev() {
            for piece in uncovered(repeats, stretch.range.clone()).rev() {
                main_len -= piece.len();
                move_to(content, main_len, &piece);
                if let Transform::Branches(machine) = stretch.transform {
                    machine.undo(&mut content[piece.clone()], piece.start);
                }
            }
        }

        for stretch in in_planes {
            let Transform::Planes(filter) = stretch.transform else {
                continue;
            };
            let mut len = own_len(stretch);
            let planes =
                parts.decode_planes(filter.record(), len / filter.record(), &mut self.planes)?;
            if len > 0 {
                filter.undo(planes, &mut content[stretch.range.start..][..len]);
            }
            for piece in uncovered(repeats, stretch.range.clone()).rev() {
                len -= piece.len();
                move_to(content, stretch.range.start + len, &piece);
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

/// Appends the repeats whose rows are in `planes`. `None` if a place overflows.
fn read_repeats(planes: &[u8], repeats: &mut Vec<Repeat>) -> Option<()> {
    let count = planes.len() / REPEAT_ROWS.record();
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
        repeats.push(Repeat {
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

impl Parts<'_> {
    /// Decodes `count` parts of `len` bytes each into `scratch`.
    fn decode_planes<'w>(
        &mut self,
        count: usize,
        len: usize,
        scratch: &'w mut Window,
    ) -> Result<&'w [u8]> {
        scratch.rewind(Window::START);
        if len > 0 {
            scratch.reserve(Window::START + count * len)?;
            for _ in 0..count {
                self.decode(len, scratch)?;
            }
        }
        Ok(scratch.since(Window::START))
    }

    /// Appends the `size` bytes of the next part to `window`. An empty part is not written.
    fn decode(&mut self, size: usize, window: &mut Window) -> Result<()> {
        if size == 0 {
            return Ok(());
        }
        let part = self
            .take(size)
            .ok_or(Error::corrupt(self.block.at, BAD_LAYOUT))?;
        self.methods.decode(part, window, &mut |_| {})
    }
}

impl<'a> Parts<'a> {
    fn take(&mut self, size: usize) -> Option<Coded<'a>> {
        let rest = &mut self.block.payload;
        let (method, len) = read_part_header(rest)?;
        let payload = rest.split_off(..len)?;

        let steps = payload
            .first_chunk()
            .map_or(0, |steps| u32::from_le_bytes(*steps));
        let is_sound = method.may_be_part_of(self.block.parameters.method)
            && method.fits(len as u64, size as u64)
            && (!method.is_modelled() || steps <= self.most_steps);
        is_sound.then_some(Coded {
            parameters: Parameters {
                method,
                ..self.block.parameters
            },
            payload,
            size,
            at: self.block.at,
        })
    }
}
