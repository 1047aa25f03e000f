//! Filters: reversible steps before a coder that give it more to find.
//!
//! A dictionary finds equal strings, and measurements rarely repeat. But their high bytes are alike,
//! and so are neighbouring values: see [`planes`]. In a program, calls to one function differ, since
//! each gives the distance to it: see [`branches`]. [`choice`] says which suits each stretch of a block.

pub(crate) mod branches;
pub(crate) mod choice;
mod delta;
mod matches;
pub(crate) mod planes;
mod records;
pub(crate) mod survey;

#[cfg(test)]
mod tests;

use std::ops::Range;

use crate::options::Filter;
use branches::Machine;
use planes::Planes;

/// What is done to a stretch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transform {
    None,
    Branches(Machine),
    Planes(Planes),
}

impl Transform {
    /// The option that it falls under, unless it changes nothing.
    pub fn as_filter(&self) -> Option<Filter> {
        Some(match *self {
            Self::None | Self::Planes(Planes::NOISE) => return None,
            Self::Branches(Machine::X86) => Filter::X86,
            Self::Branches(Machine::Arm64) => Filter::Arm64,
            Self::Planes(planes) if planes.lags().is_empty() => {
                Filter::Planes(planes.record() as u16)
            }
            Self::Planes(planes) => Filter::Delta(planes.record() as u16),
        })
    }

    /// The size of the units that it works on, which a repeat should not cut.
    pub fn unit(&self) -> usize {
        match self {
            Self::None | Self::Branches(Machine::X86) => 1,
            Self::Branches(Machine::Arm64) => 4,
            Self::Planes(planes) => planes.record(),
        }
    }
}

/// A part of a block with one filter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Stretch {
    pub range: Range<usize>,
    pub transform: Transform,
}
