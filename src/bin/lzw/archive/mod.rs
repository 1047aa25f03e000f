//! Many files in one: a pax tar in `.lzw` frames, and an index of them in a skippable frame.
//!
//! [`pack`] writes archives and [`extract`] unpacks them. Once an archive is [`open`], its members are
//! found through the [`index`] and read by [`frames`], or else by a [`scan`] from the start. [`tar`]
//! knows the headers.

pub(crate) mod acl;
pub(crate) mod extended;
pub(crate) mod extract;
pub(crate) mod frames;
mod gaps;
pub(crate) mod index;
pub(crate) mod member;
pub(crate) mod open;
pub(crate) mod pack;
pub(crate) mod patterns;
pub(crate) mod relations;
pub(crate) mod scan;
pub(crate) mod selection;
pub(crate) mod tar;
