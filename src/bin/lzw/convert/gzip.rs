//! Writes gzip, as POSIX asks of `compress`. The library only reads it.

use std::io::{self, BufReader, Read, Write};

use flate2::Compression;
use flate2::bufread::GzEncoder;
use flate2::write::GzDecoder;

const BUFFER: usize = 64 << 10;
/// More than deflate's tables and our buffers take.
pub(super) const MEMORY: u64 = 1 << 20;

pub(super) fn compress(input: impl Read, output: &mut impl Write, level: u32) -> io::Result<()> {
    // flate2's encoder for writers would end the stream on drop, and so make a failed run look whole.
    let input = BufReader::with_capacity(BUFFER, input);
    let encoder = GzEncoder::new(input, Compression::new(level));
    io::copy(&mut BufReader::with_capacity(BUFFER, encoder), output)?;
    Ok(())
}

/// [`compress`], which fails unless its output decodes. The trailer has the CRC-32 and the length of the
/// input as it was read, and the decoder holds its own output to those.
pub(super) fn compress_verified(
    input: impl Read,
    output: impl Write,
    level: u32,
) -> io::Result<()> {
    let decoder = GzDecoder::new(io::sink());
    let mut verifier = Verifier { output, decoder };
    compress(input, &mut verifier, level)?;
    verifier.decoder.finish().map(drop).map_err(|_| mismatch())
}

/// Decodes gzip data on its way to `W`.
struct Verifier<W> {
    output: W,
    decoder: GzDecoder<io::Sink>,
}

impl<W: Write> Write for Verifier<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_spoilt =
            cfg!(feature = "planted-fault") && std::env::var_os("LZW_PLANTED_FAULT").is_some();
        // The tests' fault loses a byte.
        let kept = &bytes[..bytes.len().saturating_sub(usize::from(is_spoilt))];

        self.decoder.write_all(kept).map_err(|_| mismatch())?;
        self.output.write_all(kept)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

fn mismatch() -> io::Error {
    io::Error::other(
        "verification failed: the gzip data does not decode to what was read; this is a bug in lzw, or faulty memory",
    )
}
