//! Unix `.Z` and the raw streams of GIF, TIFF and PDF: plain codes, with no blocks or checksums.

mod cursor;
pub(crate) mod dialect;
pub(crate) mod header;
mod lister;
pub(crate) mod reader;
pub(crate) mod recovery;
pub(crate) mod runs;
mod scanner;
mod search;
pub(crate) mod settings;
pub(crate) mod stream;
pub(crate) mod verifier;
mod workers;
pub(crate) mod writer;
mod zero_run;
