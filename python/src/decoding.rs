//! What Python makes of a decoder's errors, warnings and losses.

use std::io::{BufRead, ErrorKind, Read};
use std::ops::ControlFlow::{Break, Continue};

use lzw::{Decoder, Error, FedDecoder, Loss, Warning};
use pyo3::prelude::*;

use crate::errors::{exception_for, warn};
use crate::gil::repeat_detached;

/// What the library's decoders have in common.
pub trait Decode: Send {
    fn content(&mut self) -> &mut dyn BufRead;

    /// All the warnings so far, and the losses since the last call.
    fn remarks(&mut self) -> (Vec<Loss>, &[Warning]);
}

impl<R: Read + Send> Decode for Decoder<R> {
    fn content(&mut self) -> &mut dyn BufRead {
        self
    }

    fn remarks(&mut self) -> (Vec<Loss>, &[Warning]) {
        (self.take_losses(), self.warnings())
    }
}

impl Decode for FedDecoder {
    fn content(&mut self) -> &mut dyn BufRead {
        self
    }

    fn remarks(&mut self) -> (Vec<Loss>, &[Warning]) {
        (self.take_losses(), self.warnings())
    }
}

/// Why [`Decoding::transfer`] stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    /// The limit is reached, and the decoder was not asked for more.
    Limit,
    End,
    /// The decoder's input would block.
    Stall,
}

/// A decoder that raises its error again at each later call. When it recovers, damage is the end
/// of the content instead, with a warning.
pub struct Decoding<D> {
    pub decoder: D,
    recovers: bool,
    pub failure: Option<Error>,
    has_warned_of_failure: bool,
    warnings_issued: usize,
}

impl<D: Decode> Decoding<D> {
    pub fn new(decoder: D, recovers: bool) -> Self {
        Self {
            decoder,
            recovers,
            failure: None,
            has_warned_of_failure: false,
            warnings_issued: 0,
        }
    }

    /// The next bytes, which are none at the end, or `None` if the input would block.
    pub fn fill(&mut self) -> PyResult<Option<&[u8]>> {
        let error = match self.failure {
            Some(ref error) => error,
            None => match self.decoder.content().fill_buf() {
                Ok(chunk) => return Ok(Some(chunk)),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
                Err(error) => self.failure.insert(error.into()),
            },
        };
        if self.recovers && error.is_damage() {
            Ok(Some(&[]))
        } else {
            Err(exception_for(error))
        }
    }

    /// Gives up to `limit` bytes to `sink`, without the GIL, and then issues the warnings.
    pub fn transfer(
        &mut self,
        py: Python,
        mut limit: u64,
        mut sink: impl FnMut(&[u8]) -> PyResult<()> + Send,
    ) -> PyResult<Stop> {
        let stop = repeat_detached(py, || {
            if limit == 0 {
                return Ok(Break(Stop::Limit));
            }
            let chunk = match self.fill()? {
                None => return Ok(Break(Stop::Stall)),
                Some([]) => return Ok(Break(Stop::End)),
                Some(chunk) => chunk,
            };
            let count = limit.min(chunk.len() as u64) as usize;
            sink(&chunk[..count])?;
            self.decoder.content().consume(count);
            limit -= count as u64;
            Ok(Continue(()))
        })?;
        self.warn(py)?;
        Ok(stop)
    }

    /// Issues the warnings that are new.
    pub fn warn(&mut self, py: Python) -> PyResult<()> {
        let (losses, warnings) = self.decoder.remarks();
        let mut news: Vec<_> = warnings[self.warnings_issued..]
            .iter()
            .map(Warning::to_string)
            .collect();
        self.warnings_issued = warnings.len();
        news.extend(losses.iter().map(Loss::to_string));
        if let Some(error) = &self.failure
            && self.recovers
            && error.is_damage()
            && !std::mem::replace(&mut self.has_warned_of_failure, true)
        {
            news.push(error.to_string());
        }
        news.iter().try_for_each(|message| warn(py, message))
    }
}
