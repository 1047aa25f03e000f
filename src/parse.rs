//! Options as text, in the words that the command's flags use.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::format::z_and_raw::dialect::Dialect;
use crate::options::{Coding, Filter, Format, Method, WhenFull};

/// Gives an enum its names, in both directions: `FromStr`, and `From` for `&str`.
macro_rules! names {
    ($choice:ty { $($variant:ident => $name:literal,)* }) => {
        impl From<$choice> for &'static str {
            fn from(value: $choice) -> Self {
                match value {
                    $(<$choice>::$variant => $name,)*
                }
            }
        }

        impl FromStr for $choice {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                match text {
                    $($name => Ok(Self::$variant),)*
                    _ => Err(Error::invalid(format!("expected one of {}", [$($name),*].join(", ")))),
                }
            }
        }
    };
}

names!(Coding {
    Plain => "plain",
    Phased => "phased",
    Modelled => "modelled",
    Extended => "extended",
    ModelledExtended => "modelled-extended",
});

names!(Method {
    Lzw => "lzw",
    Huffman => "huffman",
});

names!(WhenFull {
    Freeze => "freeze",
    Reset => "reset",
    Monitor => "monitor",
    Recycle => "recycle",
});

impl FromStr for Filter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, record) = match text.split_once(':') {
            Some((name, record)) => (name, Some(record.parse())),
            None => (text, None),
        };
        match (name, record) {
            ("auto", None) => Ok(Self::Auto),
            ("none", None) => Ok(Self::None),
            ("planes", Some(Ok(record))) => Ok(Self::Planes(record)),
            ("delta", Some(Ok(record))) => Ok(Self::Delta(record)),
            ("x86", None) => Ok(Self::X86),
            ("arm64", None) => Ok(Self::Arm64),
            _ => Err(Error::invalid(
                "expected auto, none, planes:N, delta:N, x86 or arm64, for records of N bytes",
            )),
        }
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Auto => write!(formatter, "auto"),
            Self::None => write!(formatter, "none"),
            Self::Planes(record) => write!(formatter, "planes:{record}"),
            Self::Delta(record) => write!(formatter, "delta:{record}"),
            Self::X86 => write!(formatter, "x86"),
            Self::Arm64 => write!(formatter, "arm64"),
        }
    }
}

/// Parses `lzw`, `z`, `gif`, `tiff` or `pdf`, in either case. GIF gets symbols of 8 bits, and PDF
/// the early change.
impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "lzw" => Ok(Self::Lzw),
            "z" => Ok(Self::Z),
            "gif" => Ok(Self::Gif { symbol_width: 8 }),
            "tiff" => Ok(Self::Tiff),
            "pdf" => Ok(Self::Pdf { early_change: true }),
            _ => Err(Error::invalid("expected one of lzw, z, gif, tiff, pdf")),
        }
    }
}

impl Format {
    /// This format, with those of its parameters that are given. It is an error if one belongs to
    /// another format, or if no stream can have it.
    ///
    /// ```
    /// use lzw::Format;
    ///
    /// let gif: Format = "gif".parse()?;
    /// assert_eq!(gif.with_parameters(Some(4), None)?, Format::Gif { symbol_width: 4 });
    /// assert!(Format::Tiff.with_parameters(Some(4), None).is_err());
    /// # Ok::<(), lzw::Error>(())
    /// ```
    pub fn with_parameters(
        self,
        symbol_width: Option<u8>,
        early_change: Option<bool>,
    ) -> Result<Self> {
        let format = match (self, symbol_width, early_change) {
            (_, None, None) => return Ok(self),
            (Self::Gif { .. }, Some(symbol_width), None) => Self::Gif { symbol_width },
            (Self::Pdf { .. }, None, Some(early_change)) => Self::Pdf { early_change },
            _ => {
                return Err(Error::invalid(
                    "a symbol width goes only with the gif format, and an early change only with pdf",
                ));
            }
        };
        Dialect::raw(format)?;
        Ok(format)
    }
}

/// Parses a number of bytes, such as `4M`. As in zstd and xz, `K`, `KB` and `KiB` all mean 1024.
pub fn parse_size(text: &str) -> Result<u64> {
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let digits = &text[..text.len() - unit.len()];
    let shift = match unit.to_ascii_uppercase().as_str() {
        _ if digits.is_empty() => None,
        "" | "B" => Some(0),
        "K" | "KB" | "KIB" => Some(10),
        "M" | "MB" | "MIB" => Some(20),
        "G" | "GB" | "GIB" => Some(30),
        "T" | "TB" | "TIB" => Some(40),
        _ => None,
    };
    let shift = shift.ok_or_else(|| {
        Error::invalid("expected a whole number of bytes, perhaps followed by K, M, G or T")
    })?;
    digits
        .parse::<u64>()
        .ok()
        .and_then(|number| number.checked_mul(1 << shift))
        .ok_or_else(|| Error::invalid("the number is too large"))
}

/// Parses a window for [`Options::long`](crate::Options::long): a [size](parse_size), or as in zstd
/// a bare number from 10 to 31 for that power of two.
pub fn parse_window(text: &str) -> Result<u64> {
    match text.parse::<u32>() {
        Ok(bits @ 10..=31) => Ok(1 << bits),
        Ok(..1024) => Err(Error::invalid(
            "expected a size such as 128M, or a power of two from 10 to 31",
        )),
        _ => parse_size(text),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_windows() {
        assert_eq!(
            ["7", "7B", "2k", "4M", "4MB", "1GiB"].map(|text| parse_size(text).unwrap()),
            [7, 7, 2048, 4 << 20, 4 << 20, 1 << 30]
        );
        for text in ["", "M", "1.5M", "-1", "4X", "4iB", "99999999999T"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
        assert_eq!(
            ["27", "128M", "1024"].map(|text| parse_window(text).unwrap()),
            [128 << 20, 128 << 20, 1024]
        );
        assert!(parse_window("32").is_err());
    }

    #[test]
    fn a_filter_is_shown_as_it_is_typed() {
        for text in ["auto", "none", "planes:4", "delta:256", "x86", "arm64"] {
            assert_eq!(text.parse::<Filter>().unwrap().to_string(), text);
        }
    }
}
