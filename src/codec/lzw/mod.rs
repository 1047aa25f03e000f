//! Textbook LZW, for `.Z`, GIF, TIFF, PDF and three codings of `.lzw`.
//!
//! A [`parse`] turns bytes into codes with a hash [`table`] of (prefix, byte, code), and the
//! [`encoder`] runs several at once as [`lanes`]. The [`decoder`] turns codes back with an array of
//! strings. Codes pass in batches to and from a coding, which makes bits of them: plain and phased
//! in [`packing`], and [`modelled`].

mod copier;
pub(crate) mod decoder;
pub(crate) mod encoder;
pub(crate) mod explainer;
mod lanes;
mod linked;
mod lookahead;
pub(crate) mod modelled;
pub(crate) mod output;
pub(crate) mod packing;
mod parse;
pub(crate) mod planner;
mod table;

#[cfg(test)]
mod tests;

pub(crate) use encoder::CodeEncoder;
pub(crate) use lanes::LANES;
pub(crate) use parse::{CodeSink, Parsing, Rules};

/// The most codes that pass between the loops at once: 8 kB, which stay in the first-level cache.
pub(crate) const BATCH: usize = 2048;
