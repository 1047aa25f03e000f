//! One block's content to its header and payload: plan from samples, encode once, and store the
//! block if that has not shrunk it.

use crc32fast::Hasher;

use super::filtered::encoder::{FilteredEncoder, Parts};
use super::filtered::plan::Planner;
use super::header::{BlockHeader, LONGEST_RECORD, Parameters};
use super::method_encoder::{MethodEncoder, Role, Task};
use super::settings::Settings;
use crate::codec::incompressible::incompressible_ranges;
use crate::codec::long::LongMatch;
use crate::error::Result;
use crate::memory::narrow;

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
    pub fn seal(&mut self, start: usize, content: &[u8], parameters: Parameters) {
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
    planner: Planner,
    filtered: FilteredEncoder,
}

impl BlockEncoder {
    /// The most memory that the tables take.
    pub fn memory(settings: &Settings) -> u64 {
        let methods = MethodEncoder::memory(settings);
        if settings.may_filter() {
            methods + FilteredEncoder::memory(settings)
        } else {
            methods
        }
    }

    /// Adds `content` to `out`. If the settings have a window, its `far_matches` must be known.
    pub fn encode(
        &mut self,
        content: &[u8],
        far_matches: &[LongMatch],
        settings: &Settings,
        out: &mut PackedBlocks,
    ) -> Result<()> {
        // The payloads take no more than the content, but LZW may run over before it gives up.
        out.payloads.try_reserve(content.len())?;
        let block = Task::block(content, settings);
        if !settings.may_filter() {
            return self.encode_around_incompressible(block, out);
        }

        let start = out.payloads.len();
        let mut parts = Parts::new(&mut self.methods, block, &mut out.payloads);
        let plan = self.planner.plan(block, far_matches, &mut parts)?;
        if plan.is_empty() {
            return self.encode_plain(block, out);
        }
        if !plan.is_all_incompressible() {
            self.filtered.encode(content, &plan, &mut parts)?;
            if out.payloads.len() - start < content.len() {
                let mut parameters = settings.parameters;
                parameters.filtered = true;
                out.seal(start, content, parameters);
                return Ok(());
            }
            out.payloads.truncate(start);
        }
        self.encode_plain(block.part(content, Role::Incompressible), out)
    }

    /// Without filtered blocks, each run of incompressible data becomes a stored block of its own.
    fn encode_around_incompressible(&mut self, block: Task, out: &mut PackedBlocks) -> Result<()> {
        let content = block.bytes;
        let first_header = out.headers.len();
        let first_byte = out.payloads.len();
        let mut done = 0;
        for range in incompressible_ranges(content) {
            self.encode_plain(block.part(&content[done..range.start], Role::Main), out)?;
            done = range.end;
            self.encode_plain(block.part(&content[range], Role::Incompressible), out)?;
        }
        self.encode_plain(block.part(&content[done..], Role::Main), out)?;

        let more_headers = (out.headers.len() - first_header - 1) * LONGEST_RECORD;
        if out.payloads.len() - first_byte + more_headers > content.len() {
            out.headers.truncate(first_header);
            out.payloads.truncate(first_byte);
            self.encode_plain(block.part(content, Role::Incompressible), out)?;
        }
        Ok(())
    }

    /// Adds a block with no filter, unless it would be empty.
    fn encode_plain(&mut self, task: Task, out: &mut PackedBlocks) -> Result<()> {
        if !task.bytes.is_empty() {
            let start = out.payloads.len();
            let method = self.methods.append(task, &mut out.payloads)?;
            out.seal(start, task.bytes, task.settings.parameters.with(method));
        }
        Ok(())
    }
}
