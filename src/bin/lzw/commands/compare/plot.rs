//! Size against speed, as SVG: one panel for compression and one for decompression.
//!
//! The benchmark of programs draws with this file too, so it imports nothing from the command.

use std::cmp::Ordering;

const WIDTH: f64 = 1240.0;
const HEIGHT: f64 = 600.0;
const PANEL_WIDTH: f64 = 400.0;
const TOP: f64 = 70.0;
const BOTTOM: f64 = 545.0;
const LETTER_WIDTH: f64 = 6.6;
const LINE_HEIGHT: f64 = 12.0;
/// Speeds that are closer than this factor count as the same, since noise could have swapped them.
const NOISE: f64 = 1.1;

/// One setting or program.
pub struct Point<'a> {
    pub label: &'a str,
    pub series: Series,
    pub compress: Score,
    pub decompress: Score,
}

/// Points of one kind, as the legend shows them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Series {
    pub name: &'static str,
    pub colour: &'static str,
}

#[derive(Clone, Copy)]
pub struct Score {
    /// The compressed size, against the original.
    pub percent: f64,
    /// In MB/s.
    pub speed: f64,
}

impl Score {
    /// Whether none of `all` is at least as good in size and in speed, and better in one.
    pub fn is_best_among(self, mut all: impl Iterator<Item = Self>) -> bool {
        let is_faster = |one: Self, other: Self| one.speed > other.speed * NOISE;
        !all.any(|other| match other.percent.total_cmp(&self.percent) {
            Ordering::Less => !is_faster(self, other),
            Ordering::Equal => is_faster(other, self),
            Ordering::Greater => false,
        })
    }
}

pub fn draw(title: &str, points: &[Point]) -> String {
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {WIDTH} {HEIGHT}' width='{WIDTH}' height='{HEIGHT}' font-family='sans-serif' font-size='11'>\n"
    );
    svg += "<rect width='100%' height='100%' fill='white'/>\n";
    let title = format!("Size against speed: {title}");
    svg += &text(60.0, 26.0, "font-size='16'", &title);
    svg += &legend(points);
    let upright = "transform='rotate(-90)' text-anchor='middle' font-size='13'";
    svg += &text(-HEIGHT / 2.0, 16.0, upright, "size, % of the original");

    svg += &panel("compression, MB/s", 60.0, points, |point| point.compress);
    svg += &panel("decompression, MB/s", 660.0, points, |point| {
        point.decompress
    });
    svg + "</svg>\n"
}

fn legend(points: &[Point]) -> String {
    let mut svg = String::new();
    let mut shown = Vec::new();
    let mut x = 64.0;
    for series in points.iter().map(|point| point.series) {
        if !shown.contains(&series) {
            shown.push(series);
            svg += &dot(x, 46.0, series.colour);
            svg += &text(x + 8.0, 50.0, "", series.name);
            x += 20.0 + LETTER_WIDTH * series.name.len() as f64;
        }
    }
    let advice = "Lower and further right is better; the dashes join the best trade-offs.";
    svg + &text(x, 50.0, "fill='#555'", advice)
}

/// The points under one of their two scores. Their labels stand in a column beside it, where none can
/// cover another, and a thin line leads to each.
fn panel(name: &str, left: f64, points: &[Point], score: fn(&Point) -> Score) -> String {
    let right = left + PANEL_WIDTH;
    let scores = || points.iter().map(score);
    let speeds = Axis::around(scores().map(|score| score.speed), (left, right));
    let sizes = Axis::around(scores().map(|score| score.percent), (BOTTOM, TOP));
    let place = |score: Score| (speeds.place(score.speed), sizes.place(score.percent));
    let mut svg = grid(name, &speeds, &sizes);

    let best = scores().filter(|score| score.is_best_among(scores()));
    let mut best: Vec<(f64, f64)> = best.map(place).collect();
    best.sort_by(|a, b| a.0.total_cmp(&b.0));
    svg += &line(best, "stroke='#777' stroke-dasharray='4 3'");

    let mut downwards: Vec<&Point> = points.iter().collect();
    downwards.sort_by(|a, b| score(b).percent.total_cmp(&score(a).percent));
    let mut label_y = TOP - LINE_HEIGHT;
    for (row, point) in downwards.into_iter().enumerate() {
        let colour = point.series.colour;
        let (x, y) = place(score(point));
        // Level with its point, as far as the labels above and below leave room.
        let lowest = BOTTOM - LINE_HEIGHT * (points.len() - 1 - row) as f64;
        label_y = y.min(lowest).max(label_y + LINE_HEIGHT);
        let leader = [(x, y), (right + 24.0, label_y)];
        svg += &line(leader, &format!("stroke='{colour}' stroke-opacity='0.3'"));
        svg += &dot(x, y, colour);
        let style = format!("fill='{colour}'");
        svg += &text(right + 27.0, label_y + 4.0, &style, point.label);
    }
    svg
}

fn grid(name: &str, speeds: &Axis, sizes: &Axis) -> String {
    let (left, right) = speeds.span;
    let heading = "text-anchor='middle' font-size='13'";
    let mut svg = text((left + right) / 2.0, BOTTOM + 38.0, heading, name);
    for tick in speeds.ticks() {
        let x = speeds.place(tick);
        svg += &line([(x, TOP), (x, BOTTOM)], "stroke='#e6e6e6'");
        svg += &text(x, BOTTOM + 16.0, "text-anchor='middle'", &tick.to_string());
    }
    for tick in sizes.ticks() {
        let y = sizes.place(tick);
        svg += &line([(left - 4.0, y), (left, y)], "stroke='#333'");
        svg += &text(left - 6.0, y + 4.0, "text-anchor='end'", &tick.to_string());
    }
    let axes = [(left, TOP), (left, BOTTOM), (right, BOTTOM)];
    svg + &line(axes, "stroke='#333'")
}

/// A logarithmic scale, from values to coordinates.
struct Axis {
    low: f64,
    high: f64,
    span: (f64, f64),
}

impl Axis {
    /// An empty file has a speed of zero, which has no logarithm, and is drawn here.
    const LEAST: f64 = 1e-6;
    const MARGIN: f64 = 1.15;

    fn around(values: impl Iterator<Item = f64> + Clone, span: (f64, f64)) -> Self {
        let values = values.map(|value| value.max(Self::LEAST));
        Self {
            low: values.clone().fold(f64::MAX, f64::min) / Self::MARGIN,
            high: values.fold(f64::MIN, f64::max) * Self::MARGIN,
            span,
        }
    }

    fn place(&self, value: f64) -> f64 {
        let share = (value.max(Self::LEAST) / self.low).log(self.high / self.low);
        self.span.0 + (self.span.1 - self.span.0) * share
    }

    /// Evenly spread values, rounded to two digits.
    fn ticks(&self) -> [f64; 5] {
        [0.1, 0.3, 0.5, 0.7, 0.9].map(|share| {
            let value = self.low * (self.high / self.low).powf(share);
            format!("{value:.1e}").parse().unwrap_or(value)
        })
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
