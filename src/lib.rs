//! Fast, parallel compression: the checksummed `.lzw` format, Unix `.Z`, and the code streams inside
//! GIF, TIFF and PDF files. It has two coders: textbook LZW, and the default for `.lzw`, which is a
//! relative of LZW from the LZFG family. See [`Coding`].
//!
//! In memory:
//!
//! ```
//! let text = "to be or not to be, ".repeat(100);
//! let packed = lzw::compress(text.as_bytes(), &lzw::Options::new())?;
//! assert!(packed.len() < text.len() / 4);
//! assert_eq!(lzw::decompress(&packed, &lzw::DecodeOptions::new())?, text.as_bytes());
//! # Ok::<(), lzw::Error>(())
//! ```
//!
//! As streams, here in `.Z` and with a limit on the output:
//!
//! ```
//! use std::io::{Read, Write};
//! use lzw::{DecodeOptions, Decoder, Encoder, Format, Options};
//!
//! let mut encoder = Encoder::new(Vec::new(), &Options::new().format(Format::Z))?;
//! encoder.write_all(b"hello, ")?;
//! encoder.write_all(b"world")?;
//! let packed = encoder.finish()?;
//!
//! let mut decoder = Decoder::new(&packed[..], &DecodeOptions::new().max_output(1 << 20))?;
//! let mut text = String::new();
//! decoder.read_to_string(&mut text)?;
//! assert_eq!(text, "hello, world");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`SeekableDecoder`] reads `.lzw` from any offset. [`RawEncoder`] and [`RawDecoder`] serve
//! image libraries: they code thousands of small strips without allocating, whole or piece by piece.
//! [`Decoder`] and [`Encoder`] say how they behave on pipes and sockets.
//!
//! | To | Use |
//! |---|---|
//! | decode data that arrives in pieces, without a reader | [`FedDecoder`] |
//! | take options from text, and check them | [`str::parse`], [`parse_size`], [`Options::check`] |
//! | tell a file's format, settings and size without decoding it | [`Header`], [`Info`] |
//! | save what is intact in a damaged file | [`Decoder::recovering`], [`Loss`] |
//! | write parts that decode on their own, and learn where they lie | [`Encoder::end_frame`] |
//! | see each code of textbook LZW, and what it adds to the table | [`list_codes`] |
//! | keep your own bytes in a `.lzw` file | [`skippable`] |
//!
//! The default `cli` feature builds the `lzw` command. Libraries should turn it off.

#![deny(missing_debug_implementations)]

mod bits;
mod codec;
mod error;
mod fed;
mod format;
mod levels;
mod limits;
mod listing;
mod memory;
mod options;
mod parse;
mod pipeline;
mod raw;
mod read;
mod seek;
mod simd;
pub mod skippable;
mod threads;
mod watch;
mod write;

use std::io::Read;

use memory::FallibleVec;

pub use codec::lzw::explainer::{Code, Excerpt};
pub use codec::space::CodeRole;
pub use error::{Error, ImpossibleCode, Loss, Result, Warning};
pub use fed::FedDecoder;
pub use format::detect::FileFormat;
pub use format::foreign::other_compression;
pub use format::info::{BlockKind, Header, Info};
pub use format::lzw::records::ends_a_frame;
pub use limits::available_memory;
pub use listing::{Listed, list_codes};
pub use options::{Coding, DecodeOptions, Filter, Format, Method, Options, WhenFull};
pub use parse::{parse_size, parse_window};
pub use raw::{Progress, RawDecoder, RawEncoder};
pub use read::Decoder;
pub use seek::SeekableDecoder;
pub use threads::thread_count;
pub use write::{AutoFinishEncoder, Encoder};

/// The usual window for [`Options::long`], which the command's `--long` takes if it is given none.
pub const DEFAULT_WINDOW: u64 = 128 << 20;

/// Compresses `data` in one call.
pub fn compress(data: &[u8], options: &Options) -> Result<Vec<u8>> {
    let mut encoder = Encoder::new(FallibleVec::default(), options)?;
    encoder.read_from(data)?;
    Ok(encoder.finish()?.0)
}

/// Decompresses `data` in one call. It must be whole, with nothing but padding after it.
///
/// For data that you do not trust, set [`DecodeOptions::max_output`].
pub fn decompress(data: &[u8], options: &DecodeOptions) -> Result<Vec<u8>> {
    let mut decoder = Decoder::new(data, &options.clone().count_bytes_after_end(true))?;
    let mut content = Vec::new();
    decoder.read_to_end(&mut content)?;
    Ok(content)
}
