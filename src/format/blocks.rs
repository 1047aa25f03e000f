//! What [`Encoder`](crate::Encoder) asks of a format: to pack batches of blocks on several
//! threads, and to join them in order.

use std::io::Write;

use super::settings::Settings;
use crate::error::Result;
use crate::memory::{Bytes, footprint};
use crate::options::Options;
use crate::pipeline::{Job, Pipeline};
use crate::threads::{ThreadBudget, Work};

/// Small blocks travel together until they hold this much, so that handing over costs little.
pub(crate) const LEAST_BATCH: usize = 256 << 10;

/// What ends together with a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Boundary {
    Block,
    /// A frame, at the caller's wish.
    Frame,
    Stream,
}

/// Where a block ends in its batch.
#[derive(Clone, Copy)]
pub(crate) struct Cut {
    pub end: usize,
    pub boundary: Boundary,
}

/// Input that goes to one thread at once.
#[derive(Default)]
pub(crate) struct Batch {
    pub input: Bytes,
    /// Where `input` starts in the whole input.
    pub offset: u64,
    pub cuts: Vec<Cut>,
}

impl Batch {
    /// The length of the input up to the last cut.
    pub fn cut_len(&self) -> usize {
        self.cuts.last().map_or(0, |cut| cut.end)
    }

    /// Each block's start and content, which is empty where a frame ends right after a block.
    pub fn blocks(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let starts = std::iter::once(0).chain(self.cuts.iter().map(|cut| cut.end));
        starts
            .zip(&self.cuts)
            .map(|(start, cut)| (start, &self.input[start..cut.end]))
    }
}

/// An encoder that takes its input a batch at a time.
pub(crate) trait Blocks: Send + Sync {
    fn settings(&self) -> &Settings;

    /// The most memory that one thread needs.
    fn least_memory(&self) -> u64;

    /// Whether the format has frames, and blocks that may end at any byte.
    fn has_frames(&self) -> bool;

    /// Starts on `batch`, which must end with its last cut.
    fn push(&mut self, batch: Batch) -> Result<()>;

    /// Says that more input is coming, so that a batch that waits is worth a thread.
    fn expect_more(&mut self);

    /// Whether all batches are written.
    fn is_empty(&self) -> bool;

    /// Whether the oldest batch should be written now: it is done, or there is no room for more.
    fn is_due(&self) -> bool;

    /// Waits for the oldest batch, writes it, and gives it back for its buffers.
    fn write_oldest(&mut self, out: &mut dyn Write) -> Result<Option<Batch>>;

    /// Where in the output each [`Boundary::Frame`] lies that was written since the last call.
    fn take_frame_ends(&mut self) -> Vec<u64>;
}

/// The part of writing that differs between formats. [`Parallel`] makes [`Blocks`] of it.
pub(crate) trait BlockFormat: Send + Sync + 'static {
    const HAS_FRAMES: bool;
    /// All that packing needs besides the settings.
    type Parameters: Copy + Send + Sync;
    /// What each thread keeps from batch to batch.
    type Tables: Default + Send + Sync;
    type Packed: Default + Send + Sync;

    fn parameters(&self) -> Self::Parameters;

    /// The most memory that [`Self::Tables`] take, with their rounding to huge pages.
    fn table_memory(&self, settings: &Settings) -> u64;

    /// The most memory that [`Self::prepare`] keeps.
    fn shared_memory(&self) -> u64 {
        0
    }

    /// Does what must be done for the batches in order, before [`Self::pack`].
    fn prepare(&mut self, _batch: &Batch, _packed: &mut Self::Packed) -> Result<()> {
        Ok(())
    }

    /// Makes `packed` the compressed form of `batch`. Runs on any thread.
    fn pack(
        batch: &Batch,
        parameters: Self::Parameters,
        settings: &Settings,
        tables: &mut Self::Tables,
        packed: &mut Self::Packed,
    ) -> Result<()>;

    /// Decodes `packed`, and compares it with `batch`. Runs on any thread, if the settings ask.
    fn verify(
        batch: &Batch,
        parameters: Self::Parameters,
        tables: &mut Self::Tables,
        packed: &mut Self::Packed,
    ) -> Result<()>;

    /// Adds a packed batch to the stream.
    fn join(&mut self, batch: &Batch, packed: &mut Self::Packed, out: &mut dyn Write)
    -> Result<()>;

    fn take_frame_ends(&mut self) -> Vec<u64> {
        Vec::new()
    }
}

struct PackJob<F: BlockFormat> {
    batch: Batch,
    parameters: F::Parameters,
    settings: Settings,
    packed: F::Packed,
    result: Result<()>,
}

impl<F: BlockFormat> Job for PackJob<F> {
    type Scratch = F::Tables;

    fn run(&mut self, tables: &mut F::Tables) {
        let Self {
            batch,
            parameters,
            settings,
            packed,
            ..
        } = self;
        toggle_planted_fault(batch);
        self.result = F::pack(batch, *parameters, settings, tables, packed);
        toggle_planted_fault(batch);

        if settings.verify && self.result.is_ok() {
            self.result = F::verify(batch, *parameters, tables, packed);
        }
    }
}

/// For the tests of verification: flips a bit of the input at the offset that `LZW_PLANTED_FAULT`
/// gives. Packed so, a block passes every check but a comparison with the true input.
fn toggle_planted_fault(batch: &mut Batch) {
    if cfg!(feature = "planted-fault")
        && let Ok(offset) = std::env::var("LZW_PLANTED_FAULT")
        && let Ok(offset) = offset.parse::<u64>()
        && (batch.offset..batch.offset + batch.input.len() as u64).contains(&offset)
    {
        batch.input[(offset - batch.offset) as usize] ^= 1;
    }
}

/// Runs a format's packing on threads.
pub(crate) struct Parallel<F: BlockFormat> {
    format: F,
    settings: Settings,
    work: Work,
    pipeline: Pipeline<PackJob<F>>,
    spare: Vec<F::Packed>,
}

impl<F: BlockFormat> Parallel<F> {
    pub fn new(format: F, settings: Settings, options: &Options) -> Self {
        // A batch, its packed form, and what that decodes to.
        let batch = (settings.block_size + LEAST_BATCH) as u64;
        let copies = 1 + u64::from(settings.verify);
        let work = Work {
            job: copies * footprint(batch, 1) + batch,
            tables: format.table_memory(&settings),
            shared: format.shared_memory(),
        };
        let threads = ThreadBudget::new(options.threads, options.get_memory_limit()).threads(work);
        Self {
            format,
            settings,
            work,
            pipeline: Pipeline::new(threads),
            spare: Vec::new(),
        }
    }
}

impl<F: BlockFormat> Blocks for Parallel<F> {
    fn settings(&self) -> &Settings {
        &self.settings
    }

    fn least_memory(&self) -> u64 {
        self.work.memory(1)
    }

    fn has_frames(&self) -> bool {
        F::HAS_FRAMES
    }

    fn push(&mut self, batch: Batch) -> Result<()> {
        let mut packed = self.spare.pop().unwrap_or_default();
        self.format.prepare(&batch, &mut packed)?;
        self.pipeline.push(PackJob {
            batch,
            parameters: self.format.parameters(),
            settings: self.settings,
            packed,
            result: Ok(()),
        });
        Ok(())
    }

    fn expect_more(&mut self) {
        self.pipeline.expect_more();
    }

    fn is_empty(&self) -> bool {
        self.pipeline.is_empty()
    }

    fn is_due(&self) -> bool {
        self.pipeline.is_full() || self.pipeline.oldest_is_done()
    }

    fn write_oldest(&mut self, out: &mut dyn Write) -> Result<Option<Batch>> {
        let Some(mut job) = self.pipeline.pop()? else {
            return Ok(None);
        };
        job.result?;
        self.format.join(&job.batch, &mut job.packed, out)?;
        self.spare.push(job.packed);
        Ok(Some(job.batch))
    }

    fn take_frame_ends(&mut self) -> Vec<u64> {
        self.format.take_frame_ends()
    }
}
