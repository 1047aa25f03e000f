//! Decodes a `.lzw` stream, several blocks at once.
//!
//! A job passes through three places: it is filled with payloads from the input, it is decoded in
//! the pipeline, and its content is then the current chunk. Each call of `advance` reads ahead until
//! the pipeline is full, the horizon is reached or the input pauses, and then takes the oldest
//! job. So the workers have jobs while the caller is busy with that one.

mod job;

use std::task::Poll;

use super::block_decoder::{Needs, PAYLOAD_FRONT};
use super::header::Record;
use super::records::Records;
use crate::codec::long::History;
use crate::error::Result;
use crate::format::chunks::Chunks;
use crate::format::input::AnyInput;
use crate::options::DecodeOptions;
use crate::pipeline::Pipeline;
use crate::threads::ThreadBudget;
use job::{DecodeJob, PlacedBlock};

/// What the reader must do next with the input. Each step can be taken again after a stall.
#[derive(Clone, Copy)]
enum ReadStep {
    Record,
    /// The block's header is consumed, and its memory is not yet known to fit.
    FitBlock(PlacedBlock),
    /// The block needs another number of threads, so the jobs under way must finish first.
    Drain(PlacedBlock),
    /// So many bytes of the block's payload are in the job that is being filled.
    Payload(PlacedBlock, usize),
    Ended,
}

pub(crate) struct FrameReader {
    memory_limit: u64,
    records: Records,
    next: ReadStep,
    stops_at_first_end: bool,

    filling: DecodeJob,
    pipeline: Pipeline<DecodeJob>,
    current: DecodeJob,
    /// Jobs that are done, kept for their buffers.
    spare: Vec<DecodeJob>,
    /// The frame's content so far, for long-range matches.
    history: History,

    budget: ThreadBudget,
    /// The most that any block has needed so far.
    needs: Needs,
    /// No block that starts at or after this content offset is read ahead.
    horizon: u64,
}

impl FrameReader {
    pub fn new(options: &DecodeOptions) -> Self {
        Self {
            memory_limit: options.memory_limit,
            records: Records::default(),
            next: ReadStep::Record,
            stops_at_first_end: false,
            filling: DecodeJob::default(),
            pipeline: Pipeline::new(1),
            current: DecodeJob::default(),
            spare: Vec::new(),
            history: History::default(),
            budget: ThreadBudget::new(options.threads, options.memory_limit),
            needs: Needs::default(),
            horizon: 0,
        }
    }

    /// Drops all work under way, and goes on from `records`, where the input must now stand.
    pub fn resume(&mut self, records: Records) {
        while !self.pipeline.is_empty() {
            drop(self.pipeline.pop());
        }
        self.filling.clear();
        self.current.clear();
        self.history.restart(0);
        self.records = records;
        self.next = ReadStep::Record;
    }

    /// If the chunk ends in a frame with long-range matches, how much of that frame is decoded.
    /// Else zero.
    pub fn linked_len(&self) -> u64 {
        let last = self.current.blocks.last().filter(|block| block.window > 0);
        last.map_or(0, |block| {
            block.header.offset + u64::from(block.header.size)
        })
    }

    /// Reads until a job should be handed out. Only a stall with nothing to hand out is an error;
    /// any other is the last job's, so that it comes after the content before it.
    fn read_ahead(&mut self, input: &mut AnyInput) -> Result<()> {
        while self.wants_input() {
            match self.step(input) {
                Ok(Some(next)) => self.next = next,
                Ok(None) => break,
                Err(error) if error.is_stall() && self.holds_blocks() => break,
                Err(error) if error.is_stall() => return Err(error),
                Err(error) => {
                    self.filling.error = Some(error);
                    self.next = ReadStep::Ended;
                }
            }
            if self.filling.is_full() {
                self.submit()?;
            }
        }

        // A job that is not full goes too, if nothing will fill it or the caller would have nothing.
        let has_news = !self.filling.blocks.is_empty() || self.filling.error.is_some();
        if has_news && (matches!(self.next, ReadStep::Ended) || self.pipeline.is_empty()) {
            self.submit()?;
        }
        Ok(())
    }

    fn wants_input(&self) -> bool {
        let may_read_ahead = match self.next {
            ReadStep::Ended => return false,
            ReadStep::Drain(_) => false,
            ReadStep::Record => self.records.content_size < self.horizon,
            ReadStep::FitBlock(_) | ReadStep::Payload(..) => true,
        };
        !self.holds_blocks() || (may_read_ahead && !self.pipeline.is_full())
    }

    /// Whether a read might keep blocks from the caller.
    fn must_pause(&self, input: &mut AnyInput) -> bool {
        self.holds_blocks() && input.may_wait(!self.pipeline.oldest_is_done())
    }

    /// Whether any whole block is read and not yet handed out.
    fn holds_blocks(&self) -> bool {
        !self.pipeline.is_empty() || !self.filling.blocks.is_empty()
    }

    /// Takes the next step, with one read at most. Returns the step after it, or `None` for a pause.
    fn step(&mut self, input: &mut AnyInput) -> Result<Option<ReadStep>> {
        let next = match self.next {
            ReadStep::Record => self.read_record(input)?,
            ReadStep::FitBlock(block) | ReadStep::Drain(block) => self.fit_block(block, input)?,
            ReadStep::Payload(..) if input.at_hand().is_empty() && self.must_pause(input) => {
                return Ok(None);
            }
            ReadStep::Payload(block, received) => {
                Poll::Ready(self.read_payload(block, received, input)?)
            }
            ReadStep::Ended => Poll::Ready(ReadStep::Ended),
        };
        match next {
            Poll::Ready(next) => Ok(Some(next)),
            Poll::Pending if self.must_pause(input) => Ok(None),
            Poll::Pending => input.read_more().map(|_| Some(self.next)),
        }
    }

    fn read_record(&mut self, input: &mut AnyInput) -> Result<Poll<ReadStep>> {
        if self.stops_at_first_end && input.offset() > 0 && !self.records.is_unfinished() {
            return Ok(self
                .records
                .pass_skippable(input)?
                .map(|()| ReadStep::Ended));
        }
        // Where an encoder was flushed, the input stops between two records.
        input.expect_pause();
        Ok(self.records.poll(input)?.map(|record| match record {
            Some(record @ Record::Block(header)) => ReadStep::FitBlock(PlacedBlock {
                header,
                at: input.offset() - record.len() as u64,
                window: self.records.window(),
            }),
            Some(_) => ReadStep::Record,
            None => ReadStep::Ended,
        }))
    }

    /// Makes sure that `block` fits the memory limits, with fewer threads if need be.
    fn fit_block(&mut self, block: PlacedBlock, input: &AnyInput) -> Result<Poll<ReadStep>> {
        let front = input.at_hand();
        if front.len() < PAYLOAD_FRONT.min(block.header.packed_size as usize) && !input.has_ended()
        {
            return Ok(Poll::Pending);
        }
        let needs =
            Needs::of(&block.header, front, block.window, self.memory_limit)?.max(self.needs);
        if needs != self.needs {
            let threads = self.budget.threads(DecodeJob::work(needs));
            if threads != self.pipeline.threads() {
                if self.holds_blocks() {
                    return Ok(Poll::Ready(ReadStep::Drain(block)));
                }
                self.pipeline = Pipeline::new(threads);
                self.spare.clear();
            }
            self.needs = needs;
        }
        self.pipeline.expect_more();
        Ok(Poll::Ready(ReadStep::Payload(block, 0)))
    }

    fn read_payload(
        &mut self,
        block: PlacedBlock,
        received: usize,
        input: &mut AnyInput,
    ) -> Result<ReadStep> {
        if self.filling.payloads.capacity() == 0 {
            self.filling = self.spare.pop().unwrap_or_default();
        }
        let missing = block.header.packed_size as usize - received;
        let count = input.read_some(&mut self.filling.payloads, missing)?;
        if count == 0 {
            return Err(input.unexpected_end());
        }
        if count < missing {
            return Ok(ReadStep::Payload(block, received + count));
        }
        self.filling.add(block);
        Ok(ReadStep::Record)
    }

    /// Starts on the whole blocks that are read. Part of a payload after them begins the next job.
    fn submit(&mut self) -> Result<()> {
        let mut job = std::mem::take(&mut self.filling);
        if let ReadStep::Payload(_, received @ 1..) = self.next {
            self.filling = self.spare.pop().unwrap_or_default();
            job.move_tail(received, &mut self.filling)?;
        }
        self.pipeline.push(job);
        Ok(())
    }
}

impl Chunks for FrameReader {
    fn advance(&mut self, input: &mut AnyInput) -> Result<bool> {
        if let Some(error) = self.current.error.take() {
            return Err(error);
        }
        if !self.current.blocks.is_empty() {
            self.current.clear();
            self.spare.push(std::mem::take(&mut self.current));
        }

        self.read_ahead(input)?;

        let Some(job) = self.pipeline.pop()? else {
            return Ok(false);
        };
        self.current = job;
        self.current.link(&mut self.history);
        Ok(true)
    }

    fn chunk(&self) -> &[u8] {
        self.current.content()
    }

    fn inherit(&mut self, former: Box<dyn std::any::Any>) {
        if let Ok(former) = former.downcast::<Self>()
            && former.pipeline.is_empty()
            && former.pipeline.threads() == self.pipeline.threads()
        {
            self.pipeline = former.pipeline;
            self.spare = former.spare;
        }
    }

    fn set_horizon(&mut self, horizon: u64) {
        self.horizon = horizon;
    }

    fn stop_at_first_end(&mut self) {
        self.stops_at_first_end = true;
    }
}
