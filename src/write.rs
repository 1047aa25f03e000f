//! The streaming encoder, for every format.

use std::io::{self, Read, Write};

use crate::error::{Error, Result};
use crate::format::classic::writer::{Codes, RunEncoder};
use crate::format::native::block::{BlockEncoder, PackedBlocks};
use crate::format::native::writer::Framer;
use crate::format::settings::{Layout, Settings};
use crate::memory::Bytes;
use crate::options::{Options, thread_count};
use crate::pipeline::{Job, Pipeline};

/// Small blocks travel together until they hold this much, so that handing over costs little.
const LEAST_JOB: usize = 256 << 10;

/// Where a block ends in its job's input.
struct Cut {
    end: usize,
    ends_frame: bool,
    /// How many packed blocks the job has up to here.
    packed: usize,
}

struct EncodeJob {
    settings: Settings,
    input: Bytes,
    /// Where `input` starts in the whole input.
    offset: u64,
    cuts: Vec<Cut>,
    blocks: PackedBlocks,
    codes: Codes,
    result: Result<()>,
}

/// The tables of one thread.
#[derive(Default)]
struct Tables {
    native: BlockEncoder,
    classic: RunEncoder,
}

impl EncodeJob {
    fn new(settings: Settings) -> Self {
        Self {
            settings,
            input: Bytes::default(),
            offset: 0,
            cuts: Vec::new(),
            blocks: PackedBlocks::default(),
            codes: Codes::default(),
            result: Ok(()),
        }
    }

    /// The bytes since the last cut.
    fn open_len(&self) -> usize {
        self.input.len() - self.cuts.last().map_or(0, |cut| cut.end)
    }

    fn encode(&mut self, tables: &mut Tables) -> Result<()> {
        let parameters = match self.settings.layout {
            Layout::Native(parameters) => parameters,
            Layout::Classic(dialect) => {
                return tables.classic.encode(
                    &self.input,
                    self.offset,
                    dialect,
                    &self.settings,
                    &mut self.codes,
                );
            }
        };
        self.blocks.headers.clear();
        self.blocks.payloads.clear();
        let mut start = 0;
        for cut in &mut self.cuts {
            if cut.end > start {
                tables.native.encode(
                    &self.input[start..cut.end],
                    parameters,
                    &self.settings,
                    &mut self.blocks,
                )?;
            }
            (start, cut.packed) = (cut.end, self.blocks.headers.len());
        }
        Ok(())
    }
}

impl Job for EncodeJob {
    type Scratch = Tables;

    fn run(&mut self, tables: &mut Tables) {
        self.result = self.encode(tables);
    }
}

/// Joins the work of the jobs into one stream.
enum Joiner {
    /// With the offset at which each frame ended.
    Native(Framer, Vec<u64>),
    Classic(Codes),
}

impl Joiner {
    fn write(&mut self, job: &EncodeJob, out: &mut dyn Write) -> Result<()> {
        match self {
            Self::Native(framer, frame_ends) => {
                let (mut payloads, mut done) = (&job.blocks.payloads[..], 0);
                for cut in &job.cuts {
                    for &header in &job.blocks.headers[done..cut.packed] {
                        let (payload, rest) = payloads.split_at(header.packed_size as usize);
                        framer.put_block(header, payload, out)?;
                        payloads = rest;
                    }
                    done = cut.packed;
                    if cut.ends_frame {
                        framer.end_frame();
                        frame_ends.push(framer.position());
                    }
                }
                framer.flush(out)
            }
            Self::Classic(stream) => {
                if !job.input.is_empty() {
                    stream.join(&job.codes);
                }
                if job.cuts.iter().any(|cut| cut.ends_frame) {
                    stream.end_stream();
                }
                out.write_all(stream.bits.bytes())?;
                stream.bits.drop_bytes();
                Ok(())
            }
        }
    }
}

/// Compresses what is written to it, and writes the result to `W`.
///
/// Call [`finish`](Self::finish) at the end. Dropping the encoder leaves the stream cut short,
/// so that a failed run never looks like a whole one.
///
/// In `.lzw`, `flush` ends the current block, so that all written so far can be decoded. The
/// other formats cannot do that, and pass on only their whole blocks.
pub struct Encoder<W: Write> {
    out: W,
    joiner: Joiner,
    pipeline: Pipeline<EncodeJob>,
    /// The job that is being filled.
    job: EncodeJob,
    spare: Vec<EncodeJob>,
    /// Whether nothing was written since the caller ended a frame.
    between_frames: bool,
    failed: bool,
}

impl<W: Write> Encoder<W> {
    /// Checks `options`. Nothing is written yet.
    pub fn new(out: W, options: &Options) -> Result<Self> {
        let settings = Settings::new(options)?;
        let joiner = match settings.layout {
            Layout::Native(parameters) => {
                Joiner::Native(Framer::new(parameters, settings.block_size), Vec::new())
            }
            Layout::Classic(dialect) => {
                let mut stream = Codes::default();
                stream.begin_stream(dialect);
                Joiner::Classic(stream)
            }
        };
        let pipeline = Pipeline::new(thread_count(options.threads));
        Ok(Self {
            out,
            joiner,
            pipeline,
            job: EncodeJob::new(settings),
            spare: Vec::new(),
            between_frames: false,
            failed: false,
        })
    }

    /// Compresses all that `reader` gives, and returns how many bytes that was. It saves the
    /// copy that [`io::copy`] would make.
    pub fn read_from(&mut self, mut reader: impl Read) -> Result<u64> {
        let mut total = 0;
        loop {
            match self.take(|input, most| input.read_once(&mut reader, most))? {
                0 => return Ok(total),
                count => total += count as u64,
            }
        }
    }

    /// Ends the stream, flushes the writer and returns it.
    pub fn finish(mut self) -> Result<W> {
        if !self.between_frames {
            self.guarded(|this| this.cut(true))?;
        }
        self.guarded(Self::drain)?;
        Ok(self.out)
    }

    /// Ends a `.lzw` frame, which can then be decoded without the others. What is written next
    /// starts another. The other formats have no frames, and give [`Error::InvalidOptions`].
    ///
    /// It does not wait for the threads, so the frame may reach the writer later; `flush` waits.
    pub fn end_frame(&mut self) -> Result<()> {
        if matches!(self.joiner, Joiner::Classic(_)) {
            return Err(Error::InvalidOptions("only .lzw has frames".to_owned()));
        }
        self.between_frames = true;
        self.guarded(|this| this.cut(true))
    }

    /// Where the frames end that have reached the writer since the last call: an offset in this
    /// encoder's output for each call of [`Self::end_frame`], in order. After `flush`, none is
    /// outstanding. The offsets are kept until they are taken.
    pub fn take_frame_ends(&mut self) -> Vec<u64> {
        match &mut self.joiner {
            Joiner::Native(_, frame_ends) => std::mem::take(frame_ends),
            Joiner::Classic(_) => Vec::new(),
        }
    }

    /// The most input that goes into one block, as the options or the level set it.
    pub fn block_size(&self) -> usize {
        self.job.settings.block_size
    }

    /// The writer.
    pub fn get_ref(&self) -> &W {
        &self.out
    }

    /// The writer. Writing to it spoils the stream, except between frames.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.out
    }

    /// Lets `fill` add up to the given number of bytes to the open block.
    fn take(&mut self, fill: impl FnOnce(&mut Bytes, usize) -> Result<usize>) -> Result<usize> {
        self.guarded(|this| {
            let block_size = this.job.settings.block_size;
            if this.job.open_len() == block_size {
                this.cut(false)?;
            }
            let most = block_size - this.job.open_len();
            let count = fill(&mut this.job.input, most)?;
            this.between_frames &= count == 0;
            Ok(count)
        })
    }

    /// After an error, part of the stream is missing, and it must never be completed.
    fn guarded<T>(&mut self, action: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.failed {
            return Err(Error::already_failed());
        }
        action(self).inspect_err(|_| self.failed = true)
    }

    fn cut(&mut self, ends_frame: bool) -> Result<()> {
        self.job.cuts.push(Cut {
            end: self.job.input.len(),
            ends_frame,
            packed: 0,
        });
        if self.job.input.len() >= LEAST_JOB || matches!(self.joiner, Joiner::Classic(_)) {
            self.submit()
        } else {
            Ok(())
        }
    }

    fn submit(&mut self) -> Result<()> {
        let (settings, offset) = (
            self.job.settings,
            self.job.offset + self.job.input.len() as u64,
        );
        self.pipeline
            .push(std::mem::replace(&mut self.job, EncodeJob::new(settings)));
        while self.pipeline.is_full() || self.pipeline.oldest_is_done() {
            self.write_oldest()?;
        }
        if let Some(spare) = self.spare.pop() {
            self.job = spare;
        }
        self.job.offset = offset;
        Ok(())
    }

    fn write_oldest(&mut self) -> Result<()> {
        if let Some(mut job) = self.pipeline.pop()? {
            std::mem::replace(&mut job.result, Ok(()))?;
            self.joiner.write(&job, &mut self.out)?;
            job.input.clear();
            job.cuts.clear();
            self.spare.push(job);
        }
        Ok(())
    }

    /// Writes every block that has been cut.
    fn drain(&mut self) -> Result<()> {
        if !self.job.cuts.is_empty() {
            self.submit()?;
        }
        while !self.pipeline.is_empty() {
            self.write_oldest()?;
        }
        Ok(self.out.flush()?)
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.take(|input, most| {
            let part = &bytes[..bytes.len().min(most)];
            input.extend(part).map(|()| part.len())
        })?)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(self.guarded(|this| {
            if matches!(this.joiner, Joiner::Native(..)) && this.job.open_len() > 0 {
                this.cut(false)?;
            }
            this.drain()
        })?)
    }
}
