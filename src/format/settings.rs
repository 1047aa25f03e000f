//! The levels, and the options that mean the same in every format. The rest are checked in each
//! format's `parameters`.

use crate::codec::policy::{Policy, THRESHOLD_ONE};
use crate::error::{Result, require};
use crate::options::{Coding, Options, WhenFull};

pub(crate) const MOST_BLOCK_SIZE: usize = 256 << 20;
const DEFAULT_LEVEL: u8 = 3;
const DEFAULT_THRESHOLD: f64 = 1.05;

/// What each level chooses for extended codes.
const EXTENDED: [Sizes; 9] = [
    Sizes::new(17, 2),
    Sizes::new(19, 4),
    Sizes::new(19, 4),
    Sizes::new(20, 4),
    Sizes::new(21, 8),
    Sizes::new(21, 8),
    Sizes::new(24, 4),
    Sizes::new(24, 8),
    Sizes::new(24, 16),
];
/// The same for textbook codes. These stay as they are, and so does the output of `--code-width`.
const TEXTBOOK: [Sizes; 9] = [
    Sizes::new(16, 4),
    Sizes::new(17, 4),
    Sizes::new(18, 4),
    Sizes::new(19, 8),
    Sizes::new(20, 16),
    Sizes::new(17, 4),
    Sizes::new(18, 4),
    Sizes::new(19, 8),
    Sizes::new(20, 16),
];
/// From this level on, `.lzw` is modelled and tries other codings too, and the other formats search.
const THOROUGH_FROM: u8 = 7;

/// How large a table and a block of `.lzw` are, unless an option says.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    pub max_width: u8,
    pub block_size: usize,
}

impl Sizes {
    const fn new(max_width: u8, mebibytes: usize) -> Self {
        Self {
            max_width,
            block_size: mebibytes << 20,
        }
    }
}

/// From 1 to 9.
#[derive(Clone, Copy)]
pub(crate) struct Level(u8);

impl Level {
    pub fn of(options: &Options) -> Result<Self> {
        let number = options.level.unwrap_or(DEFAULT_LEVEL);
        require((1..=9).contains(&number), "the level must be from 1 to 9")?;
        Ok(Self(number))
    }

    pub fn coding(self) -> Coding {
        if self.0 < THOROUGH_FROM {
            Coding::Extended
        } else {
            Coding::ModelledExtended
        }
    }

    pub fn sizes(self, coding: Coding) -> Sizes {
        let levels = if coding.is_extended() {
            EXTENDED
        } else {
            TEXTBOOK
        };
        levels[usize::from(self.0) - 1]
    }
}

/// With a format's own parameters, all that decides the compressed bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub policy: Policy,
    pub block_size: usize,
    /// From this size on, the content may end a block. Only when rsyncable is it less than `block_size`.
    pub least_block_size: usize,
    /// Whether to try several ways on each block and keep the smallest.
    pub thorough: bool,
    /// How hard the extended codings look for phrases.
    pub level: u8,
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
            thorough: level.0 >= THOROUGH_FROM,
            level: level.0,
        })
    }
}
