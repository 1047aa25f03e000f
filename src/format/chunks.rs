//! What [`Decoder`](crate::Decoder) asks of a format.

use std::any::Any;

use super::input::AnyInput;
use crate::error::{Loss, Result};

/// The offset up to which to decode ahead of a caller that stands at `position`, and has read `in_a_row`
/// bytes to get there. Unless it expects an `end`, reading earns that: one that reads a line of each of
/// many files then holds one chunk of each, and no thread.
pub(crate) fn horizon(position: u64, in_a_row: u64, end: Option<u64>) -> u64 {
    let earned = position.saturating_add(in_a_row.saturating_mul(4));
    end.filter(|&end| end > position).unwrap_or(earned)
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
