//! The nodes of every context, and the coding of a symbol under several of them.
//!
//! A node counts the symbols that came lately in its context, as the textbook model's do. It holds
//! the running sums of those counts, so mixing nodes for the range coder is only an addition.

use std::array::from_fn;

use crate::codec::entropy::counts::{CountOps, Counts};
use crate::codec::entropy::price::{self, Price};
use crate::codec::entropy::range::{Coder, share_of};
use crate::error::Result;
use crate::memory::Buffer;
use crate::simd::{Portable, prefetch};

/// For each of 16 symbols, the count of it and all before it.
pub(super) type Node = Counts;

/// A node's adaptation rate. Its total approaches `increment × 2^memory`, which is its weight in a mix.
#[derive(Clone, Copy)]
pub(super) struct Rate {
    /// What a symbol's count gains when it comes.
    increment: u16,
    /// Each sum first loses one part in two to this power.
    memory: u32,
}

impl Rate {
    pub const fn new(increment: u16, memory: u32) -> Self {
        Self { increment, memory }
    }
}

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
pub(super) struct Nodes(Buffer<Node>);

impl Nodes {
    /// Starts with `len` nodes that have seen nothing.
    pub fn start(&mut self, len: usize) -> Result<()> {
        self.0.reset(len)
    }

    #[inline(always)]
    pub fn prefetch(&self, node: usize) {
        prefetch(&self.0, node);
    }

    /// The running sums of the symbols' shares under `nodes`.
    #[inline(always)]
    pub fn bounds<const N: usize>(&self, simd: impl NodeOps, nodes: [usize; N]) -> Node {
        // Each symbol has a share of one to begin with, so any can be coded.
        let mut bounds = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16];
        for node in nodes {
            bounds = simd.add(bounds, self.0[node]);
        }
        bounds
    }

    /// Codes a symbol under `nodes`, which then learn it. Their weights must add up to under 65,000.
    #[inline(always)]
    pub fn code<const N: usize>(
        &mut self,
        coder: &mut impl Coder,
        simd: impl NodeOps,
        nodes: [usize; N],
        rates: [Rate; N],
        symbol: usize,
    ) -> usize {
        let bounds = self.bounds(simd, nodes);
        let all = &mut self.0[..];
        let symbol = coder.symbol(simd, &bounds, symbol);
        for (node, rate) in nodes.into_iter().zip(rates) {
            all[node] = simd.learn(all[node], rate, symbol);
        }
        symbol
    }
}

/// What `symbol` costs under these `bounds`.
#[inline(always)]
pub(super) fn symbol_price(bounds: &Node, symbol: usize) -> Price {
    price::of_share(share_of(bounds, symbol).1 as u32, bounds[15].into())
}

/// Arithmetic on whole nodes, in portable code and in AVX2.
pub(super) trait NodeOps: CountOps {
    fn add(self, a: Node, b: Node) -> Node;

    fn learn(self, node: Node, rate: Rate, symbol: usize) -> Node;
}

impl NodeOps for Portable {
    #[inline(always)]
    fn add(self, a: Node, b: Node) -> Node {
        from_fn(|symbol| a[symbol] + b[symbol])
    }

    #[inline(always)]
    fn learn(self, node: Node, rate: Rate, symbol: usize) -> Node {
        from_fn(|other| {
            let sum = node[other];
            sum - sum.div_ceil(1 << rate.memory) + u16::from(other >= symbol) * rate.increment
        })
    }
}

#[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
mod avx2 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::*;
    use crate::simd::Avx2;

    impl NodeOps for Avx2 {
        #[inline(always)]
        fn add(self, a: Node, b: Node) -> Node {
            // SAFETY: an `Avx2` exists only where the processor has the feature.
            cast(unsafe { _mm256_add_epi16(cast(a), cast(b)) })
        }

        #[inline(always)]
        fn learn(self, node: Node, rate: Rate, symbol: usize) -> Node {
            let symbols: Node = from_fn(|symbol| symbol as u16);
            // SAFETY: an `Avx2` exists only where the processor has the feature.
            cast(unsafe {
                let before = _mm256_cmpgt_epi16(_mm256_set1_epi16(symbol as i16), cast(symbols));
                let gain = _mm256_andnot_si256(before, _mm256_set1_epi16(rate.increment as i16));
                let rounded =
                    _mm256_add_epi16(cast(node), _mm256_set1_epi16((1 << rate.memory) - 1));
                let loss = _mm256_srl_epi16(rounded, _mm_cvtsi32_si128(rate.memory as i32));
                _mm256_add_epi16(_mm256_sub_epi16(cast(node), loss), gain)
            })
        }
    }
}
