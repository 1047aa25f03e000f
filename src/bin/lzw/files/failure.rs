//! Errors that tell the user what to change.

use lzw::Error;

/// A command line that cannot be carried out as it stands. It gives exit status 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Usage(String);

pub(crate) fn usage(message: impl ToString) -> anyhow::Error {
    Usage(message.to_string()).into()
}

/// Names the flag that lifts a limit.
pub(crate) fn with_advice(error: Error) -> anyhow::Error {
    match error {
        Error::MemoryLimit { .. } => {
            anyhow::Error::from(error).context("refused under --memory-limit")
        }
        Error::OutputLimit { .. } => anyhow::Error::from(error).context("stopped by --max-output"),
        _ => error.into(),
    }
}
