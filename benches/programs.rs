//! The `lzw` command beside other programs, timed as whole processes. It prints Markdown tables.
//!
//! Arguments choose among the sections `peers`, `extremes`, `archives`, `streams` and `small-files`.
//! It needs ncompress, gzip, bzip2, lz4, zstd and tar, and up to 6 GB in the temporary directory.

mod data;
mod files;

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use data::generated::{Random, noise};
use tempfile::TempDir;

const ROUNDS: usize = 7;

/// A temporary directory with the input as `data`.
struct Bench {
    folder: TempDir,
    data: Vec<u8>,
}

impl Bench {
    /// Runs a script with `lzw` on the path, and returns the seconds that it took.
    fn run(&self, script: &str) -> f64 {
        let path = format!(
            "{}:{}",
            Path::new(env!("CARGO_BIN_EXE_lzw"))
                .parent()
                .unwrap()
                .display(),
            std::env::var("PATH").unwrap()
        );
        let start = Instant::now();
        let status = Command::new("/bin/sh")
            .args(["-ec", script])
            .current_dir(&self.folder)
            .env("PATH", path)
            .stdout(Stdio::null())
            .status()
            .unwrap();
        assert!(status.success(), "{script}");
        start.elapsed().as_secs_f64()
    }

    /// The median time of each script. They take turns, so that a busy spell hits them all.
    fn race(&self, before_each: &str, scripts: &[String]) -> Vec<f64> {
        let mut times = vec![Vec::new(); scripts.len()];
        for _ in 0..ROUNDS {
            for (script, times) in scripts.iter().zip(&mut times) {
                self.run(before_each);
                times.push(self.run(script));
            }
        }
        times
            .iter_mut()
            .map(|times| *times.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1)
            .collect()
    }

    fn duel(&self, name: &str, before_each: &str, ours: &str, theirs: &str) {
        let times = self.race(before_each, &[ours.into(), theirs.into()]);
        println!(
            "| {name} | {:.1} | {:.1} | {:.2} |",
            1e3 * times[0],
            1e3 * times[1],
            times[1] / times[0]
        );
    }

    fn write(&self, name: &str, data: &[u8]) {
        let path = self.folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap())
            .and_then(|()| fs::write(path, data))
            .unwrap();
    }

    /// Writes `count` pieces of the data, of 0.5 to 16 kB, a hundred to a directory.
    fn tree(&self, name: &str, count: usize) {
        let mut random = Random(1);
        for number in 0..count {
            let piece = &self.data[random.below(self.data.len())..];
            self.write(
                &format!("{name}/{}/{number}", number / 100),
                &piece[..piece.len().min(500 + random.below(15_500))],
            );
        }
    }
}

fn peers(bench: &Bench) {
    let mut programs: Vec<String> = ["--fast", "-3", "--best", "--format=z"]
        .iter()
        .flat_map(|flags| [1, 2].map(|threads| format!("lzw {flags} -T{threads}")))
        .collect();
    programs.extend(
        [
            "lzw --method=huffman -T1",
            "compress -f",
            "gzip -1",
            "gzip -6",
            "bzip2 -9",
            "lz4 -1",
            "zstd -1 --single-thread",
            "zstd -3 --single-thread",
        ]
        .map(String::from),
    );
    let scripts = |script: fn(usize, &String) -> String| {
        programs
            .iter()
            .enumerate()
            .map(|(number, program)| script(number, program))
            .collect::<Vec<_>>()
    };
    bench.run(
        &scripts(|number, program| {
            format!("{program} -c <data >{number}; {program} -dc <{number} | cmp - data")
        })
        .join("\n"),
    );
    let compress = bench.race(
        "",
        &scripts(|_, program| format!("exec {program} -c <data")),
    );
    let decompress = bench.race(
        "",
        &scripts(|number, program| format!("exec {program} -dc <{number}")),
    );
    println!(
        "| {} bytes | Size, MB | Compress, MB/s | Decompress, MB/s |\n|---|---:|---:|---:|",
        bench.data.len()
    );
    for (number, program) in programs.iter().enumerate() {
        let (size, packed) = (
            bench.data.len() as f64 / 1e6,
            fs::metadata(bench.folder.path().join(number.to_string()))
                .unwrap()
                .len() as f64
                / 1e6,
        );
        println!(
            "| `{program}` | {packed:.2} | {:.0} | {:.0} |",
            size / compress[number],
            size / decompress[number]
        );
    }
}

fn extremes(bench: &Bench) {
    println!("| | lzw, ms | Other, ms | Times as fast |\n|---|---:|---:|---:|");
    let front = |len: usize| bench.data[..len.min(bench.data.len())].to_vec();
    for (name, data) in [
        ("100 MB of zeros", vec![0; 100_000_000]),
        ("100 MB of noise", noise(1, 100_000_000)),
        ("1 MB", front(1_000_000)),
    ] {
        bench.write("x", &data);
        bench.run("lzw <x >x.lzw; compress -f <x >x.Z");
        bench.duel(
            &format!("{name}, compress; ncompress"),
            "",
            "exec lzw -T1 <x",
            "exec compress -f <x",
        );
        bench.duel(
            &format!("{name}, decompress; ncompress"),
            "",
            "exec lzw -d -T1 <x.lzw",
            "exec compress -d <x.Z",
        );
    }
    bench.write("x", &front(4000));
    let repeated = |command: &str| format!("{command};").repeat(100);
    bench.duel(
        "4 kB 100 times, compress; gzip",
        "lzw <x >x.lzw; gzip <x >x.gz",
        &repeated("lzw compress -c x"),
        &repeated("gzip -c x"),
    );
    bench.duel(
        "4 kB 100 times, decompress; gzip",
        "",
        &repeated("lzw decompress -c x.lzw"),
        &repeated("gzip -dc x.gz"),
    );
    bench.tree("small", 10_000);
    bench.duel(
        "10,000 files, `-r`; ncompress",
        "rm -rf copy; cp -r small copy; sync",
        "lzw compress -r copy",
        "compress -fr copy",
    );
}

fn archives(bench: &Bench) {
    println!("| | lzw, ms | Other, ms | Times as fast |\n|---|---:|---:|---:|");
    bench.tree("tree", 20_000);
    bench.tree("tenth", 2000);
    bench.run("lzw archive create tree.lzw tree; lzw archive create tenth.lzw tenth; tar -cZf tree.Z tree");
    // Fresh directories, since creating files is far slower just after many were removed.
    let fresh = "rm -f new; if [ -d out ]; then mv out $(mktemp -d -p .); fi; mkdir out; sync";
    bench.duel(
        "Create, 20,000 files; `tar -cZf`",
        fresh,
        "lzw archive create new tree",
        "tar -cZf new tree",
    );
    bench.duel(
        "Extract them; `tar -xZf`",
        fresh,
        "lzw archive extract -C out tree.lzw",
        "tar -xZf tree.Z -C out",
    );
    bench.duel(
        "Extract one; decode all",
        fresh,
        "lzw archive extract -C out tree.lzw tree/100/10000",
        "lzw test tree.lzw",
    );
    bench.duel(
        "Create, 2,000 files; 20,000",
        fresh,
        "lzw archive create new tenth",
        "lzw archive create new tree",
    );
    bench.run(&format!(
        "for n in $(seq {}); do cat data; done | lzw >large.lzw",
        2_000_000_000_usize.div_ceil(bench.data.len())
    ));
    bench.duel(
        "1 MB from the middle of 2 GB; all of it",
        "",
        "exec lzw decompress --range=1000000000:1000000 large.lzw",
        "exec lzw -d <large.lzw",
    );
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --all-targets` runs this too, without the flag.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return println!("this benchmark runs only under cargo bench");
    }
    for (name, section) in [
        ("peers", peers as fn(&Bench)),
        ("extremes", extremes),
        ("archives", archives),
        ("streams", files::streams),
        ("small-files", files::small_files),
    ] {
        if arguments.len() == 1 || arguments.iter().any(|argument| argument == name) {
            let bench = Bench {
                folder: TempDir::new().unwrap(),
                data: data::load(),
            };
            bench.write("data", &bench.data);
            section(&bench);
            println!();
        }
    }
}
