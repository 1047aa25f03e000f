//! `lzw info`.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use anyhow::Result;
use clap::Args;
use serde_json::{Value, json};

use super::args::Inputs;
use super::batch::list_inputs;
use super::decompress::decompressed_path;
use super::values::Named;
use crate::files::console::Console;
use crate::files::output::Output;
use crate::files::source::{Source, source_name};
use crate::files::text::{self, grouped, json_name, ratio};
use crate::format::classic::reader::read_unix_header;
use crate::format::detect::{Detected, detect};
use crate::format::input::Input;
use crate::format::native::header::{BlockMethod, FrameHeader, Record};
use crate::format::native::records::Records;
use crate::options::Format;

#[derive(Args)]
pub(super) struct InfoArgs {
    #[command(flatten)]
    inputs: Inputs,
    /// Print a JSON array, with an object for each file
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &InfoArgs, console: &mut Console) -> Result<()> {
    console.yield_terminal();
    let (mut out, mut all) = (Output::stdout()?, Vec::new());
    for (path, _) in list_inputs(
        &args.inputs,
        |path| decompressed_path(path, Format::Lzw).is_some(),
        console,
    ) {
        match describe(&path, console) {
            Ok(facts) if args.json => all.push(facts),
            Ok(facts) => out.write_all(as_text(&source_name(&path), &facts).as_bytes())?,
            Err(error) => console.error(error.context(source_name(&path))),
        }
    }
    if args.json {
        writeln!(out, "{}", text::json(&all.into()))?;
    }
    Ok(())
}

fn describe(path: &Path, console: &Console) -> Result<Value> {
    let source = Source::open(path, console)?;
    source.refuse_terminal()?;
    let file_size = source.metadata.is_file().then_some(source.metadata.len());
    let mut input = Input::new(source);
    let mut facts = vec![(
        "file",
        json_name(path.as_os_str().as_encoded_bytes()).into(),
    )];
    let mut size = None;
    match detect(&mut input)? {
        Detected::Native => {
            size = Some(describe_native(
                &mut input,
                file_size.is_some(),
                &mut facts,
            )?)
        }
        Detected::Gzip => facts.push(("format", "gzip".into())),
        Detected::Unix => {
            let mut warnings = Vec::new();
            let dialect = read_unix_header(&mut input, &mut warnings)?;
            warnings
                .iter()
                .for_each(|warning| console.warn(&source_name(path), warning));
            facts.extend([
                ("format", json!("z")),
                ("code_width", json!(9)),
                ("max_code_width", json!(dialect.space.max_width)),
                ("block_mode", json!(dialect.clear_code().is_some())),
            ]);
        }
    }
    let packed = match file_size {
        Some(len) => len,
        None => input.offset() + std::io::copy(&mut input, &mut std::io::sink())?,
    };
    facts.extend([
        ("compressed_size", json!(packed)),
        ("size", json!(size)),
        ("ratio", json!(size.map(|size| ratio(size, packed)))),
    ]);
    Ok(Value::from_iter(facts))
}

/// Walks the headers, and returns the size of the content.
fn describe_native(
    input: &mut Input<Source>,
    seekable: bool,
    facts: &mut Vec<(&str, Value)>,
) -> Result<u64> {
    let (mut records, mut first, mut methods) =
        (Records::default(), None::<FrameHeader>, BTreeMap::new());
    let (mut frames, mut skippable) = (0u64, 0u64);
    while let Some(record) = records.next(input)? {
        match record {
            Record::Frame(frame) => (first, frames) = (first.or(Some(frame)), frames + 1),
            Record::Skippable { .. } => skippable += 1,
            Record::End { .. } => {}
            Record::Block(block) => {
                *methods
                    .entry(method_name(block.parameters.method))
                    .or_insert(0u64) += 1;
                if seekable {
                    input.hop(block.packed_size.into())
                } else {
                    input.pass(block.packed_size.into(), |_| {})
                }?;
            }
        }
    }
    facts.push(("format", "lzw".into()));
    if let Some(FrameHeader {
        parameters,
        block_size,
        ..
    }) = first
    {
        if matches!(
            parameters.method,
            BlockMethod::Stored | BlockMethod::Huffman
        ) {
            facts.push(("method", method_name(parameters.method).into()));
        } else {
            facts.extend([
                ("method", json!("lzw")),
                ("coding", json!(method_name(parameters.method))),
                ("code_width", json!(parameters.min_width)),
                ("max_code_width", json!(parameters.max_width)),
                ("when_full", json!(parameters.when_full.name())),
            ]);
        }
        facts.push(("block_size", block_size.into()));
    }
    facts.extend([
        ("frames", json!(frames)),
        ("skippable_frames", json!(skippable)),
        ("blocks", json!(methods.values().sum::<u64>())),
        ("block_methods", json!(methods)),
    ]);
    Ok(records.content_size)
}

fn method_name(method: BlockMethod) -> &'static str {
    match method {
        BlockMethod::Stored => "stored",
        BlockMethod::Plain => "plain",
        BlockMethod::Phased => "phased",
        BlockMethod::Modelled => "modelled",
        BlockMethod::Huffman => "huffman",
    }
}

fn as_text(name: &str, facts: &Value) -> String {
    let mut lines = format!("{name}\n");
    for (key, value) in facts.as_object().into_iter().flatten().skip(1) {
        let shown = match value {
            Value::Null => "not in the headers".to_owned(),
            Value::String(word) => word.clone(),
            Value::Number(number) => number.as_u64().map_or_else(
                || format!("{:.3}", number.as_f64().unwrap_or_default()),
                grouped,
            ),
            Value::Object(counts) if counts.is_empty() => continue,
            Value::Object(counts) => counts
                .iter()
                .map(|(method, count)| format!("{count} {method}"))
                .collect::<Vec<_>>()
                .join(", "),
            other => other.to_string(),
        };
        lines += &format!("  {:<18}{shown}\n", key.replace('_', " "));
    }
    lines
}
