//! The values that flags take.

use std::ops::Range;

use clap::ValueEnum;

use lzw::{Coding, Method, WhenFull};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum FormatName {
    Lzw,
    Z,
    Gif,
    Tiff,
    Pdf,
}

/// The words for the library's choices, which itself does not depend on clap.
pub(crate) trait Named: Copy + PartialEq + Send + Sync + 'static {
    const NAMES: &[(&str, Self)];

    fn name(self) -> &'static str {
        Self::NAMES
            .iter()
            .find(|(_, value)| *value == self)
            .map_or("", |(name, _)| name)
    }

    fn parser() -> impl clap::builder::TypedValueParser<Value = Self> {
        use clap::builder::{PossibleValuesParser, TypedValueParser};
        let find = |given: String| {
            Self::NAMES
                .iter()
                .find(|(name, _)| *name == given)
                .map(|&(_, value)| value)
                .ok_or("no such value")
        };
        PossibleValuesParser::new(Self::NAMES.iter().map(|&(name, _)| name)).try_map(find)
    }
}

impl Named for Coding {
    const NAMES: &[(&str, Self)] = &[
        ("plain", Self::Plain),
        ("phased", Self::Phased),
        ("modelled", Self::Modelled),
    ];
}

impl Named for Method {
    const NAMES: &[(&str, Self)] = &[("lzw", Self::Lzw), ("huffman", Self::Huffman)];
}

impl Named for WhenFull {
    const NAMES: &[(&str, Self)] = &[
        ("freeze", Self::Freeze),
        ("reset", Self::Reset),
        ("monitor", Self::Monitor),
    ];
}

/// A number of bytes. As in zstd and xz, `K`, `KB` and `KiB` all mean 1024.
pub(crate) fn size(text: &str) -> Result<u64, String> {
    let (digits, unit) = text.split_at(
        text.find(|c: char| !c.is_ascii_digit())
            .unwrap_or(text.len()),
    );
    let unit = unit.to_ascii_uppercase();
    let prefix = unit
        .strip_suffix("IB")
        .filter(|prefix| !prefix.is_empty())
        .or(unit.strip_suffix('B'))
        .unwrap_or(&unit);
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|&known| known == prefix)
        .filter(|_| !digits.is_empty());
    let power =
        power.ok_or("expected a whole number of bytes, perhaps followed by K, M, G or T")?;
    digits
        .parse::<u64>()
        .ok()
        .and_then(|number| number.checked_mul(1 << (10 * power)))
        .ok_or_else(|| "the number is too large".to_owned())
}

/// `START:LENGTH`, `START:` or `START`.
pub(crate) fn range(text: &str) -> Result<Range<u64>, String> {
    let (start, length) = text.split_once(':').unwrap_or((text, ""));
    let start = size(start)?;
    Ok(start..if length.is_empty() {
        u64::MAX
    } else {
        start.saturating_add(size(length)?)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_ranges() {
        assert_eq!(
            ["7", "7B", "2k", "4M", "4MB", "1GiB"].map(|text| size(text).unwrap()),
            [7, 7, 2048, 4 << 20, 4 << 20, 1 << 30]
        );
        assert!(
            ["", "M", "1.5M", "-1", "4X", "4iB", "99999999999T"]
                .iter()
                .all(|text| size(text).is_err())
        );
        assert_eq!(
            ["1K:5", "9:", "9"].map(|text| range(text).unwrap()),
            [1024..1029, 9..u64::MAX, 9..u64::MAX]
        );
    }
}
