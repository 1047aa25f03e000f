//! What lies around the coder: pipes, real files, and thousands of small ones.

use crate::bench::{Bench, DUELS};

/// Beside zstd, each with its default threads.
pub fn streams(bench: &Bench) {
    println!("{DUELS}");
    bench.run("lzw <data >data.lzw; zstd <data >data.zst; truncate -s 1G hole; lzw --rm hole; lzw -dc hole.lzw | zstd >hole.zst");
    for (name, script) in [
        ("Compress, pipe to pipe", "cat data | PROGRAM | cat"),
        (
            "Decompress, pipe to pipe",
            "cat data.SUFFIX | PROGRAM -d | cat",
        ),
        ("Compress to a file", "PROGRAM -q data -o out"),
        ("Decompress to a file", "PROGRAM -qd data.SUFFIX -o out"),
        (
            "Decompress 1 GiB of zeros to a file",
            "PROGRAM -qd hole.SUFFIX -o out",
        ),
    ] {
        let with = |program, suffix| script.replace("PROGRAM", program).replace("SUFFIX", suffix);
        bench.duel(
            &format!("{name}; zstd"),
            "rm -f out",
            &with("lzw", "lzw"),
            &with("zstd", "zst"),
        );
    }
    bench.duel(
        "Decompress to a file; with `--no-sparse`",
        "rm -f out",
        "lzw -d data.lzw -o out",
        "lzw -d data.lzw -o out --no-sparse",
    );
    bench.duel(
        "Compress with `--rsyncable`; without",
        "",
        "lzw --rsyncable <data",
        "lzw <data",
    );
    bench.run("lzw --rsyncable <data >rsyncable.lzw");
    let growth = bench.size("rsyncable.lzw") as f64 / bench.size("data.lzw") as f64 - 1.0;
    println!("\n`--rsyncable` adds {:.1}% to the size.", 100.0 * growth);
}

/// Beside zstd, and under the name `compress` beside ncompress, which syncs nothing.
pub fn small_files(bench: &Bench) {
    println!("{DUELS}");
    bench.tree("plain", 10_000);
    bench.run(concat!("ln -s '", env!("CARGO_BIN_EXE_lzw"), "' compress"));
    bench.run("cp -r plain z; compress -fr z; cp -r plain lzw; lzw --rm -r lzw; cp -r plain zstd; zstd -qr --rm zstd");

    // Old copies are moved aside, since creating files is far slower just after many were removed.
    let fresh = |trees: &str| {
        format!(
            "if [ -d copy ]; then mv copy $(mktemp -d -p .); fi; mkdir copy; cp -r {trees} copy; sync"
        )
    };
    for (name, trees, ours, theirs) in [
        (
            "as `compress -r`; ncompress",
            "plain",
            "./compress -fr copy",
            "compress -fr copy",
        ),
        (
            "as `compress -dr`; ncompress",
            "z",
            "./compress -dr copy",
            "compress -dr copy",
        ),
        ("`-r`; zstd", "plain", "lzw -r copy", "zstd -qr copy"),
        (
            "`-dr`; zstd",
            "lzw zstd",
            "lzw -dr copy/lzw",
            "zstd -qdr copy/zstd",
        ),
    ] {
        bench.duel(
            &format!("10,000 files, {name}"),
            &fresh(trees),
            ours,
            theirs,
        );
    }
}
