//! What [`Encoder`](crate::Encoder) asks of a format: to prepare batches in order, to pack them on
//! any thread, and to join them in order again.

use std::io::Write;

use super::batch::{Batch, LEAST_BATCH};
use super::lzw::block_decoder::BlockDecoder;
use super::lzw::block_encoder::BlockEncoder;
use super::lzw::settings::FrameSettings;
use super::lzw::textbook::TextbookEncoder;
use super::lzw::writer::{FramePacked, FrameWriter};
use super::z_and_raw::runs::{Codes, RunEncoder};
use super::z_and_raw::settings::StreamSettings;
use super::z_and_raw::verifier::RunVerifier;
use super::z_and_raw::writer::StreamWriter;
use crate::error::Result;
use crate::memory::footprint;
use crate::options::{Format, Options};
use crate::pipeline::Job;
use crate::threads::Work;

/// The stream that is being written.
pub(crate) enum Writer {
    Lzw(Box<FrameWriter>),
    ZOrRaw(StreamWriter),
}

impl Writer {
    /// Checks `options`, and returns the writer for their format. It has no tables yet.
    pub fn new(options: &Options) -> Result<Self> {
        Ok(match options.format {
            Format::Lzw => Self::Lzw(Box::new(FrameWriter::new(options)?)),
            _ => Self::ZOrRaw(StreamWriter::new(options)?),
        })
    }

    pub fn block_size(&self) -> usize {
        match self {
            Self::Lzw(writer) => writer.settings.block_size,
            Self::ZOrRaw(writer) => writer.settings.block_size,
        }
    }

    /// Whether a reader gets all of a block from the bytes so far. In a raw stream the last code
    /// shares a byte with the next, which is not known yet.
    pub fn can_flush(&self) -> bool {
        match self {
            Self::Lzw(_) => true,
            Self::ZOrRaw(writer) => writer.settings.dialect.is_unix,
        }
    }

    pub fn has_frames(&self) -> bool {
        matches!(self, Self::Lzw(_))
    }

    /// The memory that writing takes.
    pub fn work(&self) -> Work {
        let (verify, tables, shared) = match self {
            Self::Lzw(writer) => (
                writer.settings.verify,
                writer.table_memory(),
                writer.memory(),
            ),
            Self::ZOrRaw(writer) => (writer.settings.verify, writer.table_memory(), 0),
        };
        // A batch, its packed form, and what that decodes to.
        let batch = (self.block_size() + LEAST_BATCH) as u64;
        Work {
            job: (1 + u64::from(verify)) * footprint(batch, 1) + batch,
            tables,
            shared,
        }
    }

    /// The job that packs `batch`, which must end with its last cut, into the buffers of `packed`.
    pub fn prepare(&mut self, batch: Batch, mut packed: Packed) -> Result<PackJob> {
        let settings = match self {
            Self::Lzw(writer) => {
                writer.find_long_matches(&batch, &mut packed.blocks)?;
                JobSettings::Lzw(writer.settings)
            }
            Self::ZOrRaw(writer) => JobSettings::ZOrRaw(writer.settings),
        };
        Ok(PackJob {
            batch,
            settings,
            packed,
            result: Ok(()),
        })
    }

    /// Adds a `job` that is done to the stream, and gives back its buffers.
    pub fn join(&mut self, mut job: PackJob, out: &mut dyn Write) -> Result<(Batch, Packed)> {
        job.result?;
        match self {
            Self::Lzw(writer) => writer.join(&job.batch, &mut job.packed.blocks, out)?,
            Self::ZOrRaw(writer) => writer.join(&job.batch, &job.packed.runs, out)?,
        }
        Ok((job.batch, job.packed))
    }
}

/// A thread cannot see the writer, so each job has a copy of its settings.
enum JobSettings {
    Lzw(FrameSettings),
    ZOrRaw(StreamSettings),
}

/// The compressed form of a batch. A format leaves the other's field empty.
#[derive(Default)]
pub(crate) struct Packed {
    blocks: FramePacked,
    /// The codes of each block. Any past the batch's last block are left from an earlier one.
    runs: Vec<Codes>,
}

/// What each thread keeps from batch to batch. Only those that are used take memory.
#[derive(Default)]
pub(crate) struct Tables {
    textbook: TextbookEncoder,
    block_encoder: BlockEncoder,
    block_decoder: BlockDecoder,
    run_encoder: RunEncoder,
    run_verifier: RunVerifier,
}

/// A batch on its way through a thread.
pub(crate) struct PackJob {
    batch: Batch,
    settings: JobSettings,
    packed: Packed,
    result: Result<()>,
}

impl PackJob {
    fn pack(&mut self, tables: &mut Tables) -> Result<()> {
        let batch = &self.batch;
        let Packed { blocks, runs } = &mut self.packed;
        match &self.settings {
            JobSettings::Lzw(settings) => blocks.pack(
                batch,
                settings,
                &mut tables.textbook,
                &mut tables.block_encoder,
            ),
            JobSettings::ZOrRaw(settings) => {
                runs.resize_with(runs.len().max(batch.cuts.len()), Codes::default);
                for ((offset, content), run) in batch.blocks().zip(runs) {
                    tables.run_encoder.encode(content, offset, settings, run)?;
                }
                Ok(())
            }
        }
    }

    /// If the settings ask for it, decodes what is packed, and compares that with the batch.
    fn verify(&mut self, tables: &mut Tables) -> Result<()> {
        let batch = &self.batch;
        let Packed { blocks, runs } = &mut self.packed;
        match &self.settings {
            JobSettings::Lzw(settings) if settings.verify => {
                blocks.verify(batch, &mut tables.block_decoder)
            }
            JobSettings::ZOrRaw(settings) if settings.verify => {
                let verifier = &mut tables.run_verifier;
                for ((offset, content), run) in batch.blocks().zip(runs) {
                    verifier.verify(run, settings.dialect, content, offset)?;
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }
}

impl Job for PackJob {
    type Scratch = Tables;

    fn run(&mut self, tables: &mut Tables) {
        toggle_planted_fault(&mut self.batch);
        let packed = self.pack(tables);
        toggle_planted_fault(&mut self.batch);
        self.result = packed.and_then(|()| self.verify(tables));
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
