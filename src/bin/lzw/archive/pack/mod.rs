//! Writes archives: new ones, and copies of old ones with members added.

mod add;
mod attributes;
mod create;
mod find;
mod live_file;
mod survivors;
mod writer;

pub(crate) use add::add;
pub(crate) use attributes::{Substitutes, TimeRule};
pub(crate) use create::Packing;
pub(crate) use find::{Root, Search};
pub(crate) use writer::Sharing;
