//! The coders. They work on slices: no files, no threads, no messages.
//!
//! Start with [`lzw`], which is textbook LZW, or with [`extended`], which is the default.

pub(crate) mod analysis;
pub(crate) mod entropy;
pub(crate) mod extended;
pub(crate) mod fault;
pub(crate) mod filter;
mod hash;
pub(crate) mod incompressible;
pub(crate) mod long;
pub(crate) mod lzw;
mod matching;
pub(crate) mod policy;
pub(crate) mod sample;
mod scan;
pub(crate) mod space;
pub(crate) mod thresholds;
