//! The classic experiment as a grid: a row for each width, and a column for each policy.

use super::candidate::Cell;
use super::round_trip::Trial;
use crate::files::text::grouped;
use crate::flags::values::Choice;

/// The size and the resets of the `cells`, which come row by row. No cells give no text.
pub(super) fn text(cells: &[(Cell, &Trial)]) -> String {
    let rows = || cells.chunk_by(|(one, _), (next, _)| one.width == next.width);
    let Some(first_row) = rows().next() else {
        return String::new();
    };
    let column = |size: &str, resets: &str| format!(" {size:>11} {resets:>6}");

    let mut text =
        "\nWith --max-code-width=BITS --when-full=POLICY, the size and the resets:\n".to_owned();
    text += "bits";
    for (cell, _) in first_row {
        text += &column(cell.policy.name(), "resets");
    }
    for row in rows() {
        text += &format!("\n{:>4}", row[0].0.width);
        for (_, trial) in row {
            text += &column(
                &grouped(trial.packed),
                &trial.resets.map_or("-".to_owned(), grouped),
            );
        }
    }
    if !cells.iter().all(|(cell, _)| cell.is_textbook()) {
        text += "\nrecycle is the extended coding; the other policies are textbook LZW.";
    }
    text + "\n"
}
