//! The options that mean the same in every format. The rest are checked in each format's
//! `parameters`.

use crate::codec::policy::{Policy, THRESHOLD_ONE};
use crate::error::{Result, require};
use crate::levels::Level;
use crate::options::{Filter, Options, WhenFull};

pub(crate) const MOST_BLOCK_SIZE: usize = 256 << 20;
const DEFAULT_THRESHOLD: f64 = 1.05;

/// With a format's own parameters, all that decides the compressed bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub policy: Policy,
    pub block_size: usize,
    /// From this size on, the content may end a block. Only when rsyncable is it less than
    /// `block_size`.
    pub least_block_size: usize,
    /// Whether to try several ways on each block and keep the smallest.
    pub thorough: bool,
    /// How hard the extended codings look for phrases.
    pub level: Level,
    pub filter: Filter,
    /// Whether a plane may be Huffman streams in place of codes.
    pub streams_allowed: bool,
    /// How far back to look for long-range matches, or zero.
    pub window: usize,
    /// Whether each block is decoded and compared before it is written.
    pub verify: bool,
}

impl Settings {
    pub fn new(options: &Options, default_block_size: usize, when_full: WhenFull) -> Result<Self> {
        let level = Level::of(options)?;
        let block_size = options.block_size.unwrap_or(default_block_size);
        require(
            (1 << 10..=MOST_BLOCK_SIZE).contains(&block_size),
            "the block size must be from 1 KiB to 256 MiB",
        )?;
        let least_block_size = if options.rsyncable {
            block_size / 4
        } else {
            block_size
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
            WhenFull::Recycle => Policy::Recycle,
            WhenFull::Monitor => Policy::Monitor {
                threshold: (threshold * f64::from(THRESHOLD_ONE)).round() as u32,
            },
        };
        Ok(Self {
            policy,
            block_size,
            least_block_size,
            thorough: level.thorough,
            level,
            filter: Filter::None,
            streams_allowed: false,
            window: 0,
            verify: options.verify,
        })
    }

    /// Whether a block may have filters or long matches.
    pub fn may_filter(&self) -> bool {
        self.filter != Filter::None || self.window > 0
    }
}
