//! Which codes exist, and how wide they are: all that textbook LZW knows of a format.

use crate::error::ImpossibleCode;

/// What a code of textbook LZW does at its place in a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CodeRole {
    /// It stands for one byte, or for a string of the table.
    String,
    /// It names the entry that is being made: the string before, and that string's first byte.
    Pending,
    /// It empties the table.
    Clear,
    /// It ends a GIF, TIFF or PDF stream.
    End,
}

/// The numbering and widths of a stream's codes.
///
/// A code's *index* is the number of codes between it and the last CLEAR.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CodeSpace {
    /// Codes below this stand for single symbols. The next is CLEAR, where there is one.
    pub symbols: u32,
    /// The first code of a longer string. Those from `symbols` up to it are reserved.
    pub first_free: u32,
    /// The table is full once every code below this is taken.
    pub capacity: u32,
    pub min_width: u32,
    pub max_width: u32,
    /// Whether widths grow one code before they must, as in TIFF.
    pub early_change: bool,
}

impl CodeSpace {
    /// Bytes and a CLEAR code, as in `.lzw` and `.Z`.
    pub fn bytes(min_width: u32, max_width: u32) -> Self {
        // No block holds 2^30 codes, so wider tables need not be told apart.
        let capacity = 1 << max_width.min(30);
        Self {
            symbols: 256,
            first_free: 257,
            capacity,
            min_width,
            max_width,
            early_change: false,
        }
    }

    /// Symbols of `symbol_width` bits, CLEAR and an end code, as in GIF, TIFF and PDF.
    pub fn with_end_code(symbol_width: u32, early_change: bool) -> Self {
        let symbols = 1 << symbol_width;
        Self {
            symbols,
            first_free: symbols + 2,
            capacity: 4096,
            min_width: symbol_width + 1,
            max_width: 12,
            early_change,
        }
    }

    pub fn clear_code(&self) -> u32 {
        self.symbols
    }

    pub fn end_code(&self) -> u32 {
        self.symbols + 1
    }

    /// The index of the first code that is chosen from a full table.
    pub fn full_at(&self) -> u64 {
        u64::from(self.capacity - self.first_free)
    }

    /// How many codes exist at `index`, with the one that is used before it is defined.
    pub fn codes_at(&self, index: u64) -> u32 {
        self.first_free + index.min(self.full_at()) as u32
    }

    /// What `code` does at `index`, or `None` if it is impossible there.
    pub fn role(&self, code: u32, index: u64) -> Option<CodeRole> {
        if code >= self.codes_at(index) {
            None
        } else if Some(code) == self.entry_made_at(index) {
            Some(CodeRole::Pending)
        } else if code < self.symbols.min(256) || code >= self.first_free {
            Some(CodeRole::String)
        } else if code == self.clear_code() {
            Some(CodeRole::Clear)
        } else {
            (code == self.end_code()).then_some(CodeRole::End)
        }
    }

    /// The entry that a decoder adds to its table on reading a string's code at `index`.
    pub fn entry_made_at(&self, index: u64) -> Option<u32> {
        let is_growing = (1..=self.full_at()).contains(&index);
        is_growing.then(|| self.codes_at(index) - 1)
    }

    /// The facts about a `code` that has no role at `index`.
    pub fn impossible(&self, code: u32, index: u64) -> ImpossibleCode {
        ImpossibleCode {
            value: code,
            width: self.width(index),
            next_free: self.codes_at(index.saturating_sub(1)),
            likely_format: None,
        }
    }

    pub fn width(&self, index: u64) -> u32 {
        (self.highest(index).ilog2() + 1).clamp(self.min_width, self.max_width)
    }

    /// How many codes from `index` on, up to `most`, share one width and one state of the table
    /// (growing or full).
    pub fn run(&self, index: u64, most: usize) -> usize {
        let width = self.width(index);
        let same_width = if width == self.max_width {
            u64::MAX
        } else {
            (1 << width) - self.highest(index)
        };
        let same_state = if index < self.full_at() {
            self.full_at() - index
        } else {
            u64::MAX
        };
        same_width.min(same_state).min(most as u64) as usize
    }

    /// The highest value that the width at `index` must hold.
    fn highest(&self, index: u64) -> u64 {
        u64::from(self.first_free) + index + u64::from(self.early_change) - 1
    }
}

impl Default for CodeSpace {
    fn default() -> Self {
        Self::bytes(9, 16)
    }
}
