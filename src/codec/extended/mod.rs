//! Extended codes: a code names a string of the table, and says how far the text goes on past it.
//!
//! Both sides learn one string at the start of each literal and match, and never send the table.
//! A code names such a start, and an *extension* gives the length, so a long line is one match the
//! second time that it comes. That is the family of LZFG, and not LZW.
//!
//! Here the codes go into Huffman streams, a [`section`] at a time; in [`modelled`] they go through
//! the range coder. `matching` finds them for both.

mod batch;
mod batch_ops;
mod copier;
mod decoder;
mod encoder;
mod modelled;
mod numbers;
mod parse;
mod prices;
mod section;
mod strategy;
mod strings;
mod token;

#[cfg(test)]
mod tests;

pub(crate) use super::matching::optimal::SearchDepth;
pub(crate) use decoder::ExtendedDecoder;
pub(crate) use encoder::ExtendedEncoder;
pub(crate) use modelled::{ModelledDecoder, ModelledEncoder};
pub(crate) use strategy::Strategy;
