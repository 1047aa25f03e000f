//! `lzw test`.

use anyhow::Result;
use clap::Args;

use crate::convert::{self, Batch, Decompress, Task};
use crate::files::console::Console;
use crate::flags::values::FormatName;
use crate::flags::{FormatArgs, Inputs, Limits, Talk, Threads};

#[derive(Args)]
pub(crate) struct TestArgs {
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    pub talk: Talk,
}

pub(crate) fn run(args: &TestArgs, console: &Console) -> Result<()> {
    let format = args.format.resolve(FormatName::Lzw)?;
    let task = Decompress::new(args.limits.options(&args.threads).format(format));
    let inputs = args.inputs.list(|path| task.selects(path), console);
    convert::run(&Batch::testing(args.threads.count), &task, &inputs, console)?;
    Ok(())
}
