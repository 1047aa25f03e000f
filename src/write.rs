//! The streaming encoder, for every format.

use std::fmt;
use std::io::{self, Read, Write};

use crate::error::{Error, Result, require};
use crate::format::batch::{Batch, Boundary, Cut, LEAST_BATCH};
use crate::format::cutter::Cutter;
use crate::format::writer::{PackJob, Packed, Writer};
use crate::memory::try_extend;
use crate::options::Options;
use crate::pipeline::Pipeline;
use crate::threads::ThreadBudget;
use crate::watch::IdleProbe;

/// Empty frames hold nothing, so their number is limited too.
const MOST_CUTS: usize = 1024;

impl Options {
    /// Gives [`Error::InvalidOptions`] if a value is out of range, or the options do not go together.
    pub fn check(&self) -> Result<()> {
        Writer::new(self).map(drop)
    }

    /// The most memory that an [`Encoder`] with these options needs on one thread, for input of
    /// any length and kind. Options that do not go together give [`Error::InvalidOptions`].
    pub fn memory_needed(&self) -> Result<u64> {
        Ok(Writer::new(self)?.work().memory(1))
    }
}

/// Compresses what is written to it, and writes the result to `W`.
///
/// Call [`finish`](Self::finish) at the end. Dropping the encoder writes nothing more: the input
/// that it still holds is lost and the stream stays cut short, so that a failed run never looks
/// like a whole one. (`.Z` has no end mark, so there a reader may not notice.) Where `finish`
/// cannot be called, as on a `Box<dyn Write>`, use [`auto_finish`](Self::auto_finish).
///
/// # Flushing
///
/// In `.lzw` and `.Z`, `flush` ends the current block, so that a [`Decoder`](crate::Decoder) at the
/// other end of a pipe can read all that was written. Each block starts with an empty table, so
/// frequent flushes cost compression. libarchive, unlike gzip, misreads what follows a flush within
/// the first 256 codes of a `.Z` file.
///
/// In GIF, TIFF and PDF, `flush` passes on only the blocks that are full, less the bits that make
/// no whole byte. The input since then comes out at the next full block, or at `finish`.
pub struct Encoder<W: Write> {
    out: W,
    writer: Writer,
    cutter: Cutter,
    /// The batch that is being filled. The bytes after its last cut are the open block.
    batch: Batch,
    pipeline: Pipeline<PackJob>,
    /// Of jobs that are written, kept for their buffers.
    spare_batches: Vec<Batch>,
    spare_packed: Vec<Packed>,
    watch: Option<IdleProbe>,
    /// Whether a block was cut since the writer was last flushed.
    holds_output: bool,
    state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Writing,
    Finished,
    Failed,
}

impl<W: Write> Encoder<W> {
    /// Checks `options`. Nothing is written yet.
    pub fn new(out: W, options: &Options) -> Result<Self> {
        let writer = Writer::new(options)?;
        let budget = ThreadBudget::new(options.threads, options.get_memory_limit());
        Ok(Self {
            out,
            cutter: Cutter::new(options, writer.block_size()),
            pipeline: Pipeline::new(budget.threads(writer.work())),
            writer,
            batch: Batch::default(),
            spare_batches: Vec::new(),
            spare_packed: Vec::new(),
            watch: None,
            holds_output: false,
            state: State::Writing,
        })
    }

    /// Starts another stream into `out`, and drops any that is under way. The tables and buffers are
    /// kept, which saves much of the time for a small input. The bytes are those of a new encoder.
    ///
    /// ```
    /// use std::io::Write;
    ///
    /// let options = lzw::Options::new();
    /// let mut encoder = lzw::Encoder::new(Vec::new(), &options)?;
    /// for message in ["one", "two"] {
    ///     encoder.reset(Vec::new(), &options)?;
    ///     encoder.write_all(message.as_bytes())?;
    ///     encoder.try_finish()?;
    ///     assert_eq!(*encoder.get_ref(), lzw::compress(message.as_bytes(), &options)?);
    /// }
    /// # Ok::<(), lzw::Error>(())
    /// ```
    pub fn reset(&mut self, out: W, options: &Options) -> Result<()> {
        let former = std::mem::replace(self, Self::new(out, options)?);
        if former.state == State::Finished && former.pipeline.threads() == self.pipeline.threads() {
            self.pipeline = former.pipeline;
            self.batch = former.batch;
            self.batch.offset = 0;
            self.spare_packed = former.spare_packed;
        }
        Ok(())
    }

    /// Compresses all that `reader` gives, and returns how many bytes that was. It saves the
    /// copy that [`io::copy`] would make.
    ///
    /// If `reader` would block or times out, the full blocks are written and flushed, the error is
    /// passed on, and the call can be made again; [`Self::total_in`] keeps the count. For a reader
    /// that blocks, see [`watch_input`](Self::watch_input).
    pub fn read_from(&mut self, mut reader: impl Read) -> Result<u64> {
        let start = self.total_in();
        match self.guarded(|this| this.read_until_stall(&mut reader))? {
            Some(stall) => Err(stall),
            None => Ok(self.total_in() - start),
        }
    }

    /// Names the pipe or socket that [`Self::read_from`] will take its bytes from. Whenever that is
    /// idle, all full blocks are then written and flushed, instead of waiting for more input to
    /// push them out. The bytes of the output stay the same.
    ///
    /// The encoder keeps a duplicate of `descriptor` until it is dropped.
    #[cfg(unix)]
    pub fn watch_input(&mut self, descriptor: std::os::fd::BorrowedFd) -> Result<()> {
        self.watch = Some(IdleProbe::new(descriptor)?);
        Ok(())
    }

    /// Ends the stream, flushes the writer and returns it.
    pub fn finish(mut self) -> Result<W> {
        self.try_finish()?;
        Ok(self.out)
    }

    /// Like [`Self::finish`], but leaves the writer in the encoder. Calling it again does nothing,
    /// and writing after it is an error.
    pub fn try_finish(&mut self) -> Result<()> {
        if self.state != State::Finished {
            self.guarded(|this| {
                this.end_open_block(Boundary::Stream)?;
                this.drain()
            })?;
            self.state = State::Finished;
        }
        Ok(())
    }

    /// Makes this a writer that ends the stream when it is dropped.
    ///
    /// ```
    /// use std::io::Write;
    ///
    /// let mut packed = Vec::new();
    /// let encoder = lzw::Encoder::new(&mut packed, &lzw::Options::new())?;
    /// let mut log: Box<dyn Write> = Box::new(encoder.auto_finish());
    /// log.write_all(b"started")?;
    /// drop(log);
    /// assert_eq!(lzw::decompress(&packed, &lzw::DecodeOptions::new())?, b"started");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn auto_finish(self) -> AutoFinishEncoder<W> {
        AutoFinishEncoder(self)
    }

    /// Ends a `.lzw` frame, which can then be decoded without the others. What is written next
    /// starts another. The other formats have no frames, and give [`Error::InvalidOptions`].
    ///
    /// It does not wait for the threads, so the frame may reach the writer later; `flush` waits.
    pub fn end_frame(&mut self) -> Result<()> {
        require(self.writer.has_frames(), "only .lzw has frames")?;
        self.guarded(|this| this.end_open_block(Boundary::Frame))
    }

    /// Where the frames end that have reached the writer since the last call: an offset in this
    /// encoder's output for each call of [`Self::end_frame`], in order. After `flush`, none is
    /// outstanding. The offsets are kept until they are taken.
    pub fn take_frame_ends(&mut self) -> Vec<u64> {
        match &mut self.writer {
            Writer::Lzw(writer) => std::mem::take(&mut writer.frame_ends),
            Writer::ZOrRaw(_) => Vec::new(),
        }
    }

    /// How many of the `.lzw` blocks that have reached the writer are stored as they are, since they
    /// would not shrink. After [`Self::try_finish`], that is of all blocks.
    pub fn stored_blocks(&self) -> u64 {
        match &self.writer {
            Writer::Lzw(writer) => writer.stored_blocks,
            Writer::ZOrRaw(_) => 0,
        }
    }

    /// The most input that goes into one block, as the options or the level set it.
    pub fn block_size(&self) -> usize {
        self.writer.block_size()
    }

    /// How many bytes the encoder has taken.
    pub fn total_in(&self) -> u64 {
        self.batch.offset + self.batch.input.len() as u64
    }

    /// The writer.
    pub fn get_ref(&self) -> &W {
        &self.out
    }

    /// The writer. Writing to it spoils the stream, except between frames.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.out
    }

    /// Gives the writer back without ending the stream, which stays cut short as after a drop.
    pub fn into_inner(self) -> W {
        self.out
    }

    /// After an error, part of the stream is missing, and it must never be completed.
    fn guarded<T>(&mut self, action: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        match self.state {
            State::Writing => action(self).inspect_err(|_| self.state = State::Failed),
            State::Finished => Err(io::Error::other("the stream is finished").into()),
            State::Failed => Err(Error::already_failed()),
        }
    }

    /// Returns the reader's error if it stalls, since that does the stream no harm.
    fn read_until_stall(&mut self, reader: &mut impl Read) -> Result<Option<Error>> {
        loop {
            if self.holds_output && self.watch.as_mut().is_some_and(IdleProbe::is_idle) {
                self.drain()?;
            }
            let room = self.cutter.room(self.open_len());
            match self.batch.input.read_once(reader, room) {
                Ok(0) => return Ok(None),
                Ok(_) => self.after_input()?,
                Err(error) if error.is_stall() => return self.drain().map(|()| Some(error)),
                Err(error) => return Err(error),
            }
        }
    }

    fn open_len(&self) -> usize {
        self.batch.input.len() - self.batch.cut_len()
    }

    /// Cuts the blocks that new input has completed, and writes those that are done.
    fn after_input(&mut self) -> Result<()> {
        self.pipeline.expect_more();
        loop {
            let start = self.batch.cut_len();
            match self.cutter.find_end(&self.batch.input[start..]) {
                Some(len) => self.cut(start + len, Boundary::Block)?,
                None => return self.write_due(),
            }
        }
    }

    fn end_open_block(&mut self, boundary: Boundary) -> Result<()> {
        self.cut(self.batch.input.len(), boundary)
    }

    fn cut(&mut self, end: usize, boundary: Boundary) -> Result<()> {
        self.batch.cuts.push(Cut { end, boundary });
        self.cutter.restart();
        self.holds_output = true;
        if end >= LEAST_BATCH || self.batch.cuts.len() >= MOST_CUTS {
            self.submit()?;
        }
        Ok(())
    }

    /// Hands over the blocks that are cut. The open block moves to the next batch.
    fn submit(&mut self) -> Result<()> {
        let mut full = std::mem::take(&mut self.batch);
        let cut_len = full.cut_len();
        let offset = full.offset + cut_len as u64;
        // Copied out, so that on one thread the same buffer can serve as the next batch.
        let mut open = Vec::new();
        try_extend(&mut open, &full.input[cut_len..])?;
        full.input.truncate(cut_len);
        let packed = self.spare_packed.pop().unwrap_or_default();
        self.pipeline.push(self.writer.prepare(full, packed)?);
        self.write_due()?;

        self.batch = self.spare_batches.pop().unwrap_or_default();
        self.batch.offset = offset;
        self.batch.input.extend(&open)
    }

    /// Writes the oldest batches while they are done, or there is no room for more.
    fn write_due(&mut self) -> Result<()> {
        while self.pipeline.is_full() || self.pipeline.oldest_is_done() {
            self.write_oldest()?;
        }
        Ok(())
    }

    fn write_oldest(&mut self) -> Result<()> {
        if let Some(job) = self.pipeline.pop()? {
            let (mut batch, packed) = self.writer.join(job, &mut self.out)?;
            batch.input.clear();
            batch.cuts.clear();
            self.spare_batches.push(batch);
            self.spare_packed.push(packed);
        }
        Ok(())
    }

    /// Writes every block that has been cut, and flushes the writer.
    fn drain(&mut self) -> Result<()> {
        if !self.batch.cuts.is_empty() {
            self.submit()?;
        }
        while !self.pipeline.is_empty() {
            self.write_oldest()?;
        }
        self.holds_output = false;
        Ok(self.out.flush()?)
    }
}

impl<W: Write> fmt::Debug for Encoder<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Encoder")
            .field("total_in", &self.total_in())
            .field("state", &self.state)
            .finish_non_exhaustive()
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.guarded(|this| {
            let count = bytes.len().min(this.cutter.room(this.open_len()));
            this.batch.input.extend(&bytes[..count])?;
            this.after_input()?;
            Ok(count)
        })?)
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.state == State::Finished {
            return self.out.flush();
        }
        Ok(self.guarded(|this| {
            if this.writer.can_flush() {
                this.end_open_block(Boundary::Block)?;
            }
            this.drain()
        })?)
    }
}

/// An [`Encoder`] that ends its stream when it is dropped, made by [`Encoder::auto_finish`].
///
/// A drop cannot report an error, so call `flush` last to see most of them. After an error, or in
/// a drop during a panic, the stream stays cut short, since it may lack some of its content.
pub struct AutoFinishEncoder<W: Write>(Encoder<W>);

impl<W: Write> Write for AutoFinishEncoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl<W: Write> Drop for AutoFinishEncoder<W> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // There is no one to tell. A reader of `.lzw` finds the stream cut short.
            let _ = self.0.try_finish();
        }
    }
}

impl<W: Write> fmt::Debug for AutoFinishEncoder<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_tuple("AutoFinishEncoder")
            .field(&self.0)
            .finish()
    }
}
