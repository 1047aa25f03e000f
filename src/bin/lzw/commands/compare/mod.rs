//! `lzw compare`: which settings suit this data?

mod measure;
mod plot;
mod report;

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::{Args, ValueEnum, value_parser};

use crate::convert::list_inputs;
use crate::files::console::Console;
use crate::files::output::Output;
use crate::files::pending::{Access, IfExists};
use crate::files::source::source_name;
use crate::files::text;
use crate::flags::Inputs;
use crate::values::Named;
use lzw::{Format, Method, Options, WhenFull};
use measure::{Candidate, Family, measure_file};
use report::Table;

const EXAMPLES: &str = "\
Examples:
  lzw compare data/                              every setting, summed over the files
  lzw compare --levels=1,3,9 --others=deflate --repeat 5 big.log
  lzw compare --plot sizes.svg --json data/ > results.json

With none of --levels, --widths, --when-full and --others, it runs the usual set of each.";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct CompareArgs {
    /// Files, and directories to take all files from
    #[arg(value_name = "FILE|DIR", required = true)]
    paths: Vec<PathBuf>,
    /// Levels to run
    #[arg(long, value_name = "1,…,9", value_delimiter = ',', value_parser = value_parser!(u8).range(1..=9))]
    levels: Vec<u8>,
    /// Maximum code widths to run, at the default level
    #[arg(long, value_name = "BITS,…", value_delimiter = ',', value_parser = value_parser!(u8).range(9..=32))]
    widths: Vec<u8>,
    /// Policies to run, at level 1, whose table fills soonest
    #[arg(long, value_name = "POLICY,…", value_delimiter = ',', value_parser = WhenFull::parser())]
    when_full: Vec<WhenFull>,
    /// Other methods and formats to run; deflate is for reference
    #[arg(long, value_name = "NAME,…", value_delimiter = ',')]
    others: Vec<Other>,
    /// Time each run N times, and report the median
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u16).range(1..))]
    repeat: u16,
    /// Use up to N threads, which deflate cannot; 0 means one for each core
    #[arg(short = 'T', long, value_name = "N", default_value_t = 1)]
    threads: usize,
    /// Show each file as well as the totals
    #[arg(long)]
    per_file: bool,
    /// Print JSON in place of the table
    #[arg(long)]
    json: bool,
    /// Draw size against speed, as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Replace the plot if it exists
    #[arg(short, long)]
    force: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Other {
    Huffman,
    Z,
    Deflate,
}

impl CompareArgs {
    fn candidates(&self) -> Vec<Candidate> {
        let usual = self.levels.is_empty()
            && self.widths.is_empty()
            && self.when_full.is_empty()
            && self.others.is_empty();
        let (levels, widths, policies, others): (&[u8], &[u8], &[WhenFull], &[Other]) = match usual
        {
            true => (
                &[1, 2, 3, 4, 5, 6, 7, 8, 9],
                &[12, 14, 16, 20],
                &[WhenFull::Freeze, WhenFull::Reset, WhenFull::Monitor],
                Other::value_variants(),
            ),
            false => (&self.levels, &self.widths, &self.when_full, &self.others),
        };
        let base = || Options::new().threads(self.threads);
        let ours = |family, flags: String, label: String, options| Candidate {
            family,
            flags,
            label,
            options: Some(options),
        };
        let levels = levels.iter().map(|&level| {
            ours(
                Family::Level,
                format!("-{level}"),
                format!("-{level}"),
                base().level(level),
            )
        });
        let widths = widths.iter().map(|&bits| {
            ours(
                Family::Width,
                format!("--max-code-width={bits}"),
                format!("{bits} bits"),
                base().max_code_width(bits),
            )
        });
        let policies = policies.iter().map(|&policy| {
            ours(
                Family::Policy,
                format!("-1 --when-full={}", policy.name()),
                policy.name().into(),
                base().level(1).when_full(policy),
            )
        });
        let others = others.iter().map(|other| match other {
            Other::Huffman => ours(
                Family::Other,
                "--method=huffman".into(),
                "huffman".into(),
                base().method(Method::Huffman),
            ),
            Other::Z => ours(
                Family::Other,
                "--format=z".into(),
                ".Z".into(),
                base().format(Format::Z),
            ),
            Other::Deflate => Candidate {
                family: Family::Reference,
                flags: "(deflate, level 6)".into(),
                label: "deflate".into(),
                options: None,
            },
        });
        levels.chain(widths).chain(policies).chain(others).collect()
    }
}

pub(crate) fn run(args: &CompareArgs, console: &Console) -> Result<()> {
    let candidates = args.candidates();
    let inputs = list_inputs(
        &Inputs {
            paths: args.paths.clone(),
            recursive: true,
        },
        |_| true,
        console,
    );
    if let Some(plot) = args.plot.as_ref().filter(|plot| plot.is_file())
        && args
            .paths
            .iter()
            .any(|path| path.is_file() && same_file::is_same_file(path, plot).unwrap_or(false))
    {
        bail!("{} is both an input and the plot", text::show(plot));
    }
    let plot = args
        .plot
        .as_deref()
        .map(|path| Output::create(path, IfExists::forced(args.force), Access::Usual))
        .transpose()?;
    console.expect(
        inputs.iter().filter_map(|(_, size)| *size).sum::<u64>()
            * candidates.len() as u64
            * u64::from(args.repeat),
    );
    let (mut total, mut files) = (Table::empty(&candidates), Vec::new());
    for (path, _) in &inputs {
        match measure_file(path, &candidates, args.repeat, console) {
            Ok((size, runs)) => {
                let table = Table {
                    candidates: &candidates,
                    files: 1,
                    size,
                    runs,
                };
                total.add(&table);
                files.extend(args.per_file.then_some((path, table)));
            }
            Err(error) => console.error(error.context(source_name(path))),
        }
    }
    if total.files == 0 {
        bail!("found no file to compare");
    }
    let title = if let [(path, _)] = &inputs[..] {
        source_name(path)
    } else {
        format!("{} files", total.files)
    };
    let report = if args.json {
        let files = files.iter().map(|(path, table)| {
            table.json((
                "file",
                text::json_name(path.as_os_str().as_encoded_bytes()).into(),
            ))
        });
        let mut all = serde_json::json!({ "threads": args.threads, "repeat": args.repeat, "total": total.json(("files", total.files.into())) });
        if args.per_file {
            all["files"] = files.collect();
        }
        text::json(&all) + "\n"
    } else {
        let tables = files
            .iter()
            .filter(|_| total.files > 1)
            .map(|(path, table)| table.text(&source_name(path)) + "\n");
        tables
            .chain([total.text(&title), report::LEGEND.to_owned()])
            .collect()
    };
    console.end_bar();
    Output::print(report)?;
    if let Some(mut plot) = plot {
        plot.write_all(plot::draw(&total, &title).as_bytes())?;
        plot.commit()?;
    }
    Ok(())
}
