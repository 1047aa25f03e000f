//! Writes `.lzw`: packs blocks, and puts them into frames.

use std::io::Write;

use super::block_decoder::BlockDecoder;
use super::block_encoder::{BlockEncoder, PackedBlocks};
use super::header::{BlockHeader, FrameHeader, MAX_FRAME_SIZE, Record, extend_digest};
use super::settings::FrameSettings;
use super::textbook::TextbookEncoder;
use super::verifier::Decoded;
use crate::codec::long::{FarFinder, History, LongMatch};
use crate::error::Result;
use crate::format::batch::{Batch, Boundary};
use crate::memory::{footprint, narrow};
use crate::options::Options;

/// Payloads shorter than this are gathered with their headers into one write.
const GATHER_BELOW: usize = 64 << 10;

/// The blocks of a batch. Textbook LZW can make several of one.
#[derive(Default)]
pub(crate) struct FramePacked {
    blocks: PackedBlocks,
    /// For each cut of the batch, how many blocks it became.
    counts: Vec<usize>,
    /// For each cut, its long-range matches. Any past the last cut are left from an earlier batch.
    long_matches: Vec<Vec<LongMatch>>,
    decoded: Decoded,
}

impl FramePacked {
    /// Becomes the compressed form of `batch`.
    pub fn pack(
        &mut self,
        batch: &Batch,
        settings: &FrameSettings,
        textbook: &mut TextbookEncoder,
        encoder: &mut BlockEncoder,
    ) -> Result<()> {
        self.blocks.headers.clear();
        self.blocks.payloads.clear();
        self.counts.clear();
        for ((_, content), long_matches) in batch.blocks().zip(&self.long_matches) {
            let before = self.blocks.headers.len();
            if !content.is_empty() && !textbook.try_blocks(content, settings, &mut self.blocks)? {
                encoder.encode(content, long_matches, settings, &mut self.blocks)?;
            }
            self.counts.push(self.blocks.headers.len() - before);
        }
        Ok(())
    }

    /// Decodes the blocks, and compares with `batch` those that need no others.
    pub fn verify(&mut self, batch: &Batch, decoder: &mut BlockDecoder) -> Result<()> {
        self.decoded.verify(decoder, &self.blocks, batch)
    }
}

/// The blocks of a frame so far.
#[derive(Clone, Copy, Default)]
struct OpenFrame {
    size: u64,
    digest: u32,
}

pub(crate) struct FrameWriter {
    pub settings: FrameSettings,
    header: FrameHeader,
    open: Option<OpenFrame>,
    gathered: Vec<u8>,
    written: u64,
    /// Where in the output each [`Boundary::Frame`] lies that the caller has yet to take.
    pub frame_ends: Vec<u64>,
    /// How many blocks hold their content as it is.
    pub stored_blocks: u64,
    finder: FarFinder,
    /// How much content the finder has seen of its frame, which is ahead of the open one.
    searched: u64,
    /// If blocks are verified, the open frame's content as a reader would hold it.
    history: Option<History>,
}

impl FrameWriter {
    pub fn new(options: &Options) -> Result<Self> {
        let settings = FrameSettings::new(options)?;
        let mut writer = Self {
            settings,
            header: FrameHeader {
                parameters: settings.parameters,
                block_size: narrow(settings.block_size),
                window: narrow(settings.window),
                tag: 0,
            },
            finder: FarFinder::new(settings.window, settings.block_size),
            searched: 0,
            history: settings.verify.then(History::default),
            open: None,
            gathered: Vec::new(),
            written: 0,
            frame_ends: Vec::new(),
            stored_blocks: 0,
        };
        writer.restart_history();
        Ok(writer)
    }

    /// The most memory that each thread's tables take.
    pub fn table_memory(&self) -> u64 {
        // A decoder's tables are smaller than its encoder's.
        let coders = 1 + u64::from(self.settings.verify);
        let has_short_way = self.settings.has_short_way();
        coders * BlockEncoder::memory(&self.settings)
            + u64::from(has_short_way) * TextbookEncoder::memory(&self.settings)
    }

    /// The most memory that the writer itself takes.
    pub fn memory(&self) -> u64 {
        let history = self.history.as_ref().map_or(0, |_| self.header.window);
        self.finder.memory() + footprint(history.into(), 1)
    }

    /// Gives `packed` the long-range matches of `batch`. The batches must come in order.
    pub fn find_long_matches(&mut self, batch: &Batch, packed: &mut FramePacked) -> Result<()> {
        let long_matches = &mut packed.long_matches;
        long_matches.resize_with(long_matches.len().max(batch.cuts.len()), Vec::new);
        if self.header.window == 0 {
            return Ok(());
        }
        for (((_, content), cut), long_matches) in batch.blocks().zip(&batch.cuts).zip(long_matches)
        {
            // No long match may reach into another frame, so this follows where `join` will end them.
            if self.searched + content.len() as u64 > MAX_FRAME_SIZE {
                self.searched = 0;
            }
            if self.searched == 0 {
                self.finder.restart();
            }
            self.finder.find(content, long_matches)?;
            self.searched = match cut.boundary {
                Boundary::Block => self.searched + content.len() as u64,
                Boundary::Frame | Boundary::Stream => 0,
            };
        }
        Ok(())
    }

    /// Adds the `packed` blocks of `batch` to the stream.
    pub fn join(
        &mut self,
        batch: &Batch,
        packed: &mut FramePacked,
        out: &mut dyn Write,
    ) -> Result<()> {
        let mut blocks = packed.blocks.iter().enumerate();
        let mut done = 0;
        for (cut, &count) in batch.cuts.iter().zip(&packed.counts) {
            for (number, (header, payload)) in blocks.by_ref().take(count) {
                let is_full =
                    |frame: OpenFrame| frame.size + u64::from(header.size) > MAX_FRAME_SIZE;
                if self.open.is_some_and(is_full) {
                    self.end_frame();
                }
                let range = done..done + header.size as usize;
                done = range.end;
                if let Some(history) = &mut self.history {
                    packed.decoded.link(number, range, batch, history)?;
                }
                self.put_block(header, payload, out)?;
            }
            match cut.boundary {
                Boundary::Block => {}
                Boundary::Frame => {
                    self.end_frame();
                    self.frame_ends.push(self.position());
                }
                // Only an empty stream needs an empty frame.
                Boundary::Stream if self.open.is_none() && self.position() > 0 => {}
                Boundary::Stream => self.end_frame(),
            }
        }
        self.write_gathered(out)
    }

    /// The length of the stream so far.
    fn position(&self) -> u64 {
        self.written + self.gathered.len() as u64
    }

    fn put_block(&mut self, block: BlockHeader, payload: &[u8], out: &mut dyn Write) -> Result<()> {
        let size = u64::from(block.size);
        self.stored_blocks += u64::from(block.parameters.is_stored());
        // A tag from the content tells frames apart, and keeps the output reproducible.
        let frame = self.begin_frame(block.check as u16);
        self.open = Some(OpenFrame {
            size: frame.size + size,
            digest: extend_digest(frame.digest, block.check),
        });
        let placed = BlockHeader {
            tag: self.header.tag,
            offset: frame.size,
            ..block
        };
        Record::Block(placed).write(&mut self.gathered);

        if payload.len() < GATHER_BELOW {
            // With room for the records that may come before the next payload.
            self.gathered.try_reserve(payload.len() + 128)?;
            self.gathered.extend_from_slice(payload);
        } else {
            self.write_gathered(out)?;
            out.write_all(payload)?;
            self.written += payload.len() as u64;
        }
        Ok(())
    }

    /// Begins a frame with `tag`, unless one is open.
    fn begin_frame(&mut self, tag: u16) -> OpenFrame {
        *self.open.get_or_insert_with(|| {
            self.header.tag = tag;
            Record::Frame(self.header).write(&mut self.gathered);
            OpenFrame::default()
        })
    }

    /// Ends the frame, which is an empty one if no block came.
    fn end_frame(&mut self) {
        let frame = self.begin_frame(0);
        let end = Record::End {
            tag: self.header.tag,
            total_size: frame.size,
            digest: frame.digest,
        };
        end.write(&mut self.gathered);
        self.open = None;
        self.restart_history();
    }

    fn restart_history(&mut self) {
        if let Some(history) = &mut self.history {
            history.restart(self.header.window as usize);
        }
    }

    fn write_gathered(&mut self, out: &mut dyn Write) -> Result<()> {
        out.write_all(&self.gathered)?;
        self.written = self.position();
        self.gathered.clear();
        Ok(())
    }
}
