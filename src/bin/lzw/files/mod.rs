//! The command's dealings with the file system and the terminal.

pub(crate) mod console;
pub(crate) mod output;
pub(crate) mod pending;
pub(crate) mod platform;
pub(crate) mod signals;
pub(crate) mod source;
pub(crate) mod text;
