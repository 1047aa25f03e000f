//! Estimates what a coder would gain from matches that lie too far apart for a sample to show.
//!
//! Planes destroy them. They are common where values come from a limited set, as prices do, and
//! where an image has much the same rows as an earlier one. On an image of tiles, leaving this out
//! makes the choice wrong by a factor of four.

use std::ops::Range;

use super::records::{Cost, STORED};
use crate::codec::hash::hash;
use crate::codec::matching::compare::{Compare, common_suffix};
use crate::codec::scan::find_anchors;
use crate::error::Result;
use crate::memory::Buffer;
use crate::simd::Portable;

const SPACING: usize = 256;
/// A match of this length is most likely taken out as a long match, whatever the filter.
const LONG_MATCH_LEN: usize = 512;
/// About what a match costs.
const MATCH: Cost = 7 * STORED / 2;
/// The trial on a sample has counted the matches that are nearer than this.
const LEAST_DISTANCE: usize = 4 << 10;

/// What is known of a piece that may be filtered.
pub(crate) struct FarGain {
    range: Range<usize>,
    /// What its bytes cost without a filter, going by a sample.
    cost: Cost,
    anchors: u64,
    /// The sums of what is saved at each anchor: by the piece's own matches, and by later ones from it.
    saved: [u64; 2],
}

impl FarGain {
    pub fn new(range: Range<usize>, cost: Cost) -> Self {
        Self {
            range,
            cost,
            anchors: 0,
            saved: [0; 2],
        }
    }

    /// What its bytes cost without a filter, with the far matches.
    pub fn cost(&self) -> Cost {
        let saved = self.saved[0].max(self.saved[1]) / self.anchors.max(1);
        u64::from(self.cost).saturating_sub(saved) as Cost
    }
}

/// Looks up the four bytes at each anchor of the `regions`, as a coder would at every place, and adds
/// what the matches save to the `gains`. Both are in order. `table` is scratch space.
pub(crate) fn find_far_gains(
    block: &[u8],
    regions: &[Range<usize>],
    gains: &mut [FarGain],
    table: &mut Buffer<u32>,
) -> Result<()> {
    let len: usize = regions.iter().map(Range::len).sum();
    let bits = (len / SPACING).max(64).ilog2() + 1;
    table.reset(1 << bits)?;
    for region in regions {
        find_anchors::<SPACING>(&block[region.clone()], |place| {
            let at = region.start + place;
            let word = u32::from_le_bytes(block[at..at + 4].try_into().unwrap_or_default());
            let source = std::mem::replace(&mut table[hash(word, bits)], at as u32) as usize;
            if let Some(gain) = gain_at(gains, at) {
                gain.anchors += 1;
            }

            let after = Portable.common_prefix(
                &block[at..block.len().min(at + LONG_MATCH_LEN)],
                &block[source..],
            );
            if after < 4 || at - source < LEAST_DISTANCE {
                return;
            }
            let len = after
                + common_suffix(
                    &block[at.saturating_sub(LONG_MATCH_LEN)..at],
                    &block[..source],
                );
            if len >= LONG_MATCH_LEN {
                return;
            }
            for (role, place) in [at, source].into_iter().enumerate() {
                if let Some(gain) = gain_at(gains, place) {
                    // Each place of a match but the last three could have been the anchor.
                    let saved = (len as Cost * gain.cost).saturating_sub(MATCH) / (len as Cost - 3);
                    gain.saved[role] += u64::from(saved);
                }
            }
        });
    }
    Ok(())
}

fn gain_at(gains: &mut [FarGain], at: usize) -> Option<&mut FarGain> {
    let index = gains.partition_point(|gain| gain.range.end <= at);
    gains.get_mut(index).filter(|gain| gain.range.start <= at)
}
