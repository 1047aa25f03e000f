//! What [`Decoder`](crate::Decoder) asks of a format.

use super::input::AnyInput;
use crate::error::{Loss, Result, Warning};

/// A decoder that hands out its output a chunk at a time, in its own buffers.
pub(crate) trait Chunks: Send + Sync {
    /// Moves to the next chunk, which may be empty. Returns false at the end of the data.
    ///
    /// It never waits for input while it has output to give. After an error for which
    /// [`Error::is_stall`](crate::Error::is_stall) holds, it can be called again.
    fn advance(&mut self, input: &mut AnyInput, warnings: &mut Vec<Warning>) -> Result<bool>;

    fn chunk(&self) -> &[u8];

    /// Makes the data end with its first stream, whatever follows. It is called before any `advance`.
    fn stop_at_first_end(&mut self) {}

    /// The bytes that were taken from the input, but follow the end of the data.
    fn read_past_end(&self) -> &[u8] {
        &[]
    }

    /// What could not be saved since the last call, if this decoder goes on past damage.
    fn take_losses(&mut self) -> Vec<Loss> {
        Vec::new()
    }
}
