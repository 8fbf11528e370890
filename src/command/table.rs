//! Columns of text.

use super::report::BOLD;

/// Lines up rows, of which the first is the header: the first column to the left, and the others to the right.
pub fn with_header(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|text| text.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let cell = |(column, (text, &width)): (usize, (&String, &usize))| match column {
        0 => format!("{text:width$}"),
        _ => format!("  {text:>width$}"),
    };
    let line = |(index, row): (usize, &Vec<String>)| {
        let text: String = row.iter().zip(&widths).enumerate().map(cell).collect();
        if index == 0 { format!("{BOLD}{text}{BOLD:#}\n") } else { text + "\n" }
    };
    rows.iter().enumerate().map(line).collect()
}
