//! One block's payload to its content, with its check.

use crc32fast::Hasher;

use super::filtered::decoder::FilteredDecoder;
use super::filtered::{self, FRONT_LEN};
use super::header::{BlockHeader, checks_agree};
use super::method_decoder::{Coded, MethodDecoder};
use crate::codec::long::{History, LongMatch, copy_long_matches};
use crate::codec::lzw::output::Output;
use crate::error::{Error, Result, require_memory};

/// The most large buffers in which a block's tables lie.
pub(crate) const TABLE_BUFFERS: u64 = 5;
/// How much of a payload [`Needs::of`] needs to see.
pub(crate) const PAYLOAD_FRONT: usize = FRONT_LEN;

/// The most memory that decoding a block takes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Needs {
    pub payload: u64,
    /// With the list of its long matches.
    pub content: u64,
    pub tables: u64,
    /// Of its frame.
    pub window: u64,
}

impl Needs {
    /// Refuses the block if it does not fit `limit`.
    pub fn of(header: &BlockHeader, payload_front: &[u8], window: u32, limit: u64) -> Result<Self> {
        let (tables, long_matches) = if header.parameters.filtered {
            filtered::decoder::memory(header, payload_front)
        } else {
            let (size, packed_size) = (header.size as usize, header.packed_size as usize);
            let tables = MethodDecoder::memory(header.parameters, size, packed_size, payload_front);
            (tables, 0)
        };
        let needs = Self {
            payload: header.packed_size.into(),
            content: u64::from(header.size) + long_matches,
            tables,
            window: window.into(),
        };
        require_memory(needs.total(), limit)?;
        Ok(needs)
    }

    pub fn total(self) -> u64 {
        self.payload + self.content + self.tables + self.window
    }

    /// What buffers that are kept from block to block may grow to.
    pub fn max(self, other: Self) -> Self {
        Self {
            payload: self.payload.max(other.payload),
            content: self.content.max(other.content),
            tables: self.tables.max(other.tables),
            window: self.window.max(other.window),
        }
    }
}

/// The tables for decoding, kept from block to block.
#[derive(Default)]
pub(crate) struct BlockDecoder {
    methods: MethodDecoder,
    filtered: FilteredDecoder,
}

/// A block that is decoded but for its long matches, and so is not checked yet.
pub(crate) struct Unfinished {
    long_matches: Vec<LongMatch>,
    /// Has seen the payload.
    hasher: Hasher,
    check: u32,
    /// The offset of the block's header.
    at: u64,
}

impl Unfinished {
    /// Copies the long matches into the block's `content`, which follows `history`, and checks it.
    pub fn finish(mut self, history: &History, content: &mut [u8]) -> Result<()> {
        copy_long_matches(&self.long_matches, history, content).ok_or(Error::corrupt(
            self.at,
            "a long-range match reaches back too far",
        ))?;
        self.hasher.update(content);
        verify(self.hasher, self.check, self.at)
    }
}

fn verify(hasher: Hasher, check: u32, at: u64) -> Result<()> {
    if checks_agree(hasher.finalize(), check) {
        Ok(())
    } else {
        Err(Error::corrupt(at, "a block fails its checksum"))
    }
}

impl BlockDecoder {
    /// Appends the content of the block whose header is at offset `at` to `output`, or nothing
    /// if it fails any check. A block that copies from earlier ones is left for the caller to finish.
    pub fn decode(
        &mut self,
        header: &BlockHeader,
        payload: &[u8],
        at: u64,
        output: &mut Output,
    ) -> Result<Option<Unfinished>> {
        let start = output.end();
        self.append(header, payload, at, output)
            .inspect_err(|_| output.rewind(start))
    }

    fn append(
        &mut self,
        header: &BlockHeader,
        payload: &[u8],
        at: u64,
        output: &mut Output,
    ) -> Result<Option<Unfinished>> {
        let start = output.end();
        let block = Coded {
            parameters: header.parameters,
            payload,
            size: header.size as usize,
            at,
        };
        let mut hasher = Hasher::new();
        hasher.update(payload);
        if !header.parameters.filtered {
            self.methods
                .decode(block, output, &mut |content| hasher.update(content))?;
            return verify(hasher, header.check, at).map(|()| None);
        }

        let mut unfinished = Unfinished {
            long_matches: Vec::new(),
            hasher,
            check: header.check,
            at,
        };
        self.filtered.decode(
            &mut self.methods,
            block,
            output,
            &mut unfinished.long_matches,
        )?;
        if unfinished.long_matches.iter().any(LongMatch::is_far) {
            return Ok(Some(unfinished));
        }
        unfinished.finish(&History::default(), output.since_mut(start))?;
        Ok(None)
    }
}
