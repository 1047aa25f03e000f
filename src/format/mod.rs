//! The file and stream formats.

pub(crate) mod classic;
pub(crate) mod detect;
pub(crate) mod gzip;
pub(crate) mod info;
pub(crate) mod input;
pub(crate) mod native;
pub(crate) mod settings;

use crate::error::{Loss, Result, Warning};
use input::AnyInput;

/// A decoder that hands out its output a chunk at a time, in its own buffers.
pub(crate) trait Chunks: Send {
    /// Moves to the next chunk, which may be empty. Returns false at the end of the data.
    fn advance(&mut self, input: &mut AnyInput, warnings: &mut Vec<Warning>) -> Result<bool>;

    fn chunk(&self) -> &[u8];

    /// What could not be saved since the last call, if this decoder goes on past damage.
    fn take_losses(&mut self) -> Vec<Loss> {
        Vec::new()
    }
}
