//! What each level means, in one table.

use crate::codec::extended::{SearchDepth, Strategy};
use crate::error::{Result, require};
use crate::options::{Coding, Method, Options};

const DEFAULT_LEVEL: u8 = 3;

/// All that a level chooses. An explicit option overrides it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Level {
    /// The coding of `.lzw`.
    pub coding: Coding,
    /// Whether `.lzw` tries other methods on each block and keeps the smallest, and the other
    /// formats search for the best places to clear the table.
    pub thorough: bool,
    /// How the extended coding looks for matches.
    pub strategy: Strategy,
    /// How the modelled extended coding does.
    pub modelled_depth: SearchDepth,
    /// For both extended codings.
    extended: Sizes,
    /// For textbook codes.
    plain: Sizes,
}

/// How large a table and a block of `.lzw` are.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizes {
    pub max_width: u8,
    pub block_size: usize,
}

const MIB: usize = 1 << 20;

/// For the optimal parse for Huffman streams.
const HUFFMAN_DEPTH: SearchDepth = SearchDepth {
    ways: 8,
    row_bits: 16,
    long_enough: 128,
    last_places: 8,
};
// For the optimal parse for the model.
const LIGHT: SearchDepth = SearchDepth {
    ways: 2,
    row_bits: 17,
    long_enough: 40,
    last_places: 4,
};
const MEDIUM: SearchDepth = SearchDepth {
    ways: 2,
    row_bits: 17,
    long_enough: 64,
    last_places: 6,
};
const FULL: SearchDepth = SearchDepth {
    ways: 4,
    row_bits: 18,
    long_enough: 128,
    last_places: 8,
};

#[rustfmt::skip]
const LEVELS: [Level; 9] = [
    Level { // 1
        coding: Coding::Extended,
        thorough: false,
        strategy: Strategy::Fastest,
        modelled_depth: LIGHT,
        extended: Sizes { max_width: 17, block_size: 2 * MIB },
        plain: Sizes { max_width: 16, block_size: 4 * MIB },
    },
    Level { // 2
        coding: Coding::Extended,
        thorough: false,
        strategy: Strategy::Greedy,
        modelled_depth: LIGHT,
        extended: Sizes { max_width: 19, block_size: 4 * MIB },
        plain: Sizes { max_width: 17, block_size: 4 * MIB },
    },
    Level { // 3
        coding: Coding::Extended,
        thorough: false,
        strategy: Strategy::Lazy,
        modelled_depth: LIGHT,
        extended: Sizes { max_width: 19, block_size: 4 * MIB },
        plain: Sizes { max_width: 18, block_size: 4 * MIB },
    },
    Level { // 4
        coding: Coding::Extended,
        thorough: false,
        strategy: Strategy::LazyWithLongHash,
        modelled_depth: LIGHT,
        extended: Sizes { max_width: 20, block_size: 4 * MIB },
        plain: Sizes { max_width: 19, block_size: 8 * MIB },
    },
    Level { // 5
        coding: Coding::Extended,
        thorough: false,
        strategy: Strategy::LazyRows,
        modelled_depth: LIGHT,
        extended: Sizes { max_width: 21, block_size: 8 * MIB },
        plain: Sizes { max_width: 20, block_size: 16 * MIB },
    },
    Level { // 6
        coding: Coding::Extended,
        thorough: false,
        strategy: Strategy::Optimal(HUFFMAN_DEPTH),
        modelled_depth: LIGHT,
        extended: Sizes { max_width: 21, block_size: 8 * MIB },
        plain: Sizes { max_width: 21, block_size: 16 * MIB },
    },
    Level { // 7
        coding: Coding::ModelledExtended,
        thorough: true,
        strategy: Strategy::Optimal(HUFFMAN_DEPTH),
        modelled_depth: LIGHT,
        extended: Sizes { max_width: 24, block_size: 8 * MIB },
        plain: Sizes { max_width: 22, block_size: 16 * MIB },
    },
    Level { // 8
        coding: Coding::ModelledExtended,
        thorough: true,
        strategy: Strategy::Optimal(HUFFMAN_DEPTH),
        modelled_depth: MEDIUM,
        extended: Sizes { max_width: 24, block_size: 8 * MIB },
        plain: Sizes { max_width: 22, block_size: 32 * MIB },
    },
    Level { // 9
        coding: Coding::ModelledExtended,
        thorough: true,
        strategy: Strategy::Optimal(HUFFMAN_DEPTH),
        modelled_depth: FULL,
        extended: Sizes { max_width: 24, block_size: 16 * MIB },
        plain: Sizes { max_width: 23, block_size: 32 * MIB },
    },
];

impl Level {
    /// The level that `options` ask for.
    pub fn of(options: &Options) -> Result<Self> {
        let number = options.level.unwrap_or(DEFAULT_LEVEL);
        require((1..=9).contains(&number), "the level must be from 1 to 9")?;
        Ok(LEVELS[usize::from(number) - 1])
    }

    /// The sizes for a `coding`, and for the `method` if only one may be used.
    pub fn sizes(&self, coding: Coding, method: Option<Method>) -> Sizes {
        // The model takes a cache miss for each code, so a wider table would cost too much time.
        let modelled = Sizes {
            max_width: self.plain.max_width.min(20),
            block_size: self.plain.block_size.min(16 * MIB),
        };
        match coding {
            // Huffman codes have no table of strings, so larger blocks would gain them nothing.
            _ if method == Some(Method::Huffman) => Sizes {
                block_size: 4 * MIB,
                ..modelled
            },
            Coding::Plain | Coding::Phased => self.plain,
            Coding::Modelled => modelled,
            Coding::Extended | Coding::ModelledExtended => self.extended,
        }
    }
}
