//! The verdicts of real JVMs beside ours, as text.

use super::Comparison;
use crate::text::counted;
use crate::text::literal::printable;

impl Comparison {
    /// A row for each class and JVM, but for the classes that all accept and that state no verdict.
    pub fn table(comparisons: &[Comparison]) -> String {
        let classes: Vec<_> = comparisons.chunk_by(Comparison::is_of_same_class).collect();
        let shown: Vec<_> =
            classes.iter().filter(|rows| !rows.iter().all(Comparison::is_accepted_by_all)).collect();
        let mut cells = vec![["", "Class", "JVM", "Expected", "classforge", "The JVM", "Its words"]];
        for row in shown.iter().copied().copied().flatten() {
            let mark = if row.differs { "!" } else { "" };
            let class = if row.class.is_empty() { &row.file } else { &row.class };
            cells.push([
                mark,
                class,
                &row.version,
                row.expected.unwrap_or("-"),
                row.ours,
                &row.theirs,
                &row.words,
            ]);
        }
        let mut text = if shown.is_empty() { String::new() } else { aligned(&cells) };
        let differing = classes.iter().filter(|rows| rows.iter().any(|row| row.differs)).count();
        let accepted = classes.len() - shown.len();
        text += &format!(
            "{}: {accepted} accepted by all, {differing} with a difference\n",
            counted(classes.len(), "class")
        );
        text
    }
}

fn aligned<const COLUMNS: usize>(rows: &[[&str; COLUMNS]]) -> String {
    let rows: Vec<_> = rows.iter().map(|row| row.map(printable)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: [usize; COLUMNS] = std::array::from_fn(width);
    let line = |row: &[_; COLUMNS]| {
        let padded: String = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        format!("{}\n", padded.trim_end())
    };
    rows.iter().map(line).collect()
}
