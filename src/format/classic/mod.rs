//! Unix `.Z` and the raw streams of GIF, TIFF and PDF: plain codes, with no blocks or checksums.

mod cursor;
pub(crate) mod reader;
mod scanner;
pub(crate) mod stream;
pub(crate) mod writer;

use super::settings::require;
use crate::bits::BitOrder;
use crate::codec::space::CodeSpace;
use crate::error::{Error, Result};
use crate::options::Format;

pub(crate) const UNIX_MAGIC: [u8; 2] = [0x1F, 0x9D];
/// The third byte of `.Z` holds the greatest width, two reserved bits and whether CLEAR exists.
const WIDTH_MASK: u8 = 0x1F;
const RESERVED_MASK: u8 = 0x60;
const BLOCK_MODE: u8 = 0x80;

/// How one of these formats lays its codes out.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dialect {
    pub space: CodeSpace,
    pub order: BitOrder,
    /// `.Z` has no end code, and pads to a whole group of eight codes when the width changes.
    pub is_unix: bool,
}

impl Dialect {
    pub fn unix(max_width: u32, block_mode: bool) -> Self {
        let space = CodeSpace {
            first_free: 256 + u32::from(block_mode),
            ..CodeSpace::bytes(9, max_width)
        };
        Self {
            space,
            order: BitOrder::LsbFirst,
            is_unix: true,
        }
    }

    pub fn raw(format: Format) -> Result<Self> {
        let (symbol_width, early_change, order) = match format {
            Format::Gif { symbol_width } => (symbol_width, false, BitOrder::LsbFirst),
            Format::Tiff => (8, true, BitOrder::MsbFirst),
            Format::Pdf { early_change } => (8, early_change, BitOrder::MsbFirst),
            Format::Lzw | Format::Z => {
                return Err(Error::InvalidOptions(
                    "a raw stream is GIF, TIFF or PDF".to_owned(),
                ));
            }
        };
        require(
            (1..=11).contains(&symbol_width),
            "the symbol width must be from 2 to 8, or from 1 to 11 for reading",
        )?;
        Ok(Self {
            space: CodeSpace::with_end_code(symbol_width.into(), early_change),
            order,
            is_unix: false,
        })
    }

    /// The dialect of the raw stream that starts with `front`.
    pub fn raw_starting(format: Format, front: &[u8]) -> Result<Self> {
        match (format, front) {
            // Before TIFF 6.0, libtiff wrote as GIF does, so its first CLEAR looks like this.
            (Format::Tiff, [0, second, ..]) if second % 2 == 1 => {
                Self::raw(Format::Gif { symbol_width: 8 })
            }
            _ => Self::raw(format),
        }
    }

    /// The CLEAR code, which `.Z` lacks outside block mode.
    pub fn clear_code(&self) -> Option<u32> {
        (self.space.first_free > self.space.symbols).then(|| self.space.clear_code())
    }

    /// The bits of padding that follow the code at `index` when the width changes after it.
    fn padding_after(&self, index: u64) -> u32 {
        if self.is_unix {
            (7 - index % 8) as u32 * self.space.width(index)
        } else {
            0
        }
    }
}
