//! The faults that a payload of any coding can have, in the words of the error.

pub(crate) const TOO_SHORT: &str = "a block's codes end too soon";
pub(crate) const TOO_LONG: &str = "a block is longer than its header says";
pub(crate) const IMPOSSIBLE_CODE: &str = "a block holds an impossible code";
