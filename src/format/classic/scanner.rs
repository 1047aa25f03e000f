//! Cuts a `.Z` stream into pieces that decode independently: at its CLEAR codes, or else where the
//! table is full, since the codes that filled it can be decoded again.

use super::Dialect;
use super::cursor::Cursor;
use crate::codec::BATCH;
use crate::codec::packing::find_code;
use crate::error::Result;
use crate::format::input::AnyInput;
use crate::memory::Bytes;

/// A piece ends at the first CLEAR after this many bytes,
const LEAST_PIECE: usize = 128 << 10;
/// or after this many without one.
pub(super) const LONGEST_PIECE: usize = 640 << 10;
const READ: usize = 64 << 10;

/// Compressed bytes, and where they stand.
#[derive(Default)]
pub(super) struct Piece {
    pub bytes: Bytes,
    /// The offset of `bytes` in the input.
    pub base: u64,
    pub is_last: bool,
    /// If the piece starts on a full table, the codes that fill it.
    pub primer: Vec<u8>,
}

pub(super) struct Scanner {
    dialect: Dialect,
    /// The bytes read past the end of the last piece, and where its last code ends in them.
    carried: Vec<u8>,
    cursor: Cursor,
    primer: Vec<u8>,
    batch: Vec<u32>,
}

impl Scanner {
    pub fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            carried: Vec::new(),
            cursor: Cursor::default(),
            primer: Vec::new(),
            batch: vec![0; BATCH],
        }
    }

    /// Fills `piece`, and returns where its first code is.
    pub fn next(&mut self, input: &mut AnyInput, piece: &mut Piece) -> Result<Cursor> {
        let (start, dialect, cursor) = (self.cursor, &self.dialect, &mut self.cursor);
        piece.base = input.offset() - self.carried.len() as u64;
        piece.bytes.clear();
        piece.bytes.extend(&self.carried)?;
        piece.is_last = false;
        piece.primer.clone_from(&self.primer);
        let mut table_start = (start.index == 0).then_some(start.position / 8);
        loop {
            let codes = cursor.peek(dialect, &piece.bytes, &mut self.batch);
            if let Some(place) = find_code(codes, dialect.space.clear_code()) {
                cursor.advance(dialect, place);
                cursor.pass_clear(dialect);
                self.primer.clear();
                table_start = Some(cursor.position / 8);
                if cursor.position >= 8 * LEAST_PIECE as u64 {
                    break;
                }
            } else if !codes.is_empty() {
                cursor.advance(dialect, codes.len());
            } else if piece.bytes.len() >= LONGEST_PIECE {
                if let Some(table_start) = table_start {
                    // No code takes over two bytes.
                    self.primer.extend_from_slice(
                        &piece.bytes[table_start as usize..][..2 * dialect.space.capacity as usize],
                    );
                }
                break;
            } else {
                let before = piece.bytes.len();
                input.read_into(&mut piece.bytes, READ)?;
                if piece.bytes.len() == before {
                    piece.is_last = true;
                    return Ok(start);
                }
            }
        }
        let end = (cursor.position - u64::from(cursor.padding)).div_ceil(8) as usize;
        self.carried.clear();
        self.carried
            .extend_from_slice(&piece.bytes[cursor.rebase()..]);
        piece.bytes.truncate(end);
        Ok(start)
    }
}
