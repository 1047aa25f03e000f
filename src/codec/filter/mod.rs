//! Filters: reversible steps before a coder that give it more to find.
//!
//! A dictionary finds equal strings, and measurements rarely repeat. But their high bytes are alike,
//! and so are neighbouring values: see [`shuffle`]. In a program, calls to one function differ, since
//! each gives the distance to it: see [`bcj`].

pub(crate) mod bcj;
mod delta;
pub(crate) mod far_gain;
pub(crate) mod records;
pub(crate) mod shuffle;

#[cfg(test)]
mod tests;

use std::ops::Range;

use crate::options::Filter;
use bcj::Machine;
use shuffle::Shuffle;

/// What is done to a segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transform {
    None,
    Bcj(Machine),
    Shuffle(Shuffle),
}

impl Transform {
    /// The option that it falls under, unless it changes nothing.
    pub fn as_filter(&self) -> Option<Filter> {
        Some(match *self {
            Self::None | Self::Shuffle(Shuffle::INCOMPRESSIBLE) => return None,
            Self::Bcj(Machine::X86) => Filter::X86,
            Self::Bcj(Machine::Arm64) => Filter::Arm64,
            Self::Shuffle(shuffle) if shuffle.strides().is_empty() => {
                Filter::Planes(shuffle.record() as u16)
            }
            Self::Shuffle(shuffle) => Filter::Delta(shuffle.record() as u16),
        })
    }

    /// The size of the units that it works on, which a long match should not cut.
    pub fn unit(&self) -> usize {
        match self {
            Self::None | Self::Bcj(Machine::X86) => 1,
            Self::Bcj(Machine::Arm64) => 4,
            Self::Shuffle(shuffle) => shuffle.record(),
        }
    }
}

/// A part of a block with one filter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Segment {
    pub range: Range<usize>,
    pub transform: Transform,
}

impl Segment {
    /// Its shuffle, if it is coded as planes and not in the block's main part.
    pub fn shuffle(&self) -> Option<Shuffle> {
        match self.transform {
            Transform::Shuffle(shuffle) => Some(shuffle),
            _ => None,
        }
    }
}
