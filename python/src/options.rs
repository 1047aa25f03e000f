//! Keyword arguments, as the library's options.

use std::str::FromStr;

use lzw::{Coding, DecodeOptions, Format, Options};
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyString};

use crate::errors::exception;

/// From this level on, one block can take more than a second.
const FIRST_SLOW_LEVEL: u8 = 5;

/// The keywords of one call. Each of the two directions takes its own from here.
#[derive(Default)]
pub struct Keywords {
    format: Format,
    symbol_width: Option<u8>,
    early_change: Option<bool>,
    threads: usize,
    memory_limit: Option<u64>,
    max_output: Option<u64>,
    pub recover: bool,
    /// What only compression takes, and the first keyword of that kind.
    encoding: Options,
    encoding_keyword: Option<String>,
    /// Whether compressing one block may take seconds.
    pub is_slow: bool,
}

impl Keywords {
    /// A keyword whose value is `None` counts as absent.
    pub fn parse(keywords: Option<&Bound<PyDict>>) -> PyResult<Self> {
        let mut parsed = Self::default();
        for (name, value) in keywords.into_iter().flatten() {
            parsed.add(name.cast::<PyString>()?.to_str()?, &value)?;
        }
        parsed.format = parsed
            .format
            .with_parameters(parsed.symbol_width, parsed.early_change)
            .map_err(exception)?;
        Ok(parsed)
    }

    /// Like [`Self::parse`], for a call that also takes the level by its position.
    pub fn with_level(
        level: Option<&Bound<PyAny>>,
        keywords: Option<&Bound<PyDict>>,
    ) -> PyResult<Self> {
        let mut parsed = Self::parse(keywords)?;
        if let Some(level) = level {
            parsed.add("level", level)?;
        }
        Ok(parsed)
    }

    fn add(&mut self, name: &str, value: &Bound<PyAny>) -> PyResult<()> {
        if value.is_none() {
            return Ok(());
        }
        self.set(name, value)
            .map_err(|error| naming_keyword(error, name, value))
    }

    fn set(&mut self, name: &str, value: &Bound<PyAny>) -> PyResult<()> {
        match name {
            "format" => self.format = word(value)?,
            "symbol_width" => self.symbol_width = Some(value.extract()?),
            "early_change" => self.early_change = Some(switch(value)?),
            "threads" => self.threads = value.extract()?,
            "memory_limit" => self.memory_limit = Some(size(value)?),
            "max_output" => self.max_output = Some(size(value)?),
            "recover" => self.recover = switch(value)?,
            _ => {
                self.set_for_encoding(name, value)?;
                self.encoding_keyword.get_or_insert_with(|| name.to_owned());
            }
        }
        Ok(())
    }

    fn set_for_encoding(&mut self, name: &str, value: &Bound<PyAny>) -> PyResult<()> {
        let options = std::mem::take(&mut self.encoding);
        self.encoding = match name {
            "level" => {
                let level = value.extract()?;
                self.is_slow |= level >= FIRST_SLOW_LEVEL;
                options.level(level)
            }
            "coding" => {
                let coding = word(value)?;
                self.is_slow |= matches!(coding, Coding::Modelled | Coding::ModelledExtended);
                options.coding(coding)
            }
            "method" => options.method(word(value)?),
            "code_width" => options.code_width(value.extract()?),
            "max_code_width" => options.max_code_width(value.extract()?),
            "when_full" => options.when_full(word(value)?),
            "monitor_threshold" => options.monitor_threshold(value.extract()?),
            "block_size" => options.block_size(size(value)?.try_into()?),
            "rsyncable" => options.rsyncable(switch(value)?),
            "filter" => options.filter(word(value)?),
            "long" => match window(value)? {
                Some(window) => options.long(window),
                None => options,
            },
            "verify" => options.verify(switch(value)?),
            _ => return Err(PyTypeError::new_err("unexpected keyword argument")),
        };
        Ok(())
    }

    pub fn for_encoding(&self) -> PyResult<Options> {
        if self.max_output.is_some() || self.recover {
            return Err(PyValueError::new_err(
                "max_output and recover are only for decompressing",
            ));
        }
        let options = self.encoding.clone().format(self.format);
        let limit = self.memory_limit.unwrap_or(u64::MAX);
        Ok(options.threads(self.threads).memory_limit(limit))
    }

    pub fn for_decoding(&self) -> PyResult<DecodeOptions> {
        if let Some(name) = &self.encoding_keyword {
            return Err(PyValueError::new_err(format!(
                "{name} is only for compressing"
            )));
        }
        let options = DecodeOptions::new()
            .format(self.format)
            .threads(self.threads)
            .count_bytes_after_end(true)
            .max_output(self.max_output.unwrap_or(u64::MAX));
        Ok(match self.memory_limit {
            Some(limit) => options.memory_limit(limit),
            None => options,
        })
    }
}

/// Whether `format` is a GIF, TIFF or PDF stream.
pub fn is_raw(format: Format) -> bool {
    !matches!(format, Format::Lzw | Format::Z)
}

/// Puts the keyword into the message. A number that fits no integer is a wrong value like any other.
fn naming_keyword(error: PyErr, name: &str, value: &Bound<PyAny>) -> PyErr {
    let py = value.py();
    let reason = error.value(py);
    if error.is_instance_of::<PyTypeError>(py) {
        PyTypeError::new_err(format!("{name}: {reason}"))
    } else if error.is_instance_of::<PyOverflowError>(py) {
        PyValueError::new_err(format!("{name}={value:?}: the number is out of range"))
    } else if error.is_instance_of::<PyValueError>(py) {
        PyValueError::new_err(format!("{name}={value:?}: {reason}"))
    } else {
        error
    }
}

fn word<T: FromStr<Err = lzw::Error>>(value: &Bound<PyAny>) -> PyResult<T> {
    let text: &str = value.extract()?;
    text.parse().map_err(exception)
}

/// A `bool`, or 0 or 1 as in a PDF file.
fn switch(value: &Bound<PyAny>) -> PyResult<bool> {
    value
        .extract()
        .or_else(|_: PyErr| match value.extract::<u8>()? {
            number @ (0 | 1) => Ok(number == 1),
            _ => Err(PyValueError::new_err("expected True or False")),
        })
}

/// A number of bytes, or text such as `"4M"`.
fn size(value: &Bound<PyAny>) -> PyResult<u64> {
    match value.cast::<PyString>() {
        Ok(text) => lzw::parse_size(text.to_str()?).map_err(exception),
        Err(_) => value.extract(),
    }
}

/// A `bool`, or a number or text as for `--long`.
fn window(value: &Bound<PyAny>) -> PyResult<Option<u64>> {
    if let Ok(is_wanted) = value.cast::<PyBool>() {
        return Ok(is_wanted.is_true().then_some(lzw::DEFAULT_WINDOW));
    }
    let window = lzw::parse_window(value.str()?.to_str()?);
    window.map(Some).map_err(exception)
}
