//! What the options mean for `.Z`, GIF, TIFF and PDF.

use super::dialect::Dialect;
use crate::codec::policy::Policy;
use crate::error::{Result, require};
use crate::format::settings;
use crate::levels::Level;
use crate::options::{Coding, Filter, Format, Method, Options, WhenFull};

const DEFAULT_BLOCK_SIZE: usize = 4 << 20;
/// Blocks are joined by a CLEAR, which libarchive misreads while codes are still 9 bits wide.
pub(crate) const LEAST_UNIX_BLOCK_SIZE: usize = 64 << 10;

/// All that decides the bytes of a stream, and whether they are verified.
#[derive(Clone, Copy)]
pub(crate) struct StreamSettings {
    pub dialect: Dialect,
    /// Whether to search for the best places to clear the table.
    pub thorough: bool,
    pub block_size: usize,
    pub policy: Policy,
    /// Whether each block is decoded and compared before it is written.
    pub verify: bool,
}

impl StreamSettings {
    /// Checks `options`, and fills in what they leave open.
    pub fn new(options: &Options) -> Result<Self> {
        refuse_options_of_lzw(options)?;
        let (dialect, when_full) = match options.format {
            Format::Z => unix(options)?,
            _ => raw(options)?,
        };
        let settings = Self {
            dialect,
            thorough: Level::of(options)?.thorough,
            block_size: settings::block_size(options, DEFAULT_BLOCK_SIZE)?,
            policy: settings::policy(options, when_full)?,
            verify: options.verify,
        };
        require(
            !dialect.is_unix || settings.block_size >= LEAST_UNIX_BLOCK_SIZE,
            "the block size of .Z must be at least 64 KiB",
        )?;
        Ok(settings)
    }
}

fn refuse_options_of_lzw(options: &Options) -> Result<()> {
    require(
        options.method != Some(Method::Huffman),
        "only .lzw has the Huffman method",
    )?;
    require(
        matches!(options.coding, None | Some(Coding::Plain)),
        "only .lzw has codings other than plain",
    )?;
    require(
        options.when_full != Some(WhenFull::Recycle),
        "only the extended codes of .lzw can be recycled",
    )?;
    require(
        matches!(options.filter, None | Some(Filter::Auto | Filter::None)),
        "only .lzw has filters",
    )?;
    require(options.long.is_none(), "only .lzw has long-range matches")
}

fn unix(options: &Options) -> Result<(Dialect, WhenFull)> {
    let max_width = options.max_code_width.unwrap_or(16);
    require(
        (9..=16).contains(&max_width),
        "the maximum code width of .Z must be from 9 to 16",
    )?;
    require(
        matches!(options.code_width, None | Some(9)),
        "codes in .Z start at 9 bits",
    )?;
    let usual_policy = if max_width == 9 {
        WhenFull::Reset
    } else {
        WhenFull::Monitor
    };
    let when_full = options.when_full.unwrap_or(usual_policy);
    require(
        max_width > 9 || when_full == WhenFull::Reset,
        "readers disagree on a full 9-bit table, so 9-bit .Z must reset",
    )?;
    Ok((Dialect::unix(max_width.into()), when_full))
}

fn raw(options: &Options) -> Result<(Dialect, WhenFull)> {
    let mut dialect = Dialect::raw(options.format)?;
    let when_full = options.when_full.unwrap_or(WhenFull::Reset);
    if let Format::Gif { symbol_width } = options.format {
        require(
            (2..=8).contains(&symbol_width),
            "the symbol width for writing GIF must be from 2 to 8",
        )?;
    } else {
        require(
            when_full == WhenFull::Reset,
            "TIFF and PDF must reset a full table",
        )?;
    }
    let min_width = options.code_width.map(u32::from);
    require(
        min_width.is_none_or(|width| width == dialect.space.min_width)
            && matches!(options.max_code_width, None | Some(12)),
        "code widths are fixed in GIF, TIFF and PDF: from one bit more than a symbol to 12",
    )?;
    // Their blocks do not start on whole bytes, so any change shifts all later bits.
    require(!options.rsyncable, "only .lzw and .Z can be rsyncable")?;

    if when_full == WhenFull::Reset {
        // TIFF clears after adding entry 4093, so that an early change never asks for 13 bits.
        dialect.space.capacity = 4094;
    }
    Ok((dialect, when_full))
}
