//! What [`Decoder`](crate::Decoder) asks of a format.

use std::any::Any;

use super::input::AnyInput;
use crate::error::{Loss, Result};

/// How far to decode ahead of a caller that has read `so_far` bytes in a row, and has not said how
/// many it wants. One that reads a line of each of many files then holds one chunk of each, and no
/// thread.
pub(crate) fn earned_read_ahead(so_far: u64) -> u64 {
    so_far.saturating_mul(4)
}

/// A decoder that hands out its output a chunk at a time, in its own buffers.
pub(crate) trait Chunks: Any + Send + Sync {
    /// Moves to the next chunk, which may be empty. Returns false at the end of the data.
    ///
    /// It never waits for input while it has output to give. After an error for which
    /// [`Error::is_stall`](crate::Error::is_stall) holds, it can be called again.
    fn advance(&mut self, input: &mut AnyInput) -> Result<bool>;

    fn chunk(&self) -> &[u8];

    /// Takes over what it can use of the memory of a `former` decoder. It is called before any `advance`.
    fn inherit(&mut self, _former: Box<dyn Any>) {}

    /// Lets it decode ahead of the caller, up to about this offset of the content.
    fn set_horizon(&mut self, _horizon: u64) {}

    /// Makes the data end with its first stream, whatever follows. It is called before any `advance`.
    fn stop_at_first_end(&mut self) {}

    /// The bytes that were taken from the input, but follow the end of the data.
    fn read_past_end(&self) -> &[u8] {
        &[]
    }

    /// Whether the chunk starts a frame, if this decoder goes on past damage.
    fn starts_frame(&self) -> bool {
        false
    }

    /// What could not be saved since the last call, if this decoder goes on past damage.
    fn take_losses(&mut self) -> Vec<Loss> {
        Vec::new()
    }
}
