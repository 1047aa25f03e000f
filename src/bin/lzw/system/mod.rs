//! All that differs between operating systems. The rest of the command has no `cfg` for them.
//!
//! The lists below are the interface. Each function is documented where Unix or Linux defines it, and
//! elsewhere only if it differs.

mod common;
mod info;

cfg_select! {
    windows => {
        mod no_attributes;
        mod not_linux;
        mod windows;
        use {no_attributes as attributes, not_linux as extras, windows::files as disk, windows as family};
    }
    target_os = "linux" => {
        mod attributes;
        mod linux;
        mod unix;
        use {linux as disk, linux as extras, unix as family};
    }
    target_vendor = "apple" => {
        mod attributes;
        mod macos;
        mod not_linux;
        mod unix;
        use {macos as disk, not_linux as extras, unix as family};
    }
    _ => {
        mod no_attributes;
        mod not_linux;
        mod other_unix;
        mod unix;
        use {no_attributes as attributes, not_linux as extras, other_unix as disk, unix as family};
    }
}

use std::fs::File;
use std::io;
use std::path::Path;

pub(crate) use attributes::{read_attribute, read_attributes, remove_attribute, write_attribute};
pub(crate) use common::{
    ExtendedAttribute, FileRef, Flow, Links, has_no_sync, is_label, parent_of,
};
pub(crate) use disk::{rename_no_replace, sync_file};
pub(crate) use extras::{
    create_unnamed, data_extents, enlarge_pipe, link_unnamed, pipe_with_full_reads,
    spare_address_space, sync_file_system, sync_reports_errors,
};
pub(crate) use family::{
    files::{
        KEEPS_ID_ON_RENAME, change_owner, check_writable, create_directory, create_special,
        lacks_hard_links, lock_for_replacing, new_file_options, open_directory, open_live_file,
        remove_file, replace, set_group, set_mode, set_mode_at, set_user, symlink, sync_path,
    },
    names::{Wildcard, check_name, path_from_bytes, path_to_bytes},
    process::{
        arguments, current_umask, died_of_closed_pipe, group_id, is_in_background, is_root,
        is_terminal_taken, on_closed_pipe, on_interrupt, set_up_process, survive_closed_pipes,
        user_id,
    },
    streams::{
        Stream, close, duplicate, may_append, open_descriptor, open_device, open_for_reading,
        refuse_own_descriptor, wait, watch_decoder_input, write_to_console,
    },
};
pub(crate) use info::{FileId, FileInfo, Special};

impl FileInfo {
    pub fn of(file: &File) -> io::Result<Self> {
        family::files::info_of(file)
    }

    /// Of a file in the directory of `path` that has got a new name since it was opened.
    pub fn of_renamed(file: &File, path: &Path) -> io::Result<Self> {
        family::files::info_of_renamed(file, path)
    }

    /// Of the file that `path` leads to.
    pub fn at(path: &Path) -> io::Result<Self> {
        Links::Followed.info(path)
    }

    /// Of what has the name `path`, which may be a symbolic link.
    pub fn of_entry(path: &Path) -> io::Result<Self> {
        Links::Themselves.info(path)
    }
}

impl Links {
    pub fn info(self, path: &Path) -> io::Result<FileInfo> {
        family::files::info_at(path, self)
    }
}

/// How many of `wanted` threads can each convert a file within the limit on open files.
pub(crate) fn files_at_once(wanted: usize) -> usize {
    /// The input, the output, and the output's duplicate or its directory.
    const FOR_EACH: u64 = 3;
    /// For the standard streams and others that are inherited, the signal handler, and syncs.
    const SHARED: u64 = 16;
    let room = family::process::most_open_files().saturating_sub(SHARED) / FOR_EACH;
    room.max(1).min(wanted as u64) as usize
}
