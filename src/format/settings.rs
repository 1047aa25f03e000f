//! Options, checked and filled in from the level and the format.

use super::classic::Dialect;
use super::native::header::{BlockMethod, MAX_BLOCK_SIZE, Parameters};
use crate::codec::policy::{Policy, THRESHOLD_ONE};
use crate::error::{Error, Result};
use crate::options::{Coding, Format, Method, Options, WhenFull};

pub(crate) const DEFAULT_LEVEL: u8 = 3;
const DEFAULT_THRESHOLD: f64 = 1.05;

/// The coding, the greatest width and the block size in MiB of each level.
const LEVELS: [(Coding, u8, usize); 9] = [
    (Coding::Plain, 16, 4),
    (Coding::Phased, 17, 4),
    (Coding::Phased, 18, 4),
    (Coding::Phased, 19, 8),
    (Coding::Phased, 20, 16),
    (Coding::Modelled, 17, 4),
    (Coding::Modelled, 18, 4),
    (Coding::Modelled, 19, 8),
    (Coding::Modelled, 20, 16),
];
/// From this level on, `.lzw` tries Huffman coding too and the other formats search.
const THOROUGH_FROM: u8 = 7;

/// All that decides the compressed bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub layout: Layout,
    pub policy: Policy,
    pub block_size: usize,
    /// Whether to try several ways on each block and keep the smallest.
    pub thorough: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Layout {
    Native(Parameters),
    Classic(Dialect),
}

impl Settings {
    pub fn new(options: &Options) -> Result<Self> {
        let level = options.level.unwrap_or(DEFAULT_LEVEL);
        require((1..=9).contains(&level), "the level must be from 1 to 9")?;
        let (coding, max_width, mebibytes) = LEVELS[usize::from(level) - 1];
        let native = options.format == Format::Lzw;
        let block_size = options
            .block_size
            .unwrap_or(if native { mebibytes } else { 4 } << 20);
        require(
            (1 << 10..=MAX_BLOCK_SIZE).contains(&block_size),
            "the block size must be from 1 KiB to 256 MiB",
        )?;
        let (layout, when_full) = if native {
            let parameters = native_parameters(options, coding, max_width)?;
            (Layout::Native(parameters), parameters.when_full)
        } else {
            let (dialect, when_full) = classic_dialect(options, block_size)?;
            (Layout::Classic(dialect), when_full)
        };
        let threshold = options.monitor_threshold.unwrap_or(DEFAULT_THRESHOLD);
        require(
            (1.0..=100.0).contains(&threshold),
            "the monitor threshold must be from 1 to 100",
        )?;
        require(
            options.monitor_threshold.is_none() || when_full == WhenFull::Monitor,
            "a monitor threshold needs the monitor policy",
        )?;
        let policy = match when_full {
            WhenFull::Freeze => Policy::Freeze,
            WhenFull::Reset => Policy::Reset,
            WhenFull::Monitor => Policy::Monitor {
                threshold: (threshold * f64::from(THRESHOLD_ONE)).round() as u32,
            },
        };
        Ok(Self {
            layout,
            policy,
            block_size,
            thorough: level >= THOROUGH_FROM && !(native && options.method.is_some()),
        })
    }
}

fn native_parameters(
    options: &Options,
    level_coding: Coding,
    level_width: u8,
) -> Result<Parameters> {
    let min_width = options.code_width.unwrap_or(9);
    let max_width = options.max_code_width.unwrap_or(level_width.max(min_width));
    require(
        [min_width, max_width]
            .iter()
            .all(|width| (9..=32).contains(width)),
        "code widths must be from 9 to 32",
    )?;
    require(
        min_width <= max_width,
        "the code width cannot be more than the maximum code width",
    )?;
    let coding = options.coding.unwrap_or(if options.code_width.is_some() {
        Coding::Plain
    } else {
        level_coding
    });
    let method = match (options.method, coding) {
        (Some(Method::Huffman), _) => BlockMethod::Huffman,
        (_, Coding::Plain) => BlockMethod::Plain,
        (_, Coding::Phased) => BlockMethod::Phased,
        (_, Coding::Modelled) => BlockMethod::Modelled,
    };
    let for_lzw = options.coding.is_some()
        || options.code_width.or(options.max_code_width).is_some()
        || options.when_full.is_some();
    require(
        method != BlockMethod::Huffman || !for_lzw,
        "the Huffman method has no coding, code widths or table",
    )?;
    Ok(Parameters {
        method,
        min_width,
        max_width,
        when_full: options.when_full.unwrap_or(WhenFull::Monitor),
    })
}

fn classic_dialect(options: &Options, block_size: usize) -> Result<(Dialect, WhenFull)> {
    require(
        options.method != Some(Method::Huffman),
        "only .lzw has the Huffman method",
    )?;
    require(
        matches!(options.coding, None | Some(Coding::Plain)),
        "only .lzw has phased and modelled coding",
    )?;
    let mut when_full = options.when_full.unwrap_or(WhenFull::Reset);
    let dialect = if options.format == Format::Z {
        let max_width = options.max_code_width.unwrap_or(16);
        require(
            (9..=16).contains(&max_width),
            "the maximum code width of .Z must be from 9 to 16",
        )?;
        require(
            matches!(options.code_width, None | Some(9)),
            "codes in .Z start at 9 bits",
        )?;
        // Blocks are joined by a CLEAR, which libarchive misreads while codes are still 9 bits wide.
        require(
            block_size >= 64 << 10,
            "the block size of .Z must be at least 64 KiB",
        )?;
        if max_width == 9 {
            require(
                when_full == WhenFull::Reset,
                "readers disagree on a full 9-bit table, so 9-bit .Z must reset",
            )?;
        } else {
            when_full = options.when_full.unwrap_or(WhenFull::Monitor);
        }
        Dialect::unix(max_width.into(), true)
    } else {
        let mut dialect = Dialect::raw(options.format)?;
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
        let fixed = options
            .code_width
            .is_none_or(|width| u32::from(width) == dialect.space.min_width)
            && matches!(options.max_code_width, None | Some(12));
        require(
            fixed,
            "code widths are fixed in GIF, TIFF and PDF: from one bit more than a symbol to 12",
        )?;
        if when_full == WhenFull::Reset {
            // TIFF clears after adding entry 4093, so that an early change never asks for 13 bits.
            dialect.space.capacity = 4094;
        }
        dialect
    };
    Ok((dialect, when_full))
}

pub(super) fn require(holds: bool, rule: &str) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(Error::InvalidOptions(rule.to_owned()))
    }
}
