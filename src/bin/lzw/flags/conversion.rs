//! The flags that `compress`, `decompress` and `test` have in common, and the set-up of decompression.

use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use clap::Args;
use lzw::Format;

use super::groups::{Files, FormatArgs, Limits, Resources};
use super::values;
use crate::convert::{self, Decompress, Destination, Portion, Widths};
use crate::files::console::Console;

#[derive(Args, Default)]
pub(crate) struct Conversion {
    #[command(flatten)]
    pub files: Files,
    #[command(flatten)]
    pub resources: Resources,
    #[command(flatten)]
    pub format: FormatArgs,
    #[command(flatten)]
    pub limits: Limits,
    #[command(flatten)]
    pub part: Part,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Part of a file, when decompressing")]
pub(crate) struct Part {
    /// Decompress only LENGTH bytes from offset START, or from there to the end; they go to
    /// standard output unless -o is given
    #[arg(long, value_name = "START:LENGTH", value_parser = values::range, conflicts_with_all = ["remove", "recover", "output_dir"])]
    range: Option<Range<u64>>,
    /// Save all that is intact from a damaged file, with zeros in the gaps; the input is never removed
    #[arg(long)]
    recover: bool,
}

impl Part {
    pub fn portion(&self) -> Portion {
        match &self.range {
            Some(range) => Portion::Range(range.clone()),
            None if self.recover => Portion::Intact,
            None => Portion::All,
        }
    }
}

/// What becomes of decompressed data.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    Written,
    OnlyChecked,
}

impl Conversion {
    pub fn decompress(&self, content: Content, widths: Widths, console: &Console) -> Result<()> {
        let files = &self.files;
        let format = self.format.resolve(Format::Lzw)?;
        let options = self.limits.options(&self.resources, console);
        let mut settings = files.settings(options.get_threads());
        if content == Content::OnlyChecked {
            settings.destination = Destination::Nowhere;
        } else if self.part.range.is_some() && files.output.is_none() {
            // A part must not pass for the whole under the usual name.
            settings.destination = Destination::Stdout;
        }

        let task = Decompress {
            options: options.format(format),
            suffix: files.suffix_for(format),
            portion: self.part.portion(),
            widths,
            passes_through: settings.force,
            chosen_name: files.output.clone(),
        };
        let selects = |path: &Path| task.selects(path, &settings.destination);
        let inputs = files.inputs.expand(files.named()?, selects, console);
        convert::run(&settings, &task, inputs, console)?;
        Ok(())
    }
}
