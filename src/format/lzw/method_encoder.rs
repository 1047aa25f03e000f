//! Bytes to the payload of a method: of a whole block, or of a part of a filtered one.

use super::header::BlockMethod;
use super::settings::FrameSettings;
use super::textbook::TextbookEncoder;
use crate::bits::BitWriter;
use crate::codec::entropy::huffman::Huffman;
use crate::codec::entropy::huffman::stream::{self, LeastSaving};
use crate::codec::extended::{ExtendedEncoder, ModelledEncoder, Strategy};
use crate::error::Result;
use crate::memory::try_extend;

/// One way to code bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Recipe {
    Stored,
    Huffman,
    /// Huffman streams of this many bytes each.
    Streams(usize),
    /// Textbook codes, in the coding of the frame.
    Textbook,
    Extended(Strategy),
    /// Extended codes, through the model.
    Modelled,
}

/// A recipe in a list of those to try, the fastest first.
#[derive(Clone, Copy)]
pub(super) struct Contender {
    pub recipe: Recipe,
    /// The percentage that it must save over the best of those before it.
    pub least_saving: usize,
}

impl Contender {
    pub fn beats(self, len: usize, best_len: usize) -> bool {
        len < best_len - best_len / 100 * self.least_saving
    }
}

impl From<Recipe> for Contender {
    fn from(recipe: Recipe) -> Self {
        Self {
            recipe,
            least_saving: 0,
        }
    }
}

/// The tables for encoding, kept from block to block.
#[derive(Default)]
pub(crate) struct MethodEncoder {
    textbook: TextbookEncoder,
    extended: ExtendedEncoder,
    modelled: ModelledEncoder,
    bits: BitWriter,
}

impl MethodEncoder {
    /// The most memory that the tables take.
    pub fn memory(settings: &FrameSettings) -> u64 {
        let parameters = settings.parameters;
        let strings = u64::from(parameters.space().capacity).min(settings.block_size as u64);
        match parameters.method {
            BlockMethod::Extended => ExtendedEncoder::memory(strings),
            BlockMethod::ModelledExtended => ModelledEncoder::memory(strings),
            _ => TextbookEncoder::memory(settings),
        }
    }

    /// Whether `bytes` seem to be the rows of a table.
    pub(super) fn holds_table(&mut self, bytes: &[u8]) -> Result<bool> {
        self.extended.holds_table(bytes, Strategy::Lazy)
    }

    /// Appends the best payload that the `contenders` make of `bytes`, or the bytes themselves if it is
    /// no shorter. Returns its method.
    pub(super) fn append(
        &mut self,
        contenders: &[Contender],
        bytes: &[u8],
        settings: &FrameSettings,
        out: &mut Vec<u8>,
    ) -> Result<BlockMethod> {
        let start = out.len();
        let mut best = self.code(contenders[0].recipe, bytes, settings, out)?;
        for contender in &contenders[1..] {
            let end = out.len();
            // The size of plain Huffman codes follows from a count of the bytes.
            if contender.recipe == Recipe::Huffman
                && Huffman::new(bytes).payload_len() >= end - start
            {
                continue;
            }
            let method = self.code(contender.recipe, bytes, settings, out)?;
            if contender.beats(out.len() - end, end - start) {
                out.drain(start..end);
                best = method;
            } else {
                out.truncate(end);
            }
        }
        if out.len() - start >= bytes.len() && best != BlockMethod::Stored {
            out.truncate(start);
            best = self.code(Recipe::Stored, bytes, settings, out)?;
        }
        Ok(best)
    }

    /// Appends the payload of one `recipe`, and returns its method.
    pub(super) fn code(
        &mut self,
        recipe: Recipe,
        bytes: &[u8],
        settings: &FrameSettings,
        out: &mut Vec<u8>,
    ) -> Result<BlockMethod> {
        let FrameSettings {
            parameters, policy, ..
        } = *settings;
        let space = parameters.space();
        match recipe {
            Recipe::Stored => {
                try_extend(out, bytes)?;
                Ok(BlockMethod::Stored)
            }
            Recipe::Huffman => {
                let code = Huffman::new(bytes);
                out.try_reserve(code.payload_len())?;
                code.encode(bytes, out);
                Ok(BlockMethod::Huffman)
            }
            Recipe::Streams(stream_len) => {
                for bytes in bytes.chunks(stream_len) {
                    out.try_reserve(2 * bytes.len() + 256)?;
                    stream::write(bytes, LeastSaving::Slight, &mut self.bits, out);
                }
                Ok(BlockMethod::Streams)
            }
            Recipe::Textbook => {
                self.textbook.append(bytes, settings, out)?;
                Ok(parameters.method)
            }
            Recipe::Extended(strategy) => {
                self.extended.encode(bytes, space, policy, strategy, out)?;
                Ok(BlockMethod::Extended)
            }
            Recipe::Modelled => {
                self.modelled
                    .encode(bytes, space, policy, settings.modelled_depth, out)?;
                Ok(BlockMethod::ModelledExtended)
            }
        }
    }
}
