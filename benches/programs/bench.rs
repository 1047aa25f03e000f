//! Races commands on one input.

use crate::data;
use crate::shell::{Shell, median};

const ROUNDS: usize = 9;
/// A script that has taken this many seconds in all sits out the remaining rounds.
pub const ENOUGH_SECONDS: f64 = 5.0;

/// A temporary directory with the input as `data`.
pub struct Bench {
    pub shell: Shell,
    pub megabytes: f64,
}

impl Bench {
    pub fn new() -> Self {
        let data = data::load();
        let shell = Shell::new();
        shell.write("data", &data);
        let megabytes = data.len() as f64 / 1e6;
        Self { shell, megabytes }
    }

    /// The median time of each script, which has these `times` already. They take turns, so that a busy
    /// spell hits them all.
    pub fn race(&self, mut times: Vec<Vec<f64>>, scripts: &[String]) -> Vec<f64> {
        for _ in 0..ROUNDS {
            for (script, times) in scripts.iter().zip(&mut times) {
                if times.iter().sum::<f64>() < ENOUGH_SECONDS {
                    times.push(self.shell.run(script));
                }
            }
        }
        times.into_iter().map(median).collect()
    }
}
