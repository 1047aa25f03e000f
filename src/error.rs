//! What can go wrong, and what is worth a warning.

use std::ops::Range;
use std::{fmt, io};

use crate::options::Format;

/// The result of a fallible call in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// Why compression or decompression failed.
///
/// The `Read` and `Write` adapters wrap it in an [`io::Error`]; `Error::from` unwraps it again.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The underlying reader or writer failed.
    #[error(transparent)]
    Io(io::Error),

    /// An option is out of range, or the format cannot express it.
    #[error("{0}")]
    InvalidOptions(String),

    /// The input starts with no magic number that this crate decodes, or is a whole GIF, TIFF or
    /// PDF file.
    #[error("{}", unknown_format(*.looks_like, *.program))]
    #[non_exhaustive]
    UnknownFormat {
        /// The format that the input seems to be in, in words.
        looks_like: Option<&'static str>,
        /// For a whole GIF, TIFF or PDF file, a program that recompresses such files.
        program: Option<&'static str>,
    },

    /// The input needs a later release.
    #[error("written by a newer version of lzw ({feature} {number}); upgrade to read it")]
    #[non_exhaustive]
    NewerVersion {
        /// What is unknown: the format version or a block method.
        feature: &'static str,
        /// Its number in the file.
        number: u8,
    },

    /// The input is cut short.
    #[error("unexpected end of file after {offset} bytes{}", .sign.map(|sign| format!(": {sign}")).unwrap_or_default())]
    #[non_exhaustive]
    UnexpectedEnd {
        /// How many compressed bytes there were.
        offset: u64,
        /// What shows the cut, in a format that records no length.
        sign: Option<&'static str>,
    },

    /// The input is damaged.
    #[error("corrupt data at offset {offset}: {reason}{}", .code.map(|code| format!(": {code}")).unwrap_or_default())]
    #[non_exhaustive]
    Corrupt {
        /// Where the damaged header, block or code starts in the compressed input.
        offset: u64,
        /// Which check failed, in words.
        reason: &'static str,
        /// The code, if the fault is one of textbook LZW that cannot exist.
        code: Option<ImpossibleCode>,
    },

    /// A byte of the input has no code at the chosen GIF symbol width.
    #[error("byte {byte} at offset {offset} is too large for a symbol width of {width} bits")]
    #[non_exhaustive]
    SymbolTooLarge {
        /// The byte's value.
        byte: u8,
        /// Its place in the input.
        offset: u64,
        /// The symbol width.
        width: u8,
    },

    /// Decoding would pass [`DecodeOptions::memory_limit`](crate::DecodeOptions::memory_limit).
    #[error("decoding needs {} MiB of memory ({needed} bytes), over the memory limit of {limit} bytes", .needed.div_ceil(1 << 20))]
    #[non_exhaustive]
    MemoryLimit {
        /// The bytes needed on one thread.
        needed: u64,
        /// The limit in force.
        limit: u64,
    },

    /// The output would pass [`DecodeOptions::max_output`](crate::DecodeOptions::max_output).
    #[error("the output is larger than the limit of {limit} bytes")]
    #[non_exhaustive]
    OutputLimit {
        /// The limit in force.
        limit: u64,
    },

    /// A block that was compressed under [`Options::verify`](crate::Options::verify) does not decode
    /// to its input. That is a bug in this crate, or a fault of the machine.
    #[error(
        "verification failed: the block from byte {offset} of the input does not decode to what was read; this is a bug in lzw, or faulty memory"
    )]
    #[non_exhaustive]
    VerifyFailed {
        /// Where the block starts in the input.
        offset: u64,
    },

    /// The system refused an allocation.
    #[error("out of memory")]
    OutOfMemory,

    /// A worker panicked, which is a bug in this crate.
    #[error("internal error: a worker failed")]
    WorkerFailed,
}

fn unknown_format(looks_like: Option<&str>, program: Option<&str>) -> String {
    match (looks_like, program) {
        (Some(name), Some(program)) => format!("it is {name}; use a program such as {program}"),
        (Some(name), None) => format!("not in .lzw or .Z format: it looks like {name}"),
        (None, _) => "not in .lzw or .Z format".to_owned(),
    }
}

/// A code of textbook LZW that stands for nothing at its place in the stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ImpossibleCode {
    /// The code.
    pub value: u32,
    /// The width at which it was read.
    pub width: u32,
    /// The code that the table would give to its next string.
    pub next_free: u32,
    /// Another raw format, in which the stream is sound to this place and beyond.
    pub likely_format: Option<Format>,
}

impl fmt::Display for ImpossibleCode {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(
            formatter,
            "{} in {} bits, where the next free code is {}",
            self.value, self.width, self.next_free
        )?;
        let likely = match self.likely_format {
            Some(Format::Gif { symbol_width }) => {
                format!("GIF with a symbol width of {symbol_width}")
            }
            Some(Format::Pdf { .. }) => "PDF without the early change".to_owned(),
            Some(_) => "TIFF, or PDF with the early change".to_owned(),
            None => return Ok(()),
        };
        write!(formatter, "; the stream looks like {likely}")
    }
}

impl Error {
    pub(crate) fn invalid(reason: impl Into<String>) -> Self {
        Self::InvalidOptions(reason.into())
    }

    pub(crate) fn corrupt(offset: u64, reason: &'static str) -> Self {
        Self::Corrupt {
            offset,
            reason,
            code: None,
        }
    }

    pub(crate) fn cut_short(offset: u64) -> Self {
        Self::UnexpectedEnd { offset, sign: None }
    }

    /// Whether the compressed bytes are at fault, as opposed to the system or a limit. If so,
    /// [`Decoder::recovering`](crate::Decoder::recovering) gives what is intact.
    pub fn is_damage(&self) -> bool {
        matches!(self, Self::Corrupt { .. } | Self::UnexpectedEnd { .. })
    }

    /// Whether the reader merely has nothing for now, so that the call can be made again.
    pub(crate) fn is_stall(&self) -> bool {
        use io::ErrorKind::{TimedOut, WouldBlock};
        matches!(self, Self::Io(error) if matches!(error.kind(), WouldBlock | TimedOut))
    }

    /// What a reader or writer answers when it is used again after an error.
    pub(crate) fn already_failed() -> Self {
        Self::Io(io::Error::other("the stream has already failed"))
    }
}

/// Gives [`Error::InvalidOptions`] with the text of `rule`, unless it `holds`.
pub(crate) fn require(holds: bool, rule: &str) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(Error::invalid(rule))
    }
}

/// Gives [`Error::MemoryLimit`] if more than `limit` is `needed`.
pub(crate) fn require_memory(needed: u64, limit: u64) -> Result<()> {
    if needed > limit {
        return Err(Error::MemoryLimit { needed, limit });
    }
    Ok(())
}

/// Turns the `outcome` of decoding the block at `offset` of the input, and comparing it, into the
/// result of verifying. All that a decoder refuses is a failure, but want of memory says nothing.
pub(crate) fn verdict(outcome: Result<bool>, offset: u64) -> Result<()> {
    match outcome {
        Ok(true) => Ok(()),
        Err(Error::OutOfMemory) => Err(Error::OutOfMemory),
        Ok(false) | Err(_) => Err(Error::VerifyFailed { offset }),
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}

impl From<std::collections::TryReserveError> for Error {
    fn from(_: std::collections::TryReserveError) -> Self {
        Self::OutOfMemory
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Io(inner) => return inner,
            Error::InvalidOptions(_) | Error::SymbolTooLarge { .. } => io::ErrorKind::InvalidInput,
            Error::UnexpectedEnd { .. } => io::ErrorKind::UnexpectedEof,
            Error::MemoryLimit { .. } | Error::OutOfMemory => io::ErrorKind::OutOfMemory,
            Error::OutputLimit { .. } => io::ErrorKind::FileTooLarge,
            Error::WorkerFailed | Error::VerifyFailed { .. } => io::ErrorKind::Other,
            _ => io::ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}

/// Something odd about input whose content is whole. What may have cost data is an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Warning {
    /// A `.Z` header sets bits that have no meaning.
    #[error("the .Z header has reserved bits set")]
    ReservedBits,
}

/// What [`Decoder::recovering`](crate::Decoder::recovering) could not save.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Loss {
    /// These bytes of the output are lost. Zeros stand in for them, so later bytes keep their offsets.
    #[error("lost bytes {} to {} of the output ({} bytes); they are filled with zeros", .0.start, .0.end.saturating_sub(1), .0.end.saturating_sub(.0.start))]
    Zeroed(Range<u64>),
    /// An unknown number of bytes, perhaps none, is missing at this offset of the output. Later
    /// bytes are right, but may come earlier than they should.
    #[error(
        "the data is cut short or broken: an unknown number of bytes may be lost, from offset {0} of the output"
    )]
    Missing(u64),
    /// The input is damaged at this offset. Any output lost through it is reported apart.
    #[error("corrupt data at offset {0}")]
    Damage(u64),
    /// A 9-bit `.Z` may come from a faulty ncompress. If it does, the output is wrong from this
    /// offset on.
    #[error(
        "a faulty ncompress may have written this 9-bit data, so check the output from offset {0} on"
    )]
    Doubtful(u64),
    /// These bytes of a `.Z` input were passed over, from the damage to the end of the next
    /// CLEAR. [`Self::Missing`] follows, with the place in the output. The damage may lie before the
    /// code that showed it, and then the output just before that place is wrong.
    #[error("corrupt data at offset {}: skipped bytes {} to {} of the input, up to the next CLEAR; the output just before the gap may be wrong too", .0.start, .0.start, .0.end.saturating_sub(1))]
    Skipped(Range<u64>),
}
