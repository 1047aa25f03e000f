//! `lzw info --codes`: a line for each code of textbook LZW.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::{Result, bail};
use lzw::{BlockKind, Code, CodeRole, DecodeOptions, Error, Excerpt, Listed};
use serde_json::json;

use super::facts::{kind_name, open, report};
use crate::convert::Input;
use crate::files::console::Console;
use crate::files::failure::with_advice;
use crate::files::output::Output;
use crate::files::source::source_name;
use crate::files::text::{self, json_path};

const WHAT_WRITES_CODES: &str = "textbook codes are written by --code-width=9, and by --format=z";

pub(super) fn run(
    inputs: &[Input],
    options: &DecodeOptions,
    is_json: bool,
    console: &Console,
) -> Result<()> {
    let mut out = BufWriter::new(Output::stdout()?);
    if is_json {
        write!(out, "[")?;
    }
    for (nth, Input { path, .. }) in inputs.iter().enumerate() {
        if is_json {
            let name = text::json(&json_path(path));
            write!(out, "{}\n{{\"file\":{name},\"codes\":[", comma(nth > 0))?;
        } else if inputs.len() > 1 {
            writeln!(out, "{}", source_name(path))?;
        }
        let mut listing = CodeListing {
            out: &mut out,
            is_json,
            has_codes: false,
            block: None,
            is_filtered: false,
            uncoded: None,
            unlisted: None,
        };
        let result = listing.list(path, options, console);
        if is_json {
            write!(out, "\n]}}")?;
        }
        // On a terminal, a fault must come after the codes that lead up to it. If the output is
        // what failed, it fails again here.
        out.flush()?;
        if let Err(error) = result {
            report(path, options.get_format(), &error, console);
        }
    }
    if is_json {
        writeln!(out, "\n]")?;
    }
    Output::commit_buffered(out)
}

/// The listing of one file.
struct CodeListing<'a> {
    out: &'a mut BufWriter<Output>,
    is_json: bool,
    has_codes: bool,
    /// Where the payload of the current `.lzw` block starts.
    block: Option<u64>,
    is_filtered: bool,
    /// The kind of that block, while it has shown no codes.
    uncoded: Option<BlockKind>,
    /// The kind of the first block that has no codes to show.
    unlisted: Option<BlockKind>,
}

impl CodeListing<'_> {
    fn list(&mut self, path: &Path, options: &DecodeOptions, console: &Console) -> Result<()> {
        let source = open(path, console)?;
        let name = source.name.clone();
        let warnings = match lzw::list_codes(source, options, |listed| self.print(listed)) {
            Err(Error::InvalidOptions(reason)) => bail!("{reason}; {WHAT_WRITES_CODES}"),
            result => result.map_err(with_advice)?,
        };
        self.out.flush()?;
        for warning in warnings {
            console.warn(&name, warning);
        }
        if let Some(kind) = self.unlisted.or(self.uncoded).map(kind_name) {
            if !self.has_codes {
                bail!("{kind} blocks have no codes to list; {WHAT_WRITES_CODES}");
            }
            console.warn(&name, "only its plain and phased blocks are listed");
        }
        Ok(())
    }

    fn print(&mut self, listed: Listed) -> io::Result<()> {
        match listed {
            Listed::Block {
                offset,
                kind,
                is_filtered,
                ..
            } => {
                self.block = Some(offset);
                self.is_filtered = is_filtered;
                self.unlisted = self.unlisted.or(self.uncoded.replace(kind));
                Ok(())
            }
            Listed::Code(code) => {
                let opened = self.uncoded.take();
                if self.is_json {
                    return self.print_object(&code);
                }
                if let Some((kind, offset)) = opened.zip(self.block) {
                    self.print_heading(kind, offset)?;
                }
                self.print_line(&code)
            }
            _ => Ok(()),
        }
    }

    fn print_heading(&mut self, kind: BlockKind, offset: u64) -> io::Result<()> {
        let what = if self.is_filtered {
            "part of a filtered block"
        } else {
            "block"
        };
        let remark = match kind {
            BlockKind::Stored => "; its codes would not shrink it, and are not in the file",
            _ => "",
        };
        writeln!(
            self.out,
            "a {} {what}, from byte {offset}{remark}",
            kind_name(kind)
        )
    }

    fn print_line(&mut self, code: &Code) -> io::Result<()> {
        if !std::mem::replace(&mut self.has_codes, true) {
            self.print_row([&"bit", &"width", &"code", &"string", &"adds", &"note"])?;
        }
        let (string, role) = match code.role {
            CodeRole::Clear => ("CLEAR".to_owned(), None),
            CodeRole::End => ("END".to_owned(), None),
            CodeRole::Pending => (quoted(&code.string), Some("names the entry being made")),
            _ => (quoted(&code.string), None),
        };
        let adds = code
            .adds
            .map(|(entry, string)| format!("{entry} = {}", quoted(&string)));
        let notes = [code.widens.then_some("the width grows"), role];
        let notes = notes.into_iter().flatten().collect::<Vec<_>>().join("; ");
        self.print_row([
            if code.is_in_file {
                &code.bit_offset
            } else {
                &"-"
            },
            &code.width,
            &code.value,
            &string,
            &adds.unwrap_or_default(),
            &notes,
        ])
    }

    fn print_row(&mut self, cells: [&dyn Display; 6]) -> io::Result<()> {
        let [bit, width, code, string, adds, note] = cells;
        let row = format!("{bit:>8}  {width:>5}  {code:>5}  {string:<12}  {adds:<20}  {note}");
        writeln!(self.out, "{}", row.trim_end())
    }

    fn print_object(&mut self, code: &Code) -> io::Result<()> {
        let role = match code.role {
            CodeRole::Clear => "clear",
            CodeRole::End => "end",
            CodeRole::Pending => "pending",
            _ => "string",
        };
        let adds = code.adds.map(|(entry, string)| {
            json!({"code": entry, "string": escaped(&string), "length": string.whole_len()})
        });
        let object = json!({
            "in_file": code.is_in_file,
            "bit_offset": code.is_in_file.then_some(code.bit_offset),
            "width": code.width,
            "widens": code.widens,
            "code": code.value,
            "role": role,
            "string": escaped(&code.string),
            "length": code.string.whole_len(),
            "adds": adds,
            "block": self.block,
        });
        let is_later = std::mem::replace(&mut self.has_codes, true);
        write!(self.out, "{}\n{object}", comma(is_later))
    }
}

fn comma(is_needed: bool) -> &'static str {
    if is_needed { "," } else { "" }
}

/// In printable ASCII, since a string may end inside a character.
fn escaped(string: &Excerpt) -> String {
    string.front().escape_ascii().to_string()
}

fn quoted(string: &Excerpt) -> String {
    match string.whole_len() {
        len if len > string.front().len() => format!("\"{}\"... ({len} bytes)", escaped(string)),
        _ => format!("\"{}\"", escaped(string)),
    }
}
