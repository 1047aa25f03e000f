//! The results as a table and as JSON.

use std::time::Duration;

use serde_json::{Value, json};

use super::measure::{Candidate, Run};
use crate::files::text::{grouped, ratio};

const BAR_WIDTH: usize = 11;
pub(super) const LEGEND: &str =
    "\n* nothing else is both smaller and faster to compress. Speeds are in MB/s.\n";

/// Each candidate's run on one file, or their sums over several.
pub(super) struct Table<'a> {
    pub candidates: &'a [Candidate],
    pub files: u64,
    pub size: u64,
    pub runs: Vec<Run>,
}

impl<'a> Table<'a> {
    pub fn empty(candidates: &'a [Candidate]) -> Self {
        Self {
            candidates,
            files: 0,
            size: 0,
            runs: vec![Run::default(); candidates.len()],
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.files += other.files;
        self.size += other.size;
        for (sum, run) in self.runs.iter_mut().zip(&other.runs) {
            *sum = Run {
                packed: sum.packed + run.packed,
                compress: sum.compress + run.compress,
                decompress: sum.decompress + run.decompress,
            };
        }
    }

    pub fn rows(&self) -> impl Iterator<Item = (&Candidate, &Run)> {
        self.candidates.iter().zip(&self.runs)
    }

    /// In MB/s of the original data.
    pub fn speed(&self, time: Duration) -> f64 {
        self.size as f64 / 1e6 / time.as_secs_f64().max(1e-9)
    }

    /// Whether no other run is at least as good in size and in `time`, and better in one.
    pub fn is_unbeaten(&self, run: &Run, time: fn(&Run) -> Duration) -> bool {
        !self.runs.iter().any(|other| {
            other.packed <= run.packed
                && time(other) <= time(run)
                && (other.packed, time(other)) != (run.packed, time(run))
        })
    }

    fn bits_per_byte(&self, run: &Run) -> Option<f64> {
        (self.size > 0).then(|| 8.0 * run.packed as f64 / self.size as f64)
    }

    pub fn text(&self, title: &str) -> String {
        let line =
            |mark: char, [flags, size, ratio, bits, compress, decompress]: [&str; 6], bar: &str| {
                format!(
                "{mark} {flags:<22}{size:>15}{ratio:>8}{bits:>7}{compress:>7}{decompress:>7} {bar}"
            )
            .trim_end()
            .to_owned()
                + "\n"
            };
        let mut text = format!("{title}: {} bytes\n", grouped(self.size));
        text += &line(
            ' ',
            ["flags", "size", "ratio", "bits/B", "comp", "decomp"],
            "size",
        );
        let largest = self.runs.iter().map(|run| run.packed).max().unwrap_or(0);
        for (candidate, run) in self.rows() {
            let mark = if self.is_unbeaten(run, |run| run.compress) {
                '*'
            } else {
                ' '
            };
            let number = |value: f64| format!("{value:.*}", if value < 100.0 { 2 } else { 0 });
            let bits = self
                .bits_per_byte(run)
                .map_or_else(|| "-".to_owned(), number);
            let [compress, decompress] = [run.compress, run.decompress].map(|time| {
                format!(
                    "{:.*}",
                    usize::from(self.speed(time) < 10.0),
                    self.speed(time)
                )
            });
            text += &line(
                mark,
                [
                    &candidate.flags,
                    &grouped(run.packed),
                    &number(ratio(self.size, run.packed)),
                    &bits,
                    &compress,
                    &decompress,
                ],
                &bar(ratio(run.packed, largest)),
            );
        }
        text
    }

    /// `subject` says what was measured.
    pub fn json(&self, subject: (&str, Value)) -> Value {
        let results = self.rows().map(|(candidate, run)| {
            json!({
                "name": candidate.label,
                "flags": candidate.options.as_ref().map(|_| &candidate.flags),
                "compressed_size": run.packed,
                "ratio": ratio(self.size, run.packed),
                "bits_per_byte": self.bits_per_byte(run),
                "compress_mb_per_s": self.speed(run.compress),
                "decompress_mb_per_s": self.speed(run.decompress),
                "unbeaten": self.is_unbeaten(run, |run| run.compress),
            })
        });
        Value::from_iter([
            subject,
            ("size", self.size.into()),
            ("results", results.collect()),
        ])
    }
}

/// A bar for a share from 0 to 1, in eighths of a column.
fn bar(share: f64) -> String {
    let eighths = ((share * (8 * BAR_WIDTH) as f64).round() as usize).max(1);
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}
