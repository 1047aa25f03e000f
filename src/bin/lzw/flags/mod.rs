//! The flags that several subcommands share, and what they resolve to.

mod conversion;
pub(crate) mod environment;
mod groups;
mod level;
mod name_list;
mod tuning;
pub(crate) mod values;

pub(crate) use conversion::{Content, Conversion};
pub(crate) use groups::{Files, FormatArgs, Inputs, Limits, Resources, Sparse, VerbosityArgs};
pub(crate) use level::spell_out_levels;
pub(crate) use name_list::NameList;
pub(crate) use tuning::Tuning;
