//! What the options mean for `.lzw`.

use super::header::{BlockMethod, MAX_BLOCK_SIZE, MAX_WINDOW, Parameters};
use crate::codec::extended::{SearchDepth, Strategy};
use crate::codec::filter::shuffle::MOST_PLANES;
use crate::codec::policy::Policy;
use crate::error::{Result, require};
use crate::format::settings;
use crate::levels::Level;
use crate::options::{Coding, Filter, Method, Options, WhenFull};

const _: () = assert!(settings::MOST_BLOCK_SIZE <= MAX_BLOCK_SIZE);

/// All that decides the bytes of a `.lzw` stream, and whether they are verified.
#[derive(Clone, Copy)]
pub(crate) struct FrameSettings {
    /// Those that the frame header states.
    pub parameters: Parameters,
    pub block_size: usize,
    pub policy: Policy,
    /// Whether to try several methods on each block and keep the smallest.
    pub thorough: bool,
    /// How the extended coding looks for matches.
    pub strategy: Strategy,
    /// How the modelled extended coding does.
    pub modelled_depth: SearchDepth,
    /// Whether a plane may be Huffman streams in place of codes.
    pub streams_allowed: bool,
    pub filter: Filter,
    /// How far back to look for long-range matches, or zero.
    pub window: usize,
    /// Whether each block is decoded and compared before it is written.
    pub verify: bool,
}

impl FrameSettings {
    /// Checks `options`, and fills in from the level what they leave open.
    pub fn new(options: &Options) -> Result<Self> {
        let level = Level::of(options)?;
        let coding = coding(options, level);
        let sizes = level.sizes(coding, options.method);
        let parameters = parameters(options, coding, sizes.max_width)?;
        let thorough = level.thorough && options.method.is_none() && !options.asks_for_textbook();
        Ok(Self {
            parameters,
            block_size: settings::block_size(options, sizes.block_size)?,
            policy: settings::policy(options, parameters.when_full)?,
            thorough,
            strategy: level.strategy,
            modelled_depth: level.modelled_depth,
            streams_allowed: match options.method {
                Some(method) => method == Method::Huffman,
                None => coding.is_extended() || thorough,
            },
            filter: filter(options, parameters.method)?,
            window: window(options)?,
            verify: options.verify,
        })
    }

    /// Whether a block may have filters or long matches.
    pub fn may_filter(&self) -> bool {
        self.filter != Filter::None || self.window > 0
    }

    /// Whether blocks go straight to the textbook coder, since there is no filter or method to choose.
    pub fn has_short_way(&self) -> bool {
        self.parameters.method.has_packed_codes() && !self.may_filter() && !self.thorough
    }
}

fn filter(options: &Options, method: BlockMethod) -> Result<Filter> {
    let usual = match method {
        BlockMethod::Extended | BlockMethod::ModelledExtended => Filter::Auto,
        _ => Filter::None,
    };
    let filter = options.filter.unwrap_or(usual);
    let is_possible = match filter {
        Filter::Planes(record) => (2..=MOST_PLANES).contains(&record.into()),
        Filter::Delta(record) => (1..=MOST_PLANES).contains(&record.into()),
        _ => true,
    };
    require(
        is_possible,
        "a filter's records must have 2 to 256 bytes, or 1 for a delta",
    )?;
    Ok(filter)
}

fn window(options: &Options) -> Result<usize> {
    let Some(window) = options.long else {
        return Ok(0);
    };
    require(
        (1 << 10..=MAX_WINDOW).contains(&window),
        "the window for long-range matches must be from 1 KiB to 2 GiB",
    )?;
    require(
        !options.rsyncable,
        "long-range matches tie each block to those before it, so they cannot be rsyncable",
    )?;
    Ok(window as usize)
}

fn coding(options: &Options, level: Level) -> Coding {
    // A Huffman frame has no codes, but its header must name some.
    let is_plain = options.asks_for_textbook() || options.method == Some(Method::Huffman);
    options.coding.unwrap_or(if is_plain {
        Coding::Plain
    } else {
        level.coding
    })
}

fn parameters(options: &Options, coding: Coding, level_width: u8) -> Result<Parameters> {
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
    let method = match (options.method, coding) {
        (Some(Method::Huffman), _) => BlockMethod::Huffman,
        (_, Coding::Plain) => BlockMethod::Plain,
        (_, Coding::Phased) => BlockMethod::Phased,
        (_, Coding::Modelled) => BlockMethod::Modelled,
        (_, Coding::Extended) => BlockMethod::Extended,
        (_, Coding::ModelledExtended) => BlockMethod::ModelledExtended,
    };
    let for_lzw = options.coding.is_some()
        || options.code_width.or(options.max_code_width).is_some()
        || options.when_full.is_some();
    require(
        method != BlockMethod::Huffman || !for_lzw,
        "the Huffman method has no coding, code widths or table",
    )?;
    let when_full = match options.when_full {
        Some(when_full) => when_full,
        None if coding.is_extended() && options.monitor_threshold.is_none() => WhenFull::Recycle,
        None => WhenFull::Monitor,
    };
    require(
        when_full != WhenFull::Recycle || coding.is_extended(),
        "only extended codes can be recycled",
    )?;
    Ok(Parameters {
        method,
        filtered: false,
        min_width,
        max_width,
        when_full,
    })
}
