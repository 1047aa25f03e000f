//! The real binary, driven through a shell as a user would.

// It needs bash. For Windows there is `tests/portable`.
#![cfg(all(unix, feature = "cli"))]

mod access;
mod archive;
mod archive_habits;
mod archive_inputs;
mod archive_packing;
mod archive_restore;
mod archive_safety;
mod archive_streams;
mod backups;
mod codes;
mod commit_order;
#[path = "../common/mod.rs"]
mod common;
mod compare;
mod drop_in;
mod faults;
mod faulty_disk;
mod files;
mod filters;
mod grep;
mod habits;
mod holes;
mod in_place;
mod limits;
mod mistakes;
mod mounts;
mod peers;
mod pipes;
mod recipes;
mod recompress;
mod recovery;
mod results;
mod sandbox;
mod scale;
mod tar_bytes;
mod tar_formats;
mod tar_sparse;
mod terminal;
mod usage;
