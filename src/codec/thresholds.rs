//! The numbers by which a block is analysed and planned, each with what defends it.
//!
//! A figure is the change in size at level 3 when only that number changes. *Programs* are 40 MB of
//! libraries, object files and sources; *arrays*, *tables* and *everyday data* are the sets of
//! `docs/performance.md`. Where a finer setting is smaller, it takes more trials.

// The analysis.

/// A block is judged in cells of this size. 4 KiB reads four times as much, for −1.2% on programs and
/// +0.4% on arrays. 64 KiB: +1.5% on programs.
pub(crate) const CELL: usize = 16 << 10;
/// The shortest run of incompressible cells that is set apart. On text with 40 to 110 kB of noise
/// between, setting none apart is +1.3%, and +10% for textbook codes. Single cells would save 1% and
/// 5% more there, but one of them would take a whole block of textbook codes off its fast way.
pub(crate) const LEAST_STORED: usize = 64 << 10;
/// Each such cell is seen to be evenly spread, but only one in this many is also tried for a ramp.
/// Trying all takes 7% of the time on noise.
pub(crate) const RAMP_EVERY: usize = 3;
/// The fewest calls in the probes of a cell of machine code. 2: +0.1% on arrays.
pub(crate) const LEAST_CALLS: usize = 4;
/// A part is a program if one byte in this many is zero. Calls cannot tell, since object files and
/// debugging data have few.
pub(crate) const PROGRAM_ZEROS: usize = 8;

// Long-range matches within a block.

/// In a smaller block with no filter, they are left to the coder. Their list has twelve parts, whose
/// headers would show.
pub(crate) const LISTED_FROM: usize = 128 << 10;
/// Many that are shorter than this are a near copy, which the coder follows better. Listing them is
/// +61% on six copies of an array with one byte in 200 changed.
pub(crate) const NEAR_COPY_PIECE: u32 = 1 << 10;

// Filters.

/// A BCJ filter must promise to save one byte in this many. 64 does as well, and 16 is +12% on an
/// x86 library.
pub(crate) const BCJ_SAVES: usize = 1024;
/// A shuffle is proposed for about this many bytes at a time. 64 KiB: −0.2% on arrays, −0.7% on
/// programs. 1 MiB: +0.7% on arrays.
pub(crate) const PIECE: usize = 256 << 10;
/// While a shuffle does as well as it did, a search is made for one piece in this many. 1: −0.7% on
/// arrays.
pub(crate) const SEARCH_EVERY: usize = 4;
/// In a larger block, fewer bytes of records get no search. 16 KiB: −0.2% on arrays. 192 KiB: +0.8% on
/// programs.
pub(crate) const LEAST_RECORDS: usize = 48 << 10;
/// Level 1 filters records up to this size whatever they hold. A grid of pairs of doubles is 80 times
/// as large unfiltered. Wider ones with many zeros would save 6% of a large library, but slowly.
pub(crate) const WIDEST_ARRAY: usize = 16;
/// The percentage that histograms must promise for a shuffle to be judged. 0: −0.1% on programs.
/// 12: +0.8% on arrays.
pub(crate) const SHUFFLE_SAVES: u32 = 3;
/// It is judged on at least so many bytes. 4 KiB: +0.5% on programs. 64 KiB: −0.5%.
pub(crate) const LEAST_JUDGED: usize = 16 << 10;

// Recipes.

/// A smaller plane gets the level's own coder, with no trial. Trials for all: +0.2% on programs. For
/// none: +1.1% on arrays.
pub(crate) const SAMPLED_FROM: usize = 96 << 10;
/// The percentage that codes must save on a plane, since Huffman streams alone are several times as
/// fast. 0: −0.2% on arrays. 8: +0.2%.
pub(crate) const PLANE_CODES_SAVE: usize = 2;
/// Levels 7 to 9 code a smaller part by all recipes. Going by a sample is +5% on 200 kB of x86 code.
pub(crate) const MODEL_PAYS_FROM: usize = 256 << 10;
/// The percentage that the model must save on a sample of a larger one. It learns as it goes, so that is
/// about 5% of the whole, for decoding that is 25 times as slow. It costs level 9 under 1% on everyday
/// data, and triples its speed of decoding.
pub(crate) const MODEL_SAVES: usize = 3;
/// It is slowest on programs, whose matches are short, and there a sample overrates it.
pub(crate) const MODEL_SAVES_IN_PROGRAMS: usize = 10;

// Tables.

/// Rep matches win where fewer than one match in this many is a code. Rows with measurements need more codes
/// and would still gain by the bias: 1% of everyday data, but for 3% of its time.
pub(crate) const TABLE_MATCHES_PER_CODE: usize = 4;
/// The strings in a section of a table. 4,096 is −1.1%, for twice the Huffman tables to build and to
/// read. 32,768: +5.8%.
pub(crate) const TABLE_SECTION: usize = 8 << 10;
