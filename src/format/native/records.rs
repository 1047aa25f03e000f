//! Follows the records of a stream, and checks that each belongs where it stands.

use std::io::BufRead;

use super::header::{
    BlockHeader, FrameHeader, LONGEST_RECORD, Record, checks_agree, extend_digest,
};
use crate::error::{Error, Result};
use crate::format::input::AnyInput;

/// A place between two records.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Records {
    frame: Option<OpenFrame>,
    /// The content of all the blocks so far, in all frames.
    pub content_size: u64,
}

#[derive(Clone, Copy, Debug)]
struct OpenFrame {
    header: FrameHeader,
    size: u64,
    digest: u32,
}

impl Records {
    /// Consumes the next record, if the stream goes on. The caller must consume a block's payload.
    pub fn next(&mut self, input: &mut AnyInput) -> Result<Option<Record>> {
        let at = input.offset();
        let bytes = input.peek(LONGEST_RECORD)?;
        if bytes.is_empty() && self.frame.is_none() {
            return Ok(None);
        }
        let record = Record::parse(bytes, at).map_err(|error| match error {
            Error::Corrupt { .. }
                if self.frame.is_none() && bytes[0] != super::header::FRAME_MAGIC[0] =>
            {
                Error::corrupt(at, "bytes that are no frame follow the end of a frame")
            }
            other => other,
        })?;
        input.consume(record.len());
        match (record, &mut self.frame) {
            (Record::Frame(header), None) => {
                self.frame = Some(OpenFrame {
                    header,
                    size: 0,
                    digest: 0,
                })
            }
            (Record::Skippable { len, check }, None) => {
                let mut hasher = crc32fast::Hasher::new();
                input.pass(len.into(), |bytes| hasher.update(bytes))?;
                if !checks_agree(hasher.finalize(), check) {
                    return Err(Error::corrupt(at, "a skippable frame fails its checksum"));
                }
            }
            (Record::Block(block), Some(frame)) => {
                if (block.tag, block.offset) != (frame.header.tag, frame.size)
                    || block.size > frame.header.block_size
                {
                    return Err(Error::corrupt(
                        at,
                        "a block is missing, repeated or out of place",
                    ));
                }
                frame.size += u64::from(block.size);
                frame.digest = extend_digest(frame.digest, block.check);
                self.content_size = self.content_size.saturating_add(block.size.into());
            }
            (
                Record::End {
                    tag,
                    total_size,
                    digest,
                },
                Some(frame),
            ) => {
                if (tag, total_size) != (frame.header.tag, frame.size)
                    || !checks_agree(frame.digest, digest)
                {
                    return Err(Error::corrupt(
                        at,
                        "the frame's end does not match its blocks",
                    ));
                }
                self.frame = None;
            }
            (_, Some(_)) => return Err(Error::corrupt(at, "a frame lacks its end")),
            (_, None) => return Err(Error::corrupt(at, "a frame lacks its header")),
        }
        Ok(Some(record))
    }

    /// Like [`Self::next`], but passes over all records other than blocks.
    pub fn next_block(&mut self, input: &mut AnyInput) -> Result<Option<BlockHeader>> {
        while let Some(record) = self.next(input)? {
            if let Record::Block(block) = record {
                return Ok(Some(block));
            }
        }
        Ok(None)
    }
}
