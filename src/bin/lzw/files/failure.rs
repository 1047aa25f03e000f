//! Errors that tell the user what to change.

use std::io;
use std::path::Path;

use anyhow::anyhow;
use lzw::{Error, Format};

/// What to do about a damaged file.
pub(crate) const RECOVER: &str = "lzw decompress --recover saves what is intact";

/// A command line that cannot be carried out as it stands. It gives exit status 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Usage(String);

pub(crate) fn usage(message: impl ToString) -> anyhow::Error {
    Usage(message.to_string()).into()
}

/// The kind of the system's error behind `error`, whether or not it came through the library.
pub(crate) fn io_kind(error: &anyhow::Error) -> Option<io::ErrorKind> {
    match error.downcast_ref() {
        Some(Error::Io(cause)) => Some(cause.kind()),
        _ => error.downcast_ref().map(io::Error::kind),
    }
}

/// Adds to the `error` of a missing file what a list or a paste has likely put around its name.
pub(crate) fn with_likely_slip(path: &Path, error: io::Error) -> io::Error {
    let name = path.to_string_lossy();
    let slip = match error.kind() {
        kind if kind != io::ErrorKind::NotFound => return error,
        _ if name.contains('\r') => "holds a carriage return (CR)",
        _ if name.ends_with(char::is_whitespace) => "ends with white space",
        _ if name.starts_with(char::is_whitespace) => "starts with white space",
        _ if name.starts_with(['"', '\'']) => "has quotes around it",
        _ => return error,
    };
    io::Error::new(
        error.kind(),
        format!("{error}; the name {slip}, which counts as part of it"),
    )
}

/// Names the flag that lifts a limit, or those under which a raw stream would make sense.
pub(crate) fn with_advice(error: Error) -> anyhow::Error {
    if let Some(flags) = likely_flags(&error) {
        return anyhow!("{error} (try {flags})");
    }
    match error {
        Error::MemoryLimit { .. } => {
            anyhow::Error::from(error).context("refused under --memory-limit")
        }
        Error::OutputLimit { .. } => anyhow::Error::from(error).context("stopped by --max-output"),
        _ => error.into(),
    }
}

/// The flags to give instead, if `error` shows that a raw stream was read in the wrong dialect.
pub(crate) fn likely_flags(error: &Error) -> Option<String> {
    let Error::Corrupt { code, .. } = error else {
        return None;
    };
    Some(match code.as_ref()?.likely_format? {
        Format::Gif { symbol_width } => format!("--format=gif --symbol-width={symbol_width}"),
        Format::Pdf { early_change } => {
            format!("--format=pdf --early-change={}", u8::from(early_change))
        }
        _ => "--format=tiff".to_owned(),
    })
}
