//! The tree under `--output-dir`.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::inputs::Input;
use crate::files::platform::{self, folder_of};
use crate::files::text::show;

/// Where the output of `input` goes under `top`, given the path that it would have beside the input.
pub(super) fn path_under(top: &Path, input: &Input, beside: &Path) -> PathBuf {
    let left_out = beside.iter().count() - (input.folders + 1);
    top.iter().chain(beside.iter().skip(left_out)).collect()
}

/// Creates the folders that `target` lacks, and returns them. The copy of a folder that holds
/// `input` is no more open than the original.
pub(super) fn create_folders<'a>(input: &Input, target: &'a Path) -> Result<Vec<&'a Path>> {
    let missing: Vec<&Path> = target
        .ancestors()
        .skip(1)
        .take_while(|folder| !folder.as_os_str().is_empty() && !folder.is_dir())
        .collect();
    let originals: Vec<&Path> = input.path.ancestors().skip(1).take(input.folders).collect();
    for (depth, folder) in missing.iter().enumerate().rev() {
        let mode = match originals.get(depth) {
            Some(original) => platform::mode(&fs::metadata(original)?) & 0o777 | 0o700,
            None => 0o777,
        };
        platform::create_folder(folder, mode).with_context(|| cannot_create(folder))?;
    }
    Ok(missing)
}

/// A synced file is safe from a power cut only if the new folders that lead to it are.
pub(super) fn make_durable(folders: &[&Path]) -> Result<()> {
    for folder in folders {
        platform::sync_folder(folder_of(folder)).with_context(|| cannot_create(folder))?;
    }
    Ok(())
}

fn cannot_create(folder: &Path) -> String {
    format!("cannot create {}", show(folder))
}
