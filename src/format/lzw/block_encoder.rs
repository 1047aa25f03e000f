//! One block's content to its header and payload, in three steps.
//!
//! 1. [`analyse`] looks at the block once, and says what kind of data each region holds.
//! 2. A [`Planner`] makes all the choices from that: long-range matches, [`filters`], and a recipe
//!    for each part. Where it must try something, its [`estimator`] codes a sample.
//! 3. [`write`](mod@write) follows the plan. It only stores what has not shrunk.

mod estimator;
mod filters;
mod plan;
mod write;

use crc32fast::Hasher;

use super::header::{BlockHeader, Parameters};
use super::method_encoder::MethodEncoder;
use super::settings::FrameSettings;
use crate::codec::analysis::analyse;
use crate::codec::long::LongMatch;
use crate::error::Result;
use crate::memory::{footprint, narrow};
use plan::Planner;
use write::BlockWriter;

/// Blocks that await their place in a frame: their tags and offsets are still zero.
#[derive(Default)]
pub(crate) struct PackedBlocks {
    pub headers: Vec<BlockHeader>,
    pub payloads: Vec<u8>,
}

impl PackedBlocks {
    /// Each header, and its payload.
    pub fn iter(&self) -> impl Iterator<Item = (BlockHeader, &[u8])> {
        let mut rest = &self.payloads[..];
        self.headers.iter().map_while(move |&header| {
            Some((header, rest.split_off(..header.packed_size as usize)?))
        })
    }

    /// Adds the header for `content`, whose payload is all from `start` on.
    pub fn seal(&mut self, start: usize, content: &[u8], parameters: Parameters) {
        let payload = &self.payloads[start..];
        let mut hasher = Hasher::new();
        hasher.update(payload);
        if !parameters.is_stored() {
            hasher.update(content);
        }
        self.headers.push(BlockHeader {
            parameters,
            tag: 0,
            offset: 0,
            size: narrow(content.len()),
            packed_size: narrow(payload.len()),
            check: hasher.finalize(),
        });
    }
}

/// The tables for encoding, kept from block to block.
#[derive(Default)]
pub(crate) struct BlockEncoder {
    coders: MethodEncoder,
    planner: Planner,
    writer: BlockWriter,
}

impl BlockEncoder {
    /// The most memory that the tables take, with the parts and the payloads of rival recipes.
    pub fn memory(settings: &FrameSettings) -> u64 {
        let block = settings.block_size;
        let parts = if settings.may_filter() {
            2 * block + filters::longest_segment(settings).min(block)
        } else {
            block
        };
        MethodEncoder::memory(settings) + footprint(parts as u64, 2)
    }

    /// Adds `content` to `out`, as one block. If the settings have a window, its `far_matches` must
    /// be known.
    pub fn encode(
        &mut self,
        content: &[u8],
        far_matches: &[LongMatch],
        settings: &FrameSettings,
        out: &mut PackedBlocks,
    ) -> Result<()> {
        let regions = analyse(content);
        let plan = self
            .planner
            .plan(content, regions, far_matches, settings, &mut self.coders)?;

        // The payload takes no more than the content, but a coder may run over before it gives up.
        out.payloads.try_reserve(content.len())?;
        let start = out.payloads.len();
        let parameters = self.writer.write(
            content,
            &plan,
            settings,
            &mut self.coders,
            &mut out.payloads,
        )?;
        out.seal(start, content, parameters);
        Ok(())
    }
}
