//! One block's content to its payload, and back.

use crc32fast::Hasher;

use super::header::{BlockHeader, BlockMethod, LONGEST_RECORD, Parameters, checks_agree};
use crate::codec::BATCH;
use crate::codec::decoder::{Decoder, Stop};
use crate::codec::encoder::{Encoder, Parsing};
use crate::codec::huffman::{self, Huffman};
use crate::codec::modelled::{self, Model, ModelledSink, ModelledSource};
use crate::codec::noise::noisy_ranges;
use crate::codec::packing::{CodeSource, Packer, Unpacker};
use crate::codec::window::Window;
use crate::error::{Error, Result};
use crate::format::settings::Settings;

/// Blocks that await their place in a frame: their tags and offsets are still zero.
#[derive(Default)]
pub(crate) struct PackedBlocks {
    pub headers: Vec<BlockHeader>,
    pub payloads: Vec<u8>,
}

/// The tables for encoding, kept from block to block.
#[derive(Default)]
pub(crate) struct BlockEncoder {
    encoder: Encoder,
    packer: Packer,
    model: Model,
}

impl BlockEncoder {
    /// Adds `content` to `out`: as one block, or as several if stretches of it are noise.
    pub fn encode(
        &mut self,
        content: &[u8],
        parameters: Parameters,
        settings: &Settings,
        out: &mut PackedBlocks,
    ) -> Result<()> {
        // The payloads take no more than the content, but LZW may run over before it gives up.
        out.payloads.try_reserve(content.len())?;
        let stored = Parameters {
            method: BlockMethod::Stored,
            ..parameters
        };
        let (first_header, first_byte, mut done) = (out.headers.len(), out.payloads.len(), 0);
        for noise in noisy_ranges(content) {
            self.encode_piece(&content[done..noise.start], parameters, settings, out)?;
            done = noise.end;
            self.encode_piece(&content[noise], stored, settings, out)?;
        }
        self.encode_piece(&content[done..], parameters, settings, out)?;
        if out.payloads.len() - first_byte + (out.headers.len() - first_header - 1) * LONGEST_RECORD
            > content.len()
        {
            out.headers.truncate(first_header);
            out.payloads.truncate(first_byte);
            self.encode_piece(content, stored, settings, out)?;
        }
        Ok(())
    }

    fn encode_piece(
        &mut self,
        content: &[u8],
        mut parameters: Parameters,
        settings: &Settings,
        out: &mut PackedBlocks,
    ) -> Result<()> {
        if content.is_empty() {
            return Ok(());
        }
        let (space, payloads) = (parameters.space(), &mut out.payloads);
        let start = payloads.len();
        let try_huffman = parameters.method == BlockMethod::Huffman
            || settings.thorough && parameters.method != BlockMethod::Stored;
        match parameters.method {
            BlockMethod::Plain | BlockMethod::Phased => {
                self.encoder.start(space, content.len())?;
                self.packer
                    .start(space, parameters.method == BlockMethod::Phased);
                self.encoder
                    .encode(content, settings.policy, Parsing::Greedy, &mut self.packer);
                self.packer.finish(payloads)?;
            }
            BlockMethod::Modelled => {
                self.encoder.start(space, content.len())?;
                let mut sink = ModelledSink::new(&mut self.model, space, content.len(), payloads)?;
                self.encoder
                    .encode(content, settings.policy, Parsing::Greedy, &mut sink);
                sink.finish()?;
            }
            BlockMethod::Stored | BlockMethod::Huffman => {}
        }
        let lzw_len = Some(payloads.len() - start).filter(|len| (1..content.len()).contains(len));
        if let Some(code) = try_huffman
            .then(|| Huffman::new(content))
            .filter(|code| code.payload_len() < lzw_len.unwrap_or(content.len()))
        {
            payloads.truncate(start);
            code.encode(content, payloads);
            parameters.method = BlockMethod::Huffman;
        } else if lzw_len.is_none() {
            payloads.truncate(start);
            payloads.extend_from_slice(content);
            parameters.method = BlockMethod::Stored;
        }
        let mut hasher = Hasher::new();
        hasher.update(&payloads[start..]);
        if parameters.method != BlockMethod::Stored {
            hasher.update(content);
        }
        let (size, packed_size) = (content.len() as u32, (payloads.len() - start) as u32);
        out.headers.push(BlockHeader {
            parameters,
            tag: 0,
            offset: 0,
            size,
            packed_size,
            check: hasher.finalize(),
        });
        Ok(())
    }
}

/// The tables for decoding, kept from block to block.
#[derive(Default)]
pub(crate) struct BlockDecoder {
    decoder: Decoder,
    model: Model,
    batch: Vec<u32>,
}

/// How much of a payload [`table_memory`] needs to see.
pub(crate) const PAYLOAD_FRONT: usize = 4;

/// The most memory that a block's tables take. Refuses the block if that, its payload and its
/// content do not fit `limit`.
pub(crate) fn table_memory(header: &BlockHeader, payload_front: &[u8], limit: u64) -> Result<u64> {
    let space = header.parameters.space();
    let tables = match header.parameters.method {
        BlockMethod::Stored | BlockMethod::Huffman => 0,
        // A code takes more than a byte.
        BlockMethod::Plain | BlockMethod::Phased => {
            Decoder::memory(&space, header.packed_size.into())
        }
        BlockMethod::Modelled => {
            let codes = modelled::most_strings(payload_front, header.size as usize);
            Decoder::memory(&space, codes as u64) + Model::memory(&space, codes)
        }
    };
    let needed = tables + u64::from(header.size) + u64::from(header.packed_size);
    if needed > limit {
        Err(Error::MemoryLimit { needed, limit })
    } else {
        Ok(tables)
    }
}

impl BlockDecoder {
    /// Appends the content of the block whose header is at offset `at` to `window`, or nothing
    /// if it fails any check.
    pub fn decode(
        &mut self,
        header: &BlockHeader,
        payload: &[u8],
        at: u64,
        window: &mut Window,
    ) -> Result<()> {
        let start = window.end();
        self.decode_unchecked(header, payload, at, window)
            .and_then(|check| match checks_agree(check, header.check) {
                true => Ok(()),
                false => Err(Error::corrupt(at, "a block fails its checksum")),
            })
            .inspect_err(|_| window.rewind(start))
    }

    /// Returns the check of what it decoded.
    fn decode_unchecked(
        &mut self,
        header: &BlockHeader,
        payload: &[u8],
        at: u64,
        window: &mut Window,
    ) -> Result<u32> {
        let (space, size) = (header.parameters.space(), header.size as usize);
        let too_short = || Error::corrupt(at, "a block's codes end too soon");
        let mut hasher = Hasher::new();
        hasher.update(payload);
        let mut decoded;
        let mut unpacker;
        let source: &mut dyn CodeSource = match header.parameters.method {
            BlockMethod::Stored => {
                window.append(size)?.copy_from_slice(payload);
                return Ok(hasher.finalize());
            }
            BlockMethod::Huffman if size > huffman::most_output(payload.len()) => {
                return Err(too_short());
            }
            BlockMethod::Huffman => {
                let content = window.append(size)?;
                huffman::decode(payload, content).map_err(|reason| Error::corrupt(at, reason))?;
                hasher.update(content);
                return Ok(hasher.finalize());
            }
            BlockMethod::Modelled => {
                decoded = ModelledSource::new(&mut self.model, space, size, payload)?;
                &mut decoded
            }
            method => {
                unpacker = Unpacker::new(space, method == BlockMethod::Phased, payload)
                    .ok_or_else(too_short)?;
                &mut unpacker
            }
        };
        self.decoder.start(space, payload.len() as u64)?;
        self.batch.resize(BATCH, 0);
        let (start, goal) = (window.end(), window.end() + size);
        // The size is only a claim, so room beyond a usual ratio must be earned by decoding.
        window.reserve(goal.min(start + payload.len().saturating_mul(32)))?;
        while window.end() < goal {
            let count = source.next_batch(&mut self.batch)?;
            if count == 0 {
                return Err(too_short());
            }
            self.decoder.make_room(count)?;
            let (mut codes, hashed) = (&self.batch[..count], window.end());
            while window.end() < goal && !codes.is_empty() {
                let (done, stop) = self.decoder.decode(codes, window, goal);
                codes = &codes[done..];
                match stop {
                    Some(Stop::Code(code)) if code == space.clear_code() => {
                        self.decoder.clear();
                        codes = &codes[1..];
                    }
                    Some(Stop::Code(_)) => {
                        return Err(Error::corrupt(at, "a block holds an impossible code"));
                    }
                    Some(Stop::Full) if window.capacity() < goal => {
                        window.reserve(goal.min(window.capacity().saturating_mul(8)))?
                    }
                    Some(Stop::Full) => break,
                    None => {}
                }
            }
            if window.end() > goal || window.end() < goal && !codes.is_empty() {
                return Err(Error::corrupt(at, "a block is longer than its header says"));
            }
            // While these bytes are still in the cache.
            hasher.update(window.since(hashed));
        }
        Ok(hasher.finalize())
    }
}
