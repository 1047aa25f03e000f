//! The blocks that one thread decodes at a time.

use crate::codec::long::History;
use crate::codec::lzw::output::Output;
use crate::error::{Error, Result};
use crate::format::lzw::block_decoder::{BlockDecoder, Needs, TABLE_BUFFERS, Unfinished};
use crate::format::lzw::header::BlockHeader;
use crate::memory::{Bytes, footprint};
use crate::pipeline::Job;
use crate::threads::Work;

/// Small blocks travel together until they hold this much, so that handing over costs little.
const LEAST_JOB: usize = 128 << 10;

/// A block's header, and where it stands.
#[derive(Clone, Copy)]
pub(super) struct PlacedBlock {
    pub header: BlockHeader,
    /// The offset of the header.
    pub at: u64,
    /// How far back the long-range matches of its frame may reach.
    pub window: u32,
}

/// A run of blocks, from their payloads to their content.
#[derive(Default)]
pub(super) struct DecodeJob {
    pub blocks: Vec<PlacedBlock>,
    /// The payloads of `blocks`, and perhaps the first part of the next.
    pub payloads: Bytes,
    /// How much the blocks count towards [`LEAST_JOB`].
    weight: usize,
    /// The content of the blocks before the first fault.
    output: Output,
    /// For each of those blocks, what is left for [`Self::link`] to do.
    decoded: Vec<Option<Unfinished>>,
    /// The fault that follows the content.
    pub error: Option<Error>,
}

impl DecodeJob {
    /// The memory that jobs take, once their buffers have grown to `needs`.
    pub fn work(needs: Needs) -> Work {
        // A payload's buffer is copied as it grows. Small blocks share a job.
        let payloads = footprint(needs.payload + LEAST_JOB as u64, 1) + needs.payload;
        Work {
            job: payloads + footprint(needs.content + LEAST_JOB as u64, 1),
            tables: footprint(needs.tables, TABLE_BUFFERS),
            shared: footprint(needs.window, 1),
        }
    }

    /// Adds a block whose whole payload is in `payloads`.
    pub fn add(&mut self, block: PlacedBlock) {
        self.blocks.push(block);
        // Each block counts for something, so that the list of them stays short.
        self.weight += block.header.size as usize + size_of::<(PlacedBlock, Unfinished)>();
    }

    pub fn is_full(&self) -> bool {
        self.weight >= LEAST_JOB
    }

    /// Moves the last `len` bytes of the payloads, which make no whole block, to `next`.
    pub fn move_tail(&mut self, len: usize, next: &mut Self) -> Result<()> {
        let whole = self.payloads.len() - len;
        next.payloads.extend(&self.payloads[whole..])?;
        self.payloads.truncate(whole);
        Ok(())
    }

    /// Copies the long-range matches into the blocks, which follow `history`, and adds them to it.
    pub fn link(&mut self, history: &mut History) {
        let mut start = Output::START;
        for (block, unfinished) in self.blocks.iter().zip(self.decoded.drain(..)) {
            if block.header.offset == 0 {
                history.restart(block.window as usize);
            }
            let content = &mut self.output.since_mut(start)[..block.header.size as usize];
            let finished = unfinished.map_or(Ok(()), |block| block.finish(history, content));
            if let Err(error) = finished.and_then(|()| history.extend(content)) {
                self.output.rewind(start);
                self.error = Some(error);
                return;
            }
            start += content.len();
        }
    }

    pub fn content(&self) -> &[u8] {
        self.output.since(Output::START)
    }

    /// Empties the job, and keeps its buffers.
    pub fn clear(&mut self) {
        self.blocks.clear();
        self.payloads.clear();
        self.weight = 0;
        self.output.rewind(Output::START);
        self.decoded.clear();
        self.error = None;
    }
}

impl Job for DecodeJob {
    type Scratch = BlockDecoder;

    fn run(&mut self, decoder: &mut BlockDecoder) {
        let mut payloads = &self.payloads[..];
        for PlacedBlock { header, at, .. } in &self.blocks {
            let (payload, rest) = payloads.split_at(header.packed_size as usize);
            payloads = rest;
            match decoder.decode(header, payload, *at, &mut self.output) {
                Ok(unfinished) => self.decoded.push(unfinished),
                Err(error) => return self.error = Some(error),
            }
        }
    }
}
