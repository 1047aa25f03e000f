//! Reads `.Z` past damage, from the next CLEAR on.
//!
//! Damage may have added or dropped bytes, or hidden a CLEAR, so counting codes cannot be trusted to
//! find the next one. But a CLEAR is padded to a whole byte. So each byte is tried as the start of
//! a table, and a wrong one soon shows an impossible code.

use super::cursor::Cursor;
use super::dialect::Dialect;
use super::header::read_unix_header;
use super::reader::CodeReader;
use super::stream::Halt;
use crate::codec::space::CodeRole;
use crate::error::{Error, Loss, Result, Warning};
use crate::format::chunks::Chunks;
use crate::format::input::AnyInput;
use crate::options::DecodeOptions;

/// A CLEAR and its padding are at most eight codes of 16 bits.
const LONGEST_CLEAR: usize = 16;
/// So many bytes must decode. They reach past two changes of width, which only the true start of a
/// table has in the right places.
const TRIAL_LEN: usize = 2 << 10;
/// Where the input ends sooner, so many codes must. Random bits pass about once in 10^16 times.
const LEAST_CODES: usize = 64;
/// So many zero codes in a row are valid, but are padding or a wiped sector and no encoder's work.
const TOO_MANY_ZEROS: usize = 8;

struct Recovery {
    /// It has one thread.
    reader: CodeReader,
    /// A search that has to wait for input.
    search: Option<ClearSearch>,
    /// The bytes of output so far.
    size: u64,
    losses: Vec<Loss>,
}

/// A search for the next table, in offsets of the input.
struct ClearSearch {
    fault: u64,
    next_try: u64,
    /// What to report if there is none.
    error: Error,
}

/// Opens the `.Z` data of `input`.
pub(crate) fn reader(
    input: &mut AnyInput,
    options: &DecodeOptions,
    warnings: &mut Vec<Warning>,
) -> Result<Box<dyn Chunks>> {
    let dialect = read_unix_header(input, warnings)?;
    let reader = CodeReader::new(dialect, input.offset(), &options.clone().threads(1))?;
    Ok(Box::new(Recovery {
        reader,
        search: None,
        size: 0,
        losses: Vec::new(),
    }))
}

impl ClearSearch {
    /// Moves `reader` to the next table, and returns whether there is one. After a stall it can be
    /// called again.
    fn run(&mut self, reader: &mut CodeReader, input: &mut AnyInput) -> Result<bool> {
        loop {
            let piece = &reader.piece;
            let first = self.fault.saturating_sub(piece.base) as usize;
            let at = (self.next_try - piece.base) as usize;
            let clear_from = at.saturating_sub(LONGEST_CLEAR).max(first);
            let trial = piece.bytes.get(at..).unwrap_or_default();
            if trial.len() < TRIAL_LEN && !piece.is_last {
                reader.stream.cursor = Cursor::at_byte(clear_from);
                reader.refill(input)?;
                continue;
            }
            if trial.is_empty() || reader.stream.dialect.clear_code().is_none() {
                return Ok(false);
            }

            let dialect = &reader.stream.dialect;
            // The quicker test comes first, since a filler of one byte may decode to any length.
            if ends_with_clear(dialect, &piece.bytes[clear_from..at])
                && decodes(dialect, &trial[..trial.len().min(TRIAL_LEN)])
            {
                reader.stream.restart_at(at);
                reader.halt = Halt::Output;
                return Ok(true);
            }
            self.next_try += 1;
        }
    }
}

/// Whether `bytes` are likely the first codes of a table.
fn decodes(dialect: &Dialect, bytes: &[u8]) -> bool {
    let mut codes = 0;
    let mut zeros = 0;
    for (code, role) in Cursor::default().walk(dialect, bytes) {
        codes += 1;
        zeros = if code.value == 0 { zeros + 1 } else { 0 };
        // A few codes pass by chance, and a table starts after this CLEAR in any case.
        let is_cut_short = role == Some(CodeRole::Clear) && codes <= LEAST_CODES;
        if role.is_none() || zeros == TOO_MANY_ZEROS || is_cut_short {
            return false;
        }
    }
    codes >= LEAST_CODES
}

/// Whether, at some width, a CLEAR is among the last eight codes of `bytes`.
fn ends_with_clear(dialect: &Dialect, bytes: &[u8]) -> bool {
    let mut last = [0; LONGEST_CLEAR];
    last[LONGEST_CLEAR - bytes.len()..].copy_from_slice(bytes);
    let last = u128::from_le_bytes(last);
    let is_clear = |width: u32, codes_back: u32| {
        let bits_back = codes_back * width;
        let code = (last >> (u128::BITS - bits_back)) as u32 % (1 << width);
        code == dialect.space.clear_code() && bits_back as usize <= 8 * bytes.len()
    };
    (9..=dialect.space.max_width).any(|width| (1..=8).any(|back| is_clear(width, back)))
}

impl Chunks for Recovery {
    fn advance(&mut self, input: &mut AnyInput) -> Result<bool> {
        let mut search = match self.search.take() {
            Some(search) => search,
            None => match self.reader.advance(input) {
                Err(_) if self.reader.halt == Halt::DoubtfulZero => {
                    self.losses.push(Loss::Doubtful(self.size));
                    self.reader.stream.takes_doubtful_zeros = true;
                    self.reader.halt = Halt::Output;
                    return Ok(true);
                }
                Err(error @ Error::Corrupt { offset, .. }) => ClearSearch {
                    fault: offset,
                    next_try: offset + 1,
                    error,
                },
                result => {
                    self.size += self.chunk().len() as u64;
                    return result;
                }
            },
        };
        match search.run(&mut self.reader, input) {
            Ok(true) => {
                let skipped = Loss::Skipped(search.fault..search.next_try);
                self.losses.extend([skipped, Loss::Missing(self.size)]);
                Ok(true)
            }
            Ok(false) => Err(search.error),
            Err(error) => {
                self.search = Some(search);
                Err(error)
            }
        }
    }

    fn chunk(&self) -> &[u8] {
        self.reader.chunk()
    }

    fn take_losses(&mut self) -> Vec<Loss> {
        std::mem::take(&mut self.losses)
    }
}
