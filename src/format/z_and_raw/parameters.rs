//! What the options mean for `.Z`, GIF, TIFF and PDF.

use super::dialect::Dialect;
use crate::error::{Result, require};
use crate::format::settings::Settings;
use crate::options::{Coding, Filter, Format, Method, Options, WhenFull};

const DEFAULT_BLOCK_SIZE: usize = 4 << 20;
/// Blocks are joined by a CLEAR, which libarchive misreads while codes are still 9 bits wide.
const LEAST_UNIX_BLOCK_SIZE: usize = 64 << 10;

/// Checks `options`, and fills in what they leave open.
pub(crate) fn for_writing(options: &Options) -> Result<(Dialect, Settings)> {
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
    require(options.long.is_none(), "only .lzw has long-range matches")?;
    if options.format == Format::Z {
        unix(options)
    } else {
        raw(options)
    }
}

fn unix(options: &Options) -> Result<(Dialect, Settings)> {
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

    let mut settings = Settings::new(options, DEFAULT_BLOCK_SIZE, when_full)?;
    require(
        settings.block_size >= LEAST_UNIX_BLOCK_SIZE,
        "the block size of .Z must be at least 64 KiB",
    )?;
    settings.least_block_size = settings.least_block_size.max(LEAST_UNIX_BLOCK_SIZE);
    Ok((Dialect::unix(max_width.into()), settings))
}

fn raw(options: &Options) -> Result<(Dialect, Settings)> {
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
    let settings = Settings::new(options, DEFAULT_BLOCK_SIZE, when_full)?;
    Ok((dialect, settings))
}
