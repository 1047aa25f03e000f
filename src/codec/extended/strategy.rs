//! How each strategy looks for matches. The decoder cannot tell.

use super::parse::Parse;
use super::prices::Prices;
use super::section::StreamLens;
use crate::codec::entropy::huffman::stream::LeastSaving;
use crate::codec::matching::greedy::{Bias, Style};
use crate::codec::matching::optimal::SearchDepth;
use crate::codec::matching::rows::Rows;
use crate::codec::matching::table::Slot;
use crate::codec::thresholds::{TABLE_MATCHES_PER_CODE, TABLE_SECTION};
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

    /// Whether rep matches have won in a section of these `lens`, as they do in a table. The fastest
    /// strategy has more time to lose by the bias and the best have more size, so they allow half the codes.
    pub(super) fn reps_win(self, lens: StreamLens) -> bool {
        let strictness = match self {
            Self::Fastest | Self::LazyRows | Self::Optimal(_) => 2,
            _ => 1,
        };
        strictness * TABLE_MATCHES_PER_CODE * lens.ages < lens.tokens
    }

    /// What Huffman codes must save in a section of `bytes` bytes with so many `literals`. The
    /// fastest strategy gives 4% of its size for 6% of the time to decode. But where most is
    /// literals, the codes are the only saving to be had.
    pub(super) fn least_saving(self, bytes: usize, literals: usize) -> LeastSaving {
        if self == Self::Fastest && literals < bytes - bytes / 3 {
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

/// For the rows of a table, at every level.
pub(super) struct InTable;
impl Style for InTable {
    /// Short enough for rows of bare numbers.
    const HASH_LEN: usize = 5;
    const BIASED: bool = true;
}

type Fill = for<'a> fn(Parse<'a>, &mut [Slot], &mut Bias) -> Parse<'a>;

/// The parse that a strategy takes for usual data.
enum Search {
    Greedy { fill: Fill, slots: usize },
    Lazy(Rows),
    Optimal(SearchDepth, Rows, Box<Prices>),
}

/// Says which sections of a block are parsed as tables: from a trial that rep matches win, for as long
/// as they do.
#[derive(Default)]
pub(super) struct TableWatch {
    in_table: bool,
    /// How many sections must pass before the next trial, and how many after the next that misleads.
    /// Text that only starts to look like a table would else lose section after section.
    wait: usize,
    next_wait: usize,
}

impl TableWatch {
    /// Whether the next section is a table. It may make a `trial`.
    pub fn expects_table(&mut self, trial: impl FnOnce() -> Result<bool>) -> Result<bool> {
        self.in_table = self.in_table || self.wait == 0 && trial()?;
        Ok(self.in_table)
    }

    /// Learns whether rep matches have won in a section.
    pub fn learn(&mut self, reps_won: bool) {
        if !self.in_table {
            self.wait = self.wait.saturating_sub(1);
        } else if reps_won {
            self.next_wait = 0;
        } else {
            self.in_table = false;
            self.wait = self.next_wait;
            self.next_wait = (4 * self.wait + 2).min(32);
        }
    }
}

/// A strategy at work on one block.
///
/// The parse for tables shares the slots with the usual one. The one that takes over finds those of the
/// other in the wrong places, which makes them poor candidates and no worse.
pub(super) struct Parser {
    search: Search,
    table_slots: usize,
    bias: Bias,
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
            search,
            table_slots: table_len(16),
            bias: Bias::default(),
            literal_cost: 40,
        }
    }

    /// How many slots its tables have.
    pub fn slots(&self) -> usize {
        self.table_slots.max(match &self.search {
            Search::Greedy { slots, .. } => *slots,
            Search::Lazy(rows) | Search::Optimal(_, rows, _) => rows.slots(),
        })
    }

    /// Fills a section.
    pub fn fill<'a>(
        &mut self,
        mut parse: Parse<'a>,
        all: &mut [Slot],
        in_table: bool,
    ) -> Result<Parse<'a>> {
        Ok(match &mut self.search {
            _ if in_table => {
                parse.most_strings = parse.most_strings.min(parse.parsed.strings + TABLE_SECTION);
                self.bias.set_literal_cost(self.literal_cost);
                parse.fill_greedily::<InTable>(&mut all[..self.table_slots], &mut self.bias)
            }
            Search::Greedy { fill, slots } => fill(parse, &mut all[..*slots], &mut self.bias),
            Search::Lazy(rows) => parse.fill_lazily(*rows, all, self.literal_cost),
            Search::Optimal(depth, rows, prices) => {
                parse.fill_optimally(*depth, *rows, all, prices)?
            }
        })
    }

    /// Learns from a section whose `literals` took so many bytes.
    pub fn learn(&mut self, literals: usize, packed_literals: usize) {
        if let Some(cost) = (64 * packed_literals).checked_div(literals) {
            self.literal_cost = cost.min(64);
        }
    }
}

fn greedy<S: Style>(table_len: usize) -> Search {
    Search::Greedy {
        fill: |parse, slots, bias| parse.fill_greedily::<S>(slots, bias),
        slots: S::TABLES * table_len,
    }
}
