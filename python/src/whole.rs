//! The functions that code a whole buffer in one call.

use std::cell::Cell;
use std::io::Write;

use lzw::{DecodeOptions, Decoder, Format, Options, RawDecoder, RawEncoder};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyDict};

use crate::buffer::{Buffer, WritableBuffer};
use crate::decoding::Decoding;
use crate::encoding::{Encoding, Step};
use crate::errors::exception;
use crate::options::{Keywords, is_raw};
use crate::output::{Output, new_bytes};
use crate::turns::Turns;
use crate::writer::Writer;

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
    let keywords = Keywords::with_level(level, options)?;
    let options = keywords.for_encoding()?;
    let input = Buffer::of(data)?;
    let input = input.bytes();

    if is_raw(options.get_format()) && input.len() <= LARGEST_STRIP {
        return compress_strip(py, input, &options);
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
    let keywords = Keywords::parse(options)?;
    let input = Buffer::of(data)?;

    let mut decoding = open(input.bytes(), &keywords.for_decoding()?, keywords.recover)?;
    let mut output = Output::default();
    decoding.transfer(py, u64::MAX, |bytes| output.push(bytes))?;
    new_bytes(py, &output.0)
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
    let is_strip =
        is_raw(format) && output.len() <= LARGEST_STRIP && size <= options.get_max_output();
    if is_strip && !keywords.recover {
        return with_strip_decoder(py, format, |decoder| decoder.decode(input, output));
    }

    // A format with a checksum is read to its end, so more than fits is an error.
    let limit = if is_raw(format) { size } else { u64::MAX };
    let max_output = options.get_max_output().min(size);
    let mut decoding = open(input, &options.max_output(max_output), keywords.recover)?;
    let mut room = output;
    decoding.transfer(py, limit, |bytes| Ok(room.write_all(bytes)?))?;
    Ok(decoding.decoder.total_out() as usize)
}

/// Decodes a TIFF strip as libtiff does: up to `out` bytes, however the stream ends or goes on.
/// Whether it has enough is for the caller to judge.
#[pyfunction]
#[pyo3(signature = (data, /, *, out))]
pub fn decode_strip<'py>(
    data: &Bound<'py, PyAny>,
    out: usize,
) -> PyResult<Bound<'py, PyByteArray>> {
    let py = data.py();
    let input = Buffer::of(data)?;
    let input = input.bytes();
    let mut count = 0;
    let pixels = PyByteArray::new_with(py, out, |output| {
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
    let mut decoder = match STRIP_DECODER.take() {
        Some(decoder) => decoder,
        None => Box::new(RawDecoder::new(format).map_err(exception)?),
    };
    let count = py.detach(|| decoder.reset(format).and_then(|()| decode(&mut decoder)));
    STRIP_DECODER.set(Some(decoder));
    count.map_err(exception)
}

fn open<'a>(
    input: &'a [u8],
    options: &DecodeOptions,
    recovers: bool,
) -> PyResult<Decoding<Decoder<&'a [u8]>>> {
    let open = if recovers {
        Decoder::recovering
    } else {
        Decoder::new
    };
    let mut decoder = open(input, options).map_err(exception)?;
    decoder.expect_end(u64::MAX);
    Ok(Decoding::new(decoder, recovers))
}
