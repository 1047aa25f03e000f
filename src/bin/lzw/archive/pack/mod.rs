//! Writes archives: new ones, and copies of old ones with members added.

mod add;
mod create;
mod find;
mod live_file;
mod settings;
mod survivors;
mod writer;

pub(crate) use add::add;
pub(crate) use settings::{Packing, Root, Substitutes};
