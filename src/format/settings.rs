//! The options that mean the same in every format. Each format's own `settings` checks the rest.

use crate::codec::policy::{Policy, THRESHOLD_ONE};
use crate::error::{Result, require};
use crate::options::{Options, WhenFull};

pub(super) const MOST_BLOCK_SIZE: usize = 256 << 20;
const DEFAULT_THRESHOLD: f64 = 1.05;

/// The block size that `options` ask for, or else the `default`.
pub(super) fn block_size(options: &Options, default: usize) -> Result<usize> {
    let block_size = options.block_size.unwrap_or(default);
    require(
        (1 << 10..=MOST_BLOCK_SIZE).contains(&block_size),
        "the block size must be from 1 KiB to 256 MiB",
    )?;
    Ok(block_size)
}

/// The policy for `when_full`, with the threshold that `options` ask for.
pub(crate) fn policy(options: &Options, when_full: WhenFull) -> Result<Policy> {
    let threshold = options.monitor_threshold.unwrap_or(DEFAULT_THRESHOLD);
    require(
        (1.0..=100.0).contains(&threshold),
        "the monitor threshold must be from 1 to 100",
    )?;
    require(
        options.monitor_threshold.is_none() || when_full == WhenFull::Monitor,
        "a monitor threshold needs the monitor policy",
    )?;
    Ok(match when_full {
        WhenFull::Freeze => Policy::Freeze,
        WhenFull::Reset => Policy::Reset,
        WhenFull::Recycle => Policy::Recycle,
        WhenFull::Monitor => Policy::Monitor {
            threshold: (threshold * f64::from(THRESHOLD_ONE)).round() as u32,
        },
    })
}
