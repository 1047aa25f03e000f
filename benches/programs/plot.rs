//! Bars for the size and both speeds of each program, as SVG.

const NAMES_WIDTH: usize = 100;
const PANEL_WIDTH: usize = 250;
/// The length of the longest bar, which leaves room for its number.
const LONGEST_BAR: f64 = 195.0;
const ROW_HEIGHT: usize = 24;
const TOP: usize = 36;

/// What a program came to, in MB and MB/s.
pub struct Row {
    pub program: &'static str,
    pub size: f64,
    pub compress: f64,
    pub decompress: f64,
}

struct Panel {
    title: &'static str,
    value: fn(&Row) -> f64,
    decimals: usize,
}

const PANELS: [Panel; 3] = [
    Panel {
        title: "Size, MB (less is better)",
        value: |row| row.size,
        decimals: 2,
    },
    Panel {
        title: "Compress, MB/s",
        value: |row| row.compress,
        decimals: 0,
    },
    Panel {
        title: "Decompress, MB/s",
        value: |row| row.decompress,
        decimals: 0,
    },
];

pub fn draw(rows: &[Row]) -> String {
    let width = NAMES_WIDTH + PANELS.len() * PANEL_WIDTH;
    let height = TOP + rows.len() * ROW_HEIGHT;
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
         viewBox='0 0 {width} {height}' font-family='sans-serif' font-size='13'>\n\
         <rect width='100%' height='100%' fill='white'/>\n"
    );
    for (row, top) in rows.iter().zip((TOP..).step_by(ROW_HEIGHT)) {
        svg += &format!("<text x='8' y='{}'>{}</text>\n", top + 13, row.program);
    }
    for (panel, left) in PANELS.iter().zip((NAMES_WIDTH..).step_by(PANEL_WIDTH)) {
        svg += &panel.draw(rows, left);
    }
    svg + "</svg>\n"
}

impl Panel {
    fn draw(&self, rows: &[Row], left: usize) -> String {
        let Self {
            title, decimals, ..
        } = *self;
        let greatest = rows.iter().map(self.value).fold(0.0, f64::max);
        let mut svg = format!("<text x='{left}' y='22' font-weight='bold'>{title}</text>\n");
        for (row, top) in rows.iter().zip((TOP..).step_by(ROW_HEIGHT)) {
            let value = (self.value)(row);
            let length = LONGEST_BAR * value / greatest;
            let is_ours = row.program.starts_with("lzw");
            let colour = if is_ours { "#0072b2" } else { "#aaaaaa" };
            svg += &format!(
                "<rect x='{left}' y='{top}' width='{length:.1}' height='17' fill='{colour}'/>\n\
                 <text x='{:.1}' y='{}'>{value:.decimals$}</text>\n",
                left as f64 + length + 5.0,
                top + 13
            );
        }
        svg
    }
}
