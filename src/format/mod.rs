//! The file and stream formats, and the choice among them for reading. [`writer`] has that for
//! writing.

pub(crate) mod batch;
pub(crate) mod chunks;
pub(crate) mod cutter;
pub(crate) mod detect;
pub(crate) mod feed;
pub(crate) mod foreign;
mod gzip;
pub(crate) mod info;
pub(crate) mod input;
pub(crate) mod lzw;
pub(crate) mod settings;
pub(crate) mod writer;
pub(crate) mod z_and_raw;

use crate::error::{Error, Result, Warning};
use crate::options::{DecodeOptions, Format};
use chunks::Chunks;
use detect::{FileFormat, detect};
use gzip::GzipReader;
use input::AnyInput;
use lzw::reader::FrameReader;
use z_and_raw::reader::CodeReader;

/// Opens a reader. After a stall it has consumed nothing, and can be called again.
pub(crate) type OpenReader =
    fn(&mut AnyInput, &DecodeOptions, &mut Vec<Warning>) -> Result<Box<dyn Chunks>>;

/// The reader for the format that `options` name, or else that the magic number does.
pub(crate) fn reader(
    input: &mut AnyInput,
    options: &DecodeOptions,
    warnings: &mut Vec<Warning>,
) -> Result<Box<dyn Chunks>> {
    let dialect = if has_magic(options.format) {
        match detect(input)? {
            FileFormat::Lzw => return Ok(Box::new(FrameReader::new(options))),
            FileFormat::Gzip => return Ok(Box::new(GzipReader::default())),
            FileFormat::Z => z_and_raw::header::read_unix_header(input, warnings)?,
        }
    } else {
        z_and_raw::header::raw_dialect(input, options.format)?
    };
    let reader = CodeReader::new(dialect, input.offset(), options)?;
    Ok(Box::new(reader))
}

/// Like [`reader`], but one whose data ends with its first stream.
pub(crate) fn one_stream_reader(
    input: &mut AnyInput,
    options: &DecodeOptions,
    warnings: &mut Vec<Warning>,
) -> Result<Box<dyn Chunks>> {
    let mut reader = reader(input, options, warnings)?;
    reader.stop_at_first_end();
    Ok(reader)
}

/// Like [`reader`], but one that goes on past damage where the format allows it.
pub(crate) fn recovering_reader(
    input: &mut AnyInput,
    options: &DecodeOptions,
    warnings: &mut Vec<Warning>,
) -> Result<Box<dyn Chunks>> {
    if !has_magic(options.format) {
        return reader(input, options, warnings);
    }
    let if_nothing_found = match detect(input) {
        Ok(FileFormat::Lzw) => None,
        Ok(FileFormat::Z) => return z_and_raw::recovery::reader(input, options, warnings),
        Ok(FileFormat::Gzip) => return reader(input, options, warnings),
        // The damage may have hit the magic number.
        Err(error @ Error::UnknownFormat { .. }) => Some(error),
        Err(error) => return Err(error),
    };
    let salvage = lzw::salvage::Salvage::new(options, if_nothing_found);
    Ok(Box::new(salvage))
}

fn has_magic(format: Format) -> bool {
    matches!(format, Format::Lzw | Format::Z)
}
