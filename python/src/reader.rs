//! Decompression from a file, with a position that only a call which succeeds moves.

use std::io::{self, BufRead, Seek, SeekFrom};
use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;
use std::sync::Arc;

use lzw::{DecodeOptions, Decoder, Error, Loss, SeekableDecoder, Warning};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::decoding::{Decode, Decoding};
use crate::errors::{UnsupportedOperation, exception};
use crate::fork::ForkGuard;
use crate::gil::repeat_detached;
use crate::options::{Keywords, is_raw};
use crate::output::{Output, collect, expected_size, new_bytes};
use crate::source::{Handle, Source};

/// The two ways to read a file.
enum Access {
    InOrder(Box<Decoder<Source>>),
    Indexed(Box<SeekableDecoder<Source>>),
}

impl Decode for Access {
    fn content(&mut self) -> &mut dyn BufRead {
        match self {
            Self::InOrder(decoder) => decoder,
            Self::Indexed(decoder) => decoder,
        }
    }

    fn remarks(&mut self) -> (Vec<Loss>, &[Warning]) {
        match self {
            Self::InOrder(decoder) => decoder.remarks(),
            Self::Indexed(_) => (Vec::new(), &[]),
        }
    }
}

pub struct Reader {
    pub handle: Arc<Handle>,
    /// Where the compressed data starts in the file, if that can seek.
    pub start: Option<u64>,
    options: DecodeOptions,
    recovers: bool,
    /// Whether it is still to be tried if the file has an index.
    may_index: bool,

    decoding: ForkGuard<Decoding<Access>>,
    /// The content that the decoder has at hand. It is consumed only to reach the next chunk, so
    /// that a short way back is free.
    chunk: Range<u64>,
    /// The content just before the chunk that a call had gathered when it raised.
    held: Output,
    /// How much content there is at least.
    seen: u64,
    /// The length of the content, once the end has been met.
    size: Option<u64>,
    pub position: u64,
    /// Whether a text file on top has dropped what it had read. Only a seek can mend that.
    pub has_lost_text: bool,
}

impl Reader {
    pub fn new(handle: Arc<Handle>, start: Option<u64>, keywords: &Keywords) -> PyResult<Self> {
        let options = keywords.for_decoding()?;
        let recovers = keywords.recover;
        // With an index, the limit on the output would count the bytes that are read twice.
        let is_limited = options.get_max_output() < u64::MAX;
        Ok(Self {
            decoding: in_order(Source::new(&handle, start.unwrap_or(0)), &options, recovers)?,
            may_index: !(is_raw(options.get_format()) || is_limited || recovers),
            handle,
            start,
            options,
            recovers,
            chunk: 0..0,
            held: Output::default(),
            seen: 0,
            size: None,
            position: 0,
            has_lost_text: false,
        })
    }

    /// Reads all that is left.
    pub fn read_all<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        // The threads can start at once. With an index, that would outlast the next seek.
        if let Ok(Access::InOrder(decoder)) = self.decoding.get().map(|all| &mut all.decoder) {
            decoder.expect_end(u64::MAX);
        }
        // A look at all the headers pays only if most of the file is to come.
        let len = self.handle.len_on_disk().filter(|_| self.chunk.start == 0);
        let source = Source::new(&self.handle, 0);
        let size = py.detach(|| expected_size(source, len.unwrap_or(0)));
        let size = size.min(self.options.get_max_output());
        self.read(py, usize::MAX, size.saturating_sub(self.position), |_| None)
    }

    /// Some of the bytes from the position on, which are none only at the end.
    pub fn peek(&mut self, py: Python) -> PyResult<&[u8]> {
        if self.has_lost_text {
            return Err(PyValueError::new_err(
                "text was lost when an earlier read raised; seek to go on",
            ));
        }
        let position = self.position;
        if !self.is_at_hand(position) {
            self.reach(py, position)?;
        }
        self.at_hand(position)
    }

    /// Reads until `find_end` names the end in a piece, or `limit` bytes, or all that is left.
    /// `expected` is a guess at how many that makes, or zero.
    pub fn read<'py>(
        &mut self,
        py: Python<'py>,
        limit: usize,
        expected: u64,
        find_end: impl Fn(&[u8]) -> Option<usize> + Sync,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let cut = |piece: &[u8], room: usize| {
            let is_last = piece.len() >= room || piece.is_empty();
            let piece = &piece[..piece.len().min(room)];
            find_end(piece).or(is_last.then_some(piece.len()))
        };
        let first = if limit == 0 { &[] } else { self.peek(py)? };
        let bytes = match cut(first, limit) {
            Some(len) => new_bytes(py, &first[..len])?,
            None => collect(py, expected, |all| {
                let result = self.gather(py, |piece| {
                    let end = cut(piece, limit - all.len());
                    all.push(&piece[..end.unwrap_or(piece.len())])?;
                    Ok(end.is_some())
                });
                result.inspect_err(|_| self.hold(&all.parts()))
            })?,
        };
        self.position += bytes.as_bytes().len() as u64;
        Ok(bytes)
    }

    /// Fills `out`, or its front at the end, and returns how much.
    pub fn read_into(&mut self, py: Python, out: &mut [u8]) -> PyResult<usize> {
        let first = if out.is_empty() { &[] } else { self.peek(py)? };
        let mut count = 0;
        if let Some(bytes) = first.get(..out.len()) {
            out.copy_from_slice(bytes);
            count = out.len();
        } else if !first.is_empty() {
            let result = self.gather(py, |mut piece| {
                let len = io::Read::read(&mut piece, &mut out[count..])?;
                count += len;
                Ok(len == 0 || count == out.len())
            });
            result.inspect_err(|_| self.hold(&[&out[..count]]))?;
        }
        self.position += count as u64;
        Ok(count)
    }

    /// Goes to `offset` from where `whence` says, or to the nearer end of the content.
    pub fn seek(&mut self, py: Python, offset: i64, whence: i32) -> PyResult<u64> {
        let origin = match whence {
            0 if offset < 0 => {
                return Err(PyValueError::new_err(format!(
                    "negative seek position: {offset}"
                )));
            }
            0 => 0,
            1 => self.position,
            2 => self.limit_to_size(py, u64::MAX)?,
            _ => return Err(PyValueError::new_err(format!("invalid whence: {whence}"))),
        };
        let target = origin.saturating_add_signed(offset);
        if target != self.position {
            self.position = self.limit_to_size(py, target)?;
        }
        self.has_lost_text &= whence == 1;
        Ok(self.position)
    }

    /// `target`, or the length of the content if that is less.
    fn limit_to_size(&mut self, py: Python, target: u64) -> PyResult<u64> {
        // A file that can seek need not decode anything until it is read.
        let is_reachable = match self.start {
            Some(_) => self.size.is_some() || target <= self.seen,
            None => (self.held_start()..=self.chunk.end).contains(&target),
        };
        if !is_reachable {
            self.reach(py, target)?;
        }
        Ok(target.min(self.size.unwrap_or(u64::MAX)))
    }

    fn held_start(&self) -> u64 {
        self.chunk.start - self.held.0.len() as u64
    }

    fn is_at_hand(&self, offset: u64) -> bool {
        (self.held_start()..self.chunk.end).contains(&offset) && !self.decoding.is_inherited()
    }

    /// The bytes from `offset` on that need no decoding.
    fn at_hand(&mut self, offset: u64) -> PyResult<&[u8]> {
        if !self.is_at_hand(offset) {
            return Ok(&[]);
        }
        Ok(match offset.checked_sub(self.chunk.start) {
            Some(skipped) => &self.decoding.get()?.fill()?.unwrap_or_default()[skipped as usize..],
            None => &self.held.0[(offset - self.held_start()) as usize..],
        })
    }

    /// Keeps what a call that failed had gathered from the position on, for the next call.
    /// Without the memory for it, that call must seek back.
    fn hold(&mut self, gathered: &[&[u8]]) {
        let len = self.chunk.start.saturating_sub(self.position) as usize;
        let mut held = Output::default();
        if len > self.held.0.len()
            && gathered.iter().all(|part| held.push(part).is_ok())
            && held.0.len() >= len
        {
            held.0.truncate(len);
            self.held = held;
        }
    }

    /// Gives `sink` the pieces from the position on, without the GIL, until it returns true. The
    /// first must be at hand, and the one at the end is empty.
    fn gather(
        &mut self,
        py: Python,
        mut sink: impl FnMut(&[u8]) -> PyResult<bool> + Send,
    ) -> PyResult<()> {
        let mut offset = self.position;
        repeat_detached(py, || {
            if !self.is_at_hand(offset) {
                self.advance()?;
            }
            let piece = self.at_hand(offset)?;
            offset += piece.len() as u64;
            Ok(if sink(piece)? {
                Break(())
            } else {
                Continue(())
            })
        })?;
        self.decoding.get()?.warn(py)
    }

    /// Decodes until `target` is at hand, or the content has ended.
    fn reach(&mut self, py: Python, target: u64) -> PyResult<()> {
        if self.size.is_some_and(|size| target >= size) {
            return Ok(());
        }
        let is_inherited = self.decoding.is_inherited();
        if let Some(start) = self.start
            && (target != self.chunk.end || is_inherited)
        {
            py.detach(|| self.jump(start, target))?;
        }
        if target < self.chunk.start {
            return Err(UnsupportedOperation::new_err(
                "the compressed file cannot seek, so there is no way back",
            ));
        }
        repeat_detached(py, || {
            let has_more = self.advance()?;
            Ok(if has_more && target >= self.chunk.end {
                Continue(())
            } else {
                Break(())
            })
        })?;
        self.decoding.get()?.warn(py)
    }

    /// Puts the decoder at `target` if there is an index, and else anywhere before it.
    fn jump(&mut self, start: u64, target: u64) -> PyResult<()> {
        let source = || Source::new(&self.handle, start);
        let is_inherited = self.decoding.is_inherited();
        let is_indexed =
            !is_inherited && matches!(self.decoding.get()?.decoder, Access::Indexed(_));
        if self.may_index && !is_indexed {
            let result = SeekableDecoder::new(source(), &self.options);
            self.handle.check()?;
            match result {
                Ok(decoder) => {
                    let decoding = Decoding::new(Access::Indexed(Box::new(decoder)), false);
                    self.decoding = ForkGuard::new(decoding, self.options.get_threads());
                }
                Err(Error::InvalidOptions(_)) => self.may_index = false,
                Err(error) => return Err(exception(error)),
            }
        }

        if !self.may_index {
            if is_inherited || target < self.chunk.start {
                self.decoding = in_order(source(), &self.options, self.recovers)?;
                self.chunk = 0..0;
                self.held = Output::default();
            }
        } else if let Decoding {
            decoder: Access::Indexed(decoder),
            failure,
            ..
        } = self.decoding.get()?
        {
            // After damage, the other blocks can still be read.
            *failure = None;
            decoder.seek(SeekFrom::Start(target))?;
            self.chunk = target..target;
            self.held = Output::default();
        }
        Ok(())
    }

    /// Moves to the next chunk, and returns false at the end.
    fn advance(&mut self) -> PyResult<bool> {
        let decoding = self.decoding.get()?;
        if !self.chunk.is_empty() {
            decoding
                .decoder
                .content()
                .consume((self.chunk.end - self.chunk.start) as usize);
            self.chunk.start = self.chunk.end;
            self.held = Output::default();
        }
        let result = decoding.fill().map(|chunk| chunk.map(<[u8]>::len));
        self.handle.check()?;
        let len = result?.ok_or_else(|| {
            io::Error::new(io::ErrorKind::WouldBlock, "the file has no data for now")
        })?;
        self.chunk.end += len as u64;
        if len > 0 {
            self.seen = self.seen.max(self.chunk.end);
            return Ok(true);
        }
        if let Access::Indexed(decoder) = &mut decoding.decoder {
            // A seek may have passed the end.
            let size = decoder.seek(SeekFrom::End(0));
            self.handle.check()?;
            let size = size.map_err(exception)?;
            self.chunk = size..size;
        }
        self.size = Some(self.chunk.end);
        Ok(false)
    }
}

/// A decoder that has read nothing yet.
fn in_order(
    mut source: Source,
    options: &DecodeOptions,
    recovers: bool,
) -> PyResult<ForkGuard<Decoding<Access>>> {
    let open = if recovers {
        Decoder::recovering
    } else {
        Decoder::new
    };
    source.is_paused = true;
    let mut decoder = open(source, options).map_err(exception)?;
    decoder.get_mut().is_paused = false;
    let decoding = Decoding::new(Access::InOrder(Box::new(decoder)), recovers);
    Ok(ForkGuard::new(decoding, options.get_threads()))
}
