//! Prices for the optimal parse, from how often each symbol of each stream came lately.

use super::numbers::Scale;
use super::token::{Token, least_len};
use crate::codec::entropy::price::{self, BIT, Price};
use crate::codec::matching::matches::{CODE, Kind, Match};
use crate::codec::matching::pricing::LengthPrices;

/// What a symbol's count gains when it comes.
const INCREMENT: u32 = 16;
/// About how many symbols of a stream count before the old ones fade: half a section's tokens.
const REMEMBERED: u32 = 8192;
/// A code costs a little more than its bits, since its distance pushes out one that might repeat.
const CODE_PENALTY: Price = BIT / 2;

/// The symbols of one stream.
struct SymbolPrices {
    counts: [u32; 256],
    prices: [Price; 256],
}

impl SymbolPrices {
    fn new(guess: impl FnMut(usize) -> u32) -> Self {
        Self {
            counts: std::array::from_fn(guess),
            prices: [0; 256],
        }
    }

    #[inline(always)]
    fn count(&mut self, symbol: u8) {
        self.counts[usize::from(symbol)] += INCREMENT;
    }

    #[inline(always)]
    fn price(&self, symbol: u8) -> Price {
        self.prices[usize::from(symbol)]
    }

    /// The price of a number's class and its raw bits.
    #[inline(always)]
    fn number_price(&self, scale: Scale, number: usize) -> Price {
        let (class, raw_bits) = scale.class_of(number as u32);
        self.price(class) + BIT * raw_bits as Price
    }

    /// Sets the prices from the counts, and lets old counts fade.
    fn update(&mut self) {
        let total: u32 = self.counts.iter().sum();
        let fades = total > INCREMENT * REMEMBERED;
        for (price, count) in self.prices.iter_mut().zip(&mut self.counts) {
            // A Huffman code has at least one bit, and a rare symbol's is cut short.
            *price = price::of_share(*count + 1, total + 1).clamp(BIT, 12 * BIT);
            if fades {
                *count -= *count / 4;
            }
        }
    }
}

/// The prices in one block.
pub(super) struct Prices {
    literals: SymbolPrices,
    tokens: SymbolPrices,
    runs: SymbolPrices,
    extensions: SymbolPrices,
    ages: SymbolPrices,
    /// Of the token and any excess of the extension, by the kind and the token's run field.
    lengths: [[LengthPrices; 4]; 4],
    /// How many steps have been counted, and at how many the prices are next set.
    steps: usize,
    next_update: usize,
}

impl Prices {
    /// Starts from a guess: literals are like the first bytes, and small numbers are the commoner.
    pub fn new(input: &[u8]) -> Self {
        let mut literals = SymbolPrices::new(|_| 2);
        for &byte in input.iter().take(4096) {
            literals.counts[usize::from(byte)] += 2;
        }
        let falling = |class: usize| {
            if class < 80 {
                256 / (class as u32 + 2)
            } else {
                0
            }
        };
        Self {
            literals,
            tokens: SymbolPrices::new(|token| {
                let token = Token(token as u8);
                let weight = if token.kind() == CODE {
                    256
                } else {
                    64 / u32::from(token.kind())
                };
                let is_long = token.extension() == Token::LONG_EXTENSION;
                weight
                    / if is_long {
                        4
                    } else {
                        token.extension() as u32 + 2
                    }
            }),
            runs: SymbolPrices::new(falling),
            extensions: SymbolPrices::new(falling),
            ages: SymbolPrices::new(|class| if class < 20 { 2 * INCREMENT } else { 0 }),
            lengths: [[[0; _]; 4]; 4],
            steps: 0,
            next_update: 0,
        }
    }

    /// Sets the prices anew if that is due: often at first, while there is most to learn.
    #[inline(always)]
    pub fn refresh(&mut self) {
        if self.steps >= self.next_update {
            self.next_update = self.steps + (self.steps / 4).clamp(64, 1024);
            self.update();
        }
    }

    fn update(&mut self) {
        for stream in [
            &mut self.literals,
            &mut self.tokens,
            &mut self.runs,
            &mut self.extensions,
            &mut self.ages,
        ] {
            stream.update();
        }
        for (kind, by_run) in (0..).zip(&mut self.lengths) {
            for (run, lengths) in by_run.iter_mut().enumerate() {
                for (extension, length) in lengths[least_len(kind)..].iter_mut().enumerate() {
                    let excess = extension.checked_sub(Token::LONG_EXTENSION);
                    let price = self
                        .tokens
                        .price(Token::new(kind, run as u32, extension as u32).0)
                        + excess.map_or(0, |excess| {
                            self.extensions.number_price(Scale::EXCESSES, excess)
                        });
                    *length = price as u16;
                }
            }
        }
    }

    /// What a run of literals costs beyond its token and its bytes.
    #[inline(always)]
    fn run_price(&self, run: usize) -> Price {
        run.checked_sub(Token::LONG_RUN)
            .map_or(0, |excess| self.runs.number_price(Scale::EXCESSES, excess))
    }

    /// The price of `byte` after a `run` of literals. The run is paid for as it grows, so that paths
    /// compare fairly in the middle of one.
    #[inline(always)]
    pub fn literal_price(&self, byte: u8, run: usize) -> Price {
        self.literals.price(byte) + self.run_price(run + 1) - self.run_price(run)
    }

    /// The price of a match after a `run` of literals, apart from its length; and those of its lengths.
    #[inline(always)]
    pub fn match_price(&self, run: usize, kind: Kind, age: usize) -> (Price, &LengthPrices) {
        let price = if kind == CODE {
            self.ages.number_price(Scale::AGES, age) + CODE_PENALTY
        } else {
            0
        };
        (
            price,
            &self.lengths[usize::from(kind)][run.min(Token::LONG_RUN)],
        )
    }

    #[inline(always)]
    pub fn count_literal(&mut self, byte: u8) {
        self.steps += 1;
        self.literals.count(byte);
    }

    #[inline(always)]
    pub fn count_match(&mut self, run: usize, matched: Match) {
        self.steps += 1;
        let extension = matched.len - least_len(matched.kind);
        self.tokens
            .count(Token::new(matched.kind, run as u32, extension as u32).0);
        if let Some(excess) = run.checked_sub(Token::LONG_RUN) {
            self.runs.count(Scale::EXCESSES.class_of(excess as u32).0);
        }
        if let Some(excess) = extension.checked_sub(Token::LONG_EXTENSION) {
            self.extensions
                .count(Scale::EXCESSES.class_of(excess as u32).0);
        }
        if matched.kind == CODE {
            self.ages.count(Scale::AGES.class_of(matched.age as u32).0);
        }
    }
}
