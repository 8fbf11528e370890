//! The ESRI ASCII grid: a header of keys and numbers, then the values row by row, from north to south.

use super::{Filling, cell_count};
use crate::diagnostic::{Diagnostic, Result};
use crate::text::File;
use crate::value::UNDEFINED;

/// The keys that place a grid on the map, which means nothing to a space.
const PLACING_KEYS: [&str; 7] = ["xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy"];
const KEYS: [&str; 3] = ["ncols", "nrows", "nodata_value"];

fn number(file: &File, word: &str) -> Result<f64> {
    word.parse().map_err(|_| {
        let error = file.error(word, format_args!("`{word}` is not a number"));
        if word.contains([',', ';']) {
            error.help("write a decimal point, and put spaces between values")
        } else {
            error
        }
    })
}

fn not_a_grid(file: &File, word: &str, why: impl std::fmt::Display) -> Diagnostic {
    file.error(word, why)
        .note("a raster is a NumPy .npy file, or an ESRI ASCII grid that starts with `ncols` and `nrows`")
}

/// The shape and values of a grid.
pub(super) fn read(file: &File) -> Result<(Vec<usize>, Filling)> {
    let end = &file.text[file.text.trim_end().len()..][..0];
    let mut words = file.text.split_whitespace().peekable();
    let mut given = [None; KEYS.len()];
    while let Some(key) = words.next_if(|word| word.starts_with(char::is_alphabetic) && word.parse::<f64>().is_err()) {
        let known = KEYS.iter().position(|known| known.eq_ignore_ascii_case(key));
        if known.is_none() && !PLACING_KEYS.iter().any(|known| known.eq_ignore_ascii_case(key)) {
            let error = not_a_grid(file, key, format_args!("`{key}` is not a key of a grid's header"));
            return Err(error.suggest(key, KEYS.iter().chain(&PLACING_KEYS)));
        }
        let value = words.next().ok_or_else(|| file.error(key, format_args!("`{key}` has no value")))?;
        if known.is_some_and(|known| given[known].replace(value).is_some()) {
            return Err(file.error(key, format_args!("`{key}` is given twice")));
        }
    }
    let [columns, rows, missing] = given;
    let first = words.peek().copied().unwrap_or(end);
    let size = |word: Option<&str>, key| -> Result<usize> {
        let word =
            word.ok_or_else(|| not_a_grid(file, first, format_args!("there is no `{key}` before the values")))?;
        word.parse().map_err(|_| file.error(word, format_args!("`{key}` must be a whole number, not `{word}`")))
    };
    let [columns, rows] = [size(columns, "ncols")?, size(rows, "nrows")?];
    let extent = format!("{rows} rows of {columns} columns");
    let count = cell_count(&[rows, columns]);
    let count = count.ok_or_else(|| file.error(first, format_args!("{extent} are more than any space has")))?;
    let missing = missing.map(|word| number(file, word)).transpose()?;

    let mut values = Filling::default();
    for cell in 0..count {
        let too_few = || file.error(end, format_args!("the grid has {cell} values, but {extent} need {count}"));
        let value = number(file, words.next().ok_or_else(too_few)?)?;
        values.set(cell, if missing.is_some_and(|missing| is_missing(value, missing)) { UNDEFINED } else { value });
    }
    match words.next() {
        Some(extra) => Err(file.error(extra, format_args!("the grid has more values than {extent} need"))),
        None => Ok((vec![rows, columns], values)),
    }
}

/// A grid of 32-bit floats often marks its gaps with the lowest one, and prints that with more digits in its
/// header than in its rows.
fn is_missing(value: f64, missing: f64) -> bool {
    const HUGE: f64 = 1e38;
    value == missing || (missing.abs() > HUGE && (value / missing - 1.0).abs() < 1e-5)
}
