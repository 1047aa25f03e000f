//! Inputs at the ends of the scale, beside zstd on one thread: zeros, noise, and small files.

use crate::bench::{Bench, DUELS};
use crate::data::generated::noise;

const ZSTD: &str = "zstd -q --single-thread --no-asyncio";

pub fn extremes(bench: &Bench) {
    println!("{DUELS}");
    let front = |len: usize| bench.data[..len.min(bench.data.len())].to_vec();
    for (name, data, times) in [
        ("100 MB of zeros", vec![0; 100_000_000], 1),
        ("100 MB of random bytes", noise(1, 100_000_000), 1),
        ("1 MB, 100 times", front(1_000_000), 100),
        ("4 kB, 100 times", front(4000), 100),
    ] {
        bench.write("x", &data);
        bench.run("lzw -f x; zstd -qf x");
        let repeated = |command: &str| format!("{command};").repeat(times);
        bench.duel(
            &format!("{name}, compress; zstd"),
            "",
            &repeated("lzw -T1 -c x"),
            &repeated(&format!("{ZSTD} -c x")),
        );
        bench.duel(
            &format!("{name}, decompress; zstd"),
            "",
            &repeated("lzw -T1 -dc x.lzw"),
            &repeated(&format!("{ZSTD} -dc x.zst")),
        );
    }
}
