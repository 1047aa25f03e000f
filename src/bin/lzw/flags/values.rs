//! The values that flags take.

use std::ops::Range;
use std::str::FromStr;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use lzw::{Coding, Format, Method, WhenFull};
pub(crate) use lzw::{DEFAULT_WINDOW, parse_size as size, parse_window as window};

/// Parses the name of a format, which gets its usual parameters.
pub(super) fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(["lzw", "z", "gif", "tiff", "pdf"]).try_map(|name| name.parse())
}

/// One of the library's choices, with its help. The library has the names, and does not depend on clap.
pub(crate) trait Choice:
    Copy + Into<&'static str> + FromStr<Err = lzw::Error> + Send + Sync + 'static
{
    /// Each value, and what `--help` says of it.
    const HELP: &[(Self, &str)];

    fn name(self) -> &'static str {
        self.into()
    }

    fn parser() -> impl TypedValueParser<Value = Self> {
        let choices = Self::HELP
            .iter()
            .map(|&(value, help)| PossibleValue::new(value.name()).help(help));
        PossibleValuesParser::new(choices).try_map(|given: String| given.parse())
    }
}

impl Choice for Coding {
    const HELP: &[(Self, &str)] = &[
        (
            Self::Plain,
            "Textbook LZW, with codes that grow a bit at a time",
        ),
        (
            Self::Phased,
            "Textbook LZW in fewer bits: a little smaller than plain",
        ),
        (
            Self::Modelled,
            "Textbook LZW, range coded: much smaller than plain, and much slower",
        ),
        (
            Self::Extended,
            "A relative of LZW (LZFG family), in which one code can cover a long repeat: small and fast; used by levels 1 to 6",
        ),
        (
            Self::ModelledExtended,
            "Like extended, but range coded: the smallest, and slow; used by levels 7 to 9",
        ),
    ];
}

impl Choice for Method {
    const HELP: &[(Self, &str)] = &[
        (
            Self::Lzw,
            "Replace repeated strings with codes, in any of the codings",
        ),
        (
            Self::Huffman,
            "Give frequent bytes shorter codes, with no dictionary",
        ),
    ];
}

impl Choice for WhenFull {
    const HELP: &[(Self, &str)] = &[
        (Self::Freeze, "Keep it, and add no more strings"),
        (Self::Reset, "Empty it at once"),
        (
            Self::Monitor,
            "Keep it until compression gets worse, and then empty it",
        ),
        (
            Self::Recycle,
            "The extended coding replaces the oldest strings, and modelled-extended empties it; only for those two",
        ),
    ];
}

/// `START:LENGTH`, `START:` or `START`.
pub(crate) fn range(text: &str) -> lzw::Result<Range<u64>> {
    let (start, length) = text.split_once(':').unwrap_or((text, ""));
    let start = size(start)?;
    if length.is_empty() {
        return Ok(start..u64::MAX);
    }
    Ok(start..start.saturating_add(size(length)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges() {
        assert_eq!(
            ["1K:5", "9:", "9"].map(|text| range(text).unwrap()),
            [1024..1029, 9..u64::MAX, 9..u64::MAX]
        );
    }
}
