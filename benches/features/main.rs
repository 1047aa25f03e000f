//! Each feature through each interface, beside the peer that a user would take, on a small input, a usual
//! one and ten times that. It prints Markdown tables of the ratios, and of how time and memory grow.
//!
//! Arguments choose the rows whose section or name has one of those words. It needs zstd, gzip, xz,
//! ncompress, GNU tar, grep and time, and for the rows of Python, `PYTHON` set to one that has the package.

#[path = "../data/mod.rs"]
mod data;
mod inputs;
mod jobs;
mod library;
#[path = "../shell/mod.rs"]
mod shell;

use std::time::{Duration, Instant};

use jobs::{Job, SECTIONS};
use shell::{Shell, median};

const MOST_ROUNDS: usize = 9;
/// No further round of a race starts after this long.
const ENOUGH: Duration = Duration::from_secs(1);
/// A feature is behind if it has less of its peer's speed.
const LEAST_RATIO: f64 = 0.5;
/// The most that ten times the input may cost, with room for noise and for the caches that it outgrows.
const MOST_GROWTH: f64 = 15.0;

/// What a job came to on one input.
struct Outcome {
    seconds: f64,
    ratio: f64,
    mebibytes: f64,
}

fn main() {
    let mut words: Vec<String> = std::env::args().skip(1).collect();
    if let [first, call, side] = &words[..]
        && first == "--call"
    {
        return library::call(call, side == "lzw");
    }
    // `cargo test --all-targets` runs this too, without the flag.
    if words.pop_if(|word| word == "--bench").is_none() {
        return println!("this benchmark runs only under cargo bench");
    }

    let shells = inputs::at_three_scales(&data::load());
    for (section, jobs) in SECTIONS {
        let is_chosen = |job: &&Job| {
            let has = |word: &String| section.contains(word) || job.name.contains(word);
            words.is_empty() || words.iter().any(has)
        };
        let jobs: Vec<&Job> = jobs.iter().filter(is_chosen).collect();
        if jobs.is_empty() {
            continue;
        }
        if section.contains("Python") && std::env::var_os("PYTHON").is_none() {
            println!("\n{section} is left out, since PYTHON is not set.");
            continue;
        }
        println!("\n| {section} | Beside | Small | Usual | Tenfold | Time grows | MiB |");
        println!("|---|---|---:|---:|---:|---:|---:|");
        for job in jobs {
            print_row(job, shells.each_ref().map(|shell| race(job, shell)));
        }
    }
}

fn print_row(job: &Job, [small, usual, tenfold]: [Outcome; 3]) {
    let marked = |text: String, is_bad: bool| if is_bad { format!("**{text}**") } else { text };
    let ratio = |one: &Outcome| marked(format!("{:.2}", one.ratio), one.ratio < LEAST_RATIO);
    let growth = tenfold.seconds / usual.seconds;
    let memory = format!("{:.0} to {:.0}", usual.mebibytes, tenfold.mebibytes);
    println!(
        "| {} | {} | {} | {} | {} | {} | {} |",
        job.name,
        job.peer,
        ratio(&small),
        ratio(&usual),
        ratio(&tenfold),
        marked(format!("{growth:.1}"), growth > MOST_GROWTH),
        marked(memory, tenfold.mebibytes > usual.mebibytes * MOST_GROWTH),
    );
}

/// The two sides take turns, so that a busy spell hits both.
fn race(job: &Job, shell: &Shell) -> Outcome {
    let time = |script: &str| {
        shell.run(&format!("rm -f seconds; {}", job.before));
        let whole = shell.run(script);
        // A call of the library or from Python times itself.
        shell.number("seconds").unwrap_or(whole)
    };
    let [ours, theirs] = job.scripts();

    // This run also warms the caches.
    shell.write("script", ours.as_bytes());
    time("exec /usr/bin/time -f %M -o kibibytes sh -e script");

    let start = Instant::now();
    let mut pairs = Vec::new();
    while pairs.is_empty() || pairs.len() < MOST_ROUNDS && start.elapsed() < ENOUGH {
        pairs.push((time(&ours), time(&theirs)));
    }
    Outcome {
        seconds: median(pairs.iter().map(|pair| pair.0).collect()),
        ratio: median(pairs.iter().map(|(ours, theirs)| theirs / ours).collect()),
        mebibytes: shell.number("kibibytes").unwrap() / 1024.0,
    }
}
