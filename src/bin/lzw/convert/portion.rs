//! Decodes all of a source, a range of its content, or what is intact.

use std::io::{self, BufRead, Seek, SeekFrom, Write};
use std::ops::Range;

use lzw::{DecodeOptions, Decoder, Error, SeekableDecoder, Warning};

use super::task::Outcome;
use crate::files::source::Source;

/// How much of the content is wanted.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Portion {
    All,
    Range(Range<u64>),
    /// All that damage has spared.
    Intact,
}

impl Portion {
    pub(super) fn decode(
        &self,
        source: &mut Source,
        options: DecodeOptions,
        output: &mut dyn Write,
    ) -> lzw::Result<Outcome> {
        let range = match self {
            Self::All => return Ok(by_reading(source, &(0..u64::MAX), options, output)?.1),
            Self::Intact => return recover(source, &options, output),
            Self::Range(range) => range,
        };
        let (copied, outcome) = if source.is_lzw_file()? {
            let mut decoder = SeekableDecoder::new(&mut *source, &options)?;
            decoder.expect_end(range.end);
            decoder.seek(SeekFrom::Start(range.start))?;
            (
                copy(&mut decoder, output, range.end - range.start)?,
                Outcome::Whole,
            )
        } else {
            by_reading(source, range, options, output)?
        };
        if copied == 0 && range.start > 0 && !range.is_empty() {
            source.warn("the range starts past the end of the data, so it gives nothing");
        }
        Ok(outcome)
    }
}

/// Also returns how many bytes the range had.
fn by_reading(
    source: &mut Source,
    range: &Range<u64>,
    options: DecodeOptions,
    output: &mut dyn Write,
) -> lzw::Result<(u64, Outcome)> {
    // The bytes before the range do not count as output.
    let max_output = options.get_max_output();
    let options = options.max_output(max_output.saturating_add(range.start));
    let pipe = source.pipe_probe()?;
    let mut decoder = Decoder::new(source, &options)?;
    decoder.expect_end(range.end);
    pipe.give_to_decoder(&mut decoder)?;

    let mut copied = copy(&mut decoder, &mut io::sink(), range.start)
        .and_then(|_| copy(&mut decoder, output, range.end - range.start));
    if let Err(Error::OutputLimit { limit, .. }) = &mut copied {
        *limit = max_output;
    }
    Ok((copied?, conclude(&decoder)))
}

/// Writes all that can be saved, and reports each loss as it comes.
fn recover(
    source: &mut Source,
    options: &DecodeOptions,
    output: &mut dyn Write,
) -> lzw::Result<Outcome> {
    let (name, console) = (source.name.clone(), source.console);
    let pipe = source.pipe_probe()?;
    let mut decoder = Decoder::recovering(source, options)?;
    pipe.give_to_decoder(&mut decoder)?;
    loop {
        let filled = decoder.fill_buf().map(<[u8]>::len).map_err(Error::from);
        for loss in decoder.take_losses() {
            console.fail(&name, loss);
        }
        match filled {
            Ok(0) => break,
            Err(error) if error.is_damage() => {
                let end = decoder.total_out();
                console.fail(
                    &name,
                    format_args!("{error}; all from byte {end} of the output on is lost"),
                );
                break;
            }
            len => copy(&mut decoder, output, len? as u64)?,
        };
    }
    conclude(&decoder);
    Ok(Outcome::Lacking("--recover never removes it"))
}

/// Reports what was odd about the data.
pub(super) fn conclude(decoder: &Decoder<&mut Source>) -> Outcome {
    for warning in decoder.warnings() {
        decoder.get_ref().warn(warning);
    }
    if decoder.warnings().contains(&Warning::ReservedBits) {
        return Outcome::Lacking("the output cannot hold those bits");
    }
    Outcome::Whole
}

/// Writes up to `len` bytes straight from the reader's buffers, and returns how many there were.
pub(super) fn copy(reader: &mut impl BufRead, out: &mut dyn Write, len: u64) -> lzw::Result<u64> {
    let mut done = 0;
    while done < len {
        let chunk = reader.fill_buf()?;
        let count = (chunk.len() as u64).min(len - done) as usize;
        if count == 0 {
            break;
        }
        out.write_all(&chunk[..count])?;
        reader.consume(count);
        done += count as u64;
    }
    Ok(done)
}
