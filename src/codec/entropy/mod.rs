//! From symbols and numbers to bits: Huffman codes, the range coder and variable-length integers.

pub(super) mod buckets;
pub(super) mod counts;
pub(crate) mod huffman;
pub(super) mod price;
pub(crate) mod range;
pub(crate) mod varint;
