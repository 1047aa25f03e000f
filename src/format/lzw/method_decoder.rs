//! The payload of a method to its bytes: of a whole block, or of a part of a filtered one.

use super::header::{BlockMethod, Parameters};
use crate::codec::entropy::huffman;
use crate::codec::extended::{ExtendedDecoder, ModelledDecoder};
use crate::codec::fault::{IMPOSSIBLE_CODE, TOO_LONG, TOO_SHORT};
use crate::codec::lzw::BATCH;
use crate::codec::lzw::decoder::{CodeDecoder, Stop};
use crate::codec::lzw::modelled::{self, Model, ModelledSource};
use crate::codec::lzw::output::Output;
use crate::codec::lzw::packing::{CodeSource, Unpacker};
use crate::error::{Error, Result};

/// The tables for decoding, kept from block to block.
#[derive(Default)]
pub(crate) struct MethodDecoder {
    decoder: CodeDecoder,
    model: Model,
    batch: Vec<u32>,
    extended: ExtendedDecoder,
    modelled_extended: ModelledDecoder,
}

/// A payload, and all that it takes to decode it.
#[derive(Clone, Copy)]
pub(crate) struct Coded<'a> {
    pub parameters: Parameters,
    pub payload: &'a [u8],
    /// Of the content.
    pub size: usize,
    /// The offset of the block's header.
    pub at: u64,
}

/// Is shown each piece of the content while that is still in the cache.
type Observer<'a> = &'a mut dyn FnMut(&[u8]);

impl MethodDecoder {
    /// The most memory that the tables take for `size` bytes from a payload of `packed_size`.
    pub fn memory(
        parameters: Parameters,
        size: usize,
        packed_size: usize,
        payload_front: &[u8],
    ) -> u64 {
        let space = parameters.space();
        match parameters.method {
            BlockMethod::Stored | BlockMethod::Huffman | BlockMethod::Streams => 0,
            // A code takes more than a byte.
            BlockMethod::Plain | BlockMethod::Phased => {
                CodeDecoder::memory(&space, packed_size as u64)
            }
            BlockMethod::Modelled => {
                let codes = modelled::most_strings(payload_front, size);
                CodeDecoder::memory(&space, codes as u64) + Model::memory(&space, codes)
            }
            BlockMethod::Extended => ExtendedDecoder::memory(space.max_width, size),
            BlockMethod::ModelledExtended => {
                ModelledDecoder::memory(space.max_width, size, payload_front)
            }
        }
    }

    /// Appends the content to `output`, and shows it to `observer` unless it is the payload itself.
    pub fn decode(&mut self, coded: Coded, output: &mut Output, observer: Observer) -> Result<()> {
        let Coded {
            payload, size, at, ..
        } = coded;
        let space = coded.parameters.space();
        let corrupt = |reason| Error::corrupt(at, reason);
        let mut textbook = Textbook {
            decoder: &mut self.decoder,
            batch: &mut self.batch,
            coded,
        };
        match coded.parameters.method {
            BlockMethod::Stored => output.append(size)?.copy_from_slice(payload),
            BlockMethod::Huffman if size > huffman::most_output(payload.len()) => {
                return Err(corrupt(TOO_SHORT));
            }
            BlockMethod::Huffman => {
                let content = output.append(size)?;
                huffman::decode(payload, content).map_err(corrupt)?;
                observer(content);
            }
            BlockMethod::Streams => {
                let content = output.append(size)?;
                read_streams(payload, content).map_err(corrupt)?;
                observer(content);
            }
            method @ (BlockMethod::Plain | BlockMethod::Phased) => {
                let unpacker = Unpacker::new(space, method == BlockMethod::Phased, payload);
                let mut source = unpacker.ok_or_else(|| corrupt(TOO_SHORT))?;
                textbook.decode(&mut source, output, observer)?;
            }
            BlockMethod::Modelled => {
                let mut source = ModelledSource::new(&mut self.model, space, size, payload)?;
                textbook.decode(&mut source, output, observer)?;
            }
            BlockMethod::Extended => {
                let content = output.append(size)?;
                self.extended
                    .decode(payload, at, space.max_width, content, observer)?;
            }
            BlockMethod::ModelledExtended => {
                let content = output.append(size)?;
                self.modelled_extended
                    .decode(payload, at, space.max_width, content)?;
                observer(content);
            }
        }
        Ok(())
    }
}

/// Fills `out` from Huffman streams, which must be all of `payload`.
fn read_streams(mut payload: &[u8], out: &mut [u8]) -> std::result::Result<(), &'static str> {
    let mut done = 0;
    while done < out.len() {
        match huffman::stream::read(&mut payload, &mut out[done..])? {
            0 => return Err("a stream is empty"),
            len => done += len,
        }
    }
    if payload.is_empty() {
        Ok(())
    } else {
        Err(TOO_LONG)
    }
}

/// A block of textbook codes, and the tables for it.
struct Textbook<'a> {
    decoder: &'a mut CodeDecoder,
    batch: &'a mut Vec<u32>,
    coded: Coded<'a>,
}

impl Textbook<'_> {
    fn decode(
        &mut self,
        source: &mut dyn CodeSource,
        output: &mut Output,
        observer: Observer,
    ) -> Result<()> {
        let Coded {
            payload, size, at, ..
        } = self.coded;
        let space = self.coded.parameters.space();
        self.decoder.start(space, payload.len() as u64)?;
        self.batch.resize(BATCH, 0);
        let (start, goal) = (output.end(), output.end() + size);
        // The size is only a claim, so room beyond a usual ratio must be earned by decoding.
        output.reserve(goal.min(start + payload.len().saturating_mul(32)))?;
        while output.end() < goal {
            let count = source.next_batch(self.batch)?;
            if count == 0 {
                return Err(Error::corrupt(at, TOO_SHORT));
            }
            self.decoder.make_room(count)?;
            let (mut codes, shown) = (&self.batch[..count], output.end());
            while output.end() < goal && !codes.is_empty() {
                let (done, stop) = self.decoder.decode(codes, output, goal);
                codes = &codes[done..];
                match stop {
                    Some(Stop::Code(code)) if code == space.clear_code() => {
                        self.decoder.clear();
                        codes = &codes[1..];
                    }
                    Some(Stop::Code(code)) => {
                        // The model gives no number to a code that does not exist.
                        let has_number = self.coded.parameters.method != BlockMethod::Modelled;
                        return Err(Error::Corrupt {
                            offset: at,
                            reason: IMPOSSIBLE_CODE,
                            code: has_number.then(|| space.impossible(code, self.decoder.index())),
                        });
                    }
                    Some(Stop::Full) if output.capacity() < goal => {
                        output.reserve(goal.min(output.capacity().saturating_mul(8)))?
                    }
                    Some(Stop::Full) => break,
                    None => {}
                }
            }
            if output.end() > goal || output.end() < goal && !codes.is_empty() {
                return Err(Error::corrupt(at, TOO_LONG));
            }
            observer(output.since(shown));
        }
        Ok(())
    }
}
