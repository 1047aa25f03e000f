//! Bytes to the payloads of the textbook codings, and the short way of a block that needs no plan.

use super::block_encoder::PackedBlocks;
use super::header::BlockMethod;
use super::settings::FrameSettings;
use crate::codec::incompressible::incompressible_ranges;
use crate::codec::lzw::modelled::{Model, ModelledSink};
use crate::codec::lzw::packing::Packer;
use crate::codec::lzw::{CodeEncoder, LANES, Rules};
use crate::error::Result;
use crate::memory::try_extend;

/// The tables for encoding, kept from block to block.
#[derive(Default)]
pub(crate) struct TextbookEncoder {
    encoder: CodeEncoder,
    packers: [Packer; LANES],
    model: Model,
}

impl TextbookEncoder {
    /// The most memory that the tables take.
    pub fn memory(settings: &FrameSettings) -> u64 {
        let capacity = settings.parameters.space().capacity;
        CodeEncoder::memory(u64::from(capacity).min(settings.block_size as u64))
    }

    /// Appends the payload for `bytes` in the coding of the frame. It may be longer than they are.
    pub fn append(
        &mut self,
        bytes: &[u8],
        settings: &FrameSettings,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let rules = Rules::greedy(settings.parameters.space(), settings.policy);
        let method = settings.parameters.method;
        if method == BlockMethod::Modelled {
            let mut sink = ModelledSink::new(&mut self.model, rules.space, bytes.len(), out)?;
            self.encoder.encode(bytes, rules, &mut sink)?;
            sink.finish();
            return Ok(());
        }
        let packer = &mut self.packers[0];
        packer.start(rules.space, method == BlockMethod::Phased);
        self.encoder.encode(bytes, rules, packer)?;
        packer.finish(out)
    }

    /// Adds `content` to `out`, as a block for each piece that the encoder cuts it into. Returns false,
    /// and adds nothing, if there are choices to plan: of filters, methods, or runs to store.
    pub fn try_blocks(
        &mut self,
        content: &[u8],
        settings: &FrameSettings,
        out: &mut PackedBlocks,
    ) -> Result<bool> {
        let parameters = settings.parameters;
        if !settings.has_short_way() {
            return Ok(false);
        }
        match &incompressible_ranges(content)[..] {
            [] => {}
            [all] if all.len() == content.len() => {
                return store(content, settings, out).map(|()| true);
            }
            _ => return Ok(false),
        }

        let rules = Rules::greedy(parameters.space(), settings.policy);
        for packer in &mut self.packers {
            packer.start(rules.space, parameters.method == BlockMethod::Phased);
        }
        let pieces = self
            .encoder
            .encode_pieces(content, rules, &mut self.packers)?;
        for (piece, packer) in pieces.zip(&mut self.packers) {
            let start = out.payloads.len();
            packer.finish(&mut out.payloads)?;
            if out.payloads.len() - start < piece.len() {
                out.seal(start, piece, parameters);
            } else {
                out.payloads.truncate(start);
                store(piece, settings, out)?;
            }
        }
        Ok(true)
    }
}

fn store(content: &[u8], settings: &FrameSettings, out: &mut PackedBlocks) -> Result<()> {
    let start = out.payloads.len();
    try_extend(&mut out.payloads, content)?;
    out.seal(
        start,
        content,
        settings.parameters.with(BlockMethod::Stored),
    );
    Ok(())
}
