//! Many files in one: a pax tar in `.lzw` frames, and an index of them in a skippable frame.
//!
//! [`pack`] writes archives and [`extract`] unpacks them. Members are found through the [`index`]
//! and read by [`frames`], or else by a [`scan`] from the start. [`tar`] knows the headers.

pub(crate) mod extract;
mod frames;
mod gaps;
pub(crate) mod headers;
pub(crate) mod index;
pub(crate) mod member;
pub(crate) mod pack;
pub(crate) mod patterns;
pub(crate) mod relations;
pub(crate) mod scan;
pub(crate) mod selection;
pub(crate) mod shared_warning;
pub(crate) mod tar;
