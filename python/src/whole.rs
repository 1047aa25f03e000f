//! The functions that code a whole buffer in one call.

use std::io::{self, Write};

use lzw::{DecodeOptions, Decoder, Encoder, Format, Options, RawDecoder, RawEncoder};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyDict};

use crate::buffer::{Buffer, WritableBuffer};
use crate::decoding::Decoding;
use crate::encoding::{Encoding, Step};
use crate::errors::exception;
use crate::options::{Keywords, is_raw};
use crate::output::{Output, collect, expected_size, new_bytes};
use crate::spares::Spares;
use crate::turns::Turns;
use crate::writer::Writer;

/// Content of at most this size is coded in one step, on one thread, by a coder that is kept. The
/// bound keeps that step short, and the coder small.
const SMALL: usize = 2 << 20;
/// Compressed data of at most this size seldom has blocks for two threads.
const SMALL_PACKED: usize = 256 << 10;
/// No code of a TIFF strip, which takes more than a byte, stands for more.
const LONGEST_TIFF_STRING: usize = 4096;

static ENCODERS: Spares<Encoder<Output>> = Spares::new();
static DECODERS: Spares<Decoder<io::Empty>> = Spares::new();
static STRIP_ENCODERS: Spares<RawEncoder> = Spares::new();
static STRIP_DECODERS: Spares<RawDecoder> = Spares::new();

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
    let keywords = Keywords::with_level(level, options)?;
    let options = keywords.for_encoding()?;
    let input = Buffer::of(data)?;
    let input = input.bytes();

    if input.len() <= SMALL && is_raw(options.get_format()) {
        return compress_strip(py, input, &options);
    }
    if input.len() <= SMALL && !keywords.is_slow && options.get_long().is_none() {
        return compress_small(py, input, &options.threads(1));
    }
    let writer = Turns::new(Writer::new(Encoding::new(&keywords)?, None));
    let turn = writer.take(py)?;
    turn.write(py, input)?;
    turn.drain(py, Step::Finish)?;
    turn.take_output(py)
}

fn compress_strip<'py>(
    py: Python<'py>,
    input: &[u8],
    options: &Options,
) -> PyResult<Bound<'py, PyBytes>> {
    let mut encoder = STRIP_ENCODERS.take(py, || RawEncoder::new(options))?;
    encoder.reset(options).map_err(exception)?;
    let packed = py.detach(|| encoder.encode(input)).map_err(exception)?;
    let packed = new_bytes(py, packed);
    STRIP_ENCODERS.keep(py, encoder);
    packed
}

fn compress_small<'py>(
    py: Python<'py>,
    input: &[u8],
    options: &Options,
) -> PyResult<Bound<'py, PyBytes>> {
    let mut encoder = ENCODERS.take(py, || Encoder::new(Output::default(), options))?;
    let encode = || {
        encoder.reset(Output::default(), options)?;
        encoder.write_all(input)?;
        encoder.try_finish()
    };
    py.detach(encode).map_err(exception)?;
    let packed = std::mem::take(encoder.get_mut());
    ENCODERS.keep(py, encoder);
    new_bytes(py, &packed.0)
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
    let keywords = Keywords::parse(options)?;
    let options = keywords.for_decoding()?;
    let input = Buffer::of(data)?;
    let input = input.bytes();
    let expected = expected_size(io::Cursor::new(input), input.len() as u64);
    collect(py, expected.min(options.get_max_output()), |content| {
        let sink = |bytes: &[u8]| content.push(bytes);
        decode(py, input, options, keywords.recover, u64::MAX, sink)
    })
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
    let keywords = Keywords::parse(options)?;
    let options = keywords.for_decoding()?;
    let input = Buffer::of(data)?;
    let mut output = WritableBuffer::of(out)?;
    if output.overlaps(&input) {
        return Err(PyValueError::new_err("data and out must not share memory"));
    }
    // SAFETY: the only other buffer is the input, which does not overlap.
    let output = unsafe { output.bytes_mut() };
    let input = input.bytes();

    let format = options.get_format();
    let size = output.len() as u64;
    let is_strip = is_raw(format) && output.len() <= SMALL && size <= options.get_max_output();
    if is_strip && !keywords.recover {
        return with_strip_decoder(py, format, |decoder| decoder.decode_whole(input, output));
    }

    // A format with a checksum is read to its end, so more than fits is an error.
    let limit = if is_raw(format) { size } else { u64::MAX };
    let max_output = options.get_max_output().min(size);
    let options = options.max_output(max_output);
    let mut room = output;
    decode(py, input, options, keywords.recover, limit, |bytes| {
        Ok(room.write_all(bytes)?)
    })?;
    Ok(size as usize - room.len())
}

/// Decodes a TIFF strip as libtiff does: up to `most` bytes, however the stream ends or goes on.
/// Whether it has enough is for the caller to judge.
#[pyfunction]
pub fn decode_strip<'py>(
    data: &Bound<'py, PyAny>,
    most: usize,
) -> PyResult<Bound<'py, PyByteArray>> {
    let py = data.py();
    let input = Buffer::of(data)?;
    let input = input.bytes();
    // A damaged tag must not cost more memory than the strip could fill.
    let most = most.min(input.len().saturating_mul(LONGEST_TIFF_STRING));
    let mut count = 0;
    let pixels = PyByteArray::new_with(py, most, |output| {
        count = with_strip_decoder(py, Format::Tiff, |decoder| {
            Ok(decoder.decode_some(input, output)?.written)
        })?;
        Ok(())
    })?;
    pixels.resize(count)?;
    Ok(pixels)
}

fn with_strip_decoder(
    py: Python,
    format: Format,
    decode: impl FnOnce(&mut RawDecoder) -> lzw::Result<usize> + Send,
) -> PyResult<usize> {
    let mut decoder = STRIP_DECODERS.take(py, || RawDecoder::new(format))?;
    let count = py.detach(|| decoder.reset(format).and_then(|()| decode(&mut decoder)));
    STRIP_DECODERS.keep(py, decoder);
    count.map_err(exception)
}

/// Gives up to `limit` bytes of the content of `input` to `sink`.
fn decode(
    py: Python,
    input: &[u8],
    mut options: DecodeOptions,
    recovers: bool,
    limit: u64,
    sink: impl FnMut(&[u8]) -> PyResult<()> + Send,
) -> PyResult<()> {
    if input.len() <= SMALL_PACKED {
        options = options.threads(1);
    }
    let is_reusable = options.get_threads() == 1 && !recovers;
    let mut decoder = match is_reusable.then(|| DECODERS.pop(py)).flatten() {
        Some(spare) => spare.reset(input, &options),
        None if recovers => Decoder::recovering(input, &options).map_err(exception)?,
        None => Decoder::new(input, &options).map_err(exception)?,
    };
    decoder.expect_end(limit);
    let mut decoding = Decoding::new(decoder, recovers);
    decoding.transfer(py, limit, sink)?;
    if is_reusable && decoding.decoder.total_out() <= SMALL as u64 {
        DECODERS.keep(py, Box::new(decoding.decoder.reset(io::empty(), &options)));
    }
    Ok(())
}
