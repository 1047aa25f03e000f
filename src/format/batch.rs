//! The input of a writer, cut into blocks and gathered for a thread.

use crate::memory::Bytes;

/// Small blocks travel together until they hold this much, so that handing over costs little.
pub(crate) const LEAST_BATCH: usize = 256 << 10;

/// What ends together with a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Boundary {
    Block,
    /// A frame, at the caller's wish.
    Frame,
    Stream,
}

/// Where a block ends in its batch.
#[derive(Clone, Copy)]
pub(crate) struct Cut {
    pub end: usize,
    pub boundary: Boundary,
}

/// Input that goes to one thread at once.
#[derive(Default)]
pub(crate) struct Batch {
    pub input: Bytes,
    /// Where `input` starts in the whole input.
    pub offset: u64,
    pub cuts: Vec<Cut>,
}

impl Batch {
    /// The length of the input up to the last cut.
    pub fn cut_len(&self) -> usize {
        self.cuts.last().map_or(0, |cut| cut.end)
    }

    /// Each block's offset in the whole input, and its content. That is empty where a frame ends
    /// right after a block.
    pub fn blocks(&self) -> impl Iterator<Item = (u64, &[u8])> {
        let starts = std::iter::once(0).chain(self.cuts.iter().map(|cut| cut.end));
        starts
            .zip(&self.cuts)
            .map(|(start, cut)| (self.offset + start as u64, &self.input[start..cut.end]))
    }
}
