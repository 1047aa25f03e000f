//! The thorough levels' search for a shorter run of codes: where to clear, and how to parse.

use super::runs::Codes;
use super::settings::StreamSettings;
use crate::codec::lzw::planner::{self, plan_clears};
use crate::codec::lzw::{CodeEncoder, Parsing, Rules};
use crate::codec::policy::Policy;
use crate::error::Result;

/// libarchive misreads a first CLEAR among the 256 codes of 9 bits.
const EARLIEST_UNIX_CLEAR: u64 = 256;

#[derive(Default)]
pub(super) struct Search {
    found: Codes,
    /// The best codes so far for one segment between CLEARs.
    segment: Codes,
    trial: Codes,
}

impl Search {
    /// The most memory that it takes.
    pub fn memory(settings: &StreamSettings) -> u64 {
        planner::memory(&settings.dialect.space) + 8 * settings.block_size as u64
    }

    /// Replaces `best`, the codes of `content`, if it finds shorter ones. It clears where the planner
    /// says, and parses each segment in the way that suits it best.
    pub fn improve(
        &mut self,
        best: &mut Codes,
        content: &[u8],
        settings: &StreamSettings,
        encoder: &mut CodeEncoder,
    ) -> Result<()> {
        let StreamSettings {
            dialect, policy, ..
        } = *settings;
        let earliest_clear = if dialect.is_unix {
            EARLIEST_UNIX_CLEAR.min(dialect.space.full_at())
        } else {
            1
        };
        // The search takes the monitor's place, but cannot excuse a format from resetting.
        let between_clears = if policy == Policy::Reset {
            policy
        } else {
            Policy::Freeze
        };
        let greedy = Rules::greedy(dialect.space, between_clears);
        let clears = if policy == Policy::Freeze {
            Vec::new()
        } else {
            plan_clears(content, greedy, earliest_clear)?
        };

        let Self {
            found,
            segment,
            trial,
        } = self;
        found.restart(dialect);
        let mut start = 0;
        for end in clears.into_iter().chain([content.len()]) {
            let bytes = &content[start..end];
            segment.restart(dialect);
            encoder.encode(bytes, greedy, segment)?;
            for parsing in [Parsing::AheadWhenFull, Parsing::Ahead] {
                trial.restart(dialect);
                encoder.encode(bytes, Rules { parsing, ..greedy }, trial)?;
                if trial.beats(segment) && trial.index >= earliest_clear.min(segment.index) {
                    std::mem::swap(segment, trial);
                }
            }
            found.join(segment)?;
            start = end;
        }
        if found.beats(best) {
            std::mem::swap(best, found);
        }
        Ok(())
    }
}
