//! Extended codes sent through the range coder.
//!
//! Each step is a byte, and then either nothing more or the rest of a match that starts with it.
//! The byte is predicted from those before it. It narrows the strings that the match can be to a
//! *group*, in which a code is only an age.

mod block;
mod contexts;
mod decoder;
mod encoder;
mod groups;
mod model;
mod nodes;
mod prices;

pub(crate) use decoder::ModelledDecoder;
pub(crate) use encoder::ModelledEncoder;
