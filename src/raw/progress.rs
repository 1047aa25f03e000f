//! The result of coding a piece of a stream.

/// What one call of a raw coder did with its pieces of input and output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct Progress {
    /// The bytes taken from the front of the input. Offer the rest again.
    pub consumed: usize,
    /// The bytes filled at the front of the output.
    pub written: usize,
    /// Whether the stream has reached its end code, and all its output is written.
    pub ended: bool,
}

impl Progress {
    /// Adds as much of `bytes` as fits to what is written in `output`, and returns how much.
    pub(super) fn write(&mut self, bytes: &[u8], output: &mut [u8]) -> usize {
        let count = bytes.len().min(output.len() - self.written);
        output[self.written..][..count].copy_from_slice(&bytes[..count]);
        self.written += count;
        count
    }
}
