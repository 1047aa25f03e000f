//! `lzw info`.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use anyhow::Result;
use clap::Args;
use serde_json::{Value, json};

use super::decompress::decompressed_path;
use crate::convert::list_inputs;
use crate::files::console::Console;
use crate::files::output::Output;
use crate::files::source::{Source, source_name};
use crate::files::text::{self, grouped, json_name, ratio};
use crate::flags::Inputs;
use crate::values::Named;
use lzw::{BlockKind, FileFormat, Format, Info};

#[derive(Args)]
pub(crate) struct InfoArgs {
    #[command(flatten)]
    inputs: Inputs,
    /// Print a JSON array, with an object for each file
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: &InfoArgs, console: &mut Console) -> Result<()> {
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
    out.commit()
}

fn describe(path: &Path, console: &Console) -> Result<Value> {
    let source = Source::open(path, console)?;
    source.refuse_terminal()?;
    let info = if source.metadata.is_file() {
        Info::read_seekable(source)?
    } else {
        Info::read(source)?
    };
    for warning in &info.warnings {
        console.warn(&source_name(path), warning);
    }
    let header = info.header;
    let format = match header.format {
        FileFormat::Z => "z",
        FileFormat::Gzip => "gzip",
        _ => "lzw",
    };
    let mut facts = vec![
        (
            "file",
            json!(json_name(path.as_os_str().as_encoded_bytes())),
        ),
        ("format", json!(format)),
    ];
    match header.kind {
        Some(BlockKind::Lzw(coding)) => {
            facts.extend([("method", json!("lzw")), ("coding", json!(coding.name()))]);
        }
        kind => facts.push(("method", json!(kind.map(kind_name)))),
    }
    facts.extend([
        ("code_width", json!(header.code_width)),
        ("max_code_width", json!(header.max_code_width)),
        ("when_full", json!(header.when_full.map(Named::name))),
        ("block_size", json!(header.block_size)),
        ("block_mode", json!(header.block_mode)),
    ]);
    facts.retain(|(_, value)| !value.is_null());
    if header.format == FileFormat::Lzw {
        let methods: BTreeMap<&str, u64> = info
            .blocks
            .iter()
            .map(|&(kind, count)| (kind_name(kind), count))
            .collect();
        facts.extend([
            ("frames", json!(info.frames)),
            ("skippable_frames", json!(info.skippable_frames)),
            ("blocks", json!(methods.values().sum::<u64>())),
            ("block_methods", json!(methods)),
        ]);
    }
    let packed = info.compressed_size;
    facts.extend([
        ("compressed_size", json!(packed)),
        ("size", json!(info.size)),
        ("ratio", json!(info.size.map(|size| ratio(size, packed)))),
    ]);
    Ok(Value::from_iter(facts))
}

fn kind_name(kind: BlockKind) -> &'static str {
    match kind {
        BlockKind::Stored => "stored",
        BlockKind::Huffman => "huffman",
        BlockKind::Lzw(coding) => coding.name(),
        _ => "unknown",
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
