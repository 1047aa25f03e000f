//! Cuts a `.Z` stream into pieces that decode independently: at its CLEAR codes, or else where the
//! table is full, since the codes that filled it can be decoded again.

use super::cursor::Cursor;
use super::dialect::Dialect;
use crate::codec::lzw::BATCH;
use crate::codec::lzw::packing::find_code;
use crate::error::Result;
use crate::format::input::AnyInput;
use crate::memory::{Bytes, try_extend};

/// A piece ends at the first CLEAR after this many bytes,
const LEAST_PIECE: usize = 128 << 10;
/// or after this many without one.
pub(super) const LONGEST_PIECE: usize = 640 << 10;
/// Input at a time: more than a pipe holds, so that a read shows whether it drained one.
pub(super) const READ: usize = (64 << 10) + 21;

/// Compressed bytes, and where they stand.
#[derive(Default)]
pub(super) struct Piece {
    pub dialect: Dialect,
    pub bytes: Bytes,
    /// The offset of `bytes` in the input.
    pub base: u64,
    /// Where the first code is.
    pub start: Cursor,
    pub is_last: bool,
    /// If the piece starts on a full table, the codes that fill it.
    pub primer: Vec<u8>,
}

impl Piece {
    /// The offset in the input at which `bytes` end.
    pub fn end(&self) -> u64 {
        self.base + self.bytes.len() as u64
    }
}

#[derive(Default)]
pub(super) struct Scanner {
    dialect: Dialect,
    /// The open piece: its bytes, their offset in the input, and its first code.
    pub bytes: Bytes,
    pub base: u64,
    start: Cursor,
    /// How far the open piece is scanned.
    cursor: Cursor,
    /// The byte at which the codes after the open piece's last CLEAR start.
    after_clear: Option<usize>,
    /// The first codes of the table on which the open piece starts, as far as they come before it.
    primer: Vec<u8>,
    state: ScanState,
    batch: Vec<u32>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum ScanState {
    #[default]
    Reading,
    /// The open piece is the last.
    AtEnd,
    /// The last piece is cut.
    Finished,
}

impl Scanner {
    /// A scanner of the codes that start at `offset` of the input.
    pub fn new(dialect: Dialect, offset: u64) -> Self {
        Self {
            dialect,
            base: offset,
            batch: vec![0; BATCH],
            ..Self::default()
        }
    }

    /// Whether the open piece holds a whole code.
    pub fn has_codes(&self) -> bool {
        let width = self.dialect.space.width(self.start.index);
        self.start.position + u64::from(width) <= 8 * self.bytes.len() as u64
    }

    pub fn is_at_end(&self) -> bool {
        self.state != ScanState::Reading
    }

    pub fn is_finished(&self) -> bool {
        self.state == ScanState::Finished
    }

    /// Reads once, and returns false at the end of the input.
    pub fn read(&mut self, input: &mut AnyInput) -> Result<bool> {
        if input.read_some(&mut self.bytes, READ)? == 0 {
            self.state = ScanState::AtEnd;
        }
        Ok(!self.is_at_end())
    }

    /// Scans the bytes that are read, and returns whether they complete a piece.
    pub fn scan(&mut self) -> bool {
        let dialect = &self.dialect;
        while let codes @ [_, ..] = self.cursor.peek(dialect, &self.bytes, &mut self.batch) {
            let Some(place) = find_code(codes, dialect.space.clear_code()) else {
                self.cursor.advance(dialect, codes.len());
                continue;
            };
            self.cursor.advance(dialect, place);
            self.cursor.pass_clear(dialect);
            let after_clear = self.cursor.position as usize / 8;
            self.after_clear = Some(after_clear);
            if after_clear >= LEAST_PIECE {
                return true;
            }
        }
        self.bytes.len() >= LONGEST_PIECE
    }

    /// Moves all that is scanned into `piece`, whether or not that is a complete one.
    pub fn cut(&mut self, piece: &mut Piece) -> Result<()> {
        std::mem::swap(&mut piece.bytes, &mut self.bytes);
        self.bytes.clear();
        piece.dialect = self.dialect;
        piece.base = self.base;
        piece.start = self.start;
        piece.is_last = self.is_at_end();
        piece.primer.clear();
        if self.primer.len() == self.primer_len() {
            try_extend(&mut piece.primer, &self.primer)?;
        }
        if piece.is_last {
            self.state = ScanState::Finished;
            return Ok(());
        }

        // The byte in which the last code ends belongs to both pieces.
        let end = (self.cursor.position - u64::from(self.cursor.padding)).div_ceil(8) as usize;
        let passed = self.cursor.rebase();
        self.extend_primer(&piece.bytes[..passed])?;
        self.bytes.extend(&piece.bytes[passed..])?;
        piece.bytes.truncate(end);
        self.base += passed as u64;
        self.start = self.cursor;
        self.after_clear = (self.start.index == 0).then_some(self.start.position as usize / 8);
        Ok(())
    }

    /// Enough to fill a table, since no code takes over two bytes.
    fn primer_len(&self) -> usize {
        2 * self.dialect.space.capacity as usize
    }

    /// Keeps what `passed`, the bytes before the next piece, hold of the newest table's first codes.
    fn extend_primer(&mut self, mut passed: &[u8]) -> Result<()> {
        if let Some(start) = self.after_clear {
            self.primer.clear();
            passed = passed.get(start..).unwrap_or_default();
        }
        let count = passed.len().min(self.primer_len() - self.primer.len());
        try_extend(&mut self.primer, &passed[..count])
    }
}
