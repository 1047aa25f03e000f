//! What the encoder does once its table is full. A decoder needs no policy: the payload tells it
//! of a CLEAR or a frozen section, and recycling is only the absence of both.

use super::space::CodeSpace;

/// When to clear a full table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Policy {
    Freeze,
    Reset,
    /// Never: the oldest codes go to new strings. Only extended codes can do that.
    Recycle,
    /// When an interval of codes costs over `threshold / THRESHOLD_ONE` times the mean bits per byte
    /// since the last reset, or more bits than the bytes it stands for.
    Monitor {
        threshold: u32,
    },
}

/// The fixed-point form of a threshold of 1.0.
pub(crate) const THRESHOLD_ONE: u32 = 1000;

#[derive(Clone, Copy, Default)]
struct Cost {
    bits: u64,
    bytes: u64,
}

/// A policy's measurements since the last reset.
pub(super) struct PolicyState {
    policy: Policy,
    interval_len: usize,
    interval_codes: usize,
    interval: Cost,
    total: Cost,
}

impl PolicyState {
    pub fn new(policy: Policy, space: &CodeSpace) -> Self {
        let interval_len = (space.capacity as usize / 4).min(4096);
        Self {
            policy,
            interval_len,
            interval_codes: 0,
            interval: Cost::default(),
            total: Cost::default(),
        }
    }

    pub fn codes_until_check(&self) -> usize {
        self.interval_len - self.interval_codes
    }

    /// Counts `codes` codes of `width` bits that stood for `bytes` bytes.
    pub fn record(&mut self, bytes: usize, codes: usize, width: u32, full: bool) {
        self.record_bits(bytes, codes, codes as u64 * u64::from(width), full);
    }

    /// Counts `codes` codes of `bits` bits in all that stood for `bytes` bytes.
    pub fn record_bits(&mut self, bytes: usize, codes: usize, bits: u64, full: bool) {
        let add = |cost: &mut Cost| {
            cost.bits += bits;
            cost.bytes += bytes as u64;
        };
        add(&mut self.total);
        if full {
            add(&mut self.interval);
            self.interval_codes += codes;
        }
    }

    /// Asked before each batch from a full table.
    pub fn wants_reset(&mut self) -> bool {
        if self.interval_codes < self.interval_len {
            return self.policy == Policy::Reset;
        }
        self.interval_codes = 0;
        let interval = std::mem::take(&mut self.interval);
        let Policy::Monitor { threshold } = self.policy else {
            return false;
        };
        let cross = |a: Cost, b: Cost, scale: u32| {
            u128::from(a.bits) * u128::from(b.bytes) * u128::from(scale)
        };
        // A table filled from incompressible data serves all later data equally badly, so the mean
        // alone would never condemn it.
        interval.bits > 8 * interval.bytes
            || cross(interval, self.total, THRESHOLD_ONE) > cross(self.total, interval, threshold)
    }
}
