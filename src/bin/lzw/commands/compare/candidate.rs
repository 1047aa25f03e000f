//! The settings that are compared.

use clap::ValueEnum;
use lzw::{Coding, Filter, Format, Method, Options, WhenFull};

use super::plot::Series;
use crate::flags::values::{Choice, DEFAULT_WINDOW};

const LEVELS: Series = series("levels", "#0072b2");
const FILTERS: Series = series("--filter", "#b8860b");
const OTHERS: Series = series("other methods", "#aa4499");
const REFERENCE: Series = series("reference", "#555555");

const fn series(name: &'static str, colour: &'static str) -> Series {
    Series { name, colour }
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Other {
    Plain,
    Phased,
    Modelled,
    Huffman,
    Long,
    Z,
    Deflate,
}

/// A place in the grid of the classic experiment.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub width: u8,
    pub policy: WhenFull,
}

impl Cell {
    /// Only the extended coding can recycle, and it has no CLEAR code to count.
    pub fn is_textbook(self) -> bool {
        self.policy != WhenFull::Recycle
    }
}

pub(super) struct Candidate {
    pub series: Series,
    /// What to type to get it.
    pub flags: String,
    /// A short name for the plot.
    pub label: String,
    /// `None` for deflate.
    pub options: Option<Options>,
    pub cell: Option<Cell>,
}

impl Candidate {
    pub fn level(level: u8) -> Self {
        Self {
            series: LEVELS,
            flags: format!("-{level}"),
            label: format!("-{level}"),
            options: Some(Options::new().level(level)),
            cell: None,
        }
    }

    pub fn cell(cell: Cell) -> Self {
        let Cell { width, policy } = cell;
        let name = policy.name();
        let colour = match policy {
            WhenFull::Freeze => "#56b4e9",
            WhenFull::Reset => "#d55e00",
            WhenFull::Monitor => "#009e73",
            _ => "#cc79a7",
        };
        Self {
            series: series(name, colour),
            flags: format!("--max-code-width={width} --when-full={name}"),
            label: format!("{width} bits, {name}"),
            options: Some(Options::new().max_code_width(width).when_full(policy)),
            cell: Some(cell),
        }
    }

    pub fn filter(filter: Filter) -> Self {
        Self {
            series: FILTERS,
            flags: format!("--filter={filter}"),
            label: format!("filter {filter}"),
            options: Some(Options::new().filter(filter)),
            cell: None,
        }
    }

    pub fn other(other: Other) -> Self {
        let coding = |coding| Some(Options::new().coding(coding));
        let method = |method| Some(Options::new().method(method));
        let (flags, label, options) = match other {
            Other::Plain => ("--coding=plain", "plain", coding(Coding::Plain)),
            Other::Phased => ("--coding=phased", "phased", coding(Coding::Phased)),
            Other::Modelled => ("--coding=modelled", "modelled", coding(Coding::Modelled)),
            Other::Huffman => ("--method=huffman", "huffman", method(Method::Huffman)),
            Other::Long => ("--long", "long", Some(Options::new().long(DEFAULT_WINDOW))),
            Other::Z => ("--format=z", ".Z", Some(Options::new().format(Format::Z))),
            Other::Deflate => ("(deflate, level 6)", "deflate", None),
        };
        Self {
            series: if options.is_some() { OTHERS } else { REFERENCE },
            flags: flags.to_owned(),
            label: label.to_owned(),
            options,
            cell: None,
        }
    }
}
