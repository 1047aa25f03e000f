//! `lzw completions` and `lzw man`.

use std::io::Write;

use anyhow::Result;
use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::files::output::Output;

const SYNOPSIS: &str = r".SH SYNOPSIS
\fBlzw\fR [\fIOPTIONS\fR] [\fIFILE\fR]...
.br
\fBlzw\fR \fICOMMAND\fR [\fIOPTIONS\fR] [\fIARGUMENTS\fR]
.br
\fBlzw \-\-grep\fR [\fIgrep's options\fR] \fIPATTERN\fR [\fIFILE\fR]...
.SH DESCRIPTION
\fBlzw\fR \fIFILE\fR compresses \fIFILE\fR to \fIFILE\fB.lzw\fR, and keeps it.
\fBlzw \-d\fR decompresses .lzw, .Z and gzip files.
With no file, both go from standard input to standard output.
In this form lzw takes the options of \fBlzw compress\fR, below.
For a file that is named like a command, write \fB./test\fR or \fB\-\- test\fR.
.PP
The default coder is a relative of LZW, of the LZFG family.
For textbook LZW, give \fB\-\-code\-width=9 \-\-max\-code\-width=16\fR.
";

/// The sections that follow the commands.
const CLOSING_SECTIONS: &str = include_str!("manual.roff");

pub(crate) fn completions(mut command: Command, shell: Shell) -> Result<()> {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "lzw", &mut script);
    Output::print(script)
}

/// One page, with a section for each subcommand.
pub(crate) fn man_page(command: Command) -> Result<()> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let man = Man::new(command.clone());
    let mut page = Vec::new();
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    page.extend(SYNOPSIS.bytes());
    man.render_options_section(&mut page)?;
    add_examples(&command, ".SH", &mut page)?;
    for subcommand in command.get_subcommands() {
        add_section(subcommand, &mut page)?;
    }
    page.extend(CLOSING_SECTIONS.bytes());
    Output::print(page)
}

fn add_section(command: &Command, page: &mut Vec<u8>) -> Result<()> {
    // clap_mangen leaves out the text of a flag that `-h` does not show.
    let mut command = command.clone().mut_args(|flag| flag.hide_short_help(false));
    let name = command.get_bin_name().unwrap_or_default().to_uppercase();
    let usage = as_roff(&command.render_usage().to_string()).replace("Usage: ", "");
    writeln!(page, ".SH \"{name}\"\n.nf\n\\fB{usage}\\fR\n.fi")?;

    let man = Man::new(command.clone());
    let mut section = Vec::new();
    man.render_description_section(&mut section)?;
    man.render_options_section(&mut section)?;
    let section = String::from_utf8(section)?
        .replace("\n.SH DESCRIPTION\n", "\n.PP\n")
        .replace("\n.SH ", "\n.SS ");
    page.extend(section.bytes());

    add_examples(&command, ".SS", page)?;
    command
        .get_subcommands()
        .try_for_each(|subcommand| add_section(subcommand, page))
}

fn add_examples(command: &Command, heading: &str, page: &mut Vec<u8>) -> Result<()> {
    if let Some(examples) = command.get_after_long_help().or(command.get_after_help()) {
        let text = as_roff(&examples.to_string()).replace("Examples:\n", "");
        writeln!(page, "{heading} EXAMPLES\n.nf\n{text}\n.fi")?;
    }
    Ok(())
}

fn as_roff(text: &str) -> String {
    text.replace('\\', "\\e").replace('-', "\\-")
}
