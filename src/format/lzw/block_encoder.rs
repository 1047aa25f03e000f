//! One block's content to its header and payload.

use crc32fast::Hasher;

use super::filtered::encoder::FilteredEncoder;
use super::header::{BlockHeader, BlockMethod, LONGEST_RECORD, Parameters};
use super::method_encoder::MethodEncoder;
use crate::codec::keep_shorter;
use crate::codec::long::Repeat;
use crate::codec::noise::noisy_ranges;
use crate::error::Result;
use crate::format::settings::Settings;
use crate::memory::narrow;
use crate::options::Filter;

/// A block up to this size, or one that shrinks this many times, is coded without its filters and
/// repeats too. That takes little time, and their own bytes would show there.
const SMALL_BLOCK: usize = 128 << 10;
const HIGH_RATIO: usize = 64;

/// Blocks that await their place in a frame: their tags and offsets are still zero.
#[derive(Default)]
pub(crate) struct PackedBlocks {
    pub headers: Vec<BlockHeader>,
    pub payloads: Vec<u8>,
}

impl PackedBlocks {
    /// Each header, and its payload.
    pub fn iter(&self) -> impl Iterator<Item = (BlockHeader, &[u8])> {
        let mut rest = &self.payloads[..];
        self.headers.iter().map_while(move |&header| {
            Some((header, rest.split_off(..header.packed_size as usize)?))
        })
    }

    /// Adds the header for `content`, whose payload is all from `start` on.
    fn seal(&mut self, start: usize, content: &[u8], parameters: Parameters) {
        let payload = &self.payloads[start..];
        let mut hasher = Hasher::new();
        hasher.update(payload);
        if !parameters.is_stored() {
            hasher.update(content);
        }
        self.headers.push(BlockHeader {
            parameters,
            tag: 0,
            offset: 0,
            size: narrow(content.len()),
            packed_size: narrow(payload.len()),
            check: hasher.finalize(),
        });
    }
}

/// The tables for encoding, kept from block to block.
#[derive(Default)]
pub(crate) struct BlockEncoder {
    methods: MethodEncoder,
    filtered: FilteredEncoder,
}

impl BlockEncoder {
    /// The most memory that the tables take.
    pub fn memory(parameters: Parameters, settings: &Settings) -> u64 {
        let methods = MethodEncoder::memory(parameters, settings);
        if settings.may_filter() {
            methods + FilteredEncoder::memory(parameters, settings)
        } else {
            methods
        }
    }

    /// Adds `content` to `out`. If the settings have a window, its `far_repeats` must be known.
    pub fn encode(
        &mut self,
        content: &[u8],
        far_repeats: &[Repeat],
        parameters: Parameters,
        settings: &Settings,
        out: &mut PackedBlocks,
    ) -> Result<()> {
        // The payloads take no more than the content, but LZW may run over before it gives up.
        out.payloads.try_reserve(content.len())?;
        if !settings.may_filter() {
            return self.encode_around_noise(content, parameters, settings, out);
        }
        let start = out.payloads.len();
        let mut chosen = self.append_best(
            content,
            far_repeats,
            parameters,
            settings,
            &mut out.payloads,
        )?;
        if out.payloads.len() - start >= content.len() && !chosen.is_stored() {
            out.payloads.truncate(start);
            chosen = parameters.with(self.methods.append_stored(content, &mut out.payloads)?);
        }
        out.seal(start, content, chosen);
        Ok(())
    }

    /// Appends one payload, which is filtered if that is asked for or pays.
    fn append_best(
        &mut self,
        content: &[u8],
        far_repeats: &[Repeat],
        parameters: Parameters,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) -> Result<Parameters> {
        let Self { methods, filtered } = self;
        let mut plan = filtered.plan(methods, content, far_repeats, parameters, settings)?;
        if plan.is_all_noise() {
            return Ok(parameters.with(methods.append_stored(content, out)?));
        }
        if plan.is_empty() {
            return Ok(
                parameters.with(methods.append_smallest(content, parameters, settings, out)?)
            );
        }

        let start = out.len();
        filtered.encode(methods, content, &plan, (parameters, settings), out)?;
        let had_doubts = plan.drop_doubts();
        if had_doubts && !plan.is_empty() {
            let end = out.len();
            filtered.encode(methods, content, &plan, (parameters, settings), out)?;
            keep_shorter(out, start, end);
        }

        let end = out.len();
        let is_cheap = content.len() <= SMALL_BLOCK || end - start < content.len() / HIGH_RATIO;
        let is_risky = settings.window == 0 && plan.has_broken_copies();
        if plan.is_empty() || (is_cheap || is_risky) && settings.filter == Filter::Auto {
            let method = methods.append_smallest(content, parameters, settings, out)?;
            if keep_shorter(out, start, end) {
                return Ok(parameters.with(method));
            }
        }
        Ok(Parameters {
            filtered: true,
            ..parameters
        })
    }

    /// Without filtered blocks, each stretch of noise becomes a stored block of its own.
    fn encode_around_noise(
        &mut self,
        content: &[u8],
        parameters: Parameters,
        settings: &Settings,
        out: &mut PackedBlocks,
    ) -> Result<()> {
        let stored = parameters.with(BlockMethod::Stored);
        let first_header = out.headers.len();
        let first_byte = out.payloads.len();
        let mut done = 0;
        for noise in noisy_ranges(content) {
            self.encode_piece(&content[done..noise.start], parameters, settings, out)?;
            done = noise.end;
            self.encode_piece(&content[noise], stored, settings, out)?;
        }
        self.encode_piece(&content[done..], parameters, settings, out)?;

        let more_headers = (out.headers.len() - first_header - 1) * LONGEST_RECORD;
        if out.payloads.len() - first_byte + more_headers > content.len() {
            out.headers.truncate(first_header);
            out.payloads.truncate(first_byte);
            self.encode_piece(content, stored, settings, out)?;
        }
        Ok(())
    }

    fn encode_piece(
        &mut self,
        content: &[u8],
        parameters: Parameters,
        settings: &Settings,
        out: &mut PackedBlocks,
    ) -> Result<()> {
        if !content.is_empty() {
            let start = out.payloads.len();
            let method =
                self.methods
                    .append_smallest(content, parameters, settings, &mut out.payloads)?;
            out.seal(start, content, parameters.with(method));
        }
        Ok(())
    }
}
