//! Size and both speeds of each level and of other programs, as a table and as a plot of the same run.

use std::path::Path;

use crate::bench::{Bench, ENOUGH_SECONDS};
use crate::plot::{self, Point, Score, Series};

/// On one thread, unless they say otherwise.
const PROGRAMS: &[&str] = &[
    "lzw --fast",
    "lzw -2",
    "lzw",
    "lzw -T2",
    "lzw --verify",
    "lzw -4",
    "lzw -5",
    "lzw -6",
    "lzw -7",
    "lzw -8",
    "lzw --best",
    "lzw --code-width=9 --max-code-width=16",
    "lzw --format=z",
    "lzw --method=huffman",
    "lz4",
    "zstd -1",
    "zstd -3",
    "zstd -3 -T2",
    "zstd -9",
    "zstd -19",
    "gzip -6",
    "bzip2 -9",
    "xz -6",
    "compress -f",
];

const FOR_NUMBERS: &[&str] = &[
    "lzw --fast",
    "lzw",
    "lzw --filter=none",
    "lzw --best",
    "lzw --code-width=9 --max-code-width=16",
    "lzw --code-width=9 --max-code-width=16 --filter=auto",
    "lz4",
    "zstd -3",
    "xz -6",
];

const FOR_TABLES: &[&str] = &["lzw --fast", "lzw", "lzw -6", "zstd -3", "gzip -6"];

const FOR_TREES: &[&str] = &[
    "lzw",
    "lzw --long",
    "lzw --long -T2",
    "lz4",
    "zstd -3",
    "zstd -3 --long=27",
    "xz -1",
];

const PLOTTED: &[&str] = &[
    "lzw --fast",
    "lzw",
    "lzw --best",
    "lz4",
    "zstd -1",
    "zstd -3",
    "gzip -6",
    "bzip2 -9",
    "xz -6",
    "compress -f",
];

/// What a program came to, in MB and MB/s.
struct Row {
    program: &'static str,
    size: f64,
    compress: f64,
    decompress: f64,
}

impl Row {
    fn point(&self, original_size: f64) -> Point<'static> {
        let (name, colour) = if self.program.starts_with("lzw") {
            ("lzw", "#0072b2")
        } else {
            ("other programs", "#555555")
        };
        let score = |speed: f64| Score {
            percent: 100.0 * self.size / original_size,
            speed,
        };
        Point {
            label: self.program,
            series: Series { name, colour },
            compress: score(self.compress),
            decompress: score(self.decompress),
        }
    }
}

/// The command line that keeps `program` to one thread, unless it names a number.
fn command(program: &str) -> String {
    let one_thread = match program.split(' ').next() {
        _ if program.contains("-T") => "",
        Some("lzw" | "xz") => "-T1",
        Some("zstd") => "--single-thread --no-asyncio",
        _ => "",
    };
    format!("{program} {one_thread}")
}

/// Measures the `programs`, and prints their rows.
fn table(bench: &Bench, programs: &[&'static str]) -> Vec<Row> {
    let mut compressions = Vec::new();
    let mut decompressions = Vec::new();
    let mut slow_times = Vec::new();
    for (number, program) in programs.iter().enumerate() {
        let command = command(program);
        let time = bench.shell.run(&format!("{command} -c <data >{number}"));
        bench
            .shell
            .run(&format!("{command} -dc <{number} | cmp - data"));
        // Beside so long a run, writing the file takes no time, so the run need not be repeated.
        slow_times.push(Vec::from_iter((time >= ENOUGH_SECONDS).then_some(time)));
        compressions.push(format!("exec {command} -c <data"));
        decompressions.push(format!("exec {command} -dc <{number}"));
    }
    let compress = bench.race(slow_times, &compressions);
    let decompress = bench.race(vec![Vec::new(); programs.len()], &decompressions);

    let megabytes = bench.megabytes;
    let rows: Vec<Row> = (0..programs.len())
        .map(|number| Row {
            program: programs[number],
            size: bench.shell.size(&number.to_string()) as f64 / 1e6,
            compress: megabytes / compress[number],
            decompress: megabytes / decompress[number],
        })
        .collect();
    println!("| {megabytes:.1} MB | Size, MB | Compress, MB/s | Decompress, MB/s |");
    println!("|---|---:|---:|---:|");
    for row in &rows {
        println!(
            "| `{}` | {:.2} | {:.0} | {:.0} |",
            row.program, row.size, row.compress, row.decompress
        );
    }
    rows
}

pub fn numbers(bench: &Bench) {
    table(bench, FOR_NUMBERS);
}

pub fn tables(bench: &Bench) {
    table(bench, FOR_TABLES);
}

pub fn trees(bench: &Bench) {
    table(bench, FOR_TREES);
}

pub fn peers(bench: &Bench) {
    let megabytes = bench.megabytes;
    let mut rows = table(bench, PROGRAMS);
    rows.retain(|row| PLOTTED.contains(&row.program));
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers.svg");
    let points: Vec<Point> = rows.iter().map(|row| row.point(megabytes)).collect();
    let title = format!("{megabytes:.1} MB, on one thread");
    std::fs::write(&path, plot::draw(&title, &points)).unwrap();
    println!("\nThe plot is {}.", path.display());
}
