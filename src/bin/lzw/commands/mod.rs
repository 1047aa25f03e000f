//! The subcommands, `--grep`, and the drop-in for `compress`. None of them imports another.

pub(crate) mod archive;
pub(crate) mod compare;
pub(crate) mod compress;
pub(crate) mod decompress;
pub(crate) mod drop_in;
pub(crate) mod grep;
pub(crate) mod info;
pub(crate) mod manual;
pub(crate) mod test;
