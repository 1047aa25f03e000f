//! The user's choices for an extraction.

use std::path::Path;

use super::new_files::Zeros;
use super::restore::Owners;
use crate::files::pending::IfExists;

pub(crate) struct ExtractSettings<'a> {
    pub destination: ExtractTo<'a>,
    pub if_exists: IfExists,
    pub zeros: Zeros,
    /// How many leading parts each name loses.
    pub strip_components: usize,
    pub owners: Owners,
    pub preserves_permissions: bool,
    /// The most memory for the record of what has been extracted.
    pub name_memory: u64,
}

/// Where the user wants the members.
pub(crate) enum ExtractTo<'a> {
    Directory(&'a Path),
    /// The content of the regular files, one after another, through a buffer of this size.
    Stdout {
        buffer_len: usize,
    },
    /// The members are only checked.
    Nowhere,
}
