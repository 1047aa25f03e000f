//! The coders. They work on slices: no files, no threads, no messages.

mod copier;
pub(crate) mod decoder;
pub(crate) mod encoder;
pub(crate) mod extended;
pub(crate) mod huffman;
mod linked;
mod lookahead;
pub(crate) mod modelled;
pub(crate) mod modelled_extended;
pub(crate) mod noise;
pub(crate) mod packing;
pub(crate) mod planner;
pub(crate) mod policy;
pub(crate) mod space;
mod table;
mod varint;
pub(crate) mod window;

#[cfg(test)]
mod extended_tests;
#[cfg(test)]
mod tests;

/// The most codes that pass between the loops at once: 8 kB, which stay in the first-level cache.
pub(crate) const BATCH: usize = 2048;
