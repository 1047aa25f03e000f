//! Coders for GIF, TIFF and PDF streams that work on slices, and keep their memory between streams.

mod decoder;
mod encoder;
mod progress;

pub use decoder::RawDecoder;
pub use encoder::RawEncoder;
pub use progress::Progress;
