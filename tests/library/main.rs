//! The public API.

mod cliffs;
#[path = "../common/mod.rs"]
mod common;
mod damage;
mod filters;
mod frames;
mod levels;
mod long_matches;
mod mixtures;
mod pipes;
mod quirks;
mod raw;
mod recovery;
mod round_trip;
mod rsyncable;
mod streams;
mod tables;
mod textbook;

use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
