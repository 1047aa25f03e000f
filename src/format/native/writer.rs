//! Puts packed blocks into frames.

use std::io::Write;

use super::header::{BlockHeader, FrameHeader, MAX_FRAME_SIZE, Parameters, Record, extend_digest};
use crate::error::Result;

/// Payloads shorter than this are gathered with their headers into one write.
const GATHER_BELOW: usize = 64 << 10;

pub(crate) struct Framer {
    header: FrameHeader,
    /// The size and the digest of the frame so far, once it has begun.
    open: Option<(u64, u32)>,
    gathered: Vec<u8>,
    flushed: u64,
}

impl Framer {
    pub fn new(parameters: Parameters, block_size: usize) -> Self {
        Self {
            header: FrameHeader {
                parameters,
                block_size: block_size as u32,
                tag: 0,
            },
            open: None,
            gathered: Vec::new(),
            flushed: 0,
        }
    }

    /// The length of the stream so far.
    pub fn position(&self) -> u64 {
        self.flushed + self.gathered.len() as u64
    }

    pub fn put_block(
        &mut self,
        block: BlockHeader,
        payload: &[u8],
        out: &mut dyn Write,
    ) -> Result<()> {
        if self
            .open
            .is_some_and(|(size, _)| size + u64::from(block.size) > MAX_FRAME_SIZE)
        {
            self.end_frame();
        }
        // A tag from the content tells frames apart, and keeps the output reproducible.
        let (offset, digest) = self.begin(block.check as u16);
        self.open = Some((
            offset + u64::from(block.size),
            extend_digest(digest, block.check),
        ));
        Record::Block(BlockHeader {
            tag: self.header.tag,
            offset,
            ..block
        })
        .write(&mut self.gathered);
        if payload.len() < GATHER_BELOW {
            self.gathered.extend_from_slice(payload);
        } else {
            self.flush(out)?;
            out.write_all(payload)?;
            self.flushed += payload.len() as u64;
        }
        Ok(())
    }

    /// Ends the frame, which is an empty one if no block came.
    pub fn end_frame(&mut self) {
        let (total_size, digest) = self.begin(0);
        Record::End {
            tag: self.header.tag,
            total_size,
            digest,
        }
        .write(&mut self.gathered);
        self.open = None;
    }

    pub fn flush(&mut self, out: &mut dyn Write) -> Result<()> {
        out.write_all(&self.gathered)?;
        self.flushed = self.position();
        self.gathered.clear();
        Ok(())
    }

    fn begin(&mut self, tag: u16) -> (u64, u32) {
        *self.open.get_or_insert_with(|| {
            self.header.tag = tag;
            Record::Frame(self.header).write(&mut self.gathered);
            (0, 0)
        })
    }
}
