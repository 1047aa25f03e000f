//! An encoder that works in steps without the GIL, and whose caller can stop waiting for one.

use std::io::Write;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};

use lzw::{Encoder, Error, Format};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::exception;
use crate::fork::ForkGuard;
use crate::gil::SIGNAL_INTERVAL;
use crate::options::Keywords;
use crate::output::Output;

/// Writes are gathered up to this size, since releasing the GIL costs more than a short one does.
/// Even the slowest coder is done with so much before Ctrl-C would seem to hang.
const GATHERED: usize = 128 << 10;
/// From this size on, a block is slow at any level.
const SLOW_BLOCK: usize = 64 << 20;

/// What follows the input of a step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    GoOn,
    Flush,
    /// Leaves a whole file. If the format allows it, more can still be written.
    Conclude,
    Finish,
}

type Coder = Box<Encoder<Output>>;

enum Place {
    Here(Coder),
    /// A slow step runs on a thread of its own, which then sends the encoder back.
    Aside(ForkGuard<Receiver<lzw::Result<Coder>>>),
    /// A step failed.
    Lost,
}

pub struct Encoding {
    place: ForkGuard<Place>,
    format: Format,
    gathered: Output,
    /// Whether a block takes so long that Ctrl-C should not wait for it.
    is_slow: bool,
    /// How much input the next flush may have to compress.
    backlog: u64,
}

impl Encoding {
    pub fn new(keywords: &Keywords) -> PyResult<Self> {
        let options = keywords.for_encoding()?;
        let encoder = Encoder::new(Output::default(), &options).map_err(exception)?;
        Ok(Self {
            is_slow: keywords.is_slow || encoder.block_size() >= SLOW_BLOCK,
            place: ForkGuard::new(Place::Here(Box::new(encoder)), options.get_threads()),
            format: options.get_format(),
            gathered: Output::default(),
            backlog: 0,
        })
    }

    /// Keeps `input` for the next step if there is room, and returns whether there was.
    pub fn gather(&mut self, input: &[u8]) -> PyResult<bool> {
        self.place.get()?;
        let fits = self.gathered.0.len() + input.len() < GATHERED;
        if fits {
            self.gathered.push(input)?;
        }
        Ok(fits)
    }

    /// Starts a step, and unless it is slow, ends it too. The last one must be done.
    pub fn start(&mut self, py: Python, input: &[u8], step: Step) -> PyResult<()> {
        let place = self.place.get()?;
        let Place::Here(mut encoder) = std::mem::replace(place, Place::Lost) else {
            return Err(PyValueError::new_err("the stream has failed"));
        };
        let format = self.format;
        let backlog = self.backlog + (self.gathered.0.len() + input.len()) as u64;
        self.backlog = if step == Step::GoOn { backlog } else { 0 };

        if self.is_slow && backlog >= GATHERED as u64 {
            let mut copy = std::mem::take(&mut self.gathered);
            copy.push(input)?;
            let (sender, receiver) = mpsc::channel();
            std::thread::Builder::new().spawn(move || {
                let result = run(&mut encoder, [&copy.0, &[]], step, format);
                drop(sender.send(result.map(|()| encoder)));
            })?;
            *place = Place::Aside(ForkGuard::new(receiver, 2));
        } else {
            let gathered = &mut self.gathered.0;
            py.detach(|| run(&mut encoder, [gathered, input], step, format))
                .map_err(exception)?;
            gathered.clear();
            *place = Place::Here(encoder);
        }
        Ok(())
    }

    /// Waits a short while for the step under way, and returns whether it is done.
    pub fn wait(&mut self, py: Python) -> PyResult<bool> {
        let place = self.place.get()?;
        if let Place::Aside(receiver) = place {
            let receiver = receiver.get()?;
            let result = match py.detach(move || receiver.recv_timeout(SIGNAL_INTERVAL)) {
                Ok(result) => result,
                Err(RecvTimeoutError::Timeout) => return Ok(false),
                Err(RecvTimeoutError::Disconnected) => Err(Error::WorkerFailed),
            };
            *place = Place::Here(result.map_err(exception)?);
        }
        Ok(true)
    }

    /// The compressed bytes of the steps that are done.
    pub fn output(&mut self) -> PyResult<Option<&mut Vec<u8>>> {
        Ok(match self.place.get()? {
            Place::Here(encoder) => Some(&mut encoder.get_mut().0),
            _ => None,
        })
    }
}

impl Drop for Encoding {
    /// Dropping an encoder waits for the blocks that its threads are at.
    fn drop(&mut self) {
        if self.is_slow
            && self.backlog > 0
            && let Ok(place) = self.place.get()
        {
            let place = std::mem::replace(place, Place::Lost);
            drop(std::thread::Builder::new().spawn(move || drop(place)));
        }
    }
}

fn run(encoder: &mut Coder, inputs: [&[u8]; 2], step: Step, format: Format) -> lzw::Result<()> {
    for input in inputs {
        encoder.write_all(input)?;
    }
    match (step, format) {
        (Step::GoOn, _) => Ok(()),
        (Step::Flush, _) | (Step::Conclude, Format::Z) => Ok(encoder.flush()?),
        (Step::Conclude, Format::Lzw) => {
            encoder.end_frame()?;
            Ok(encoder.flush()?)
        }
        (Step::Conclude | Step::Finish, _) => encoder.try_finish(),
    }
}
