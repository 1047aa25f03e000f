//! Gives the codes of `.Z` and raw streams one by one, in place of decoding them.

use super::reader::CodeReader;
use super::stream::{Halt, Stream};
use crate::codec::lzw::explainer::PlacedCode;
use crate::codec::space::CodeSpace;
use crate::error::Result;
use crate::format::input::AnyInput;

impl CodeReader {
    /// The next code with its position in the input, and the code space that it is of. The reader
    /// must have one thread.
    pub fn next_code(&mut self, input: &mut AnyInput) -> Result<Option<(CodeSpace, PlacedCode)>> {
        let mut code = None;
        while code.is_none() && self.resume(input)? {
            (code, self.halt) = self.stream.pass_code(&self.piece.bytes);
        }
        let Stream {
            dialect, cursor, ..
        } = &mut self.stream;
        if self.halt == Halt::NeedsInput && cursor.ends_narrowly(dialect, &self.piece.bytes) {
            // No more input has come to make another code of it.
            code = Some(cursor.pass_narrow_end(dialect));
            self.halt = Halt::EndCode;
        }
        Ok(code.map(|mut code| {
            code.position += 8 * self.piece.base;
            (dialect.space, code)
        }))
    }
}
