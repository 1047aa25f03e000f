//! Writes archives: new ones, and copies of old ones with members added.

mod add;
mod create;
mod find;
mod live_file;
mod survivors;
mod writer;

pub(crate) use add::add;
pub(crate) use create::Packing;
pub(crate) use find::Inputs;
pub(crate) use writer::Sharing;
