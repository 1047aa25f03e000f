//! Bytes to the payload of a method: of a whole block, or of a part of a filtered one.

use super::header::{BlockMethod, Parameters};
use crate::bits::BitWriter;
use crate::codec::entropy::huffman::Huffman;
use crate::codec::entropy::huffman::stream::{self, LeastSaving};
use crate::codec::extended;
use crate::codec::keep_shorter;
use crate::codec::lzw::encoder::{Encoder, Parsing};
use crate::codec::lzw::modelled::{Model, ModelledSink};
use crate::codec::lzw::packing::Packer;
use crate::codec::noise::noisy_ranges;
use crate::codec::policy::Policy;
use crate::codec::space::CodeSpace;

use crate::error::Result;
use crate::format::settings::Settings;
use crate::memory::footprint;

/// In a smaller block, the model may have too little to learn from.
const MODEL_PAYS_FROM: usize = 256 << 10;
/// From there on the model must save one byte in this many, since it is 25 times as slow to decode.
const MODEL_SAVES_ONE_IN: usize = 20;
/// How many bytes share the code lengths of a Huffman stream. Fewer follow changes better, and take
/// longer; thorough levels try each.
const STREAM_LENS: [usize; 2] = [32 << 10, 4 << 10];
/// A plane's sample is this many windows of this length.
const WINDOWS: usize = 4;
const WINDOW_LEN: usize = 2 << 10;
/// A shorter plane is not worth a sample, since extended codes hold Huffman streams too.
const SAMPLED_FROM: usize = 96 << 10;

/// The tables for encoding, kept from block to block.
#[derive(Default)]
pub(crate) struct MethodEncoder {
    encoder: Encoder,
    packer: Packer,
    model: Model,
    extended: extended::Encoder,
    modelled_extended: extended::modelled::Encoder,
    /// A payload that may turn out smaller than the one at hand.
    rival: Vec<u8>,
    bits: BitWriter,
}

impl MethodEncoder {
    /// The most memory that the tables take.
    pub fn memory(parameters: Parameters, settings: &Settings) -> u64 {
        let strings = u64::from(parameters.space().capacity).min(settings.block_size as u64);
        match parameters.method {
            BlockMethod::Extended => footprint(16 * strings.min(1 << 20), 2),
            BlockMethod::ModelledExtended => footprint((48 << 20) + 16 * strings, 8),
            _ => footprint(64 * strings, 6),
        }
    }

    /// Appends the smallest payload among those that the settings allow, and returns its method.
    pub fn append_smallest(
        &mut self,
        content: &[u8],
        parameters: Parameters,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) -> Result<BlockMethod> {
        let start = out.len();
        let mut method = parameters.method;
        self.append_codes(content, parameters, settings, out)?;
        if !(1..content.len()).contains(&(out.len() - start)) {
            out.truncate(start);
            method = self.append_stored(content, out)?;
        }

        if settings.thorough
            && parameters.method == BlockMethod::ModelledExtended
            && self.unmodelled_will_do(out.len() - start, content, parameters, settings)?
        {
            out.truncate(start);
            out.extend_from_slice(&self.rival);
            method = BlockMethod::Extended;
        }

        if parameters.method == BlockMethod::Huffman
            || settings.thorough && parameters.method != BlockMethod::Stored
        {
            let code = Huffman::new(content);
            if code.payload_len() < out.len() - start {
                out.truncate(start);
                code.encode(content, out);
                method = BlockMethod::Huffman;
            }
        }
        Ok(method)
    }

    pub fn append_stored(&mut self, content: &[u8], out: &mut Vec<u8>) -> Result<BlockMethod> {
        out.try_reserve(content.len())?;
        out.extend_from_slice(content);
        Ok(BlockMethod::Stored)
    }

    /// Appends `content` as Huffman streams, or stored if that is no larger.
    pub fn append_streams(
        &mut self,
        content: &[u8],
        settings: &Settings,
        out: &mut Vec<u8>,
    ) -> Result<BlockMethod> {
        let start = out.len();
        let tried = if settings.thorough {
            STREAM_LENS.len()
        } else {
            1
        };
        for stream_len in &STREAM_LENS[..tried] {
            let end = out.len();
            for bytes in content.chunks(*stream_len) {
                out.try_reserve(2 * bytes.len() + 256)?;
                stream::write(bytes, LeastSaving::Slight, &mut self.bits, out);
            }
            if end > start {
                keep_shorter(out, start, end);
            }
        }
        if out.len() - start < content.len() {
            return Ok(BlockMethod::Streams);
        }
        out.truncate(start);
        self.append_stored(content, out)
    }

    /// Appends a byte plane in the method that suits it. Most are best as Huffman streams, which are
    /// also many times as fast as codes. But textbook codes, and a method that was asked for, stay.
    pub fn append_plane(
        &mut self,
        plane: &[u8],
        parameters: Parameters,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) -> Result<BlockMethod> {
        let level = settings.level.for_planes();
        let settings = &Settings { level, ..*settings };
        if settings.streams_allowed && !settings.thorough {
            return if parameters.method != BlockMethod::Huffman && self.codes_suit(plane)? {
                self.append_smallest(plane, parameters, settings, out)
            } else {
                self.append_streams(plane, settings, out)
            };
        }
        if noisy_ranges(plane)
            .first()
            .is_some_and(|noise| noise.len() >= plane.len() / 16 * 15)
        {
            return self.append_stored(plane, out);
        }
        if !settings.streams_allowed {
            return self.append_smallest(plane, parameters, settings, out);
        }

        // Nearly random bytes are the slowest to code, and gain least.
        let start = out.len();
        let method = self.append_streams(plane, settings, out)?;
        let end = out.len();
        if end - start > plane.len() / 16 * 15 && !self.codes_suit(plane)? {
            return Ok(method);
        }
        let rival = self.append_smallest(plane, parameters, settings, out)?;
        Ok(if keep_shorter(out, start, end) {
            rival
        } else {
            method
        })
    }

    /// Whether extended codes make a sample of `plane` clearly smaller than Huffman codes alone.
    fn codes_suit(&mut self, plane: &[u8]) -> Result<bool> {
        if plane.len() < SAMPLED_FROM {
            return Ok(true);
        }
        let spacing = plane.len() / WINDOWS;
        let windows =
            (0..WINDOWS).map(|index| &plane[index * spacing + spacing / 2..][..WINDOW_LEN]);
        let sample = windows.collect::<Vec<_>>().concat();
        let coded_len = self.quick_len(&sample)?;
        self.rival.clear();
        stream::write(
            &sample,
            LeastSaving::Slight,
            &mut self.bits,
            &mut self.rival,
        );
        Ok(coded_len + sample.len() / 128 < self.rival.len())
    }

    /// How many bytes the quickest extended codes make of a small `sample`.
    pub fn quick_len(&mut self, sample: &[u8]) -> Result<usize> {
        self.rival.clear();
        let space = CodeSpace::bytes(9, 17);
        self.extended.encode(
            sample,
            space,
            Policy::Recycle,
            extended::Strategy::Fastest,
            &mut self.rival,
        )?;
        Ok(self.rival.len())
    }

    /// Appends the payload of a method that has codes, and nothing for the others.
    fn append_codes(
        &mut self,
        content: &[u8],
        parameters: Parameters,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let space = parameters.space();
        let Settings { policy, level, .. } = *settings;
        match parameters.method {
            BlockMethod::Plain | BlockMethod::Phased => {
                self.encoder.start(space, content.len())?;
                self.packer
                    .start(space, parameters.method == BlockMethod::Phased);
                self.encoder
                    .encode(content, policy, Parsing::Greedy, &mut self.packer)?;
                self.packer.finish(out)
            }
            BlockMethod::Modelled => {
                self.encoder.start(space, content.len())?;
                let mut sink = ModelledSink::new(&mut self.model, space, content.len(), out)?;
                self.encoder
                    .encode(content, policy, Parsing::Greedy, &mut sink)?;
                sink.finish();
                Ok(())
            }
            BlockMethod::Extended => {
                self.extended
                    .encode(content, space, policy, level.strategy, out)
            }
            BlockMethod::ModelledExtended => {
                self.modelled_extended
                    .encode(content, space, policy, level.modelled_strategy, out)
            }
            BlockMethod::Stored | BlockMethod::Huffman | BlockMethod::Streams => Ok(()),
        }
    }

    /// Whether extended codes without the model are to be preferred to the `len` bytes with it. If
    /// so, `rival` holds them.
    fn unmodelled_will_do(
        &mut self,
        len: usize,
        content: &[u8],
        parameters: Parameters,
        settings: &Settings,
    ) -> Result<bool> {
        let mut size_at = |strategy: extended::Strategy| {
            self.rival.clear();
            let space = parameters.space();
            self.extended
                .encode(content, space, settings.policy, strategy, &mut self.rival)?;
            Result::Ok(self.rival.len())
        };
        // The cheapest path takes about as long as the model. So where both are slow, it runs only
        // if a greedy parse comes near. In programs the two parses lie further apart than in text.
        let is_slow = content.len() >= MODEL_PAYS_FROM
            && len > content.len() / 32
            && !self.modelled_extended.found_regular();
        let margin = len / if extended::is_text(content) { 10 } else { 4 };
        if is_slow && size_at(extended::Strategy::Lazy)? > len + margin {
            return Ok(false);
        }
        let allowance = if is_slow { len / MODEL_SAVES_ONE_IN } else { 0 };
        Ok(size_at(settings.level.strategy)? < (len + allowance).min(content.len()))
    }
}
