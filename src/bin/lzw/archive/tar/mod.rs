//! The tar format, apart from files and compression.
//!
//! The `tar` crate builds the headers that we write and gives the layout of those that we read.
//! The reading itself is by hand. The crate refuses numbers as old programs padded them, ignores a
//! prefix under an unusual version, knows no pax sparse maps or global headers, holds extended
//! headers of any length in memory, and cannot go on after damage.

pub(crate) mod entry;
pub(crate) mod header;
pub(crate) mod input;
mod pax;
pub(crate) mod reader;
mod sparse;
pub(crate) mod writer;
mod xattrs;
