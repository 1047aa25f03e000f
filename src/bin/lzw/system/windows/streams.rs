//! Open handles, and the names of devices.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
pub(crate) use std::os::windows::io::AsHandle as Stream;
use std::path::Path;
use std::time::Duration;

use super::names::is_device;
use crate::system::common::Flow;

pub(crate) fn duplicate(stream: impl Stream) -> io::Result<File> {
    Ok(stream.as_handle().try_clone_to_owned()?.into())
}

/// Closing a handle tells of no failed write.
pub(crate) fn close(_: File) -> io::Result<()> {
    Ok(())
}

/// Some shells open `>>` with only the right to append, which Win32 has no call to show.
pub(crate) fn may_append(_: &File) -> bool {
    true
}

/// A console reads the bytes that are written to it in its own code page. The standard library gives it
/// UTF-16 instead, but takes only valid text, so any other bytes are written as they are.
pub(crate) fn write_to_console(mut console: &File, bytes: &[u8]) -> Option<io::Result<usize>> {
    if !console.is_terminal() {
        return None;
    }
    let chunk = bytes.utf8_chunks().next()?;
    let mut stdout = io::stdout().lock();
    let written = (stdout.write_all(chunk.valid().as_bytes()))
        .and_then(|()| stdout.flush())
        .and_then(|()| console.write_all(chunk.invalid()));
    Some(written.map(|()| chunk.valid().len() + chunk.invalid().len()))
}

/// There is no `poll` for pipes here, so a stream counts as ready after a moment.
pub(crate) fn wait(_: &impl Stream, _: Flow, time: Option<Duration>) -> io::Result<bool> {
    if time.is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    Ok(true)
}

pub(crate) fn open_for_reading(_: &File) -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

pub(crate) fn watch_decoder_input(_: &mut lzw::Decoder<impl Read>, _: &File) -> lzw::Result<()> {
    Ok(())
}

pub(crate) fn open_device(path: &Path) -> Option<io::Result<File>> {
    is_device(path).then(|| File::options().write(true).open(path))
}

pub(crate) fn open_descriptor(_: &Path) -> Option<io::Result<File>> {
    None
}

pub(crate) fn refuse_own_descriptor(_: &Path) -> io::Result<()> {
    Ok(())
}
