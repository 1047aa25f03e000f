//! Times verified round trips. The compressed data goes to a file with no name, not to memory.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;

use crate::files::console::Console;
use crate::files::source::Source;
use lzw::Decoder;
use lzw::Encoder;
use lzw::{DecodeOptions, Options};

const BUFFER: usize = 128 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    Level,
    Width,
    Policy,
    Other,
    Reference,
}

pub(super) struct Candidate {
    pub family: Family,
    pub flags: String,
    /// A short name for the plot.
    pub label: String,
    /// `None` for deflate.
    pub options: Option<Options>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Run {
    pub packed: u64,
    pub compress: Duration,
    pub decompress: Duration,
}

/// The size of the file, and each candidate's median run on it.
pub(super) fn measure_file(
    path: &Path,
    candidates: &[Candidate],
    repeat: u16,
    console: &Console,
) -> Result<(u64, Vec<Run>)> {
    let temporary = || tempfile::tempfile().context("cannot create a temporary file");
    let Source {
        mut file, metadata, ..
    } = Source::open(path, console)?;
    if !metadata.is_file() {
        let mut copy = temporary()?;
        io::copy(&mut file, &mut copy)?;
        file = copy;
    }
    let (size, packed) = (file.metadata()?.len(), temporary()?);
    let runs = candidates.iter().map(|candidate| {
        let runs = (0..repeat).map(|_| {
            round_trip(&file, size, &packed, candidate.options.as_ref())
                .inspect(|_| console.advance(size))
        });
        let runs = runs
            .collect::<Result<Vec<Run>>>()
            .with_context(|| candidate.flags.clone())?;
        let median = |time: fn(&Run) -> Duration| {
            let mut times: Vec<Duration> = runs.iter().map(time).collect();
            times.sort();
            (times[(times.len() - 1) / 2] + times[times.len() / 2]) / 2
        };
        Ok(Run {
            packed: runs[0].packed,
            compress: median(|run| run.compress),
            decompress: median(|run| run.decompress),
        })
    });
    Ok((size, runs.collect::<Result<_>>()?))
}

fn round_trip(
    mut original: &File,
    size: u64,
    mut packed: &File,
    options: Option<&Options>,
) -> Result<Run> {
    original.rewind()?;
    packed.rewind()?;
    packed.set_len(0)?;
    let start = Instant::now();
    if let Some(options) = options {
        let mut encoder = Encoder::new(packed, options)?;
        encoder.read_from(original.take(size))?;
        encoder.finish()?;
    } else {
        let mut encoder = GzEncoder::new(packed, Compression::default());
        io::copy(
            &mut BufReader::with_capacity(BUFFER, original.take(size)),
            &mut encoder,
        )?;
        encoder.finish()?;
    }
    let compress = start.elapsed();

    original.rewind()?;
    packed.rewind()?;
    let (mut expected, mut checking, mut total) = (vec![0; BUFFER], Duration::ZERO, 0);
    let start = Instant::now();
    let mut decoder: Box<dyn BufRead> = match options {
        Some(options) => Box::new(Decoder::new(
            packed,
            &DecodeOptions::new().threads(options.get_threads()),
        )?),
        None => Box::new(BufReader::with_capacity(BUFFER, GzDecoder::new(packed))),
    };
    const DIFFERS: &str = "the round trip gave other bytes; did the file change?";
    while let chunk @ [_, ..] = decoder.fill_buf()? {
        let (pause, len) = (Instant::now(), chunk.len().min(BUFFER));
        original.read_exact(&mut expected[..len]).context(DIFFERS)?;
        ensure!(chunk[..len] == expected[..len], DIFFERS);
        checking += pause.elapsed();
        total += len as u64;
        decoder.consume(len);
    }
    ensure!(total == size, DIFFERS);
    Ok(Run {
        packed: packed.metadata()?.len(),
        compress,
        decompress: start.elapsed().saturating_sub(checking),
    })
}
