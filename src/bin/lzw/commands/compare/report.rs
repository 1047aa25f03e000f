//! The results as a table and as JSON.

use std::time::Duration;

use serde_json::{Value, json};

use super::candidate::Candidate;
use super::grid;
use super::plot::{self, Point, Score};
use super::round_trip::Trial;
use crate::files::text::{grouped, ratio};

const BAR_WIDTH: usize = 11;
const HEADINGS: [&str; 7] = ["flags", "size", "ratio", "bits/B", "comp", "decomp", "size"];
pub(super) const LEGEND: &str = "
Speeds are in MB/s: comp is compression, and decomp is decompression.
* marks the best trade-offs: no other row is both as small and as fast to
  compress, and better in one. Speeds within 10% of each other count as equal.
";

/// Each candidate's trial on one file, or their sums over several.
pub(super) struct Table<'a> {
    pub candidates: &'a [Candidate],
    pub files: u64,
    pub size: u64,
    pub trials: Vec<Trial>,
}

impl<'a> Table<'a> {
    pub fn empty(candidates: &'a [Candidate]) -> Self {
        Self {
            candidates,
            files: 0,
            size: 0,
            trials: vec![Trial::default(); candidates.len()],
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.files += other.files;
        self.size += other.size;
        for (sum, trial) in self.trials.iter_mut().zip(&other.trials) {
            sum.packed += trial.packed;
            sum.compress += trial.compress;
            sum.decompress += trial.decompress;
            sum.resets = trial.resets.map(|resets| resets + sum.resets.unwrap_or(0));
        }
    }

    fn rows(&self) -> impl Iterator<Item = (&Candidate, &Trial)> {
        self.candidates.iter().zip(&self.trials)
    }

    /// In MB/s of the original data.
    fn speed(&self, time: Duration) -> f64 {
        self.size as f64 / 1e6 / time.as_secs_f64().max(1e-9)
    }

    fn score(&self, trial: &Trial, time: Duration) -> Score {
        Score {
            percent: 100.0 * ratio(trial.packed, self.size),
            speed: self.speed(time),
        }
    }

    /// Between size and the speed of compression.
    fn is_best_trade_off(&self, trial: &Trial) -> bool {
        let score = |trial: &Trial| self.score(trial, trial.compress);
        score(trial).is_best_among(self.trials.iter().map(score))
    }

    pub fn svg(&self, title: &str) -> String {
        let label =
            |(candidate, trial): (&Candidate, &Trial)| match candidate.cell.zip(trial.resets) {
                Some((cell, 1)) => format!("{} bits, 1 reset", cell.width),
                Some((cell, resets)) => format!("{} bits, {resets} resets", cell.width),
                None => candidate.label.clone(),
            };
        let labels: Vec<String> = self.rows().map(label).collect();
        let points = self
            .rows()
            .zip(&labels)
            .map(|((candidate, trial), label)| Point {
                label,
                series: candidate.series,
                compress: self.score(trial, trial.compress),
                decompress: self.score(trial, trial.decompress),
            });
        let title = format!("{title}, {} bytes", grouped(self.size));
        plot::draw(&title, &points.collect::<Vec<_>>())
    }

    fn bits_per_byte(&self, trial: &Trial) -> Option<f64> {
        (self.size > 0).then(|| 8.0 * trial.packed as f64 / self.size as f64)
    }

    pub fn text(&self, title: &str) -> String {
        let mut text = format!("{title}: {} bytes\n", grouped(self.size));
        text += &line(' ', HEADINGS);
        let sizes = self.trials.iter().map(|trial| trial.packed);
        let largest = sizes.max().unwrap_or(0);
        for (candidate, trial) in self.rows() {
            let is_best = self.is_best_trade_off(trial);
            let cells: [&str; 7] = [
                // The grid gives the flags of its cells, which are too long for this column.
                if candidate.cell.is_some() {
                    &candidate.label
                } else {
                    &candidate.flags
                },
                &grouped(trial.packed),
                &figure(ratio(self.size, trial.packed)),
                &self.bits_per_byte(trial).map_or("-".to_owned(), figure),
                &speed_figure(self.speed(trial.compress)),
                &speed_figure(self.speed(trial.decompress)),
                &bar(ratio(trial.packed, largest)),
            ];
            text += &line(if is_best { '*' } else { ' ' }, cells);
        }
        let cells = self
            .rows()
            .filter_map(|(candidate, trial)| Some((candidate.cell?, trial)));
        text + &grid::text(&cells.collect::<Vec<_>>())
    }

    /// The first field, `key`, says what was measured.
    pub fn json(&self, key: &str, subject: Value) -> Value {
        let results = self.rows().map(|(candidate, trial)| {
            json!({
                "name": candidate.label,
                "flags": candidate.options.as_ref().map(|_| &candidate.flags),
                "compressed_size": trial.packed,
                "resets": trial.resets,
                "ratio": ratio(self.size, trial.packed),
                "bits_per_byte": self.bits_per_byte(trial),
                "compress_mb_per_s": self.speed(trial.compress),
                "decompress_mb_per_s": self.speed(trial.decompress),
                "unbeaten": self.is_best_trade_off(trial),
            })
        });
        Value::from_iter([
            (key, subject),
            ("size", self.size.into()),
            ("results", results.collect()),
        ])
    }
}

fn line(mark: char, cells: [&str; 7]) -> String {
    let [flags, size, ratio, bits, compress, decompress, bar] = cells;
    format!("{mark} {flags:<22}{size:>15}{ratio:>8}{bits:>7}{compress:>7}{decompress:>7} {bar}\n")
}

fn figure(value: f64) -> String {
    let decimals = if value < 100.0 { 2 } else { 0 };
    format!("{value:.decimals$}")
}

fn speed_figure(speed: f64) -> String {
    match speed {
        10.0.. => format!("{speed:.0}"),
        0.1.. => format!("{speed:.1}"),
        _ if speed > 0.0 => "<0.1".to_owned(),
        _ => "-".to_owned(),
    }
}

/// A bar for a share from 0 to 1, in eighths of a column.
fn bar(share: f64) -> String {
    let eighths = ((share * (8 * BAR_WIDTH) as f64).round() as usize).max(1);
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_marks_do_not_follow_noise() {
        let sizes_and_times = [
            (50, 100),
            (50, 104),
            (50, 150),
            (60, 97),
            (70, 50),
            (40, 900),
        ];
        let mut table = Table::empty(&[]);
        table.size = 100;
        table
            .trials
            .extend(sizes_and_times.map(|(packed, micros)| Trial {
                packed,
                compress: Duration::from_micros(micros),
                ..Trial::default()
            }));
        let is_marked = |trial| table.is_best_trade_off(trial);
        let marks: Vec<bool> = table.trials.iter().map(is_marked).collect();
        assert_eq!(marks, [true, true, false, false, true, true]);
    }
}
