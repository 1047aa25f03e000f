//! What the plan knows of the coders: which recipes a part may have, and what they make of a sample.

use crate::codec::extended::Strategy;
use crate::codec::sample;
use crate::codec::thresholds::{
    MODEL_PAYS_FROM, MODEL_SAVES, MODEL_SAVES_IN_PROGRAMS, PLANE_CODES_SAVE, SAMPLED_FROM,
};
use crate::error::Result;
use crate::format::lzw::header::BlockMethod;
use crate::format::lzw::method_encoder::{Contender, MethodEncoder, Recipe};
use crate::format::lzw::settings::FrameSettings;

/// The bytes in a Huffman stream. Shorter ones follow changes better, and take longer.
const LONG_STREAMS: Recipe = Recipe::Streams(32 << 10);
const SHORT_STREAMS: Recipe = Recipe::Streams(4 << 10);
/// About what a part's header takes.
const PART_HEADER: usize = 3;

/// What a part of a block is, which says how it may be coded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// A whole block, or all of one that has no planes.
    Main,
    /// The same, if that is a program.
    Program,
    Plane,
    /// A column of the list of long-range matches.
    List,
}

/// Codes samples, and throws the result away.
pub(super) struct Estimator<'a> {
    pub coders: &'a mut MethodEncoder,
    pub scratch: &'a mut Vec<u8>,
    pub settings: FrameSettings,
    /// How many bytes of the block are to be coded in all. A few can afford a better search.
    pub block_len: usize,
}

impl Estimator<'_> {
    /// One with the coder of a fast level, which is good enough to rank shuffles.
    pub fn quick(&mut self) -> Estimator<'_> {
        Estimator {
            coders: self.coders,
            scratch: self.scratch,
            settings: FrameSettings {
                thorough: false,
                strategy: Strategy::Greedy,
                parameters: self.settings.parameters.with(BlockMethod::Extended),
                ..self.settings
            },
            block_len: self.block_len,
        }
    }

    /// The recipes that the settings allow in a `role`, the fastest first.
    pub fn allowed(&self, role: Role) -> Vec<Contender> {
        let FrameSettings { thorough, .. } = self.settings;
        let extended = |strategy: Strategy| Recipe::Extended(strategy.for_len(self.block_len));
        let model_saves = match role {
            Role::Program => MODEL_SAVES_IN_PROGRAMS,
            Role::Main => MODEL_SAVES,
            Role::Plane | Role::List => PLANE_CODES_SAVE,
        };
        let mut all = Vec::new();
        let mut allow = |recipe, least_saving| {
            all.push(Contender {
                recipe,
                least_saving,
            })
        };

        if role == Role::List || role == Role::Plane && self.settings.streams_allowed {
            allow(LONG_STREAMS, 0);
            if thorough {
                allow(SHORT_STREAMS, 0);
            }
        }
        match (role, self.settings.parameters.method) {
            (Role::List, _) | (Role::Plane, BlockMethod::Huffman) => {}
            (_, BlockMethod::Huffman) => allow(Recipe::Huffman, 0),
            (_, BlockMethod::ModelledExtended) if !thorough => allow(Recipe::Modelled, 0),
            (_, method @ (BlockMethod::Extended | BlockMethod::ModelledExtended)) => {
                // Most planes have long runs or nothing, and a better search only finds chance matches.
                if role == Role::Plane {
                    allow(extended(Strategy::Fastest), PLANE_CODES_SAVE);
                }
                allow(extended(self.settings.strategy), 0);
                if method == BlockMethod::ModelledExtended {
                    allow(Recipe::Modelled, model_saves);
                }
            }
            _ => allow(Recipe::Textbook, 0),
        }
        all.dedup_by_key(|contender| contender.recipe);
        all
    }

    /// The best recipe for a `sample` of a part of `len` bytes, and how many bytes it makes of that.
    pub fn estimate(&mut self, sample: &[u8], role: Role, len: usize) -> Result<(Recipe, usize)> {
        let mut best = Recipe::Stored;
        let mut best_len = sample.len();
        if sample.is_empty() {
            return Ok((best, 0));
        }
        let contenders = match self.without_sample(role, len) {
            Some(only) if only.len() == 1 => only,
            _ => self.allowed(role),
        };
        for (nth, contender) in contenders.into_iter().enumerate() {
            let recipe = contender.recipe;
            self.scratch.clear();
            self.coders
                .code(recipe, sample, &self.settings, self.scratch)?;
            let len = self.scratch.len();
            // Streams take a bit for each byte or more, unless all are the same, as only a sample's
            // may be.
            let beats_streams = matches!(best, Recipe::Streams(_)) && len < sample.len() / 16;
            if nth == 0 || contender.beats(len, best_len) || beats_streams {
                best = recipe;
                best_len = len;
            } else if !self.settings.thorough {
                break;
            }
        }
        Ok((best, best_len.min(sample.len()) + PART_HEADER))
    }

    /// The recipes for a part of `len` bytes, if no sample is needed to choose. A thorough level tries
    /// them all on a small part, from which the model may have too little to learn.
    pub fn without_sample(&self, role: Role, len: usize) -> Option<Vec<Contender>> {
        let mut all = self.allowed(role);
        if all.len() == 1 || self.settings.thorough && len < MODEL_PAYS_FROM {
            all.last_mut()?.least_saving = 0;
            Some(all)
        } else {
            (len < SAMPLED_FROM).then(|| all.split_off(all.len() - 1))
        }
    }

    /// The recipes for the main part, which is the `pieces` of the block, joined.
    pub fn for_main(&mut self, pieces: &[&[u8]], role: Role) -> Result<Vec<Contender>> {
        let len = pieces.iter().map(|piece| piece.len()).sum();
        if let Some(contenders) = self.without_sample(role, len) {
            return Ok(contenders);
        }
        // The size of a table hangs on distances that no sample holds.
        let middle = sample::join(pieces, sample::ranges(len, 64 << 10, 1, 1))?;
        if self.coders.holds_table(&middle)? {
            return Ok(self.allowed(role));
        }
        let sample = sample::join(pieces, sample::ranges(len, (len / 16).max(32 << 10), 4, 1))?;
        Ok(vec![self.estimate(&sample, role, len)?.0.into()])
    }
}
