//! `lzw compare`: which settings suit this data?

mod candidate;
mod grid;
mod plot;
mod report;
mod round_trip;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::{Args, ValueEnum, value_parser};
use lzw::{Filter, WhenFull};
use serde_json::json;

use crate::convert::{Input, with_files_under};
use crate::files::console::Console;
use crate::files::identity::is_same_file;
use crate::files::output::Output;
use crate::files::pending::Access;
use crate::files::source::{Source, source_name};
use crate::files::text::{self, json_path};
use crate::flags::values::Choice;
use candidate::{Candidate, Cell, Other};
use report::Table;
use round_trip::{Sample, Trial};

/// Input of less than this size is timed at least [`TRIALS_IF_SMALL`] times, since one run would mostly
/// measure cold caches and whatever else the machine was doing.
const SMALL_INPUT: u64 = 1 << 20;
const TRIALS_IF_SMALL: u16 = 5;

const USUAL_WIDTHS: [u8; 3] = [9, 12, 16];
const TEXTBOOK_POLICIES: [WhenFull; 3] = [WhenFull::Freeze, WhenFull::Reset, WhenFull::Monitor];

const EXAMPLES: &str = "\
Examples:
  lzw compare data/                              the usual settings, summed over the files
  lzw compare --levels=1,3,9 --others=deflate --repeat 5 big.log
  lzw compare --widths=9,12,16 book.txt          textbook LZW, each width with each policy
  lzw compare --plot sizes.svg --json data/ > results.json

With none of --levels, --widths, --when-full, --filters and --others, it tries every level,
--filter=none and all the others.";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct CompareArgs {
    /// Files, and directories to take all files from
    #[arg(value_name = "FILE|DIR", required = true)]
    paths: Vec<PathBuf>,
    /// Compression levels to try
    #[arg(long, value_name = "1,…,9", value_delimiter = ',', value_parser = value_parser!(u8).range(1..=9))]
    levels: Vec<u8>,
    /// Maximum code widths of textbook LZW to try, each with each policy [default with --when-full: 9,12,16]
    #[arg(long, value_name = "BITS,…", value_delimiter = ',', value_parser = value_parser!(u8).range(9..=32))]
    widths: Vec<u8>,
    /// Policies for a full table to try, each with each width [default with --widths: freeze,reset,monitor]
    #[arg(long, value_name = "POLICY,…", value_delimiter = ',', value_parser = WhenFull::parser())]
    when_full: Vec<WhenFull>,
    /// Values of --filter to try, at the default level, which itself uses auto
    #[arg(long, value_name = "FILTER,…", value_delimiter = ',')]
    filters: Vec<Filter>,
    /// Other codings, methods and formats to try; deflate is gzip's, for reference
    #[arg(long, value_name = "NAME,…", value_delimiter = ',')]
    others: Vec<Other>,
    /// Time each setting N times, and report the median; under 1 MiB of input, at least 5 times
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u16).range(1..))]
    repeat: u16,
    /// Use up to N threads (deflate always uses one); 0 means one for each core
    #[arg(short = 'T', long, value_name = "N", default_value_t = 1)]
    threads: usize,
    /// Show each file as well as the totals
    #[arg(long)]
    per_file: bool,
    /// Print JSON instead of the table
    #[arg(long)]
    json: bool,
    /// Draw a chart of size against speed, as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Overwrite the chart if it exists
    #[arg(short, long)]
    force: bool,
}

struct Results<'a> {
    total: Table<'a>,
    /// Filled only under `--per-file`.
    files: Vec<(&'a Path, Table<'a>)>,
}

pub(crate) fn run(args: &CompareArgs, console: &Console) -> Result<()> {
    let named = args.paths.iter().map(Input::named);
    let inputs = with_files_under(named.collect(), |_| true, console);
    // Before the work, so that a refusal comes at once.
    let plot = args.create_plot(console)?;

    let candidates = args.candidates();
    let results = args.measure_all(&inputs, &candidates, console);
    console.bar.close();
    let title = match (results.total.files, &inputs[..]) {
        (0, _) => bail!("found no file to compare"),
        (_, [input]) => source_name(&input.path),
        (count, _) => format!("{count} files"),
    };

    Output::print(if args.json {
        args.as_json(&results)
    } else {
        as_text(&results, &title)
    })?;
    if let Some(mut plot) = plot {
        plot.write_all(results.total.svg(&title).as_bytes())?;
        plot.commit()?;
    }
    Ok(())
}

impl CompareArgs {
    fn candidates(&self) -> Vec<Candidate> {
        let mut levels = &self.levels[..];
        let mut others = &self.others[..];
        let mut filters = &self.filters[..];
        let cells = self.cells();
        if levels.len() + cells.len() + filters.len() + others.len() == 0 {
            filters = &[Filter::None];
            levels = &[1, 2, 3, 4, 5, 6, 7, 8, 9];
            others = Other::value_variants();
        }

        let mut all = Vec::new();
        all.extend(levels.iter().copied().map(Candidate::level));
        all.extend(cells.into_iter().map(Candidate::cell));
        all.extend(filters.iter().copied().map(Candidate::filter));
        all.extend(others.iter().copied().map(Candidate::other));
        for options in all.iter_mut().filter_map(|one| one.options.as_mut()) {
            *options = options.clone().threads(self.threads);
        }
        all
    }

    /// Each width with each policy, if either is asked for.
    fn cells(&self) -> Vec<Cell> {
        let (widths, policies) = match (&self.widths[..], &self.when_full[..]) {
            ([], []) => return Vec::new(),
            ([], policies) => (&USUAL_WIDTHS[..], policies),
            (widths, []) => (widths, &TEXTBOOK_POLICIES[..]),
            both => both,
        };
        let row = |&width| policies.iter().map(move |&policy| Cell { width, policy });
        widths.iter().flat_map(row).collect()
    }

    /// The file for the chart, if one is asked for.
    fn create_plot(&self, console: &Console) -> Result<Option<Output>> {
        let Some(plot) = &self.plot else {
            return Ok(None);
        };
        if self.paths.iter().any(|path| is_same_file(plot, path)) {
            bail!("{} is both an input and the plot", text::show(plot));
        }
        Output::create(plot, console.if_exists(plot, self.force), Access::Usual).map(Some)
    }

    fn measure_all<'a>(
        &self,
        inputs: &'a [Input],
        candidates: &'a [Candidate],
        console: &Console,
    ) -> Results<'a> {
        let all_bytes: u64 = inputs.iter().map(Input::expected_bytes).sum();
        let mut trials = self.repeat;
        if all_bytes < SMALL_INPUT {
            trials = trials.max(TRIALS_IF_SMALL);
        }
        let round_trips = candidates.len() as u64 * u64::from(trials);
        console.bar.expect(all_bytes * round_trips);

        let mut results = Results {
            total: Table::empty(candidates),
            files: Vec::new(),
        };
        for input in inputs {
            match measure(&input.path, candidates, trials, console) {
                Ok(table) => {
                    results.total.add(&table);
                    if self.per_file {
                        results.files.push((&input.path, table));
                    }
                }
                Err(error) => console.fail(&source_name(&input.path), error),
            }
        }
        results
    }

    fn as_json(&self, results: &Results) -> String {
        let mut all = json!({
            "threads": self.threads,
            "repeat": self.repeat,
            "total": results.total.json("files", results.total.files.into()),
        });
        if self.per_file {
            let files = results.files.iter();
            let files = files.map(|(path, table)| table.json("file", json_path(path)));
            all["files"] = files.collect();
        }
        text::json(&all) + "\n"
    }
}

/// Each candidate's median over `trials` round trips.
fn measure<'a>(
    path: &Path,
    candidates: &'a [Candidate],
    trials: u16,
    console: &Console,
) -> Result<Table<'a>> {
    let mut sample = Sample::new(Source::open(path, console)?)?;
    let mut medians = Vec::new();
    for candidate in candidates {
        let mut timings = Vec::new();
        for _ in 0..trials {
            let trial = sample.round_trip(candidate.options.as_ref());
            timings.push(trial.with_context(|| candidate.flags.clone())?);
            console.bar.advance(sample.size);
        }
        let mut median = Trial::median(&timings);
        if candidate.cell.is_some_and(Cell::is_textbook) {
            median.resets = Some(sample.count_resets(median.packed)?);
        }
        medians.push(median);
    }
    Ok(Table {
        candidates,
        files: 1,
        size: sample.size,
        trials: medians,
    })
}

fn as_text(results: &Results, title: &str) -> String {
    let mut text = String::new();
    if results.total.files > 1 {
        for (path, table) in &results.files {
            text += &(table.text(&source_name(path)) + "\n");
        }
    }
    text + &results.total.text(title) + report::LEGEND
}
