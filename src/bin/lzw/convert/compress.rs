//! Compression of one input.

use std::io::{self, BufReader};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use flate2::Compression;
use flate2::bufread::GzEncoder;
use lzw::{Encoder, Format, Options};

use super::suffix::Suffix;
use super::task::{Direction, Outcome, Task, shared_memory, threads_for};
use crate::files::console::Console;
use crate::files::output::Output;
use crate::files::source::{Source, is_stdin};

const GZIP_BUFFER: usize = 64 << 10;
/// More than deflate's tables and our buffers take.
const GZIP_MEMORY: u64 = 1 << 20;

pub(crate) enum Codec {
    Lzw(Options),
    /// POSIX asks this of `compress`.
    Gzip {
        level: u32,
    },
}

pub(crate) struct Compress {
    pub codec: Codec,
    pub suffix: Suffix,
    /// Whether it counts against an input that it does not shrink, as in POSIX `compress`.
    pub only_if_smaller: bool,
}

impl Compress {
    fn format(&self) -> Option<Format> {
        match &self.codec {
            Codec::Lzw(options) => Some(options.get_format()),
            Codec::Gzip { .. } => None,
        }
    }
}

impl Task for Compress {
    fn direction(&self) -> Direction {
        Direction::Compress
    }

    fn outputs_can_be_joined(&self) -> bool {
        self.format().is_none_or(|format| format == Format::Lzw)
    }

    fn output_path(&self, input: &Path) -> Result<PathBuf> {
        let is_descriptor = ["/dev/fd", "/proc/self/fd", "/dev/stdin"]
            .iter()
            .any(|place| input.starts_with(place));
        if is_descriptor || is_stdin(input) {
            bail!("it has no name to give the output; use -c or -o");
        }
        Ok(self.suffix.add_to(input))
    }

    fn room_for_sharers(&self) -> u64 {
        match &self.codec {
            Codec::Lzw(options) => options.memory_needed().map_or(1, |each| {
                shared_memory(options.get_memory_limit()) / each.max(1)
            }),
            Codec::Gzip { .. } => shared_memory(u64::MAX) / GZIP_MEMORY,
        }
    }

    fn run(
        &self,
        source: &mut Source,
        output: &mut Output,
        sharers: usize,
        console: &Console,
    ) -> Result<Outcome> {
        if self.format() == Some(Format::Z) && output.follows_other_data() {
            console.warn(
                &output.name,
                "it holds data already, and .Z streams cannot be joined: this one must be cut out to be read",
            );
        }
        let written_before = output.written;
        match &self.codec {
            Codec::Lzw(options) => {
                let threads = threads_for(source, sharers, options.get_threads());
                write_lzw(source, output, &options.clone().threads(threads))?;
            }
            Codec::Gzip { level } => write_gzip(source, output, *level)?,
        }
        if self.only_if_smaller && output.written - written_before >= source.bytes_read {
            return Ok(Outcome::Grew);
        }
        Ok(Outcome::Whole)
    }
}

fn write_lzw(source: &mut Source, output: &mut Output, options: &Options) -> lzw::Result<()> {
    let mut encoder = Encoder::new(output, options)?;
    source.pipe_probe()?.give_to_encoder(&mut encoder)?;
    encoder.read_from(source)?;
    encoder.finish()?;
    Ok(())
}

fn write_gzip(source: &mut Source, output: &mut Output, level: u32) -> io::Result<()> {
    // flate2's encoder for writers would end the stream on drop, and so make a failed run look whole.
    let input = BufReader::with_capacity(GZIP_BUFFER, source);
    let encoder = GzEncoder::new(input, Compression::new(level));
    io::copy(&mut BufReader::with_capacity(GZIP_BUFFER, encoder), output)?;
    Ok(())
}
