//! Times one round trip, and verifies it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, Write};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use lzw::{CodeRole, DecodeOptions, Decoder, Encoder, Listed, Options};

use crate::files::descriptor::Waiting;
use crate::files::source::Source;

const BUFFER: usize = 128 << 10;
/// Up to this size a file is held in memory, since system calls would be much of its time.
const SMALL_FILE: u64 = 4 << 20;

#[derive(Clone, Copy, Default)]
pub(super) struct Trial {
    pub packed: u64,
    pub compress: Duration,
    pub decompress: Duration,
    /// The number of CLEAR codes, where they are counted.
    pub resets: Option<u64>,
}

impl Trial {
    /// Of each of the two times on its own. There must be at least one trial.
    pub fn median(trials: &[Self]) -> Self {
        let median = |time: fn(&Self) -> Duration| {
            let mut times: Vec<Duration> = trials.iter().map(time).collect();
            times.sort();
            (times[(times.len() - 1) / 2] + times[times.len() / 2]) / 2
        };
        Self {
            compress: median(|trial| trial.compress),
            decompress: median(|trial| trial.decompress),
            ..trials[0]
        }
    }
}

trait Store: Read + Write + Seek {}
impl<T: Read + Write + Seek> Store for T {}

/// The content of a file, and a place for its compressed form.
pub(super) struct Sample {
    pub size: u64,
    original: Box<dyn Store>,
    packed: Box<dyn Store>,
    /// A piece of the original, for checking.
    expected: Vec<u8>,
}

impl Sample {
    pub fn new(source: Source) -> Result<Self> {
        let mut original = source.file;
        if !source.metadata.is_file() {
            let mut copy = temporary_file()?;
            io::copy(&mut Waiting(&original), &mut copy)?;
            original = copy;
            original.rewind()?;
        }
        let size = original.metadata()?.len();
        if size > SMALL_FILE {
            // So that the first candidate does not wait for the disk on behalf of all.
            let mut reader = BufReader::with_capacity(BUFFER, &original);
            io::copy(&mut reader, &mut io::sink())?;
            return Ok(Self::in_stores(size, original, temporary_file()?));
        }
        let mut content = Vec::new();
        original.take(SMALL_FILE).read_to_end(&mut content)?;
        let size = content.len() as u64;
        let original = Cursor::new(content);
        Ok(Self::in_stores(size, original, Cursor::default()))
    }

    fn in_stores<S: Store + 'static>(size: u64, original: S, packed: S) -> Self {
        Self {
            size,
            original: Box::new(original),
            packed: Box::new(packed),
            expected: vec![0; size.clamp(1, BUFFER as u64) as usize],
        }
    }

    /// With no `options`, it runs deflate.
    pub fn round_trip(&mut self, options: Option<&Options>) -> Result<Trial> {
        let compress = self.compress(options)?;
        let packed = self.packed.stream_position()?;
        let decompress = self.decompress(options, packed)?;
        Ok(Trial {
            packed,
            compress,
            decompress,
            resets: None,
        })
    }

    /// The number of CLEAR codes in the output of the last round trip.
    pub fn count_resets(&mut self, packed_size: u64) -> Result<u64> {
        self.packed.rewind()?;
        let mut resets = 0;
        lzw::list_codes(
            self.packed.as_mut().take(packed_size),
            &DecodeOptions::new(),
            |listed| {
                resets +=
                    u64::from(matches!(listed, Listed::Code(code) if code.role == CodeRole::Clear));
                Ok(())
            },
        )?;
        Ok(resets)
    }

    fn compress(&mut self, options: Option<&Options>) -> Result<Duration> {
        self.original.rewind()?;
        self.packed.rewind()?;
        let input = self.original.as_mut().take(self.size);

        let start = Instant::now();
        if let Some(options) = options {
            let mut encoder = Encoder::new(&mut self.packed, options)?;
            encoder.read_from(input)?;
            encoder.finish()?;
        } else {
            let mut encoder = GzEncoder::new(&mut self.packed, Compression::default());
            let mut input = BufReader::with_capacity(self.expected.len(), input);
            io::copy(&mut input, &mut encoder)?;
            encoder.finish()?;
        }
        Ok(start.elapsed())
    }

    /// The time for checking the result is left out.
    fn decompress(&mut self, options: Option<&Options>, packed_size: u64) -> Result<Duration> {
        const DIFFERS: &str = "the round trip gave other bytes; did the file change?";

        self.original.rewind()?;
        self.packed.rewind()?;
        let input = self.packed.as_mut().take(packed_size);
        let mut checking = Duration::ZERO;
        let mut total = 0;

        let start = Instant::now();
        let mut decoder: Box<dyn BufRead> = if let Some(options) = options {
            let options = DecodeOptions::new().threads(options.get_threads());
            Box::new(Decoder::new(input, &options)?)
        } else {
            let decoder = GzDecoder::new(input);
            Box::new(BufReader::with_capacity(self.expected.len(), decoder))
        };
        while let chunk @ [_, ..] = decoder.fill_buf()? {
            let pause = Instant::now();
            let len = chunk.len().min(self.expected.len());
            let expected = &mut self.expected[..len];
            self.original.read_exact(expected).context(DIFFERS)?;
            ensure!(chunk[..len] == *expected, DIFFERS);
            checking += pause.elapsed();
            total += len as u64;
            decoder.consume(len);
        }
        ensure!(total == self.size, DIFFERS);
        Ok(start.elapsed().saturating_sub(checking))
    }
}

/// It has no name, so nothing is left behind.
fn temporary_file() -> Result<File> {
    tempfile::tempfile().context("cannot create a temporary file")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disturbed_run_does_not_count() {
        let trials = [90, 2, 4, 1].map(|millis| Trial {
            compress: Duration::from_millis(millis),
            ..Trial::default()
        });
        assert_eq!(Trial::median(&trials[..3]).compress.as_millis(), 4);
        assert_eq!(Trial::median(&trials).compress.as_millis(), 3);
    }
}
