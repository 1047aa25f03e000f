//! Size against speed, as SVG: one panel for compression and one for decompression.

use std::time::Duration;

use super::candidate::Family;
use super::report::Table;
use super::round_trip::Run;
use crate::files::text::{grouped, ratio};

const WIDTH: f64 = 1000.0;
const HEIGHT: f64 = 600.0;
const PANEL_WIDTH: f64 = 420.0;
const TOP: f64 = 70.0;
const BOTTOM: f64 = 545.0;
/// The room that a character of a label takes.
const LETTER: (f64, f64) = (6.6, 12.0);

const FAMILIES: [(Family, &str, &str); 5] = [
    (Family::Level, "#0072b2", "levels"),
    (Family::Width, "#009e73", "--max-code-width"),
    (Family::Policy, "#d55e00", "-1 --when-full"),
    (Family::Other, "#aa4499", "other methods"),
    (Family::Reference, "#555555", "reference"),
];

/// A logarithmic scale, from values to coordinates.
struct Axis {
    values: (f64, f64),
    span: (f64, f64),
}

impl Axis {
    fn around(values: impl Iterator<Item = f64>, margin: f64, span: (f64, f64)) -> Self {
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| {
            (low.min(value), high.max(value))
        });
        Self {
            values: (low / margin, high * margin),
            span,
        }
    }

    fn place(&self, value: f64) -> f64 {
        self.span.0
            + (self.span.1 - self.span.0) * (value / self.values.0).ln()
                / (self.values.1 / self.values.0).ln()
    }

    /// Round values in range, as finely as leaves at most ten.
    fn ticks(&self) -> Vec<f64> {
        let within = |steps: Vec<f64>| -> Vec<f64> {
            let all =
                (-6..9).flat_map(|power| steps.iter().map(move |step| step * 10f64.powi(power)));
            all.filter(|value| (self.values.0..=self.values.1).contains(value))
                .collect()
        };
        let choices = [
            (10..100).map(f64::from).collect(),
            (2..20).map(|n| f64::from(5 * n)).collect(),
            (1..10).map(f64::from).collect(),
            vec![1.0, 2.0, 5.0],
            vec![1.0],
        ];
        choices
            .into_iter()
            .map(within)
            .find(|ticks| ticks.len() <= 10)
            .unwrap_or_default()
    }
}

fn text(x: f64, y: f64, attributes: &str, content: &str) -> String {
    let content = content
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;");
    format!("<text x='{x:.1}' y='{y:.1}' {attributes}>{content}</text>\n")
}

fn dot(x: f64, y: f64, colour: &str) -> String {
    format!("<circle cx='{x:.1}' cy='{y:.1}' r='4' fill='{colour}'/>\n")
}

fn line(points: impl IntoIterator<Item = (f64, f64)>, attributes: &str) -> String {
    let points: Vec<String> = points
        .into_iter()
        .map(|(x, y)| format!("{x:.1},{y:.1}"))
        .collect();
    format!(
        "<polyline points='{}' fill='none' {attributes}/>\n",
        points.join(" ")
    )
}

pub(super) fn draw(table: &Table, title: &str) -> String {
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {WIDTH} {HEIGHT}' width='{WIDTH}' height='{HEIGHT}' font-family='sans-serif' font-size='11'>\n"
    );
    svg += "<rect width='100%' height='100%' fill='white'/>\n";
    svg += &text(
        60.0,
        26.0,
        "font-size='16'",
        &format!("Size against speed: {title}, {} bytes", grouped(table.size)),
    );
    let mut x = 64.0;
    for (_, colour, name) in FAMILIES.iter().filter(|(family, ..)| {
        table
            .candidates
            .iter()
            .any(|candidate| candidate.family == *family)
    }) {
        svg += &(dot(x, 46.0, colour) + &text(x + 8.0, 50.0, "", name));
        x += 30.0 + LETTER.0 * name.len() as f64;
    }
    svg += &text(
        x,
        50.0,
        "fill='#555'",
        "Lower and further right is better; the line joins the best trade-offs.",
    );
    svg += &text(
        -(TOP + BOTTOM) / 2.0,
        16.0,
        "transform='rotate(-90)' text-anchor='middle' font-size='13'",
        "size, % of the original",
    );
    svg += &panel(table, 60.0, "compression, MB/s", |run| run.compress);
    svg += &panel(table, 555.0, "decompression, MB/s", |run| run.decompress);
    svg + "</svg>\n"
}

fn panel(table: &Table, left: f64, name: &str, time: fn(&Run) -> Duration) -> String {
    let right = left + PANEL_WIDTH;
    let values = |run: &Run| {
        (
            table.speed(time(run)).max(1e-6),
            100.0 * ratio(run.packed, table.size),
        )
    };
    let speeds = Axis::around(
        table.runs.iter().map(|run| values(run).0),
        1.5,
        (left, right),
    );
    let sizes = Axis::around(
        table.runs.iter().map(|run| values(run).1),
        1.06,
        (BOTTOM, TOP),
    );
    let point = |run: &Run| (speeds.place(values(run).0), sizes.place(values(run).1));
    let number = |value: f64| ((value * 1e6).round() / 1e6).to_string();

    let mut svg = text(
        (left + right) / 2.0,
        BOTTOM + 38.0,
        "text-anchor='middle' font-size='13'",
        name,
    );
    for (tick, x) in speeds
        .ticks()
        .into_iter()
        .map(|tick| (tick, speeds.place(tick)))
    {
        svg += &(line([(x, TOP), (x, BOTTOM)], "stroke='#e6e6e6'")
            + &text(x, BOTTOM + 16.0, "text-anchor='middle'", &number(tick)));
    }
    for (tick, y) in sizes
        .ticks()
        .into_iter()
        .map(|tick| (tick, sizes.place(tick)))
    {
        svg += &(line([(left, y), (right, y)], "stroke='#e6e6e6'")
            + &text(left - 6.0, y + 4.0, "text-anchor='end'", &number(tick)));
    }
    svg += &line(
        [(left, TOP), (left, BOTTOM), (right, BOTTOM)],
        "stroke='#333'",
    );
    let mut frontier: Vec<(f64, f64)> = table
        .runs
        .iter()
        .filter(|run| table.is_best_trade_off(run, time))
        .map(point)
        .collect();
    frontier.sort_by(|a, b| a.0.total_cmp(&b.0));
    svg += &line(frontier, "stroke='#999' stroke-dasharray='4 3'");

    let mut taken: Vec<Area> = table
        .runs
        .iter()
        .map(point)
        .map(|(x, y)| Area {
            x,
            y,
            width: 8.0,
            height: 8.0,
        })
        .collect();
    for (candidate, run) in table.rows() {
        let colour = FAMILIES
            .iter()
            .find(|(family, ..)| *family == candidate.family)
            .map_or("black", |(_, colour, _)| colour);
        let (x, y) = point(run);
        let label = place_label((x, y), &candidate.label, &taken);
        if (label.x - x).abs() > label.width / 2.0 + 10.0 || (label.y - y).abs() > 16.0 {
            svg += &line(
                [
                    (x, y),
                    (
                        x.clamp(label.x - label.width / 2.0, label.x + label.width / 2.0),
                        label.y,
                    ),
                ],
                &format!("stroke='{colour}' stroke-width='0.5'"),
            );
        }
        svg += &(dot(x, y, colour)
            + &text(
                label.x,
                label.y + 4.0,
                &format!("text-anchor='middle' fill='{colour}'"),
                &candidate.label,
            ));
        taken.push(label);
    }
    svg
}

/// A rectangle, by its centre.
#[derive(Clone, Copy)]
struct Area {
    x: f64,
    y: f64,
    width: f64,
    height: f64,
}

/// The nearest place around a point that covers nothing in `taken`.
fn place_label((x, y): (f64, f64), label: &str, taken: &[Area]) -> Area {
    const DIRECTIONS: [(f64, f64); 8] = [
        (1.0, 0.0),
        (-1.0, 0.0),
        (0.0, -1.0),
        (0.0, 1.0),
        (1.0, -1.0),
        (1.0, 1.0),
        (-1.0, -1.0),
        (-1.0, 1.0),
    ];
    let (width, height) = (LETTER.0 * label.len() as f64, LETTER.1);
    let at = |gap: f64, (dx, dy): (f64, f64)| Area {
        x: x + dx * (gap + width / 2.0),
        y: y + dy * (gap + height / 2.0),
        width,
        height,
    };
    let is_free = |area: &Area| {
        area.x + width / 2.0 < WIDTH
            && taken.iter().all(|other| {
                2.0 * (area.x - other.x).abs() >= width + other.width
                    || 2.0 * (area.y - other.y).abs() >= height + other.height
            })
    };
    [6.0, 16.0, 28.0, 42.0]
        .into_iter()
        .flat_map(|gap| DIRECTIONS.map(|direction| at(gap, direction)))
        .find(is_free)
        .unwrap_or(at(6.0, DIRECTIONS[0]))
}
