//! `lzw info`, and its short form `lzw -l`.

mod codes;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;
use clap::Args;
use lzw::{BlockKind, DecodeOptions, Decoder, FileFormat, Format, Info};
use serde_json::{Value, json};

use crate::convert::{Input, Suffix, raw_format_hint};
use crate::files::console::Console;
use crate::files::failure::with_advice;
use crate::files::output::Output;
use crate::files::source::{Source, source_name};
use crate::files::text::{self, grouped, json_name, ratio};
use crate::flags::values::{FormatName, Named};
use crate::flags::{Conversion, FormatArgs, Inputs};

#[derive(Args)]
pub(crate) struct InfoArgs {
    #[command(flatten)]
    inputs: Inputs,
    /// Print a JSON array, with an object for each file
    #[arg(long)]
    json: bool,
    /// Print each code of textbook LZW: its bit offset, width and value, its string, and the entry
    /// that it adds
    #[arg(long)]
    codes: bool,
    #[command(flatten)]
    format: FormatArgs,
}

/// The options for an input that should hold one stream in `format`, and nothing after it.
fn whole_input(format: Format) -> DecodeOptions {
    DecodeOptions::new()
        .format(format)
        .count_bytes_after_end(true)
}

pub(crate) fn run(args: &InfoArgs, console: &Console) -> Result<()> {
    let format = args.format.resolve(FormatName::Lzw)?;
    let inputs = find(&args.inputs, &Suffix::of(format), console)?;
    if args.codes {
        return codes::run(&inputs, &whole_input(format), args.json, console);
    }

    let mut out = Output::stdout()?;
    let mut all = Vec::new();
    for (name, facts) in read_each(&inputs, format, console) {
        if args.json {
            all.push(facts);
        } else {
            out.write_all(as_text(&name, &facts).as_bytes())?;
        }
    }
    if args.json {
        // In one write, so that a reader that stops at its first find, as `grep -q` does, breaks no pipe.
        out.write_all((text::json(&all.into()) + "\n").as_bytes())?;
    }
    out.commit()
}

/// A heading, and a line for each file. The columns are gzip's, and the numbers are bare for scripts.
pub(crate) fn list(flags: &Conversion, console: &Console) -> Result<()> {
    let format = flags.format.resolve(FormatName::Lzw)?;
    let inputs = find(
        &flags.files.inputs,
        &flags.files.suffix_for(format),
        console,
    )?;
    let row = |packed: &str, size: &str, ratio: &str, format: &str, name: &str| {
        format!("{packed:>14} {size:>14} {ratio:>8}  {format:<6}  {name}\n")
    };
    let mut out = Output::stdout()?;
    for (name, facts) in read_each(&inputs, format, console) {
        if out.written == 0 {
            out.write_all(row("compressed", "uncompressed", "ratio", "format", "name").as_bytes())?;
        }
        let size = facts["size"].as_u64().map(|size| size.to_string());
        let ratio = facts["ratio"].as_f64().map(|ratio| format!("{ratio:.3}"));
        let line = row(
            &facts["compressed_size"].to_string(),
            size.as_deref().unwrap_or("-"),
            ratio.as_deref().unwrap_or("-"),
            facts["format"].as_str().unwrap_or_default(),
            &name,
        );
        out.write_all(line.as_bytes())?;
    }
    out.commit()
}

fn find(inputs: &Inputs, suffix: &Suffix, console: &Console) -> Result<Vec<Input>> {
    console.yield_terminal();
    inputs.list(|path| suffix.is_readable(path), console)
}

fn open<'a>(path: &Path, console: &'a Console) -> Result<Source<'a>> {
    let source = Source::open(path, console)?;
    source.refuse_terminal()?;
    Ok(source)
}

fn has_magic(format: Format) -> bool {
    matches!(format, Format::Lzw | Format::Z)
}

/// Reports an input that could not be read in `format`.
fn report(path: &Path, format: Format, error: &anyhow::Error, console: &Console) {
    let hint = raw_format_hint(path).filter(|_| has_magic(format));
    let hint = hint.map(|hint| format!(" ({hint})")).unwrap_or_default();
    console.error(format_args!("{}: {error:#}{hint}", source_name(path)));
}

/// The name and the facts of each input in turn. Those that fail are reported.
fn read_each(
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

/// The JSON object for a file, which the text is made from too.
fn read_facts(path: &Path, format: Format, console: &Console) -> Result<Value> {
    let mut source = open(path, console)?;
    let mut facts = vec![(
        "file",
        json!(json_name(path.as_os_str().as_encoded_bytes())),
    )];
    let (packed, size, warnings) = if has_magic(format) {
        let info = if source.metadata.is_file() {
            Info::read_seekable(source)?
        } else {
            Info::read(source)?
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
        console.warn(&source_name(path), warning);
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
        ("when_full", json!(header.when_full.map(Named::name))),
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

fn kind_name(kind: BlockKind) -> &'static str {
    match kind {
        BlockKind::Stored => "stored",
        BlockKind::Huffman => "huffman",
        BlockKind::Lzw(coding) => coding.name(),
        _ => "unknown",
    }
}

fn as_text(name: &str, facts: &Value) -> String {
    // Every header has the field, but only plain and phased codes have widths that grow.
    let has_first_width = matches!(facts["coding"].as_str(), None | Some("plain" | "phased"));
    let unknown = if facts["format"] == "gzip" {
        "unknown: gzip records a size only for each member, and modulo 4 GiB"
    } else {
        "unknown: this format does not record the size"
    };
    let is_shown = |key: &str| key != "file" && (key != "code_width" || has_first_width);

    let mut lines = format!("{name}\n");
    let facts = facts.as_object().into_iter().flatten();
    for (key, value) in facts.filter(|(key, _)| is_shown(key)) {
        let shown = match value {
            Value::Null => unknown.to_owned(),
            Value::String(word) => word.clone(),
            Value::Number(number) => match number.as_u64() {
                Some(count) => grouped(count),
                None => format!("{:.3}", number.as_f64().unwrap_or_default()),
            },
            Value::Object(counts) if counts.is_empty() => continue,
            Value::Object(counts) => counts
                .iter()
                .map(|(name, count)| match (key.as_str(), count.as_u64()) {
                    ("filters", Some(bytes)) => format!("{name} on {} bytes", grouped(bytes)),
                    _ => format!("{count} {name}"),
                })
                .collect::<Vec<_>>()
                .join(", "),
            other => other.to_string(),
        };
        lines += &format!("  {:<18}{shown}\n", key.replace('_', " "));
    }
    lines
}
