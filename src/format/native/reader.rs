//! Decodes a `.lzw` stream, several blocks at once.

use super::block::{BlockDecoder, PAYLOAD_FRONT, table_memory};
use super::header::{BlockHeader, LONGEST_RECORD};
use super::records::Records;
use crate::codec::window::Window;
use crate::error::{Error, Result, Warning};
use crate::format::Chunks;
use crate::format::input::AnyInput;
use crate::memory::Bytes;
use crate::options::{DecodeOptions, thread_count};
use crate::pipeline::{Job, Pipeline};

/// Small blocks travel together until they hold this much, so that handing over costs little.
const LEAST_JOB: usize = 128 << 10;

/// A run of blocks.
#[derive(Default)]
struct DecodeJob {
    /// Each block's header, and the offset of that header.
    blocks: Vec<(BlockHeader, u64)>,
    payloads: Bytes,
    /// The content of the blocks before the first fault.
    window: Window,
    error: Option<Error>,
}

impl Job for DecodeJob {
    type Scratch = BlockDecoder;

    fn run(&mut self, decoder: &mut BlockDecoder) {
        let mut payloads = &self.payloads[..];
        for (header, at) in &self.blocks {
            let (payload, rest) = payloads.split_at(header.packed_size as usize);
            payloads = rest;
            if let Err(error) = decoder.decode(header, payload, *at, &mut self.window) {
                self.error = Some(error);
                return;
            }
        }
    }
}

/// The largest needs seen so far. Buffers and tables are kept, so each may have grown to these.
#[derive(Clone, Copy, Default)]
struct Needs {
    payload: u64,
    content: u64,
    tables: u64,
}

impl Needs {
    fn with(self, block: &BlockHeader, tables: u64) -> Self {
        Self {
            payload: self.payload.max(block.packed_size.into()),
            content: self.content.max(block.size.into()),
            tables: self.tables.max(tables),
        }
    }

    /// The most threads that fit `limit`, each with two jobs, beside the job being handed out.
    fn threads_within(self, limit: u64) -> usize {
        let job = 2 * self.payload + self.content + 2 * LEAST_JOB as u64;
        usize::try_from(limit.saturating_sub(job) / (2 * job + self.tables))
            .unwrap_or(usize::MAX)
            .max(1)
    }
}

pub(crate) struct Reader {
    records: Records,
    /// A block whose header is consumed, and which waits for the pipeline to shrink.
    held: Option<BlockHeader>,
    ended: bool,
    pipeline: Pipeline<DecodeJob>,
    threads: usize,
    needs: Needs,
    memory_limit: u64,
    /// How many jobs may be under way. It starts at one after a seek, and doubles.
    read_ahead: usize,
    /// No block that starts at or after this content offset is read ahead.
    pub horizon: u64,
    current: DecodeJob,
}

impl Reader {
    pub fn new(options: &DecodeOptions) -> Self {
        let threads = thread_count(options.threads);
        Self {
            records: Records::default(),
            held: None,
            ended: false,
            pipeline: Pipeline::new(threads),
            threads,
            needs: Needs::default(),
            memory_limit: options.memory_limit,
            read_ahead: usize::MAX,
            horizon: u64::MAX,
            current: DecodeJob::default(),
        }
    }

    /// Drops all work under way, and goes on from `records`, where the input must now stand.
    pub fn resume(&mut self, records: Records) {
        while !self.pipeline.is_empty() {
            drop(self.pipeline.pop());
        }
        self.current.error = None;
        self.current.window.rewind(Window::START);
        (self.records, self.held, self.ended, self.read_ahead) = (records, None, false, 1);
    }

    /// Reads blocks into `job`. An error is the job's, so that it comes after the content before it.
    fn fill(&mut self, job: &mut DecodeJob, input: &mut AnyInput) -> Result<()> {
        let mut size = 0;
        while size < LEAST_JOB && (size == 0 || self.records.content_size < self.horizon) {
            let Some(block) = self
                .held
                .take()
                .map_or_else(|| self.records.next_block(input), |block| Ok(Some(block)))?
            else {
                self.ended = true;
                break;
            };
            let tables = table_memory(&block, input.peek(PAYLOAD_FRONT)?, self.memory_limit)?;
            self.needs = self.needs.with(&block, tables);
            let threads = self.needs.threads_within(self.memory_limit);
            if threads < self.threads {
                if size > 0 || !self.pipeline.is_empty() {
                    self.held = Some(block);
                    break;
                }
                (self.threads, self.pipeline) = (threads, Pipeline::new(threads));
            }
            let at = input.offset() - LONGEST_RECORD as u64;
            if !input.read_into(&mut job.payloads, block.packed_size as usize)? {
                return Err(input.unexpected_end());
            }
            job.blocks.push((block, at));
            // Each block counts for something, so that a job's list of them stays short.
            size += block.size as usize + size_of::<BlockHeader>();
        }
        Ok(())
    }

    fn wants_job(&self) -> bool {
        let ahead = self.held.is_none()
            && self.records.content_size < self.horizon
            && self.pipeline.len() < self.read_ahead;
        !self.ended && (self.pipeline.is_empty() || ahead && !self.pipeline.is_full())
    }
}

impl Chunks for Reader {
    fn advance(&mut self, input: &mut AnyInput, _: &mut Vec<Warning>) -> Result<bool> {
        if let Some(error) = self.current.error.take() {
            return Err(error);
        }
        while self.wants_job() {
            let mut job = std::mem::take(&mut self.current);
            job.blocks.clear();
            job.payloads.clear();
            job.window.rewind(Window::START);
            job.error = self.fill(&mut job, input).err();
            self.ended |= job.error.is_some();
            self.pipeline.push(job);
            if self.pipeline.oldest_is_done() {
                break;
            }
        }
        self.read_ahead = self.read_ahead.saturating_mul(2);
        self.current.window.rewind(Window::START);
        Ok(self.pipeline.pop()?.map(|job| self.current = job).is_some())
    }

    fn chunk(&self) -> &[u8] {
        self.current.window.since(Window::START)
    }
}
