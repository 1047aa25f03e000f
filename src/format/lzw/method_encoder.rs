//! Bytes to the payload of a method: of a whole block, or of a part of a filtered one.
//!
//! It takes three steps. The settings allow a few *recipes*. If there are several, a trial on a
//! sample picks one. Then the bytes are coded by it, and stored if that has not shrunk them.

use super::header::BlockMethod;
use super::settings::Settings;
use crate::bits::BitWriter;
use crate::codec::entropy::huffman::Huffman;
use crate::codec::entropy::huffman::stream::{self, LeastSaving};
use crate::codec::extended::{ExtendedEncoder, ModelledEncoder, Strategy};
use crate::codec::lzw::encoder::{Encoder, Parsing};
use crate::codec::lzw::modelled::{Model, ModelledSink};
use crate::codec::lzw::packing::Packer;
use crate::codec::sample;
use crate::error::Result;
use crate::memory::try_extend;

/// Fewer bytes are not worth a sample.
const SAMPLED_FROM: usize = 96 << 10;
/// A sample is taken from so many places.
const SAMPLE_PARTS: usize = 4;
/// In a smaller block, the model may have too little to learn from.
const MODEL_PAYS_FROM: usize = 256 << 10;

/// What the bytes are, which says how they may be coded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// A whole block, or all of one that has no planes.
    Main,
    Plane,
    /// A column of the list of long-range matches.
    List,
    Incompressible,
}

/// One way to code bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Recipe {
    Stored,
    Huffman,
    /// Huffman streams of this many bytes each. Shorter ones follow changes better, and take longer.
    Streams(usize),
    /// Textbook codes, in the coding of the frame.
    Textbook,
    Extended(Strategy),
    ModelledExtended,
}

impl Recipe {
    /// Those that are allowed for a `task`, the fastest first.
    fn allowed(task: Task) -> Vec<Self> {
        let Task { role, settings, .. } = task;
        let method = settings.parameters.method;
        let mut recipes = Vec::new();
        if role == Role::List || role == Role::Plane && settings.streams_allowed {
            recipes.push(Self::Streams(32 << 10));
            recipes.extend(settings.thorough.then_some(Self::Streams(4 << 10)));
        }
        match (role, method) {
            (Role::Incompressible, _) => recipes.push(Self::Stored),
            (Role::List, _) | (Role::Plane, BlockMethod::Huffman) => {}
            (_, BlockMethod::Huffman) => recipes.push(Self::Huffman),
            (_, BlockMethod::ModelledExtended) if !settings.thorough => {
                recipes.push(Self::ModelledExtended);
            }
            (_, BlockMethod::Extended | BlockMethod::ModelledExtended) => {
                // Most planes have long runs or nothing, and a better search only finds chance matches.
                let fastest = Self::Extended(Strategy::Fastest);
                recipes.extend((role == Role::Plane).then_some(fastest));
                recipes.push(Self::Extended(settings.strategy));
                recipes.dedup();
                let is_modelled = method == BlockMethod::ModelledExtended;
                recipes.extend(is_modelled.then_some(Self::ModelledExtended));
            }
            _ => recipes.push(Self::Textbook),
        }
        recipes
    }

    /// The percentage that it must save over the best of the faster recipes.
    fn least_saving(self, task: Task) -> usize {
        match self {
            Self::ModelledExtended if !task.is_sample && task.bytes.len() < MODEL_PAYS_FROM => 0,
            // The model is 25 times as slow to decode, so it should save 5%. It is slowest on
            // programs, whose matches are short, and there a sample overrates it.
            Self::ModelledExtended if task.is_like_a_program() => 10,
            Self::ModelledExtended if !task.is_sample => 5,
            // It learns as it goes, so elsewhere a sample shows less than the whole would.
            Self::ModelledExtended if task.role == Role::Main => 3,
            Self::ModelledExtended => 2,
            // Huffman streams alone are several times as fast.
            Self::Extended(Strategy::Fastest) => 2,
            _ => 0,
        }
    }
}

/// Bytes to be coded, and all that bears on how.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub bytes: &'a [u8],
    pub role: Role,
    /// Whether the bytes only stand for a large whole, in a trial.
    pub is_sample: bool,
    /// How many bytes of their block are to be coded in all. A few can afford a better search.
    pub block_len: usize,
    pub settings: &'a Settings,
}

impl<'a> Task<'a> {
    /// For all of a block's `content`.
    pub fn block(content: &'a [u8], settings: &'a Settings) -> Self {
        Self {
            bytes: content,
            role: Role::Main,
            is_sample: false,
            block_len: content.len(),
            settings,
        }
    }

    /// Machine code, with its tables and debugging data, is an eighth zeros or more.
    fn is_like_a_program(self) -> bool {
        let zeros = || memchr::memchr_iter(0, self.bytes).count();
        self.role == Role::Main && zeros() > self.bytes.len() / 8
    }

    /// For other `bytes` of the same block.
    pub fn part(self, bytes: &'a [u8], role: Role) -> Self {
        Self {
            bytes,
            role,
            ..self
        }
    }
}

/// The tables for encoding, kept from block to block.
#[derive(Default)]
pub(crate) struct MethodEncoder {
    encoder: Encoder,
    packer: Packer,
    model: Model,
    extended: ExtendedEncoder,
    modelled_extended: ModelledEncoder,
    bits: BitWriter,
}

impl MethodEncoder {
    /// The most memory that the tables take.
    pub fn memory(settings: &Settings) -> u64 {
        let parameters = settings.parameters;
        let strings = u64::from(parameters.space().capacity).min(settings.block_size as u64);
        match parameters.method {
            BlockMethod::Extended => ExtendedEncoder::memory(strings),
            BlockMethod::ModelledExtended => ModelledEncoder::memory(strings),
            _ => Encoder::memory(strings),
        }
    }

    /// Appends a payload that is no longer than the bytes, and returns its method.
    pub(super) fn append(&mut self, task: Task, out: &mut Vec<u8>) -> Result<BlockMethod> {
        let bytes = task.bytes;
        let start = out.len();
        let allowed = Recipe::allowed(task);
        let recipes = self.shortlist(&allowed, task, out)?;
        let (_, mut method) = self.append_best(recipes, task, out)?;

        // The size of plain Huffman codes follows from a count of the bytes, with no trial.
        if task.settings.thorough && task.role == Role::Main {
            let code = Huffman::new(bytes);
            if code.payload_len() < out.len() - start {
                out.truncate(start);
                code.encode(bytes, out);
                method = BlockMethod::Huffman;
            }
        }
        if out.len() - start >= bytes.len() && method != BlockMethod::Stored {
            out.truncate(start);
            method = self.code(Recipe::Stored, task, out)?;
        }
        Ok(method)
    }

    /// The `recipes` by which all the bytes are to be coded. That is one, except at the thorough
    /// levels where no sample would tell: in a small block, and among counters, whose size hangs on
    /// distances that no sample holds. `scratch` is left as it was.
    fn shortlist<'r>(
        &mut self,
        recipes: &'r [Recipe],
        task: Task,
        scratch: &mut Vec<u8>,
    ) -> Result<&'r [Recipe]> {
        let Task {
            bytes, settings, ..
        } = task;
        if recipes.len() == 1 || task.is_sample {
            return Ok(recipes);
        }
        let is_small = bytes.len() < MODEL_PAYS_FROM;
        if settings.thorough
            && (is_small || self.extended.holds_counters(bytes, settings.strategy)?)
        {
            return Ok(recipes);
        }
        if bytes.len() < SAMPLED_FROM {
            return Ok(&recipes[recipes.len() - 1..]);
        }

        // Planes are many, and the choice for them is seldom close.
        let least = if task.role == Role::Main {
            32 << 10
        } else {
            8 << 10
        };
        // The model needs more to learn from than a hash table does.
        let share = if settings.thorough { 16 } else { 32 };
        let wanted = (bytes.len() / share).max(least);
        let sample = sample::join(bytes, sample::ranges(bytes.len(), wanted, SAMPLE_PARTS, 1))?;
        let trial = Task {
            bytes: &sample,
            is_sample: true,
            ..task
        };
        let start = scratch.len();
        let (best, _) = self.append_best(recipes, trial, scratch)?;
        scratch.truncate(start);
        Ok(&recipes[best..=best])
    }

    /// Codes the bytes by each of the `recipes`, and leaves the best payload in `out`. Returns the
    /// index of its recipe, and its method.
    fn append_best(
        &mut self,
        recipes: &[Recipe],
        task: Task,
        out: &mut Vec<u8>,
    ) -> Result<(usize, BlockMethod)> {
        let start = out.len();
        let mut best = (0, self.code(recipes[0], task, out)?);
        for (index, &recipe) in recipes.iter().enumerate().skip(1) {
            let end = out.len();
            let method = self.code(recipe, task, out)?;
            let best_len = end - start;
            let saving = best_len * recipe.least_saving(task) / 100;
            let len = out.len() - end;
            // Streams take a bit for each byte or more, unless all are the same, as only a sample's
            // may be.
            let beats_streams =
                best.1 == BlockMethod::Streams && task.is_sample && len < task.bytes.len() / 16;
            if len < best_len - saving || beats_streams {
                out.drain(start..end);
                best = (index, method);
            } else {
                out.truncate(end);
                // Where the fastest codes gain nothing, only a thorough level hopes for more.
                if recipe == Recipe::Extended(Strategy::Fastest) && !task.settings.thorough {
                    break;
                }
            }
        }
        Ok(best)
    }

    /// Appends the payload of one `recipe`, and returns its method.
    fn code(&mut self, recipe: Recipe, task: Task, out: &mut Vec<u8>) -> Result<BlockMethod> {
        let Task {
            bytes, settings, ..
        } = task;
        let Settings {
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
            Recipe::Textbook if parameters.method == BlockMethod::Modelled => {
                self.encoder.start(space, bytes.len())?;
                let mut sink = ModelledSink::new(&mut self.model, space, bytes.len(), out)?;
                self.encoder
                    .encode(bytes, policy, Parsing::Greedy, &mut sink)?;
                sink.finish();
                Ok(parameters.method)
            }
            Recipe::Textbook => {
                self.encoder.start(space, bytes.len())?;
                self.packer
                    .start(space, parameters.method == BlockMethod::Phased);
                self.encoder
                    .encode(bytes, policy, Parsing::Greedy, &mut self.packer)?;
                self.packer.finish(out)?;
                Ok(parameters.method)
            }
            Recipe::Extended(strategy) => {
                let strategy = strategy.for_len(task.block_len);
                self.extended.encode(bytes, space, policy, strategy, out)?;
                Ok(BlockMethod::Extended)
            }
            Recipe::ModelledExtended => {
                self.modelled_extended.encode(
                    bytes,
                    space,
                    policy,
                    settings.modelled_depth,
                    out,
                )?;
                Ok(BlockMethod::ModelledExtended)
            }
        }
    }
}
