//! `lzw info`, and its short form `lzw -l`.

mod codes;
mod facts;

use std::io::Write;

use anyhow::Result;
use clap::Args;
use lzw::Format;
use serde_json::Value;

use crate::convert::{Input, Suffix};
use crate::files::console::Console;
use crate::files::output::Output;
use crate::files::text::{self, grouped};
use crate::flags::{Conversion, FormatArgs, Inputs};
use facts::{read_each, whole_input};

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

pub(crate) fn run(args: &InfoArgs, console: &Console) -> Result<()> {
    let format = args.format.resolve(Format::Lzw)?;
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
    let format = flags.format.resolve(Format::Lzw)?;
    let suffix = flags.files.suffix_for(format);
    let inputs = find(&flags.files.inputs, &suffix, console)?;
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
