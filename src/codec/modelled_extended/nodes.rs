//! The nodes of every context, and the coding of a symbol under several of them.

use super::votes::{Node, Votes};
use crate::bits::cpu::prefetch;
use crate::codec::modelled::range::Coder;
use crate::error::Result;
use crate::memory::Buffer;

/// The nodes of one kind of context.
#[derive(Clone, Copy)]
pub(super) struct Area {
    start: usize,
    len: usize,
}

impl Area {
    pub const fn first(len: usize) -> Self {
        Self { start: 0, len }
    }

    /// The area after this one.
    pub const fn then(self, len: usize) -> Self {
        Self {
            start: self.end(),
            len,
        }
    }

    pub const fn end(self) -> usize {
        self.start + self.len
    }

    #[inline(always)]
    pub fn node(self, context: usize) -> usize {
        debug_assert!(context < self.len);
        self.start + context
    }
}

#[derive(Default)]
pub(super) struct Nodes {
    nodes: Buffer<Node>,
    /// Runs through 0 to 15, so that changes of less than a vote are right on average.
    rounding: u16,
}

impl Nodes {
    /// Starts with `len` nodes that have no votes.
    pub fn start(&mut self, len: usize) -> Result<()> {
        self.rounding = 0;
        self.nodes.reset(len)
    }

    #[inline(always)]
    pub fn prefetch(&self, node: usize) {
        prefetch(&self.nodes, node);
    }

    /// Codes a symbol under `nodes`, each of which then moves up to `rate` votes to it.
    #[inline(always)]
    pub fn code<const N: usize>(
        &mut self,
        coder: &mut impl Coder,
        simd: impl Votes,
        nodes: [usize; N],
        rate: u32,
        symbol: usize,
    ) -> usize {
        let all = &mut self.nodes[..];
        let mut votes = [0; 16];
        for node in nodes {
            votes = simd.add(votes, all[node]);
        }
        let weights = simd.weights(votes);
        let bounds = simd.bounds(&weights, 0);
        let symbol = coder.symbol(simd, &bounds, symbol);

        self.rounding = (self.rounding + 7) % 16;
        let scale = (rate << 16) / u32::from(bounds[15]);
        let lesson = simd.lesson(weights, scale as u16, self.rounding, symbol);
        for node in nodes {
            all[node] = simd.add(all[node], lesson);
        }
        symbol
    }
}
