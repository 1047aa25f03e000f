//! Extended codes: a code names a string of the table, and says how far the text goes on past it.
//!
//! As in LZW, both sides learn one string at the start of each phrase, and never send the table.
//! But a string is just the first four bytes there, and an *extension* adds as many of the bytes
//! that followed them as agree again. So a long line is one phrase the second time that it comes.

mod batch;
pub(super) mod compare;
pub(super) mod copier;
mod decoder;
mod encoder;
pub(super) mod finder;
mod lanes;
mod levels;
mod numbers;
mod parse;
pub(super) mod phrase;
mod quick;
mod section;
mod strings;
pub(super) mod table;
mod thorough;

pub(crate) use decoder::Decoder;
pub(crate) use encoder::Encoder;
pub(crate) use levels::QUICK_LEVEL;
