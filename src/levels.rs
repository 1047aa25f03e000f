//! What each level means, in one table.

use crate::codec::extended::{SearchDepth, Strategy};
use crate::error::{Result, require};
use crate::options::{Coding, Method, Options};

const DEFAULT_LEVEL: u8 = 3;
/// From this level on, the coding is the modelled one.
const FIRST_THOROUGH_LEVEL: u8 = 7;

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

/// Each level's strategy, its depth for the model, and the code width and MiB to a block: for the
/// extended codings, and for textbook codes.
#[rustfmt::skip]
const LEVELS: [(Strategy, SearchDepth, Sizes, Sizes); 9] = [
    (Strategy::Fastest,                LIGHT,  sizes(17, 2),  sizes(16, 4)),
    (Strategy::Greedy,                 LIGHT,  sizes(19, 4),  sizes(17, 4)),
    (Strategy::Lazy,                   LIGHT,  sizes(19, 4),  sizes(18, 4)),
    (Strategy::LazyWithLongHash,       LIGHT,  sizes(20, 4),  sizes(19, 8)),
    (Strategy::LazyRows,               LIGHT,  sizes(21, 8),  sizes(20, 16)),
    (Strategy::Optimal(HUFFMAN_DEPTH), LIGHT,  sizes(21, 8),  sizes(21, 16)),
    (Strategy::Optimal(HUFFMAN_DEPTH), LIGHT,  sizes(24, 8),  sizes(22, 16)),
    (Strategy::Optimal(HUFFMAN_DEPTH), MEDIUM, sizes(24, 8),  sizes(22, 32)),
    (Strategy::Optimal(HUFFMAN_DEPTH), FULL,   sizes(24, 16), sizes(23, 32)),
];

const fn sizes(max_width: u8, mebibytes: usize) -> Sizes {
    Sizes {
        max_width,
        block_size: mebibytes * MIB,
    }
}

impl Level {
    /// The level that `options` ask for.
    pub fn of(options: &Options) -> Result<Self> {
        let number = options.level.unwrap_or(DEFAULT_LEVEL);
        require((1..=9).contains(&number), "the level must be from 1 to 9")?;
        let (strategy, modelled_depth, extended, plain) = LEVELS[usize::from(number) - 1];
        let thorough = number >= FIRST_THOROUGH_LEVEL;
        let coding = if thorough {
            Coding::ModelledExtended
        } else {
            Coding::Extended
        };
        Ok(Self {
            coding,
            thorough,
            strategy,
            modelled_depth,
            extended,
            plain,
        })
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
