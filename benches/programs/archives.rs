//! Archives of many small files, and a range of a large one.

use crate::bench::{Bench, DUELS};

pub fn archives(bench: &Bench) {
    println!("{DUELS}");
    bench.tree("tree", 20_000);
    bench.tree("tenth", 2000);
    bench.run("lzw archive create tree.lzw tree; lzw archive create tenth.lzw tenth; tar --zstd -cf tree.zst tree");
    // Fresh directories, since creating files is far slower just after many were removed.
    let fresh = "rm -f new; if [ -d out ]; then mv out $(mktemp -d -p .); fi; mkdir out; sync";
    bench.duel(
        "Create, 20,000 files; `tar --zstd`",
        fresh,
        "lzw archive create new tree",
        "tar --zstd -cf new tree",
    );
    bench.duel(
        "Extract them; `tar --zstd`",
        fresh,
        "lzw archive extract -C out tree.lzw",
        "tar --zstd -xf tree.zst -C out",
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
