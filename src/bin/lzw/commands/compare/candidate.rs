//! The settings that are compared.

use clap::ValueEnum;
use lzw::{Coding, Filter, Format, Method, Options, WhenFull};

use super::plot::Series;
use crate::flags::values::Choice;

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
    pub fn level(base: Options, level: u8) -> Self {
        Self {
            series: LEVELS,
            flags: format!("-{level}"),
            label: format!("-{level}"),
            options: Some(base.level(level)),
        }
    }

    /// Beside a level, so that it sets only the size of the dictionary.
    pub fn width(base: Options, bits: u8) -> Self {
        Self {
            series: WIDTHS,
            flags: format!("-3 --max-code-width={bits}"),
            label: format!("{bits} bits"),
            options: Some(base.level(3).max_code_width(bits)),
        }
    }

    /// At level 1, whose dictionary fills soonest.
    pub fn policy(base: Options, policy: WhenFull) -> Self {
        Self {
            series: POLICIES,
            flags: format!("-1 --when-full={}", policy.name()),
            label: policy.name().to_owned(),
            options: Some(base.level(1).when_full(policy)),
        }
    }

    pub fn filter(base: Options, filter: Filter) -> Self {
        Self {
            series: FILTERS,
            flags: format!("--filter={filter}"),
            label: format!("filter {filter}"),
            options: Some(base.filter(filter)),
        }
    }

    pub fn other(base: Options, other: Other) -> Self {
        let (flags, label, options) = match other {
            Other::Plain => ("--coding=plain", "plain", base.coding(Coding::Plain)),
            Other::Phased => ("--coding=phased", "phased", base.coding(Coding::Phased)),
            Other::Modelled => (
                "--coding=modelled",
                "modelled",
                base.coding(Coding::Modelled),
            ),
            Other::Huffman => ("--method=huffman", "huffman", base.method(Method::Huffman)),
            Other::Long => ("--long", "long", base.long(128 << 20)),
            Other::Z => ("--format=z", ".Z", base.format(Format::Z)),
            Other::Deflate => return Self::deflate(),
        };
        Self {
            series: OTHERS,
            flags: flags.to_owned(),
            label: label.to_owned(),
            options: Some(options),
        }
    }

    fn deflate() -> Self {
        Self {
            series: REFERENCE,
            flags: "(deflate, level 6)".to_owned(),
            label: "deflate".to_owned(),
            options: None,
        }
    }
}
