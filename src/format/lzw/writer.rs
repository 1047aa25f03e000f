//! Writes `.lzw`: packs blocks, and puts them into frames.

use std::io::Write;

use super::block_encoder::{BlockEncoder, PackedBlocks};
use super::header::{
    BlockHeader, FILTERED_VERSION, FrameHeader, MAX_FRAME_SIZE, Parameters, Record, extend_digest,
};
use crate::codec::long::{FarFinder, Repeat};
use crate::error::Result;
use crate::format::blocks::{Batch, BlockFormat, Boundary};
use crate::format::settings::Settings;
use crate::memory::narrow;

/// Payloads shorter than this are gathered with their headers into one write.
const GATHER_BELOW: usize = 64 << 10;

/// The blocks of a batch. Noise can make several of one.
#[derive(Default)]
pub(crate) struct Packed {
    blocks: PackedBlocks,
    /// For each cut of the batch, how many blocks it became.
    counts: Vec<usize>,
    /// For each cut, its far repeats. Any past the last cut are left from an earlier batch.
    repeats: Vec<Vec<Repeat>>,
}

/// The blocks of a frame so far.
#[derive(Clone, Copy, Default)]
struct OpenFrame {
    size: u64,
    digest: u32,
}

pub(crate) struct Writer {
    header: FrameHeader,
    open: Option<OpenFrame>,
    gathered: Vec<u8>,
    written: u64,
    frame_ends: Vec<u64>,
    finder: FarFinder,
    /// How much content the finder has seen of its frame, which is ahead of the open one.
    searched: u64,
}

impl Writer {
    pub fn new(parameters: Parameters, settings: &Settings) -> Self {
        let version = if settings.may_filter() {
            FILTERED_VERSION
        } else {
            parameters.method.version()
        };
        Self {
            header: FrameHeader {
                version,
                parameters,
                block_size: narrow(settings.block_size),
                window: narrow(settings.window),
                tag: 0,
            },
            finder: FarFinder::new(settings.window, settings.block_size),
            searched: 0,
            open: None,
            gathered: Vec::new(),
            written: 0,
            frame_ends: Vec::new(),
        }
    }

    /// The length of the stream so far.
    fn position(&self) -> u64 {
        self.written + self.gathered.len() as u64
    }

    fn put_block(&mut self, block: BlockHeader, payload: &[u8], out: &mut dyn Write) -> Result<()> {
        let size = u64::from(block.size);
        if self
            .open
            .is_some_and(|frame| frame.size + size > MAX_FRAME_SIZE)
        {
            self.end_frame();
        }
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
    }

    fn write_gathered(&mut self, out: &mut dyn Write) -> Result<()> {
        out.write_all(&self.gathered)?;
        self.written = self.position();
        self.gathered.clear();
        Ok(())
    }
}

impl BlockFormat for Writer {
    const HAS_FRAMES: bool = true;
    type Parameters = Parameters;
    type Tables = BlockEncoder;
    type Packed = Packed;

    fn parameters(&self) -> Parameters {
        self.header.parameters
    }

    fn table_memory(&self, settings: &Settings) -> u64 {
        BlockEncoder::memory(self.header.parameters, settings)
    }

    fn shared_memory(&self) -> u64 {
        self.finder.memory()
    }

    fn prepare(&mut self, batch: &Batch, Packed { repeats, .. }: &mut Packed) -> Result<()> {
        repeats.resize_with(repeats.len().max(batch.cuts.len()), Vec::new);
        if self.header.window == 0 {
            return Ok(());
        }
        for (((_, content), cut), repeats) in batch.blocks().zip(&batch.cuts).zip(repeats) {
            // No repeat may reach into another frame, so this follows where `join` will end them.
            if self.searched + content.len() as u64 > MAX_FRAME_SIZE {
                self.searched = 0;
            }
            if self.searched == 0 {
                self.finder.restart();
            }
            self.finder.find(content, repeats)?;
            self.searched = match cut.boundary {
                Boundary::Block => self.searched + content.len() as u64,
                Boundary::Frame | Boundary::Stream => 0,
            };
        }
        Ok(())
    }

    fn pack(
        batch: &Batch,
        parameters: Parameters,
        settings: &Settings,
        encoder: &mut BlockEncoder,
        Packed {
            blocks,
            counts,
            repeats,
        }: &mut Packed,
    ) -> Result<()> {
        blocks.headers.clear();
        blocks.payloads.clear();
        counts.clear();
        for ((_, content), repeats) in batch.blocks().zip(repeats) {
            let before = blocks.headers.len();
            if !content.is_empty() {
                encoder.encode(content, repeats, parameters, settings, blocks)?;
            }
            counts.push(blocks.headers.len() - before);
        }
        Ok(())
    }

    fn join(&mut self, batch: &Batch, packed: &Packed, out: &mut dyn Write) -> Result<()> {
        let mut headers = packed.blocks.headers.iter();
        let mut payloads = &packed.blocks.payloads[..];
        for (cut, &count) in batch.cuts.iter().zip(&packed.counts) {
            for &header in headers.by_ref().take(count) {
                let (payload, rest) = payloads.split_at(header.packed_size as usize);
                self.put_block(header, payload, out)?;
                payloads = rest;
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

    fn take_frame_ends(&mut self) -> Vec<u64> {
        std::mem::take(&mut self.frame_ends)
    }
}
