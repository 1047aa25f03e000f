//! Tells the dialect of a stream from its first bytes.

use std::io::BufRead;

use super::dialect::{BLOCK_MODE, Dialect, RESERVED_MASK, WIDTH_MASK};
use crate::error::{Error, Result, Warning};
use crate::format::foreign::{container_error, may_become_container};
use crate::format::input::AnyInput;
use crate::options::Format;

/// Consumes a `.Z` header.
pub(crate) fn read_unix_header(
    input: &mut AnyInput,
    warnings: &mut Vec<Warning>,
) -> Result<Dialect> {
    let Some(&flags) = input.peek(3)?.get(2) else {
        return Err(input.unexpected_end());
    };
    if flags & RESERVED_MASK != 0 {
        warnings.push(Warning::ReservedBits);
    }
    input.consume(3);
    match flags & WIDTH_MASK {
        max_width @ 9..=16 if flags & BLOCK_MODE == 0 => {
            Ok(Dialect::unix_without_clear(max_width.into()))
        }
        max_width @ 9..=16 => Ok(Dialect::unix(max_width.into())),
        _ => Err(Error::corrupt(
            2,
            "the .Z header's code width is not from 9 to 16",
        )),
    }
}

/// The dialect of a raw stream. A whole file in its place is refused, though its bytes might decode.
pub(crate) fn raw_dialect(input: &mut AnyInput, format: Format) -> Result<Dialect> {
    input.peek(Dialect::front_len(format))?;
    while may_become_container(input.at_hand()) && input.read_more()? {}
    match container_error(input.at_hand()) {
        None => Dialect::raw_starting(format, input.at_hand()),
        Some(error) => Err(error),
    }
}
