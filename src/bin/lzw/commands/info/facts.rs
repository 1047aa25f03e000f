//! What the headers of a file say, as the JSON object from which every form of `info` is printed.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use anyhow::Result;
use lzw::{BlockKind, DecodeOptions, Decoder, FileFormat, Format, Info};
use serde_json::{Value, json};

use crate::convert::{Input, has_magic, raw_format_hint};
use crate::files::console::Console;
use crate::files::failure::with_advice;
use crate::files::source::{Source, source_name};
use crate::files::text::{json_path, ratio};
use crate::flags::values::Choice;

/// The options for an input that should hold one stream in `format`, and nothing after it.
pub(super) fn whole_input(format: Format) -> DecodeOptions {
    DecodeOptions::new()
        .format(format)
        .count_bytes_after_end(true)
}

pub(super) fn open<'a>(path: &Path, console: &'a Console) -> Result<Source<'a>> {
    let source = Source::open(path, console)?;
    source.refuse_terminal()?;
    Ok(source)
}

/// Reports an input that could not be read in `format`.
pub(super) fn report(path: &Path, format: Format, error: &anyhow::Error, console: &Console) {
    let hint = raw_format_hint(path, format);
    let hint = hint.map(|hint| format!(" ({hint})")).unwrap_or_default();
    console.fail(&source_name(path), format_args!("{error:#}{hint}"));
}

/// The name and the facts of each input in turn. Those that fail are reported.
pub(super) fn read_each(
    inputs: &[Input],
    format: Format,
    console: &Console,
) -> impl Iterator<Item = (String, Value)> {
    inputs.iter().filter_map(move |Input { path, .. }| {
        let facts = read_facts(path, format, console);
        let facts = facts.inspect_err(|error| report(path, format, error, console));
        Some((source_name(path), facts.ok()?))
    })
}

fn read_facts(path: &Path, format: Format, console: &Console) -> Result<Value> {
    let mut source = open(path, console)?;
    let mut facts = vec![("file", json_path(path))];
    let (packed, size, warnings) = if has_magic(format) {
        let info = if source.metadata.is_file() {
            Info::read_seekable(&mut source)?
        } else {
            Info::read(&mut source)?
        };
        facts.extend(settings(&info));
        (info.compressed_size, info.size, info.warnings)
    } else {
        // A raw stream has no header, so only decoding it tells anything.
        let mut decoder = Decoder::new(&mut source, &whole_input(format))?;
        let size =
            io::copy(&mut decoder, &mut io::sink()).map_err(|error| with_advice(error.into()))?;
        let warnings = decoder.warnings().to_vec();
        facts.push(("format", json!(raw_name(format))));
        (source.bytes_read, Some(size), warnings)
    };
    for warning in warnings {
        source.warn(warning);
    }
    facts.extend([
        ("compressed_size", json!(packed)),
        ("size", json!(size)),
        ("ratio", json!(size.map(|size| ratio(size, packed)))),
    ]);
    Ok(Value::from_iter(facts))
}

/// What the headers say of how a file was written.
fn settings(info: &Info) -> Vec<(&'static str, Value)> {
    let header = info.header;
    let mut facts = vec![("format", json!(format_name(header.format)))];
    match header.kind {
        Some(BlockKind::Lzw(coding)) => {
            facts.extend([("method", json!("lzw")), ("coding", json!(coding.name()))]);
        }
        kind => facts.push(("method", json!(kind.map(kind_name)))),
    }
    facts.extend([
        ("code_width", json!(header.code_width)),
        ("max_code_width", json!(header.max_code_width)),
        ("when_full", json!(header.when_full.map(Choice::name))),
        ("block_size", json!(header.block_size)),
        ("window", json!(header.window)),
        ("block_mode", json!(header.block_mode)),
    ]);
    facts.retain(|(_, value)| !value.is_null());

    if header.format == FileFormat::Lzw {
        let methods: BTreeMap<&str, u64> = info
            .blocks
            .iter()
            .map(|&(kind, count)| (kind_name(kind), count))
            .collect();
        let filters: BTreeMap<String, u64> = info
            .filters
            .iter()
            .map(|&(filter, bytes)| (filter.to_string(), bytes))
            .collect();
        facts.extend([
            ("frames", json!(info.frames)),
            ("skippable_frames", json!(info.skippable_frames)),
            ("blocks", json!(methods.values().sum::<u64>())),
            ("block_methods", json!(methods)),
            ("filters", json!(filters)),
        ]);
    }
    facts
}

fn raw_name(format: Format) -> &'static str {
    match format {
        Format::Gif { .. } => "gif",
        Format::Tiff => "tiff",
        _ => "pdf",
    }
}

fn format_name(format: FileFormat) -> &'static str {
    match format {
        FileFormat::Z => "z",
        FileFormat::Gzip => "gzip",
        _ => "lzw",
    }
}

pub(super) fn kind_name(kind: BlockKind) -> &'static str {
    match kind {
        BlockKind::Stored => "stored",
        BlockKind::Huffman => "huffman",
        BlockKind::Lzw(coding) => coding.name(),
        _ => "unknown",
    }
}
