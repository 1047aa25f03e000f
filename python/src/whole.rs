//! The functions that code a whole buffer in one call.

use std::cell::Cell;
use std::io::Write;

use lzw::{DecodeOptions, Decoder, Encoder, Format, Options, RawDecoder, RawEncoder, Warning};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::buffer::{Buffer, WritableBuffer};
use crate::compressor::Stream;
use crate::errors::{exception, warn};
use crate::options::{Keywords, is_raw};
use crate::output::{Output, new_bytes, transfer};

/// A raw stream with at most this much content is a strip: it is coded in one step, by a coder that
/// is kept. The bound keeps that step short, and the coder small.
const LARGEST_STRIP: usize = 1 << 20;

// An image has thousands of strips, and a new coder would cost more than a small strip does.
thread_local! {
    static STRIP_ENCODER: Cell<Option<Box<RawEncoder>>> = const { Cell::new(None) };
    static STRIP_DECODER: Cell<Option<Box<RawDecoder>>> = const { Cell::new(None) };
}

/// Compress a bytes-like object, and return the result as bytes.
///
/// The default is the .lzw format at level 3; level is from 1, the fastest, to
/// 9, the smallest. Other keywords, such as format="z" or format="tiff", are
/// listed in help(lzw.CompressOptions).
#[pyfunction]
#[pyo3(signature = (data, level=None, **options))]
pub fn compress<'py>(
    data: &Bound<'py, PyAny>,
    level: Option<&Bound<PyAny>>,
    options: Option<&Bound<PyDict>>,
) -> PyResult<Bound<'py, PyBytes>> {
    let py = data.py();
    let mut keywords = Keywords::parse(options)?;
    if let Some(level) = level {
        keywords.add("level", level)?;
    }
    let options = keywords.for_encoding()?;
    let input = Buffer::of(data)?;
    let input = input.bytes();

    if is_raw(options.get_format()) && input.len() <= LARGEST_STRIP {
        return compress_strip(py, input, &options);
    }
    let stream = Stream::new(&keywords)?.write(py, input)?;
    stream.drain(py, Encoder::try_finish)?.take_output(py)
}

fn compress_strip<'py>(
    py: Python<'py>,
    input: &[u8],
    options: &Options,
) -> PyResult<Bound<'py, PyBytes>> {
    let mut encoder = match STRIP_ENCODER.take() {
        Some(encoder) => encoder,
        None => Box::new(RawEncoder::new(options).map_err(exception)?),
    };
    encoder.reset(options).map_err(exception)?;
    let packed = py.detach(|| encoder.encode(input)).map_err(exception)?;
    let packed = new_bytes(py, packed);
    STRIP_ENCODER.set(Some(encoder));
    packed
}

/// Decompress a bytes-like object, and return the result as bytes.
///
/// .lzw, .Z and gzip are told by their content. A GIF, TIFF or PDF stream needs
/// the format keyword. For data that you do not trust, set max_output. The
/// keywords are listed in help(lzw.DecompressOptions).
#[pyfunction]
#[pyo3(signature = (data, **options))]
pub fn decompress<'py>(
    data: &Bound<'py, PyAny>,
    options: Option<&Bound<PyDict>>,
) -> PyResult<Bound<'py, PyBytes>> {
    let py = data.py();
    let options = Keywords::parse(options)?.for_decoding()?;
    let input = Buffer::of(data)?;

    let mut decoder = Decoder::new(input.bytes(), &options).map_err(exception)?;
    let mut output = Output::default();
    transfer(py, &mut decoder, u64::MAX, |bytes| output.push(bytes))?;
    warn(py, decoder.warnings())?;
    output.take(py)
}

/// Decompress data into the writable buffer out, and return the number of bytes.
///
/// A GIF, TIFF or PDF stream stops when out is full, and the rest of it is not
/// looked at. In the other formats, content that does not fit raises LZWError.
/// The keywords are those of decompress().
#[pyfunction]
#[pyo3(signature = (data, out, **options))]
pub fn decompress_into(
    data: &Bound<PyAny>,
    out: &Bound<PyAny>,
    options: Option<&Bound<PyDict>>,
) -> PyResult<usize> {
    let py = data.py();
    let options = Keywords::parse(options)?.for_decoding()?;
    let input = Buffer::of(data)?;
    let mut output = WritableBuffer::of(out)?;
    if output.overlaps(&input) {
        return Err(PyValueError::new_err("data and out must not share memory"));
    }
    // SAFETY: the only other buffer is the input, which does not overlap.
    let output = unsafe { output.bytes_mut() };
    let input = input.bytes();

    let format = options.get_format();
    let is_strip = is_raw(format)
        && output.len() <= LARGEST_STRIP
        && output.len() as u64 <= options.get_max_output();
    if !is_strip {
        return decompress_stream_into(py, input, output, options);
    }
    let (count, warning) = py
        .detach(|| decompress_strip(input, output, format))
        .map_err(exception)?;
    warn(py, warning.as_slice())?;
    Ok(count)
}

fn decompress_strip(
    input: &[u8],
    output: &mut [u8],
    format: Format,
) -> lzw::Result<(usize, Option<Warning>)> {
    let mut decoder = match STRIP_DECODER.take() {
        Some(decoder) => decoder,
        None => Box::new(RawDecoder::new(format)?),
    };
    decoder.reset(format)?;
    let count = decoder.decode(input, output)?;
    let warning = decoder.warning();
    STRIP_DECODER.set(Some(decoder));
    Ok((count, warning))
}

fn decompress_stream_into(
    py: Python,
    input: &[u8],
    mut room: &mut [u8],
    options: DecodeOptions,
) -> PyResult<usize> {
    let size = room.len() as u64;
    // A format with a checksum is read to its end, so more than fits is an error.
    let limit = if is_raw(options.get_format()) {
        size
    } else {
        u64::MAX
    };
    let max_output = options.get_max_output().min(size);
    let mut decoder = Decoder::new(input, &options.max_output(max_output)).map_err(exception)?;
    transfer(py, &mut decoder, limit, |bytes| room.write_all(bytes))?;
    warn(py, decoder.warnings())?;
    Ok(decoder.total_out() as usize)
}
