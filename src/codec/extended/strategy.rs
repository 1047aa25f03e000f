//! How each strategy looks for matches. The decoder cannot tell.

use super::parse::Parse;
use super::prices::Prices;
use super::section::StreamLens;
use crate::codec::entropy::huffman::stream::LeastSaving;
use crate::codec::matching::counters;
use crate::codec::matching::greedy::Style;
use crate::codec::matching::optimal::SearchDepth;
use crate::codec::matching::rows::Rows;
use crate::codec::matching::table::Slot;
use crate::error::Result;

/// Up to this size, a block has few long matches to offer, and short ones matter more.
const SMALL_BLOCK: usize = 256 << 10;
/// Up to this size, lazy matching among rows takes only a fraction of a millisecond.
const FEW_PAGES: usize = 8 << 10;

/// How hard the encoder looks for matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strategy {
    /// Greedy, with a small table and one recent distance, and quick to skip.
    Fastest,
    /// Takes the first match that it finds.
    Greedy,
    /// Takes a literal instead where a longer match starts after it.
    Lazy,
    /// The same, with a second hash table for longer matches.
    LazyWithLongHash,
    /// The same, but for the shortest matches too.
    LazyWithShortHash,
    /// Lazy matching among rows of candidates.
    LazyRows,
    /// The optimal parse.
    Optimal(SearchDepth),
}

impl Strategy {
    /// The strategy to use in its place on `len` bytes. Small blocks can afford more.
    pub fn for_len(self, len: usize) -> Self {
        match self {
            Self::LazyRows | Self::Optimal(_) => self,
            _ if len <= FEW_PAGES => Self::LazyRows,
            _ if len > SMALL_BLOCK => self,
            Self::Fastest => Self::Greedy,
            _ => Self::LazyWithShortHash,
        }
    }

    /// Whether the parse for counters does better where a parse of `bytes` has come to these `lens`.
    /// That is so where few matches are codes. The other parses also lose their way in text that has
    /// some codes, such as rows with a measurement, but hold their own in programs.
    pub(super) fn yields_to_counters(self, bytes: &[u8], lens: StreamLens) -> bool {
        let last_bytes = &bytes[bytes.len().saturating_sub(1 << 10)..];
        let is_text = !last_bytes.iter().any(|byte| (1..9).contains(byte));
        let most_percent = match self {
            Self::Fastest => 12,
            _ if !is_text => 12,
            Self::LazyRows | Self::Optimal(_) => 38,
            _ => 45,
        };
        100 * lens.ages < most_percent * lens.tokens
    }

    /// What Huffman codes must save in a section of `bytes` bytes with so many `literals`. The
    /// fastest strategy gives 4% of its size for 6% of the time to decode. But where nearly all is
    /// literals, the codes are the only saving to be had.
    pub(super) fn least_saving(self, bytes: usize, literals: usize) -> LeastSaving {
        if self == Self::Fastest && literals < bytes - bytes / 4 {
            LeastSaving::Large
        } else {
            LeastSaving::Slight
        }
    }
}

struct Fastest;
impl Style for Fastest {
    const HASH_LEN: usize = 7;
    const SECOND_REP: bool = false;
    const SKIP_AFTER: usize = 32;
}

struct Plain;
impl Style for Plain {
    const HASH_LEN: usize = 6;
}

struct LookAhead;
impl Style for LookAhead {
    const HASH_LEN: usize = 6;
    const LAZY: bool = true;
    const SKIP_AFTER: usize = 64;
}

/// With a short hash of `SHORT` bytes.
struct TwoHashes<const SHORT: usize>;
impl<const SHORT: usize> Style for TwoHashes<SHORT> {
    const HASH_LEN: usize = SHORT;
    const LONG_HASH_LEN: Option<usize> = Some(8);
    const LAZY: bool = true;
}

type Fill = for<'a> fn(Parse<'a>, &mut [Slot]) -> Parse<'a>;

/// The parse that a strategy takes for usual data.
enum Search {
    Greedy { fill: Fill, slots: usize },
    Lazy(Rows),
    Optimal(SearchDepth, Rows, Box<Prices>),
}

/// A strategy at work on one block. Each section is parsed in the way that suited the last.
///
/// All the parses share the slots. One that takes over finds those of another in the wrong places,
/// which makes them poor candidates and no worse.
pub(super) struct Parser {
    strategy: Strategy,
    search: Search,
    counter_slots: usize,
    /// Whether the next section is left to the parse for counters.
    pub in_counters: bool,
    /// In eighths of a bit.
    literal_cost: usize,
}

impl Parser {
    /// For the block `input`, and a table of `capacity` strings.
    pub fn new(strategy: Strategy, input: &[u8], capacity: usize) -> Self {
        // A small block clears only as much table as it can use.
        let strings = input.len().min(capacity);
        let table_len = |row_bits: u32| strings.next_power_of_two().min(1 << row_bits);
        let rows = |ways, row_bits| {
            let rows = Rows {
                context_mask: 0,
                hash_lens: [4, 7, 12],
                ways,
                row_bits,
            };
            rows.for_strings(strings)
        };
        let search = match strategy {
            Strategy::Fastest => greedy::<Fastest>(table_len(15)),
            Strategy::Greedy => greedy::<Plain>(table_len(16)),
            Strategy::Lazy => greedy::<LookAhead>(table_len(17)),
            Strategy::LazyWithLongHash => greedy::<TwoHashes<6>>(table_len(18)),
            Strategy::LazyWithShortHash => greedy::<TwoHashes<4>>(table_len(15)),
            Strategy::LazyRows => Search::Lazy(rows(2, 16)),
            Strategy::Optimal(depth) => {
                let prices = Box::new(Prices::new(input));
                Search::Optimal(depth, rows(depth.ways, depth.row_bits), prices)
            }
        };
        Self {
            strategy,
            search,
            counter_slots: table_len(counters::ROW_BITS),
            in_counters: false,
            literal_cost: 40,
        }
    }

    /// How many slots its tables have.
    pub fn slots(&self) -> usize {
        self.counter_slots.max(match &self.search {
            Search::Greedy { slots, .. } => *slots,
            Search::Lazy(rows) | Search::Optimal(_, rows, _) => rows.slots(),
        })
    }

    /// Fills a section.
    pub fn fill<'a>(&mut self, parse: Parse<'a>, all: &mut [Slot]) -> Result<Parse<'a>> {
        Ok(match &mut self.search {
            _ if self.in_counters => parse.fill_counters(&mut all[..self.counter_slots]),
            Search::Greedy { fill, slots } => fill(parse, &mut all[..*slots]),
            Search::Lazy(rows) => parse.fill_lazily(*rows, all, self.literal_cost),
            Search::Optimal(depth, rows, prices) => {
                parse.fill_optimally(*depth, *rows, all, prices)?
            }
        })
    }

    /// Learns from the section that `bytes` have just filled to these `lens`, and whose literals took
    /// so many bytes.
    pub fn learn(&mut self, bytes: &[u8], lens: StreamLens, packed_literals: usize) {
        if let Some(cost) = (64 * packed_literals).checked_div(lens.literals) {
            self.literal_cost = cost.min(64);
        }
        self.in_counters = self.strategy.yields_to_counters(bytes, lens);
    }
}

fn greedy<S: Style>(table_len: usize) -> Search {
    Search::Greedy {
        fill: |parse, slots| parse.fill_greedily::<S>(slots),
        slots: S::TABLES * table_len,
    }
}
