//! A block's bytes to sections of extended codes.

use super::finder::Finder;
use super::parse::{Parse, Progress};
use super::phrase::capacity;
use super::quick::{self, Style};
use super::section::{Growth, SectionWriter};
use super::table::Table;
use super::thorough;
use crate::codec::policy::{Policy, Watch};
use crate::codec::space::CodeSpace;
use crate::error::Result;

/// Up to this size, a block has few long phrases to offer, and short ones matter more.
const SMALL_BLOCK: usize = 256 << 10;

/// Up to this size, the last few bytes matter, in which the quick parse starts no phrase.
const TINY_BLOCK: usize = 1 << 10;

struct Level1;
impl Style for Level1 {
    const DEPTH: usize = 7;
    const SECOND_REPEAT: bool = false;
}

struct Level2;
impl Style for Level2 {
    const DEPTH: usize = 6;
}

struct Level3;
impl Style for Level3 {
    const DEPTH: usize = 6;
    const LITERAL_FIRST: bool = true;
}

struct Level4;
impl Style for Level4 {
    const DEPTH: usize = 5;
    const DEEPER: Option<usize> = Some(8);
    const LITERAL_FIRST: bool = true;
}

struct Short;
impl Style for Short {
    const DEPTH: usize = 4;
    const DEEPER: Option<usize> = Some(8);
    const LITERAL_FIRST: bool = true;
}

/// How the phrases are found. The decoder cannot tell.
#[derive(Clone, Copy)]
enum Parser {
    Quick { fill: fn(&mut Parse), slots: usize },
    Thorough(Finder),
}

impl Parser {
    /// For a block of `len` bytes, and a table of `capacity` strings.
    fn new(level: u8, len: usize, capacity: usize) -> Self {
        // A small block clears only as much table as it can use.
        let strings = len.min(capacity);
        match level {
            ..=4 if len <= TINY_BLOCK => Self::thorough(2, 16, strings),
            ..=1 if len <= SMALL_BLOCK => Self::quick::<Level2>(15, strings),
            ..=1 => Self::quick::<Level1>(15, strings),
            2..=4 if len <= SMALL_BLOCK => Self::quick::<Short>(15, strings),
            2 => Self::quick::<Level2>(16, strings),
            3 => Self::quick::<Level3>(17, strings),
            4 => Self::quick::<Level4>(17, strings),
            5 => Self::thorough(2, 16, strings),
            6.. => Self::thorough(8, 16, strings),
        }
    }

    fn quick<S: Style>(row_bits: u32, strings: usize) -> Self {
        Self::Quick {
            fill: quick::fill::<S>,
            slots: S::TABLES * strings.next_power_of_two().min(1 << row_bits),
        }
    }

    fn thorough(ways: usize, row_bits: u32, strings: usize) -> Self {
        let finder = Finder {
            with_context: false,
            depths: [4, 7, 12],
            ways,
            row_bits,
        };
        Self::Thorough(finder.for_strings(strings))
    }

    fn slots(self) -> usize {
        match self {
            Self::Quick { slots, .. } => slots,
            Self::Thorough(finder) => finder.slots(),
        }
    }

    fn fill(self, parse: &mut Parse) {
        match self {
            Self::Quick { fill, .. } => fill(parse),
            Self::Thorough(finder) => thorough::fill(parse, finder),
        }
    }
}

/// An encoder whose memory is kept between blocks.
#[derive(Default)]
pub(crate) struct Encoder {
    table: Table,
    writer: SectionWriter,
}

impl Encoder {
    /// Appends the payload for `input` to `out`. The `level` says how hard to look for phrases.
    pub fn encode(
        &mut self,
        input: &[u8],
        space: CodeSpace,
        policy: Policy,
        level: u8,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let capacity = capacity(space.max_width);
        let parser = Parser::new(level, input.len(), capacity);
        self.table.start(parser.slots())?;
        let mut watch = Watch::new(policy, &space);
        let mut progress = Progress::default();
        let mut full_at = if policy == Policy::Recycle {
            usize::MAX
        } else {
            capacity
        };
        while progress.done < input.len() {
            if progress.strings >= full_at && watch.wants_reset() {
                self.table.clear();
                full_at = progress.strings + capacity;
                watch = Watch::new(policy, &space);
            }
            let full = progress.strings >= full_at;
            let growth = if full {
                Growth::Frozen
            } else {
                Growth::Learning
            };
            let mut parse = Parse {
                input,
                slots: self.table.slots(),
                section: self.writer.begin()?,
                progress,
                growth,
                capacity,
                most_strings: if full { usize::MAX } else { full_at },
            };
            parser.fill(&mut parse);
            let bytes = parse.progress.done - progress.done;
            let counts = parse.section.counts;
            progress = parse.progress;

            let start = out.len();
            self.writer.finish(counts, growth, out)?;
            let bits = 8 * (out.len() - start) as u64;
            watch.record_bits(bytes, counts.literals + counts.tokens, bits, full);
        }
        Ok(())
    }
}
