//! The `lzw` command beside other programs, timed as whole processes. It prints Markdown tables.
//!
//! Arguments choose among the sections `peers`, `numbers`, `tables` and `trees`. It needs ncompress,
//! gzip, bzip2, xz, lz4 and zstd.

mod bench;
#[path = "../data/mod.rs"]
mod data;
mod peers;
#[path = "../../src/bin/lzw/commands/compare/plot.rs"]
mod plot;
#[path = "../shell/mod.rs"]
mod shell;

use bench::Bench;

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --all-targets` runs this too, without the flag.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return println!("this benchmark runs only under cargo bench");
    }
    for (name, section) in [
        ("peers", peers::peers as fn(&Bench)),
        ("numbers", peers::numbers),
        ("tables", peers::tables),
        ("trees", peers::trees),
    ] {
        if arguments.len() == 1 || arguments.iter().any(|argument| argument == name) {
            section(&Bench::new());
            println!();
        }
    }
}
