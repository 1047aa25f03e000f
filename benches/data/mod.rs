//! The input of the benchmarks.

#[path = "../../tests/common/mod.rs"]
pub mod generated;

use std::fs;

/// The files of the folder that `LZW_BENCH_DIR` names, joined in order; or else 32 MB of generated data.
pub fn load() -> Vec<u8> {
    let Some(folder) = std::env::var_os("LZW_BENCH_DIR") else {
        return (0..8)
            .flat_map(|seed| generated::mixed(seed, 4_000_000))
            .collect();
    };
    let mut paths: Vec<_> = fs::read_dir(folder)
        .expect("LZW_BENCH_DIR is a folder")
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_file())
        .collect();
    paths.sort();
    paths
        .iter()
        .map(|path| fs::read(path).unwrap())
        .collect::<Vec<_>>()
        .concat()
}
