//! Compressed data that is put after other data in a file, as by `>>`.

use std::fs::File;
use std::io;

use anyhow::{Result, ensure};
use lzw::FileFormat;

use super::magic::file_ends_as_lzw;
use super::output::Output;
use super::source::read_header;
use crate::system;

/// Fails if a stream that is written to `output` could not be read back from there. `joinable` is its
/// format, if one stream of that can follow another.
pub(crate) fn refuse_spoiling(output: &Output, joinable: Option<FileFormat>) -> Result<()> {
    let Some(file) = output.file_with_data() else {
        return Ok(());
    };
    ensure!(
        // What cannot be looked at is trusted.
        joinable.is_some_and(|format| can_follow(file, format).unwrap_or(true)),
        "this stream cannot be joined to the data in {}, and could not be read back; to embed it all the same, pipe it through cat",
        output.name
    );
    Ok(())
}

fn can_follow(file: &File, format: FileFormat) -> io::Result<bool> {
    // Without `>>` the same writer has put the rest there on purpose, such as a script that unpacks it.
    if !system::may_append(file) {
        return Ok(true);
    }
    let mut old = system::open_for_reading(file)?;
    let (Ok(header), _) = read_header(&mut old)? else {
        return Ok(false);
    };
    if header.format != format || format != FileFormat::Lzw {
        return Ok(header.format == format);
    }
    // A writer that was killed has left its frame open. An archive ends with its index.
    file_ends_as_lzw(&old)
}
