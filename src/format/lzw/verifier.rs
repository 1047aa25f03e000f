//! Proves packed blocks: the reader's own decoder must make the input of them again.
//!
//! As in reading, most blocks are settled on any thread. One that copies from earlier blocks is
//! finished later and in order, from a history that the search for long matches has no part in.

use std::ops::Range;

use super::block_decoder::{BlockDecoder, Unfinished};
use super::block_encoder::PackedBlocks;
use super::header::{BlockHeader, Record};
use crate::codec::long::History;
use crate::codec::lzw::output::Output;
use crate::error::{Result, verdict};
use crate::format::batch::Batch;

/// What the blocks of a batch decode to.
#[derive(Default)]
pub(super) struct Decoded {
    output: Output,
    /// For each block, what is left to do.
    unfinished: Vec<Option<Unfinished>>,
}

impl Decoded {
    /// Decodes the `blocks` of `batch`, and compares those that need no others.
    pub fn verify(
        &mut self,
        decoder: &mut BlockDecoder,
        blocks: &PackedBlocks,
        batch: &Batch,
    ) -> Result<()> {
        self.unfinished.clear();
        self.output.rewind(Output::START);
        self.output.reserve(Output::START + batch.input.len())?;
        let mut done = 0;
        for (header, payload) in blocks.iter() {
            let content = batch.input.get(done..done + header.size as usize);
            let outcome = self.decodes_to(decoder, header, payload, content.unwrap_or_default());
            verdict(outcome, batch.offset + done as u64)?;
            done += header.size as usize;
        }
        verdict(Ok(done == batch.input.len()), batch.offset + done as u64)
    }

    fn decodes_to(
        &mut self,
        decoder: &mut BlockDecoder,
        header: BlockHeader,
        payload: &[u8],
        content: &[u8],
    ) -> Result<bool> {
        // The header goes through its bytes too, and so through the reader's checks.
        let mut record = Vec::new();
        Record::Block(header).write(&mut record);
        let Record::Block(header) = Record::parse(&record, 0)? else {
            return Ok(false);
        };

        let start = self.output.end();
        let unfinished = decoder.decode(&header, payload, 0, &mut self.output)?;
        let holds = unfinished.is_some() || self.output.since(start) == content;
        self.unfinished.push(unfinished);
        Ok(holds)
    }

    /// Finishes and compares block `number`, which has this `range` of `batch`, if it copies from
    /// `history`. Then it joins the history.
    pub fn link(
        &mut self,
        number: usize,
        range: Range<usize>,
        batch: &Batch,
        history: &mut History,
    ) -> Result<()> {
        let content = &batch.input[range.clone()];
        if let Some(unfinished) = self.unfinished[number].take() {
            let decoded = &mut self.output.since_mut(Output::START)[range.clone()];
            let outcome = unfinished.finish(history, decoded);
            let offset = batch.offset + range.start as u64;
            verdict(outcome.map(|()| decoded == content), offset)?;
        }
        history.extend(content)
    }
}
