//! The two orders of bits.

/// Which end of a byte fills first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum BitOrder {
    /// `.lzw`, `.Z`, GIF and old-style TIFF.
    #[default]
    LsbFirst,
    /// TIFF and PDF.
    MsbFirst,
}
