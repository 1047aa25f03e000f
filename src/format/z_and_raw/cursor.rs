//! A place in a stream of plain codes. Widths follow from counting, so it needs no strings.

use super::dialect::Dialect;
use crate::bits::{BitOrder, BitReader};
use crate::codec::lzw::explainer::PlacedCode;
use crate::codec::lzw::packing::batch_len;
use crate::codec::space::CodeRole;

/// A narrow end code is followed by fewer bits of padding than this.
const MOST_END_PADDING: u64 = 32;
/// Some old programs wrote C's `EOF` as a byte at the end of a `.Z` file.
pub(super) const STRAY_BYTE: u8 = 0xFF;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cursor {
    /// The bit at which the next code starts. After padding, it may lie past the bytes at hand.
    pub position: u64,
    /// Codes since the last CLEAR.
    pub index: u64,
    /// The bits of padding just before `position`.
    pub padding: u32,
}

impl Cursor {
    /// The first code of an empty table, at byte `at`.
    pub fn at_byte(at: usize) -> Self {
        Self {
            position: 8 * at as u64,
            ..Self::default()
        }
    }

    /// Unpacks the next codes of one width, as far as `bytes` go. Any after a CLEAR are wrong.
    pub fn peek<'a>(&self, dialect: &Dialect, bytes: &[u8], batch: &'a mut [u32]) -> &'a [u32] {
        let mut reader = BitReader::at(bytes, self.position, dialect.order);
        let width = dialect.space.width(self.index);
        let most =
            (reader.remaining() / u64::from(width)).min(batch_len(self.index, batch.len()) as u64);
        let codes = &mut batch[..dialect.space.run(self.index, most as usize)];
        reader.read_all(width, codes);
        codes
    }

    /// Moves past `count` of the codes that were peeked at.
    pub fn advance(&mut self, dialect: &Dialect, count: usize) {
        if count > 0 {
            let width = dialect.space.width(self.index);
            self.index += count as u64;
            // Every width after the first lasts a whole number of groups.
            self.padding = if width == 9 && dialect.space.width(self.index) == 10 {
                dialect.padding_after(self.index - 1)
            } else {
                0
            };
            self.position += count as u64 * u64::from(width) + u64::from(self.padding);
        }
    }

    /// Reads one code, and moves past it if it has a role. `None` if `bytes` hold no more.
    pub fn step(
        &mut self,
        dialect: &Dialect,
        bytes: &[u8],
    ) -> Option<(PlacedCode, Option<CodeRole>)> {
        let space = &dialect.space;
        let mut code = PlacedCode {
            value: *self.peek(dialect, bytes, &mut [0]).first()?,
            position: self.position,
            width: space.width(self.index),
            index: self.index,
        };
        let mut role = space.role(code.value, code.index);
        match role {
            Some(CodeRole::Clear) => self.pass_clear(dialect),
            Some(_) => self.advance(dialect, 1),
            None if self.narrow_end(dialect, bytes).is_some() => {
                code = self.pass_narrow_end(dialect);
                role = Some(CodeRole::End);
            }
            None => {}
        }
        Some((code, role))
    }

    /// The codes from here on, each with its role, up to an end code or an impossible one.
    pub fn walk(
        mut self,
        dialect: &Dialect,
        bytes: &[u8],
    ) -> impl Iterator<Item = (PlacedCode, Option<CodeRole>)> {
        let mut is_over = false;
        std::iter::from_fn(move || {
            let (code, role) = self.step(dialect, bytes).filter(|_| !is_over)?;
            is_over = matches!(role, None | Some(CodeRole::End));
            Some((code, role))
        })
    }

    /// Moves past an end code that is one bit too narrow.
    pub fn pass_narrow_end(&mut self, dialect: &Dialect) -> PlacedCode {
        let code = PlacedCode {
            value: dialect.space.end_code(),
            position: self.position,
            width: dialect.space.width(self.index) - 1,
            // It has the width of the code before.
            index: self.index - 1,
        };
        self.position += u64::from(code.width);
        code
    }

    /// Moves past a CLEAR code.
    pub fn pass_clear(&mut self, dialect: &Dialect) {
        self.padding = dialect.padding_after(self.index);
        self.position += u64::from(dialect.space.width(self.index) + self.padding);
        self.index = 0;
    }

    /// Counts from the byte in which the last code ends, and returns how many bytes come before it.
    pub fn rebase(&mut self) -> usize {
        let bytes = (self.position - u64::from(self.padding)) / 8;
        self.position -= 8 * bytes;
        bytes as usize
    }

    /// Whether the next code is the first of its width, and is an end code if read at the width
    /// before. Some writers forget to widen for it. If so, returns a reader of the bits after it.
    fn narrow_end<'a>(&self, dialect: &Dialect, bytes: &'a [u8]) -> Option<BitReader<'a>> {
        let space = &dialect.space;
        let narrow = space.width(self.index.checked_sub(1)?);
        let mut reader = BitReader::at(bytes, self.position, dialect.order);
        let is_end = !dialect.is_unix
            && narrow < space.width(self.index)
            && reader.remaining() >= u64::from(narrow)
            && reader.read(narrow) == space.end_code();
        is_end.then_some(reader)
    }

    /// Whether all that is left of `bytes` is an end code one bit too narrow, and padding. At its
    /// full width that may be a valid code, so only more input can show that it is one.
    pub fn ends_narrowly(&self, dialect: &Dialect, bytes: &[u8]) -> bool {
        let Some(rest) = self.narrow_end(dialect, bytes) else {
            return false;
        };
        let is_proper_end = self.peek(dialect, bytes, &mut [0]) == [dialect.space.end_code()];
        !is_proper_end && rest.remaining() < MOST_END_PADDING && rest.peek() == 0
    }

    /// Whether the `.Z` data in `bytes`, which hold no more codes, ends with a byte to spare that
    /// is neither padding nor [`STRAY_BYTE`].
    pub fn seems_cut(&self, bytes: &[u8]) -> bool {
        let bits = 8 * bytes.len() as u64;
        if self.position > bits {
            return bits >= self.position - u64::from(self.padding) + 8;
        }
        let rest = BitReader::at(bytes, self.position, BitOrder::LsbFirst);
        let Some(fill) = rest.remaining().checked_sub(8) else {
            return false;
        };
        ![0, u64::from(STRAY_BYTE) << fill].contains(&rest.peek())
    }
}
