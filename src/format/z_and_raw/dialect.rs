//! How `.Z`, GIF, TIFF and PDF differ in laying out their codes.

use crate::bits::BitOrder;
use crate::codec::space::CodeSpace;
use crate::error::{Error, Result, require};
use crate::options::Format;

pub(crate) const UNIX_MAGIC: [u8; 2] = [0x1F, 0x9D];
/// The third byte of `.Z` holds the greatest width, two reserved bits and whether CLEAR exists.
pub(super) const WIDTH_MASK: u8 = 0x1F;
pub(super) const RESERVED_MASK: u8 = 0x60;
pub(super) const BLOCK_MODE: u8 = 0x80;

/// How one of these formats lays its codes out.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dialect {
    pub space: CodeSpace,
    pub order: BitOrder,
    /// `.Z` has no end code, and pads to a whole group of eight codes when the width changes.
    pub is_unix: bool,
}

impl Dialect {
    pub fn unix(max_width: u32) -> Self {
        Self {
            space: CodeSpace::bytes(9, max_width),
            order: BitOrder::LsbFirst,
            is_unix: true,
        }
    }

    /// The oldest `.Z`, from before block mode, in which code 256 is a string.
    pub fn unix_without_clear(max_width: u32) -> Self {
        let mut dialect = Self::unix(max_width);
        dialect.space.first_free = 256;
        dialect
    }

    pub fn raw(format: Format) -> Result<Self> {
        let (symbol_width, early_change, order) = match format {
            Format::Gif { symbol_width } => (symbol_width, false, BitOrder::LsbFirst),
            Format::Tiff => (8, true, BitOrder::MsbFirst),
            Format::Pdf { early_change } => (8, early_change, BitOrder::MsbFirst),
            Format::Lzw | Format::Z => {
                return Err(Error::invalid("a raw stream is GIF, TIFF or PDF"));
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

    /// How many bytes [`Self::raw_starting`] needs to see.
    pub fn front_len(format: Format) -> usize {
        if format == Format::Tiff { 2 } else { 1 }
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
    pub(super) fn padding_after(&self, index: u64) -> u32 {
        if self.is_unix {
            (7 - index % 8) as u32 * self.space.width(index)
        } else {
            0
        }
    }
}
