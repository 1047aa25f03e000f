//! The `.lzw` format, as `docs/format.md` specifies it.

pub(crate) mod block_decoder;
pub(crate) mod block_encoder;
pub(crate) mod filtered;
pub(crate) mod header;
mod method_decoder;
mod method_encoder;
pub(crate) mod reader;
pub(crate) mod records;
mod resync;
pub(crate) mod salvage;
pub(crate) mod settings;
pub(crate) mod skippable;
pub(crate) mod textbook;
mod verifier;
pub(crate) mod writer;
