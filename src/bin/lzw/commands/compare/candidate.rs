//! The settings that are compared.

use clap::ValueEnum;
use lzw::{Coding, Filter, Format, Method, Options, WhenFull};

use super::plot::Series;
use crate::flags::values::{Choice, DEFAULT_WINDOW};

const LEVELS: Series = series("levels", "#0072b2");
const WIDTHS: Series = series("-3 --max-code-width", "#009e73");
const POLICIES: Series = series("-1 --when-full", "#d55e00");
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

pub(super) struct Candidate {
    pub series: Series,
    /// What to type to get it.
    pub flags: String,
    /// A short name for the plot.
    pub label: String,
    /// `None` for deflate.
    pub options: Option<Options>,
}

impl Candidate {
    pub fn level(level: u8) -> Self {
        Self {
            series: LEVELS,
            flags: format!("-{level}"),
            label: format!("-{level}"),
            options: Some(Options::new().level(level)),
        }
    }

    /// Beside a level, so that it sets only the size of the dictionary.
    pub fn width(bits: u8) -> Self {
        Self {
            series: WIDTHS,
            flags: format!("-3 --max-code-width={bits}"),
            label: format!("{bits} bits"),
            options: Some(Options::new().level(3).max_code_width(bits)),
        }
    }

    /// At level 1, whose dictionary fills soonest.
    pub fn policy(policy: WhenFull) -> Self {
        Self {
            series: POLICIES,
            flags: format!("-1 --when-full={}", policy.name()),
            label: policy.name().to_owned(),
            options: Some(Options::new().level(1).when_full(policy)),
        }
    }

    pub fn filter(filter: Filter) -> Self {
        Self {
            series: FILTERS,
            flags: format!("--filter={filter}"),
            label: format!("filter {filter}"),
            options: Some(Options::new().filter(filter)),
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
        }
    }
}
